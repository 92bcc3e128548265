"""The designs on a die, and the die's name for each of their pins."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ecg2gds.cells.params import flattened
from ecg2gds.flows.designs.loading import DesignSource, load_design
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.extract.node_names import spice_name
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.formats.spice.cards import name_key
from ecg2gds.flows.study.design import Design, LayoutFiles
from ecg2gds.flows.study.options import StudyOptions
from ecg2gds.flows.study.resolved_design import ResolvedDesign
from ecg2gds.flows.tapeout.flat_netlist import FlatNetlist, gate_net
from ecg2gds.flows.tapeout.rails import PinUses, RingNets
from ecg2gds.pdk.shuttle import FOUNDRY_PREFIX

_HOW_TO_GIVE_ROLES = "in the [pins] table of --spec, or in the Pins of a Design"


@dataclass(frozen=True, eq=False)
class Macro:
    """One design on a die.

    Attributes:
        label: The design's name, with a number from the second of a kind on.
        design: The design.
        uses: Which of its ports are supplies and grounds.
        ring: The nets of the die's pad ring.
        pins: The die's pin for each port. Supplies share one, and so do grounds.
    """

    label: str
    design: ResolvedDesign
    uses: PinUses
    ring: RingNets
    pins: Mapping[str, str]

    @property
    def stated_volts(self) -> dict[str, float]:
        """The voltage on each of the die's pins that powers this design, as far as it is stated."""
        held_v = self.design.setup.pins.held_v
        volts = {port: held_v[port] for port in self.uses.other_supplies}
        volts |= self.design.rail_volts | dict.fromkeys(self.uses.grounds, 0.0)
        return {self.pins[port]: port_v for port, port_v in volts.items()}


def macros_of(
    sources: Sequence[DesignSource], parameters: Mapping[str, object], options: StudyOptions
) -> list[Macro]:
    """Resolve each design and name the die's pins. Raises `InputError` if no die can hold them.

    A single design gives the die its own pin names. With several, the name of a parameter or a pin
    starts with the design's label. They share `vss`, and those on the highest supply share `vdd`.
    """
    if not sources:
        raise InputError("name at least one design")
    labelled = _labelled([load_design(source) for source in sources])
    changes = _changes_by_label(list(labelled), parameters)
    designs = {
        label: ResolvedDesign.of(design, changes[label], options)
        for label, design in labelled.items()
    }
    ring_v = max(design.setup.supply_v for design in designs.values())
    macros = [
        _macro(label, designs[label], ring_v, is_alone=len(designs) == 1) for label in designs
    ]
    _check_pins_differ(macros)
    return macros


def _labelled(designs: Sequence[Design]) -> dict[str, Design]:
    labelled: dict[str, Design] = {}
    for design in designs:
        name = design.name
        if isinstance(design.generator, LayoutFiles):
            name = LayoutFile(design.generator.layout, design.generator.top).file_name
        if name.startswith(FOUNDRY_PREFIX):
            raise InputError(
                f"{name}: a die with this name would pass for a foundry cell; rename it"
            )
        label, number = name, 1
        while label.lower() in map(str.lower, labelled):
            number += 1
            label = f"{name}{number}"
        labelled[label] = design
    return labelled


def _changes_by_label(
    labels: Sequence[str], parameters: Mapping[str, object]
) -> dict[str, dict[str, object]]:
    if len(labels) == 1:
        return {labels[0]: dict(flattened(parameters))}
    changes: dict[str, dict[str, object]] = {label: {} for label in labels}
    for key, value in flattened(parameters):
        label, _, own_key = key.partition(".")
        if label not in labels or not own_key:
            raise InputError(f"{key}: with several designs, say whose it is, as {labels[0]}.{key}")
        changes[label][own_key] = value
    return changes


def _macro(label: str, design: ResolvedDesign, ring_v: float, *, is_alone: bool) -> Macro:
    ports = design.source.ports
    uses = PinUses.of(design.setup.pins, ports)
    _check_power(label, design, uses, ring_v)
    _check_gate_nets(label, design)
    ring = RingNets(uses.supplies[0], uses.grounds[0]) if is_alone else RingNets()
    pins = {port: port if is_alone else f"{label}_{port}" for port in ports}
    supply = ring.supply if design.setup.supply_v == ring_v else pins[uses.supplies[0]]
    pins |= dict.fromkeys(uses.supplies, supply) | dict.fromkeys(uses.grounds, ring.ground)
    for port, first in FlatNetlist.of(design.source).links.items():
        if uses.use_of(port) != uses.use_of(first):
            raise InputError(
                f"{label}: the netlist joins {first} and {port}, so give them one role "
                f"{_HOW_TO_GIVE_ROLES}"
            )
        pins[port] = pins[first]
    return Macro(label, design, uses, ring, pins)


def _check_power(label: str, design: ResolvedDesign, uses: PinUses, ring_v: float) -> None:
    """The pad ring needs a supply and a ground, and its diodes keep every pin between the two."""
    roles = {"supply": uses.supplies, "ground": uses.grounds}
    if missing := [role for role, ports in roles.items() if not ports]:
        raise InputError(
            f"{label}: a die needs a supply and a ground, and of the pins "
            f"{', '.join(design.source.ports)} none is known to be the {' or the '.join(missing)}. "
            f"Give the roles {_HOW_TO_GIVE_ROLES}, or leave out --slot for a macro"
        )
    held_v = design.setup.pins.held_v
    if unknown := [port for port in uses.other_supplies if port not in held_v]:
        raise InputError(
            f"{label}: {unknown[0]} is named like a supply, but has no role. List it under supply, "
            f"or under held_v with its voltage, {_HOW_TO_GIVE_ROLES}"
        )
    if outside := [port for port, volts in held_v.items() if not 0 <= volts <= ring_v]:
        raise InputError(
            f"{label}: {outside[0]} is held at {held_v[outside[0]]:g} V, but a pad's diodes keep "
            f"it between 0 and the supply of {ring_v:g} V"
        )


def _check_gate_nets(label: str, design: ResolvedDesign) -> None:
    """The benches take a net called `PORT_gate` for the one behind that port's ESD resistor."""
    ports = design.source.ports
    gate_nets = set(map(gate_net, ports))
    clashing = [port for port in ports if spice_name(port).lower() in gate_nets]
    if clashing and design.setup.has_benches:
        raise InputError(
            f"{label}: on a die, {clashing[0]} is the name of a net behind an ESD resistor; "
            "rename that pin"
        )


def _check_pins_differ(macros: Sequence[Macro]) -> None:
    """Two signals with one name would be wired together, in the netlist and the layout alike."""
    ring = macros[0].ring
    owners = {_key(ring.supply): "the die's supply", _key(ring.ground): "the die's ground"}
    for macro in macros:
        first_ports: dict[str, str] = {}
        for port, pin in macro.pins.items():
            first_ports.setdefault(pin, port)
        for pin, port in first_ports.items():
            if pin in ring:
                continue
            owner = f"{port} of {macro.label}"
            if owners.setdefault(_key(pin), owner) != owner:
                raise InputError(
                    f"{owners[_key(pin)]} and {owner} would have one name on the die, "
                    f"{spice_name(pin)}; rename one of them"
                )


def _key(pin: str) -> str:
    return name_key(spice_name(pin))
