"""Running a design with one leak, and judging it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from ecg2gds.flows.benches.analyses import GEAR, transient, voltages
from ecg2gds.flows.benches.bench import BenchMaker, Curve, Measurement
from ecg2gds.flows.benches.body import SKIN_OHM
from ecg2gds.flows.benches.running import Levels, levels_of, simulation_of
from ecg2gds.flows.benches.waveforms import piecewise_linear
from ecg2gds.flows.errors import SimulationError
from ecg2gds.flows.simulate.deck import Search, Settings, Simulation
from ecg2gds.flows.simulate.raw import Results, Vectors
from ecg2gds.flows.specs.limit import Limit
from ecg2gds.flows.status import Status
from ecg2gds.flows.stress.bounds import (
    LEVEL,
    gain_band_and_level,
    limits_around,
    misses,
    output_prefixes,
    usual_limit,
)
from ecg2gds.flows.stress.leak_search import Leak, Response
from ecg2gds.flows.stress.leak_sites import with_leaks
from ecg2gds.flows.stress.testbed import Testbed, first_error

BODY_TEMPERATURE_C = 37.0
FOLLOWED_S = 600.0
_ONSET_S = 0.01
_STEPS = 300
_MOST_STEPS = 10 * _STEPS  # A circuit that needs more is not settling.
_NO_SOLUTION = "the circuit does not settle"


class Drift(NamedTuple):
    """The output that a leak moves most. `leaves_s` is when it leaves its limit, if it does."""

    output: str
    curve: Curve
    leaves_s: float | None


@dataclass(frozen=True)
class LeakTrials:
    """A design at body temperature, with the limits that must hold under leakage.

    An amplifier has one bench, for its gain, band and level. Any other block has all its own.
    `missed_anyway` names the limits that it misses there without any leak.
    """

    bed: Testbed
    settings: Settings
    benches: tuple[BenchMaker, ...]
    limits: list[Limit]
    at_rest_v: Levels
    missed_anyway: list[str]

    @classmethod
    def of(cls, bed: Testbed) -> Self:
        """Raises SimulationError if the design cannot be simulated without a leak."""
        settings = replace(bed.settings, temperature_c=BODY_TEMPERATURE_C)
        benches = bed.plan_at(1).benches
        if bed.is_amplifier:
            # The leakage of an input pin flows through the skin.
            source_ohm = SKIN_OHM if bed.is_front_end else 0
            benches = (partial(gain_band_and_level, bed.rig, source_ohm=source_ohm),)
        unstressed = bed.measure(benches, "leakage/none", settings=settings)
        if error := first_error(unstressed):
            raise SimulationError(error, bed.folder / "leakage/none")
        figures = unstressed.metrics
        if bed.is_amplifier:
            limits = limits_around(bed.rig, bed.spec, figures)
        else:
            limits = [limit for limit in bed.spec.limits if limit.metric in figures]
        # A limit that is missed anyway gives way to the usual one, so that weak nets still show.
        usable = [
            limit
            if limit.judge(figures) is Status.PASS
            else usual_limit(bed.rig, limit.metric, figures[limit.metric])
            for limit in limits
        ]
        kept = [limit for limit in usable if limit]
        return cls(bed, settings, benches, kept, unstressed.levels_v, misses(limits, figures))

    def steady_state(self, leak: Leak, guess_v: Levels) -> Response:
        """Judge the design once it has settled with a leak, however long that takes."""
        dut = with_leaks(self.bed.dut, {leak.site.net: f"dc {leak.current_a:.6g}"})
        if not self.bed.is_amplifier:
            found = self.bed.measure(self.benches, settings=self.settings, dut=dut)
            missed = [_NO_SOLUTION] if found.errors else misses(self.limits, found.metrics)
            return Response(missed, {})
        (bench,) = (make(dut) for make in self.benches)
        results = self._solved(simulation_of(bench, dut, self.settings, guess_v), leak)
        if results is None:
            return Response([_NO_SOLUTION], guess_v)
        found = Measurement()
        found.add_results(bench, results)
        return Response(misses(self.limits, found.metrics), levels_of(results["op"]))

    def _solved(self, simulation: Simulation, leak: Leak) -> Results | None:
        """Solve from the guess, or else from where a transient ends.

        ngspice's own search takes far longer than that transient, and often fails after all.
        """
        run = self.bed.simulator.run
        if not simulation.guess_v:
            with suppress(SimulationError):
                return run(simulation)
            return None
        direct = replace(simulation, search=Search.NOTHING_MORE)
        with suppress(SimulationError):
            return run(direct)
        with suppress(SimulationError):
            in_time = self._in_time(leak, (), None)
            return run(replace(direct, guess_v=levels_of(in_time)))
        return None

    def drift(self, leak: Leak, name: str) -> Drift:
        """Switch a leak on in an amplifier at rest, and follow its outputs.

        Raises SimulationError if the transient fails.
        """
        rig = self.bed.rig
        run = self._in_time(leak, voltages(*rig.outputs), self.bed.folder / "leakage" / name)
        level_limits = {limit.metric: limit for limit in self.limits}
        drifts = []
        for output, prefix in output_prefixes(rig).items():
            margins_v = np.array([level_limits[prefix + LEVEL].margin(v) for v in run[output]])
            outside_s = run["time"][margins_v < 0]
            leaves_s = float(outside_s[0]) if outside_s.size else None
            drifts.append(Drift(rig.port_on(output), (run["time"], run[output]), leaves_s))
        return max(drifts, key=lambda each: (each.leaves_s is not None, np.ptp(each.curve[1])))

    def _in_time(self, leak: Leak, vectors: tuple[str, ...], folder: Path | None) -> Vectors:
        """Return these vectors, or else all, of a transient in which the leak begins."""
        onset = piecewise_linear((0, 0), (_ONSET_S, leak.current_a))
        dut = with_leaks(self.bed.dut, {leak.site.net: onset})
        step_s = FOLLOWED_S / _STEPS
        analysis = transient(step_s, FOLLOWED_S, vectors, limits_step=True, prepare=(GEAR,))
        analyses = {"drift": replace(analysis, most_steps=_MOST_STEPS)}
        bench = replace(self.benches[0](dut), analyses=analyses)
        simulation = simulation_of(bench, dut, self.settings, self.at_rest_v)
        return self.bed.simulator.run(simulation, folder)["drift"]
