"""A flat netlist of foundry devices: what a schematic, a SPICE file and a layout all reduce to."""

from dataclasses import dataclass

from ecg2gds.pdk.devices import RESISTORS, Model


@dataclass(frozen=True)
class Junctions:
    """The sizes of the drain and source diffusions of one MOSFET."""

    drain_area_um2: float
    source_area_um2: float
    drain_perimeter_um: float
    source_perimeter_um: float


@dataclass(frozen=True)
class Device:
    """`count` equal devices in parallel, each `w_um` by `l_um`.

    `name` has no SPICE prefix letter, and `nets` follows `model.kind.terminals`.
    """

    name: str
    model: Model
    nets: tuple[str, ...]
    w_um: float
    l_um: float
    count: int = 1
    junctions: Junctions | None = None
    variant: str = ""  # the name of a 5 V, thick-oxide or deep-well form of `model`
    fingers: int = 1  # each of the `count` devices is split into this many, `w_um` wide in all


@dataclass(frozen=True)
class Netlist:
    """A subcircuit without hierarchy: its name, its ports in order, and its devices."""

    name: str
    ports: tuple[str, ...]
    devices: tuple[Device, ...]


def inside_resistors(netlist: Netlist) -> set[str]:
    """Return the nets that do nothing but join segments of resistors."""
    on_resistor_ends: set[str] = set()
    used_otherwise = set(netlist.ports)
    for device in netlist.devices:
        if device.model.kind in RESISTORS:
            first_end, second_end, *substrate = device.nets
            on_resistor_ends.update((first_end, second_end))
            used_otherwise.update(substrate)
        else:
            used_otherwise.update(device.nets)
    return on_resistor_ends - used_otherwise


def equivalent_width(area: float, perimeter: float) -> float:
    """Return the shorter side of the rectangle with this area and perimeter.

    If the perimeter is too short for any rectangle, return the side of a square of this area.
    """
    discriminant = (perimeter / 4) ** 2 - area
    if discriminant > 0:
        longer_side = perimeter / 4 + discriminant**0.5
        return float(area / longer_side)
    return float(area**0.5)
