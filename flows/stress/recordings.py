"""The design's benches run again, with every net's voltage and every device's current recorded."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ecg2gds.flows.benches.bench import Bench, Floats, inner
from ecg2gds.flows.benches.running import Levels, simulation_of
from ecg2gds.flows.benches.unaided import BUMPS, POWER_ONS, getting_over
from ecg2gds.flows.errors import SimulationError
from ecg2gds.flows.extract.node_names import GROUND
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.stress.terminal_currents import current_vectors, terminal_currents
from ecg2gds.flows.stress.testbed import Testbed, first_error
from ecg2gds.pdk.devices import RESISTORS

type Terminal = tuple[str, int]  # a device's name, and the index of one of its terminals

# The other upsets move no node faster or farther than these do.
_SEVEREST_UPSETS = [*POWER_ONS[:2], *BUMPS[-4:]]
_LARGE_SIGNAL = ("op", "dc", "tran")


@dataclass(frozen=True)
class Recording:
    """One analysis of one bench. Each waveform has a value for each entry of `sweep`.

    `amperes` has the current into each terminal but the last, of every device but the resistors.
    """

    bench: str
    kind: str  # op, dc or tran
    sweep: Floats
    volts: Mapping[str, Floats]  # by net
    amperes: Mapping[Terminal, Floats]

    @property
    def where(self) -> str:
        return f"in the bench {self.bench}"


class Recorded[T](NamedTuple):
    """What was read from each recording, and a line for each bench that could not be simulated."""

    readings: list[T]
    errors: list[str]
    supply_v: float


def record_benches[T](bed: Testbed, read: Callable[[Recording], T]) -> Recorded[T]:
    """Run the benches at the highest supply, and keep only what `read` makes of each recording."""
    supply_scale = 1 + bed.spec.supply_tolerance_percent / 100
    rig = bed.rig_at(supply_scale)
    at_rest = bed.measure([], rig=rig)
    if error := first_error(at_rest):
        return Recorded([], [error], rig.supply_v)
    makers = list(bed.plan_at(supply_scale).benches)
    if bed.is_front_end:
        makers += (partial(getting_over, rig, upset=upset) for upset in _SEVEREST_UPSETS)
    benches: dict[object, Bench] = {}
    for make in makers:
        bench = make(bed.dut)
        if bench.design_text is None:  # The others only break loops, for small signals.
            bench = replace(bench, analyses=dict(_large_signal_analyses(bench)))
            _title, _, elements = str(bench.circuit).partition("\n")
            benches.setdefault((elements, *bench.analyses.values()), bench)

    def run(bench: Bench) -> list[T] | str:
        try:
            return [read(recording) for recording in _record(bed, bench, at_rest.levels_v)]
        except SimulationError as error:
            return f"in {bench.name}, {error}"

    outcomes = bed.simulator.map("voltages and currents", run, list(benches.values())[::-1])
    readings = [each for found in outcomes[::-1] if isinstance(found, list) for each in found]
    return Recorded(readings, [found for found in outcomes if isinstance(found, str)], rig.supply_v)


def _kind_of(analysis: Analysis) -> str:
    return analysis.command.split()[0]


def _large_signal_analyses(bench: Bench) -> Iterator[tuple[str, Analysis]]:
    """Yield a bench's analyses that have real currents, or else its operating point."""
    if not any(_kind_of(analysis) in _LARGE_SIGNAL for analysis in bench.analyses.values()):
        yield "rest", Analysis("op", ())
        return
    skipped_preparations: tuple[str, ...] = ()
    for name, analysis in bench.analyses.items():
        prepare = skipped_preparations + analysis.prepare
        if _kind_of(analysis) in _LARGE_SIGNAL:
            yield name, replace(analysis, prepare=prepare)
            skipped_preparations = ()
        else:
            skipped_preparations = prepare


def _record(bed: Testbed, bench: Bench, guess_v: Levels) -> Iterator[Recording]:
    netlist = bed.dut.netlist
    devices = [device for device in netlist.devices if device.model.kind not in RESISTORS]
    wanted = ("all", *(vector for device in devices for vector in current_vectors(device)))
    analyses = {name: replace(each, vectors=wanted) for name, each in bench.analyses.items()}
    simulation = simulation_of(replace(bench, analyses=analyses), bed.dut, bed.settings, guess_v)
    nodes = {net: inner(net) for device in netlist.devices for net in device.nets}
    nodes |= zip(netlist.ports, bench.circuit["Xdut"].node_names, strict=True)
    nodes[GROUND] = GROUND
    for name, vectors in bed.simulator.run(replace(simulation, is_cached=False)).items():
        kind, sweep = _kind_of(analyses[name]), next(iter(vectors.values()))
        volts = {
            net: np.zeros_like(sweep) if node == GROUND else vectors[node.lower()]
            for net, node in nodes.items()
        }
        time_s = sweep if kind == "tran" else None
        amperes = {
            (device.name, index): waveform
            for device in devices
            for index, waveform in enumerate(terminal_currents(device, vectors, volts, time_s))
        }
        yield Recording(bench.name, kind, sweep, volts, amperes)
