"""What a bench is, what it runs on and what it returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PySpice.Spice.Netlist import Circuit

from ecg2gds.cells.netlist import Device, Netlist
from ecg2gds.flows.simulate.deck import Analysis, Settings
from ecg2gds.flows.simulate.raw import Results
from ecg2gds.flows.specs.spec import Spec
from ecg2gds.pdk.models import Corner

type Floats = NDArray[np.float64]
type Curve = tuple[Floats, Floats]  # x and y

LOAD_F = 1e-12
MAINS_HZ = 50.0


@dataclass(frozen=True)
class DeviceUnderTest:
    """A schematic or an extracted netlist, with the SPICE text that is simulated.

    Wire resistance splits an extracted net into several nodes. `net_of` gives the net of each.
    """

    netlist: Netlist
    text: str
    net_of: Mapping[str, str] = field(default_factory=dict)
    positions_um: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # by device
    lumped: "DeviceUnderTest | None" = None  # the same without the resistance of wires
    wiring_ff: Mapping[str, float] = field(default_factory=dict)  # by net

    @property
    def lumped_text(self) -> str:
        """The SPICE text without the resistance of wires."""
        return (self.lumped or self).text

    def nets_of(self, device: Device) -> list[str]:
        """Return the net of each of a device's terminals."""
        return [self.net_of.get(node, node) for node in device.nets]


class WiringKey(NamedTuple):
    """Identifies a transistor by its connections, which its fingers in the layout share."""

    model: str
    gate: str
    channel: frozenset[str]  # the drain and the source, which a layout may swap


@dataclass(frozen=True)
class TransistorState:
    """The operating point of all the fingers of one transistor."""

    current_ua: float
    gm_us: float
    saturation_margin_v: float  # Vds − Vdsat


@dataclass(frozen=True)
class Chart:
    """A plot for the datasheet. `curves` is by label, and a lone curve has the empty label."""

    title: str
    x_label: str
    y_label: str
    curves: Mapping[str, Curve]
    log_y: bool = False
    log_x: bool = False
    is_ecg_test: bool = False


@dataclass
class Measurement:
    """The figures and curves that one or more benches measured on one netlist.

    It only holds numbers. A spec judges them.
    """

    metrics: dict[str, float] = field(default_factory=dict)
    curves: dict[str, Curve] = field(default_factory=dict)
    transistors: dict[WiringKey, TransistorState] = field(default_factory=dict)
    charts: list[Chart] = field(default_factory=list)
    lumped: list[str] = field(default_factory=list)  # the benches that ran without wire resistance
    record: str = ""  # the name of the ECG
    noise_uvrms: dict[str, float] = field(default_factory=dict)  # by device
    by_bench: dict[str, dict[str, float]] = field(default_factory=dict)  # the metrics of each
    errors: dict[str, str] = field(default_factory=dict)  # by bench
    levels_v: Mapping[str, float] = field(default_factory=dict)  # the operating point, by node
    temperature_c: float = Settings.temperature_c

    @property
    def gain(self) -> float:
        """The gain that the `response` bench measured, in V/V."""
        return float(10 ** (self.metrics["gain_db"] / 20))

    def add_results(self, bench: "Bench", outcome: Results | Exception) -> None:
        """Add what a bench measures from its simulation, or else the simulation's error."""
        if isinstance(outcome, Exception):
            self.add_error(bench.name, outcome)
            return
        with np.errstate(all="ignore"):  # A figure that is not finite simply fails its limit.
            found = bench.measure(outcome, self)
        self.by_bench[bench.name] = found.metrics
        self.metrics |= found.metrics
        self.curves |= found.curves
        self.transistors |= found.transistors
        self.noise_uvrms |= found.noise_uvrms
        self.charts += [replace(chart, is_ecg_test=bench.is_ecg_test) for chart in found.charts]
        if bench.lumped:
            self.lumped.append(bench.name.replace("_", " "))
        self.record = found.record or self.record

    def add_error(self, bench_name: str, error: Exception) -> None:
        self.errors[bench_name] = str(error) or type(error).__name__


class Coverage(IntEnum):
    """The conditions that a bench runs under. Each includes those before it."""

    TYPICAL = 1
    CORNERS = 2
    MONTE_CARLO = 3


@dataclass(frozen=True)
class Bench:
    """A circuit around the design, its analyses, and a function that turns results into figures.

    `measure` is given the results by analysis, and what the earlier benches have measured.
    """

    name: str
    circuit: Circuit
    analyses: Mapping[str, Analysis]
    measure: Callable[[Results, Measurement], Measurement]
    lumped: bool = False  # whether it runs without the resistance of wires
    corner: Corner | None = None  # in place of the study's
    design_text: str | None = None  # in place of the text of the device under test
    coverage: Coverage = Coverage.MONTE_CARLO
    is_ecg_test: bool = False
    shortcut: "Shortcut | None" = None


class Shortcut(NamedTuple):
    """A quicker form of a bench, for the many runs of corners and dies.

    Its figures count only if `is_conclusive` accepts its results. Otherwise the full bench runs.
    """

    bench: Bench
    is_conclusive: Callable[[Results], bool]


type BenchMaker = Callable[[DeviceUnderTest], Bench]


@dataclass(frozen=True)
class Plan:
    """A design's benches, in the order in which they measure, and the spec that judges them.

    Attributes:
        method: The sentences in which the datasheet describes the benches.
        at_rest: Makes the circuit with no signal. Its operating point is the first guess of every
            bench, which spares each a long search.
        powering_up: Makes that circuit with a supply that rises from nothing. Where ngspice finds
            no operating point, the end of its transient is the guess.
        lumping_ohm: If set, every bench has wires of up to this resistance shorted into one node.
        teraohm_nets: Nets that lose all their wire resistance, since rounding errors in it would
            outweigh their currents.
    """

    benches: tuple[BenchMaker, ...]
    spec: Spec = field(default_factory=lambda: Spec(()))
    method: tuple[str, ...] = ()
    at_rest: Callable[[DeviceUnderTest], Circuit] | None = None
    powering_up: Callable[[DeviceUnderTest], Circuit] | None = None
    lumping_ohm: float = 0
    teraohm_nets: tuple[str, ...] = ()

    def covering(self, coverage: Coverage, dut: DeviceUnderTest) -> "Plan":
        """Return the plan with only the benches that run under these conditions."""
        kept = tuple(make for make in self.benches if make(dut).coverage >= coverage)
        return replace(self, benches=kept)


def circuit_around(
    title: str, dut: DeviceUnderTest, nodes: Mapping[str, str] | None = None
) -> Circuit:
    """Make a circuit that holds only the design.

    `nodes` maps ports to nodes. By default `vss` is on ground, and any other port is on the node
    of its own name.
    """
    circuit = Circuit(title)
    node_of = {"vss": circuit.gnd, **(nodes or {})}
    circuit.X("dut", dut.netlist.name, *(node_of.get(port, port) for port in dut.netlist.ports))
    return circuit


def inner_transistor(device_name: str) -> str:
    """Return ngspice's name for a transistor inside the design."""
    return f"@m.xdut.x{device_name.lower()}.m0"


def inner(net: str) -> str:
    """Return ngspice's name for a net inside the design."""
    return f"xdut.{net}"
