"""The extracted netlist over the corners, and over randomly drawn dies."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecg2gds.flows.benches.bench import Coverage, DeviceUnderTest, Measurement, Plan
from ecg2gds.flows.benches.device_under_test import with_mismatch
from ecg2gds.flows.benches.running import Levels, measure_trial
from ecg2gds.flows.results.variation import Corners, MonteCarlo, Trial
from ecg2gds.flows.simulate.deck import Settings
from ecg2gds.flows.simulate.simulator import Simulator
from ecg2gds.flows.specs.conditions import corner_conditions, die_names
from ecg2gds.flows.specs.limit import Limit
from ecg2gds.flows.status import Status

type Planner = Callable[[float], Plan]  # It is given the supply over its nominal value.
type _Job = Callable[[Path | None], Measurement]  # It is given a folder for its files, or None.

_KEPT_FAILURES = 5
_TYPICAL = "typical"
# The last number of a die's seed, which keeps its two sets of random numbers apart.
_MISMATCH_STREAM, _GLOBAL_STREAM = 1, 2


class _Outcome(NamedTuple):
    """What is kept of a trial's measurement. The curves of hundreds would fill the memory."""

    metrics: dict[str, float]
    errors: dict[str, str]  # by bench


@dataclass(frozen=True)
class Variations:
    """Runs a design's benches over the corners, or over Monte Carlo dies.

    `folder` gets the files of the trials named in `keep`, and of the first few that fail to
    simulate. `guess_v` is the typical operating point.
    """

    planner: Planner
    dut: DeviceUnderTest
    simulator: Simulator
    settings: Settings
    guess_v: Levels
    folder: Path
    keep: Collection[str] = ()

    def corners(self) -> Corners:
        dut = self._lumped if self.planner(1).lumping_ohm else self.dut

        @cache
        def plan_at(supply_scale: float) -> Plan:
            return self.planner(supply_scale).covering(Coverage.CORNERS, dut)

        spec = plan_at(1).spec
        jobs = {}
        for name, (process, temperature_c, supply_scale) in corner_conditions(spec).items():
            settings = replace(
                self.settings, corner=process, temperature_c=temperature_c, has_worst_flicker=True
            )
            guess_v = {node: volts * supply_scale for node, volts in self.guess_v.items()}
            at_supply = replace(self, guess_v=guess_v)
            jobs[name] = partial(at_supply._measure, plan_at(supply_scale), dut, settings)
        typical_job = partial(self._measure, plan_at(1), dut, self.settings)
        limits = [limit.under_variation() for limit in spec.limits if limit.at_corners]
        trials, typical, judged = self._run_and_judge("corners", typical_job, jobs, limits)
        return Corners(trials, typical, judged, spec)

    def monte_carlo(self, runs: int, seed: int) -> MonteCarlo:
        """Draw and measure dies. Each depends only on the seed and on its own number."""
        plan = self.planner(1).covering(Coverage.MONTE_CARLO, self.dut)
        # All the benches of a die must see the same mismatch, so they share one netlist.
        is_lumped = plan.lumping_ohm or any(make(self.dut).lumped for make in plan.benches)
        dut = self._lumped if is_lumped else replace(self.dut, lumped=None)

        def measure_die(number: int, folder: Path | None) -> Measurement:
            mismatched = with_mismatch(dut, np.random.default_rng((seed, number, _MISMATCH_STREAM)))
            settings = replace(self.settings, die=(seed, number, _GLOBAL_STREAM))
            return self._measure(plan, mismatched, settings, folder)

        numbered = enumerate(die_names(runs), 1)
        jobs = {name: partial(measure_die, number) for number, name in numbered}
        typical_job = partial(self._measure, plan, dut, self.settings)
        limits = [limit.under_variation() for limit in plan.spec.limits if limit.in_yield]
        trials, typical, judged = self._run_and_judge("Monte Carlo", typical_job, jobs, limits)
        return MonteCarlo(trials, typical, judged, plan.spec, seed)

    @property
    def _lumped(self) -> DeviceUnderTest:
        return self.dut.lumped or self.dut

    def _measure(
        self, plan: Plan, dut: DeviceUnderTest, settings: Settings, folder: Path | None
    ) -> Measurement:
        return measure_trial(plan, dut, self.simulator, settings, self.guess_v, folder)

    def _run_and_judge(
        self, label: str, typical_job: _Job, jobs: Mapping[str, _Job], limits: Sequence[Limit]
    ) -> tuple[tuple[Trial, ...], dict[str, float], tuple[Limit, ...]]:
        """Return the trials, the typical figures, and the limits whose metrics were measured."""
        all_jobs = {_TYPICAL: typical_job, **jobs}

        def run(name: str) -> _Outcome:
            folder = self.folder / name if name in self.keep else None
            measurement = all_jobs[name](folder)
            return _Outcome(measurement.metrics, measurement.errors)

        typical, *outcomes = self.simulator.map(label, run, list(all_jobs))
        measured = {metric for outcome in (typical, *outcomes) for metric in outcome.metrics}
        judged = tuple(limit for limit in limits if limit.metric in measured)
        benches = [make(self._lumped) for make in self.planner(1).benches]
        ecg_tests = {bench.name for bench in benches if bench.is_ecg_test}
        trials = tuple(
            _judge(name, outcome, judged, ecg_tests)
            for name, outcome in zip(jobs, outcomes, strict=True)
        )
        # Failed trials run again to leave their files. That is quick, as the cache has them all,
        # unless one crashed.
        if not self.simulator.had_crash:
            failed = [trial.name for trial in trials if trial.error]
            for name in failed[:_KEPT_FAILURES]:
                jobs[name](self.folder / name)
        return trials, typical.metrics, judged


def _judge(
    name: str, outcome: _Outcome, limits: Sequence[Limit], ecg_tests: Collection[str]
) -> Trial:
    missed = [limit.metric for limit in limits if limit.judge(outcome.metrics) is not Status.PASS]
    # An ECG test that finds no solution is no error of the trial. It misses any limit on it.
    errors = [f"{bench}: {why}" for bench, why in outcome.errors.items() if bench not in ecg_tests]
    return Trial(name, outcome.metrics, tuple(missed), errors[0] if errors else "")
