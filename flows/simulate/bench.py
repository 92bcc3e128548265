"""What a bench is, and what it runs on."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from PySpice.Spice.Netlist import Circuit

from ecg2gds.cells.netlist import Netlist
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.ngspice import Results
from ecg2gds.flows.spec import Limit
from ecg2gds.pdk.models import Corner

type Floats = NDArray[np.float64]
type Curve = tuple[Floats, Floats]

LOAD_F = 1e-12
MAINS_HZ = 50.0


@dataclass(frozen=True)
class Subject:
    """A schematic or an extracted netlist. `net_of` gives the net of each node that is not one."""

    netlist: Netlist
    text: str
    net_of: Mapping[str, str] = field(default_factory=dict)
    positions_um: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # by device
    lumped: "Subject | None" = None  # without the resistance of wires
    wiring_ff: Mapping[str, float] = field(default_factory=dict)  # by net

    @property
    def lumped_text(self) -> str:
        return (self.lumped or self).text


@dataclass(frozen=True)
class TransistorState:
    """The operating point of all the fingers of one device."""

    current_ua: float
    gm_us: float
    saturation_margin_v: float  # Vds − Vdsat


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    curves: Mapping[str, Curve]
    log_y: bool = False
    log_x: bool = False


@dataclass
class Measurement:
    """Numbers, whose names end in their unit, and what the datasheet draws. It judges nothing."""

    metrics: dict[str, float] = field(default_factory=dict)
    curves: dict[str, Curve] = field(default_factory=dict)
    transistors: dict[tuple[object, ...], TransistorState] = field(default_factory=dict)
    charts: list[Chart] = field(default_factory=list)
    lumped: list[str] = field(default_factory=list)  # the benches that ran without wire resistance
    record: str = ""  # the name of the ECG

    def update(self, other: "Measurement") -> None:
        self.metrics |= other.metrics
        self.curves |= other.curves
        self.transistors |= other.transistors
        self.charts += other.charts
        self.record = other.record or self.record


@dataclass(frozen=True)
class Bench:
    """`measure` is also given what the benches before it have measured."""

    name: str
    circuit: Circuit
    analyses: Mapping[str, Analysis]
    measure: Callable[[Results, Measurement], Measurement]
    lumped: bool = False  # it runs without the resistance of wires
    corner: Corner | None = None
    design_text: str | None = None  # in place of the subject's


@dataclass(frozen=True)
class Plan:
    """`method` has the sentences that the datasheet says about the benches."""

    benches: tuple[Callable[[Subject], Bench], ...]
    limits: tuple[Limit, ...]
    method: tuple[str, ...]
    # Its operating point is every other bench's first guess, which spares each a long search.
    at_rest: Callable[[Subject], Circuit] | None = None
    lumping_ohm: float = 0  # if set, every bench has this much wire at most shorted into a node


def holding(title: str, subject: Subject, nodes: Mapping[str, str] | None = None) -> Circuit:
    """A circuit with the design in it: `vss` on ground, and other ports on nodes of their names."""
    circuit = Circuit(title)
    renamed = {"vss": circuit.gnd, **(nodes or {})}
    circuit.X("dut", subject.netlist.name, *(renamed.get(p, p) for p in subject.netlist.ports))
    return circuit


def finger_of(device_name: str) -> str:
    """How ngspice names a transistor of the design."""
    return f"@m.xdut.x{device_name.lower()}.m0"


def inner(net: str) -> str:
    """How a bench names a net inside the design."""
    return f"xdut.{net}"
