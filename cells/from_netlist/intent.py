"""What is to be matched and which nets are supplies: as found, and as the user overrides it."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from ecg2gds.cells.errors import CircuitError, UnknownNameError
from ecg2gds.cells.from_netlist.elements import Element, substrate_of
from ecg2gds.cells.from_netlist.matching import GIVEN, Match, find_matches, in_units
from ecg2gds.cells.from_netlist.options import Matching
from ecg2gds.pdk.devices import Kind

_GROUND = re.compile(r"[ad]?(vss|v?gnd|vee)[a-z0-9_!]*|0", re.IGNORECASE)
_POSITIVE = re.compile(r"[ad]?(vdd|vcc|v[ad]?pwr)[a-z0-9_!]*", re.IGNORECASE)


@dataclass(frozen=True)
class Supplies:
    substrate: str | None
    low: tuple[str, ...]
    high: tuple[str, ...]

    @classmethod
    def of(cls, elements: Sequence[Element], ports: Sequence[str]) -> "Supplies":
        """By their names, and by the bulks that lie on a port."""
        grounds = [port for port in ports if _GROUND.fullmatch(port)]
        substrate = substrate_of(elements, grounds)
        wells = {e.nets[3] for e in elements if e.kind is Kind.MOSFET and e.is_p}
        low = [port for port in ports if port in grounds or port == substrate]
        high = [port for port in ports if _POSITIVE.fullmatch(port)]
        high = high or [port for port in ports if port in wells]
        return cls(substrate, (*low,), tuple(port for port in high if port not in low))

    @property
    def nets(self) -> tuple[str, ...]:
        return (*self.low, *self.high)


def named(name: str, elements: Sequence[Element]) -> list[Element]:
    """In any letter case, with or without SPICE's X. `M1` is also `M1[0]`, `M1[1]` and so on."""

    def plain(text: str) -> str:
        return re.sub(r"(^|/)x(?=[^/]*$)", r"\1", text.lower())

    found = [
        element
        for element in elements
        if any(plain(name) in (plain(own), plain(own).rpartition("[")[0]) for own in element.names)
    ]
    if not found:
        raise UnknownNameError("device", name, (own for e in elements for own in e.names))
    return found


def given_groups(options: Matching, elements: Sequence[Element]) -> list[list[Element]]:
    groups, taken = [], {e for name in options.ignore for e in named(name, elements)}
    for names in options.groups:
        group = list(dict.fromkeys(element for name in names for element in named(name, elements)))
        if len(group) < 2:
            raise CircuitError(
                f"matching group {list(names)} needs two devices that are not in parallel"
            )
        if twice := [element.name for element in group if element in taken]:
            raise CircuitError(f"{twice[0]} is listed twice under [matching]")
        if len({_unit(element) for element in group}) > 1:
            raise CircuitError(
                f"cannot match {', '.join(names)}: they need {_ALIKE[group[0].kind]}"
            )
        taken |= set(group)
        groups.append(group)
    return groups


_ALIKE = {
    Kind.MOSFET: "one model, bulk and gate length",
    Kind.RESISTOR: "one model, bulk and width",
    Kind.CAPACITOR: "one plate size; use m for the ratio",
    Kind.DIODE: "to be transistors, resistors or capacitors",
}


def _unit(element: Element) -> object:
    return {
        Kind.MOSFET: (element.family, element.l_nm),
        Kind.RESISTOR: (element.family, element.w_nm),
        Kind.CAPACITOR: (element.model, element.w_nm, element.l_nm),
        Kind.DIODE: element,
    }[element.kind]


def transistor_matches(
    groups: Iterable[Sequence[Element]],
    free: Sequence[Element],
    elements: Sequence[Element],
    ports: Collection[str],
    supplies: Supplies,
) -> list[Match]:
    """The user's groups, then whatever is found among the `free` transistors."""
    given = []
    for group in groups:
        if (match := in_units(GIVEN, group)) is None:
            names = ", ".join(element.name for element in group)
            raise CircuitError(
                f"cannot match {names}: their widths have no common unit of 1 µm or more"
            )
        given.append(match)
    return [*given, *find_matches(free, elements, ports, supplies.nets)]
