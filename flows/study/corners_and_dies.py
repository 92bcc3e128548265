"""The extracted netlist over the corners, and over randomly drawn dies."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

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

type Planner = Callable[[float], Plan]  # from the supply over its nominal value
type _Measure = Callable[[Path | None], Measurement]  # its files go to the folder, if there is one

_KEPT_FAILURES = 5


@dataclass(frozen=True)
class Variations:
    """`folder` gets the files of the trials named in `keep`, and of the first few that fail."""

    planner: Planner
    dut: DeviceUnderTest
    simulator: Simulator
    settings: Settings
    guess_v: Levels
    folder: Path
    keep: Collection[str] = ()

    def corners(self) -> Corners:
        dut = self._lumped if self.planner(1).lumping_ohm else self.dut
        plan = cache(lambda scale: self.planner(scale).covering(Coverage.CORNERS, dut))
        spec, jobs = plan(1).spec, {}
        for name, (corner, temperature_c, scale) in corner_conditions(spec).items():
            settings = replace(self.settings, corner=corner, temperature_c=temperature_c)
            jobs[name] = partial(self._measure, plan(scale), dut, settings)
        typical = partial(self._measure, plan(1), dut, self.settings)
        limits = (limit for limit in spec.limits if limit.at_corners)
        return Corners(*self._judged("corners", typical, jobs, limits), spec)

    def monte_carlo(self, runs: int, seed: int) -> MonteCarlo:
        """A die depends on the seed and its own number alone. All its benches share one netlist."""
        plan = self.planner(1).covering(Coverage.MONTE_CARLO, self.dut)
        is_lumped = plan.lumping_ohm or any(make(self.dut).lumped for make in plan.benches)
        dut = self._lumped if is_lumped else replace(self.dut, lumped=None)

        def die(number: int, folder: Path | None) -> Measurement:
            mismatched = with_mismatch(dut, np.random.default_rng((seed, number, 1)))
            return self._measure(
                plan, mismatched, replace(self.settings, die=(seed, number, 2)), folder
            )

        jobs = {name: partial(die, number) for number, name in enumerate(die_names(runs), 1)}
        typical = partial(self._measure, plan, dut, self.settings)
        limits = (limit for limit in plan.spec.limits if limit.in_yield)
        return MonteCarlo(*self._judged("Monte Carlo", typical, jobs, limits), plan.spec, seed)

    @property
    def _lumped(self) -> DeviceUnderTest:
        return self.dut.lumped or self.dut

    def _measure(
        self, plan: Plan, dut: DeviceUnderTest, settings: Settings, folder: Path | None
    ) -> Measurement:
        return measure_trial(plan, dut, self.simulator, settings, self.guess_v, folder)

    def _judged(
        self, label: str, typical: _Measure, jobs: Mapping[str, _Measure], limits: Iterable[Limit]
    ) -> tuple[tuple[Trial, ...], dict[str, float], tuple[Limit, ...]]:
        """A limit is judged if these benches measure it. Only a trial's numbers are kept."""

        def run(name: str) -> tuple[dict[str, float], dict[str, str]]:
            found = jobs.get(name, typical)(self.folder / name if name in self.keep else None)
            return found.metrics, found.errors

        (unvaried, _), *found = self.simulator.map(label, run, ["", *jobs])
        measured = {metric for metrics, _ in found for metric in metrics} | unvaried.keys()
        judged = tuple(limit for limit in limits if limit.metric in measured)
        # An ECG test that finds no solution fails that test, and what limit there is on it.
        tests = {
            b.name
            for b in (make(self._lumped) for make in self.planner(1).benches)
            if b.is_ecg_test
        }
        trials = tuple(
            Trial(
                name,
                metrics,
                tuple(limit.metric for limit in judged if limit.judge(metrics) is not Status.PASS),
                next(
                    (f"{bench}: {error}" for bench, error in errors.items() if bench not in tests),
                    "",
                ),
            )
            for name, (metrics, errors) in zip(jobs, found, strict=True)
        )
        if not self.simulator.had_crash:  # they are then all in the cache
            for trial in [trial for trial in trials if trial.error][:_KEPT_FAILURES]:
                jobs[trial.name](self.folder / trial.name)
        return trials, unvaried, judged
