"""What a bench is, and what it runs on."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray
from PySpice.Spice.Netlist import Circuit

from ecg2gds.cells.netlist import Device, Netlist
from ecg2gds.flows.simulate.deck import Analysis, Settings
from ecg2gds.flows.simulate.raw import Results
from ecg2gds.flows.specs.spec import Spec
from ecg2gds.pdk.models import Corner

type Floats = NDArray[np.float64]
type WiringKey = tuple[str, str, frozenset[str]]  # model, gate, and both ends of the channel
type Curve = tuple[Floats, Floats]

LOAD_F = 1e-12
MAINS_HZ = 50.0


@dataclass(frozen=True)
class DeviceUnderTest:
    """A schematic or an extracted netlist. `net_of` gives the net of each node that is not one."""

    netlist: Netlist
    text: str
    net_of: Mapping[str, str] = field(default_factory=dict)
    positions_um: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # by device
    lumped: "DeviceUnderTest | None" = None  # without the resistance of wires
    wiring_ff: Mapping[str, float] = field(default_factory=dict)  # by net

    @property
    def lumped_text(self) -> str:
        return (self.lumped or self).text

    def nets_of(self, device: Device) -> list[str]:
        """Return the net of each of a device's terminals."""
        return [self.net_of.get(node, node) for node in device.nets]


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
    is_ecg_test: bool = False


@dataclass
class Measurement:
    """Numbers, whose names end in their unit, and what the datasheet draws. It judges nothing."""

    metrics: dict[str, float] = field(default_factory=dict)
    curves: dict[str, Curve] = field(default_factory=dict)
    transistors: dict[WiringKey, TransistorState] = field(default_factory=dict)
    charts: list[Chart] = field(default_factory=list)
    lumped: list[str] = field(default_factory=list)  # the benches that ran without wire resistance
    record: str = ""  # the name of the ECG
    noise_uvrms: dict[str, float] = field(default_factory=dict)  # by device
    by_bench: dict[str, dict[str, float]] = field(default_factory=dict)  # the metrics of each
    errors: dict[str, str] = field(default_factory=dict)  # by bench
    levels_v: Mapping[str, float] = field(default_factory=dict)  # at rest, by node
    temperature_c: float = Settings.temperature_c

    def take(self, bench: "Bench", outcome: Results | Exception) -> None:
        if isinstance(outcome, Exception):
            self.note(bench.name, outcome)
            return
        with np.errstate(all="ignore"):  # what is not finite fails its limit
            found = bench.measure(outcome, self)
        self.by_bench[bench.name] = found.metrics
        self.metrics |= found.metrics
        self.curves |= found.curves
        self.transistors |= found.transistors
        self.noise_uvrms |= found.noise_uvrms
        self.charts += (replace(chart, is_ecg_test=bench.is_ecg_test) for chart in found.charts)
        self.lumped += [bench.name.replace("_", " ")] * bench.lumped
        self.record = found.record or self.record

    def note(self, bench: str, error: Exception) -> None:
        self.errors[bench] = str(error) or type(error).__name__


class Reach(IntEnum):
    """The conditions that a bench runs under. Each includes those before it."""

    TYPICAL = 1
    CORNERS = 2
    MONTE_CARLO = 3


@dataclass(frozen=True)
class Bench:
    """`measure` is also given what the benches before it have measured."""

    name: str
    circuit: Circuit
    analyses: Mapping[str, Analysis]
    measure: Callable[[Results, Measurement], Measurement]
    lumped: bool = False  # it runs without the resistance of wires
    corner: Corner | None = None
    design_text: str | None = None  # in place of the dut's
    reach: Reach = Reach.MONTE_CARLO
    is_ecg_test: bool = False


type BenchMaker = Callable[[DeviceUnderTest], Bench]


@dataclass(frozen=True)
class Plan:
    """`method` has the sentences that the datasheet says about the benches."""

    benches: tuple[BenchMaker, ...]
    spec: Spec = field(default_factory=lambda: Spec(()))
    method: tuple[str, ...] = ()
    # Its operating point is every other bench's first guess, which spares each a long search.
    at_rest: Callable[[DeviceUnderTest], Circuit] | None = None
    lumping_ohm: float = 0  # if set, every bench has this much wire at most shorted into a node
    teraohm_nets: tuple[str, ...] = ()  # rounding in their wires would outweigh their currents

    def reaching(self, reach: Reach, dut: DeviceUnderTest) -> "Plan":
        kept = (make for make in self.benches if make(dut).reach >= reach)
        return replace(self, benches=(*kept,))


def circuit_around(
    title: str, dut: DeviceUnderTest, nodes: Mapping[str, str] | None = None
) -> Circuit:
    """A circuit with the design in it: `vss` on ground, and other ports on nodes of their names."""
    circuit = Circuit(title)
    renamed = {"vss": circuit.gnd, **(nodes or {})}
    circuit.X("dut", dut.netlist.name, *(renamed.get(p, p) for p in dut.netlist.ports))
    return circuit


def finger_of(device_name: str) -> str:
    """How ngspice names a transistor of the design."""
    return f"@m.xdut.x{device_name.lower()}.m0"


def inner(net: str) -> str:
    """How a bench names a net inside the design."""
    return f"xdut.{net}"
