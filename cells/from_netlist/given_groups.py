"""The groups of devices that the user asks to have matched."""

from collections.abc import Sequence

from ecg2gds.cells.errors import CircuitError, UnknownNameError
from ecg2gds.cells.from_netlist.elements import Element
from ecg2gds.cells.from_netlist.matching import GIVEN, Match, in_units
from ecg2gds.cells.from_netlist.options import Matching
from ecg2gds.pdk.devices import Kind

# What the members of a group need, in words for a message. `_must_agree` checks the same.
_NEEDS = {
    Kind.MOSFET: "one model, bulk and gate length",
    Kind.RESISTOR: "one model, bulk and width",
    Kind.CAPACITOR: "one plate size; use m for the ratio",
    Kind.DIODE: "to be transistors, resistors or capacitors",
}


def ignored_elements(options: Matching, elements: Sequence[Element]) -> set[Element]:
    """Return the elements that the user asks not to match."""
    return {element for name in options.ignore for element in _named(name, elements)}


def given_groups(options: Matching, elements: Sequence[Element]) -> list[list[Element]]:
    """Return the elements of each of the user's groups, having checked that they can be matched."""
    groups = []
    taken = ignored_elements(options, elements)
    for names in options.groups:
        group = list(dict.fromkeys(element for name in names for element in _named(name, elements)))
        if len(group) < 2:
            raise CircuitError(
                f"matching group {list(names)} needs two devices that are not in parallel"
            )
        if twice := [element.name for element in group if element in taken]:
            raise CircuitError(f"{twice[0]} is listed twice under [matching]")
        if len({_must_agree(element) for element in group}) > 1:
            raise CircuitError(
                f"cannot match {', '.join(names)}: they need {_NEEDS[group[0].kind]}"
            )
        taken |= set(group)
        groups.append(group)
    return groups


def given_match(fets: Sequence[Element]) -> Match:
    """Cut one of the user's groups of transistors into equal fingers."""
    match = in_units(GIVEN, fets)
    if match is None:
        names = ", ".join(fet.name for fet in fets)
        raise CircuitError(
            f"cannot match {names}: their widths have no common unit of 1 µm or more"
        )
    return match


def _named(name: str, elements: Sequence[Element]) -> list[Element]:
    """Return the elements that a name stands for. `M1` also names `M1[0]`, `M1[1]` and so on."""
    wanted = _normalised(name)

    def is_meant(device_name: str) -> bool:
        full_name = _normalised(device_name)
        without_index, _, _ = full_name.rpartition("[")
        return wanted in (full_name, without_index)

    found = [element for element in elements if any(map(is_meant, element.names))]
    if not found:
        known = [device_name for element in elements for device_name in element.names]
        raise UnknownNameError("device", name, known)
    return found


def _normalised(name: str) -> str:
    """Put a device's path in lower case, and drop SPICE's X from the front of its last part."""
    parents, slash, device = name.lower().rpartition("/")
    return parents + slash + device.removeprefix("x")


def _must_agree(element: Element) -> object:
    """Return what must be equal among the members of a group. No two diodes agree."""
    return {
        Kind.MOSFET: (element.family, element.l_nm),
        Kind.RESISTOR: (element.family, element.w_nm),
        Kind.CAPACITOR: (element.model, element.w_nm, element.l_nm),
        Kind.DIODE: element,
    }[element.kind]
