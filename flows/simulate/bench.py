"""What a bench is, and the surroundings that all benches give a design."""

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
    lumped_text: str | None = None  # without the resistance of wires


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


@dataclass
class Measurement:
    """Numbers, whose names end in their unit, and what the datasheet draws. It judges nothing."""

    metrics: dict[str, float] = field(default_factory=dict)
    curves: dict[str, Curve] = field(default_factory=dict)
    transistors: dict[tuple[object, ...], TransistorState] = field(default_factory=dict)
    charts: list[Chart] = field(default_factory=list)
    lumped: list[str] = field(default_factory=list)  # the benches that ran without wire resistance

    def update(self, other: "Measurement") -> None:
        self.metrics |= other.metrics
        self.curves |= other.curves
        self.transistors |= other.transistors
        self.charts += other.charts


@dataclass(frozen=True)
class Bench:
    """`measure` is also given what the benches before it have measured."""

    name: str
    circuit: Circuit
    analyses: Mapping[str, Analysis]
    measure: Callable[[Results, Measurement], Measurement]
    lumped: bool = False  # it runs without the resistance of wires
    corner: Corner | None = None


@dataclass(frozen=True)
class Plan:
    """`method` has the sentences that the datasheet says about the benches."""

    benches: tuple[Callable[[Subject], Bench], ...]
    limits: tuple[Limit, ...]
    method: tuple[str, ...]


def holding(title: str, subject: Subject) -> Circuit:
    """A circuit with the design in it: each port on the node of its name, and `vss` on ground."""
    circuit = Circuit(title)
    nodes = (circuit.gnd if port == "vss" else port for port in subject.netlist.ports)
    circuit.X("dut", subject.netlist.name, *nodes)
    return circuit


def finger_of(device_name: str) -> str:
    """How ngspice names a transistor of the design."""
    return f"@m.xdut.x{device_name.lower()}.m0"


@dataclass(frozen=True)
class Rig:
    """All that a bench may supply: one supply, one bias current, mid-supply and a load."""

    supply_v: float
    bias_ua: float
    bias_flows_in: bool
    is_op_amp: bool = False  # it has no operating point without feedback

    @property
    def reference_v(self) -> float:
        return self.supply_v / 2

    def powered(self, title: str, subject: Subject) -> Circuit:
        """The design with its supplies and load. The bias current always comes from `Vsupply`."""
        circuit = holding(title, subject)
        circuit.V("supply", "vdd", circuit.gnd, f"dc {self.supply_v:.9g} ac 0")
        circuit.V("reference", "reference", circuit.gnd, f"dc {self.reference_v:.9g} ac 0")
        ends = ("vdd", "bias") if self.bias_flows_in else ("bias", circuit.gnd)
        circuit.I("bias", *ends, f"{self.bias_ua:.9g}u")
        circuit.C("load", "out", circuit.gnd, LOAD_F)
        return circuit

    def driven(
        self, title: str, subject: Subject, signal: str = "", *, open_loop: bool = False
    ) -> Circuit:
        """Powered, with `Vsignal` between the inputs. An op-amp is a follower instead.

        With `open_loop`, the follower's feedback sets the operating point and passes no AC.
        """
        circuit = self.powered(title, subject)
        circuit.V("signal", "signal", circuit.gnd, f"dc 0 ac 0 {signal}")
        if self.is_op_amp and not open_loop:
            circuit.VCVS("p", "inp", "reference", "signal", circuit.gnd, 1)
            circuit.V("feedback", "inn", "out", 0)
            return circuit
        circuit.VCVS("p", "inp", "reference", "signal", circuit.gnd, 0.5)
        circuit.VCVS(
            "n", "drive" if self.is_op_amp else "inn", "reference", "signal", circuit.gnd, -0.5
        )
        if self.is_op_amp:
            circuit.R("feedback", "out", "inn", 1e3, ac=1e18)
            circuit.R("drive", "drive", "inn", 1e18, ac=1e-3)
        return circuit
