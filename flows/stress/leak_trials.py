"""Running a design with one leak, and judging it."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from ecg2gds.flows.benches.analyses import GEAR, MOST_STEPS, transient, voltages
from ecg2gds.flows.benches.bench import Bench, BenchMaker, Curve, DeviceUnderTest, Measurement
from ecg2gds.flows.benches.body import SKIN_OHM
from ecg2gds.flows.benches.running import Levels, levels_of, simulation_of
from ecg2gds.flows.benches.waveforms import piecewise_linear
from ecg2gds.flows.errors import SimulationError
from ecg2gds.flows.simulate.deck import Settings
from ecg2gds.flows.simulate.raw import Results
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
_STEPS = 600
_NO_SOLUTION = "the circuit has no steady state that ngspice can find"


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
        try:
            results = self.bed.simulator.run(simulation_of(bench, dut, self.settings, guess_v))
        except SimulationError:
            return Response([_NO_SOLUTION], guess_v)
        found = Measurement()
        found.add_results(bench, results)
        return Response(misses(self.limits, found.metrics), levels_of(results["op"]))

    def drift(self, leak: Leak, name: str) -> Drift:
        """Switch a leak on in an amplifier at rest, and follow its outputs.

        Raises SimulationError if the transient fails.
        """
        rig = self.bed.rig
        onset = piecewise_linear((0, 0), (_ONSET_S, leak.current_a))
        dut = with_leaks(self.bed.dut, {leak.site.net: onset})
        simulation = simulation_of(self._following(dut), dut, self.settings, self.at_rest_v)
        run = self.bed.simulator.run(simulation, self.bed.folder / "leakage" / name)["drift"]
        level_limits = {limit.metric: limit for limit in self.limits}
        drifts = []
        for output, prefix in output_prefixes(rig).items():
            margins_v = np.array([level_limits[prefix + LEVEL].margin(v) for v in run[output]])
            outside_s = run["time"][margins_v < 0]
            leaves_s = float(outside_s[0]) if outside_s.size else None
            drifts.append(Drift(rig.port_on(output), (run["time"], run[output]), leaves_s))
        return max(drifts, key=lambda each: (each.leaves_s is not None, np.ptp(each.curve[1])))

    def _following(self, dut: DeviceUnderTest) -> Bench:
        def measure(_results: Results, _earlier: Measurement) -> Measurement:
            return Measurement()

        outputs = voltages(*self.bed.rig.outputs)
        step_s = FOLLOWED_S / _STEPS
        analysis = transient(step_s, FOLLOWED_S, outputs, limits_step=True, prepare=(GEAR,))
        analysis = replace(analysis, most_steps=MOST_STEPS)
        return Bench("drift", self.benches[0](dut).circuit, {"drift": analysis}, measure)
