"""A flat netlist of foundry devices: what a schematic, a SPICE file and a layout all reduce to."""

from dataclasses import dataclass

from ecg2gds.pdk.devices import RESISTORS, Model


@dataclass(frozen=True)
class Junctions:
    """Drain and source diffusion of one MOSFET."""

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
    fingers: int = 1  # of each of the `count`, which share `w_um`


@dataclass(frozen=True)
class Netlist:
    name: str
    ports: tuple[str, ...]
    devices: tuple[Device, ...]


def inside_resistors(netlist: Netlist) -> set[str]:
    """The nets that only join segments of resistors."""
    ends = {net for d in netlist.devices if d.model.kind in RESISTORS for net in d.nets[:2]}
    others = (d.nets[2 * (d.model.kind in RESISTORS) :] for d in netlist.devices)
    return ends.difference(netlist.ports, *others)


def equivalent_width(area: float, perimeter: float) -> float:
    """The shorter side of the rectangle with this area and perimeter; of a square if none has."""
    spread = (perimeter / 4) ** 2 - area
    return float(area / (perimeter / 4 + spread**0.5) if spread > 0 else area**0.5)
