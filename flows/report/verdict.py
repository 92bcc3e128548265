"""A run's verdict in a few lines, which every report opens with."""

from collections.abc import Iterator
from typing import NamedTuple

from ecg2gds.flows.report.check_cases import each_verdict
from ecg2gds.flows.report.figures import against
from ecg2gds.flows.results.run_result import RunResult
from ecg2gds.flows.results.variation import CONFIDENCE, Trials
from ecg2gds.flows.status import Status, overall


class Finding(NamedTuple):
    title: str
    status: Status | None  # None where it does not count toward the verdict
    text: str
    details: tuple[str, ...] = ()


def findings(result: RunResult) -> list[Finding]:
    return [*_check_findings(result), *simulation_findings(result)]


def _check_findings(result: RunResult) -> Iterator[Finding]:
    for title, drc in each_verdict("DRC", result.drc):
        text = f"{len(drc.violations) or 'No'} violations."
        yield Finding(title, drc.own_status, text, (*drc.unchecked, *map(str, drc.violations)))
    for title, lvs in each_verdict("LVS", result.lvs):
        text = f"{lvs.devices_compared} devices compared."
        yield Finding(title, lvs.own_status, text, (*lvs.unchecked, *map(str, lvs.differences)))


def simulation_findings(result: RunResult) -> Iterator[Finding]:
    after = result.post_layout
    if not after:
        yield Finding("Limits", None, "The layout was not extracted or simulated.")
        return
    if not result.has_benches:
        text = "None: the design names no electrodes, inputs or benches, so it was not simulated."
        yield Finding("Benches", None, text)
    yield _limits_finding(result)
    if tests := result.ecg_tests:
        failed = [test.name for test in tests if test.judge(after) is not Status.PASS]
        text = (
            f"{len(tests) - len(failed)} of {len(tests)} pass"
            + f"; it fails {', '.join(failed)}" * bool(failed)
        )
        if all(map(result.requires, tests)):
            yield Finding("ECG tests", overall(test.judge(after) for test in tests), f"{text}.")
        else:
            yield Finding("ECG tests", None, f"{text}. This design is not held to them.")
    yield from variation_findings(result)


def _limits_finding(result: RunResult) -> Finding:
    limits, after = result.limits, result.post_layout
    if not limits:
        return Finding("Limits", None, "None are set.")
    missed = [limit for limit in limits if limit.judge(after) is not Status.PASS]
    where = ", at the typical corner" if result.has_benches else ""
    return Finding(
        "Limits",
        Status.FAIL if missed else Status.PASS,
        f"{len(limits) - len(missed)} of {len(limits)} are met after layout{where}.",
        tuple(against(limit, after) for limit in missed),
    )


def variation_findings(result: RunResult) -> Iterator[Finding]:
    if corners := result.corners:
        text = (
            f"{corners.passed} of {len(corners.trials)} meet the {len(corners.limits)} limits "
            "judged there."
        )
        yield Finding("Corners", corners.status, text, _trial_details(corners))
    if dies := result.monte_carlo:
        low, high = dies.yield_interval
        text = (
            f"Yield {dies.yield_share:.1%} of {len(dies.trials)} runs ({CONFIDENCE:.0%} interval "
            f"{low:.1%} to {high:.1%}); {dies.spec.min_yield_percent:g}% is needed."
        )
        yield Finding("Monte Carlo", dies.status, text, _trial_details(dies))
    if baseline := result.baseline:
        text = f"{len(baseline.regressions)} of {baseline.compared} figures regressed."
        skipped = (f"not compared, as this run has none: {where}" for where in baseline.skipped)
        yield Finding(
            "Baseline", baseline.status, text, (*map(str, baseline.regressions), *skipped)
        )


def _trial_details(trials: Trials) -> tuple[str, ...]:
    return (
        *(f"{metric} is missed in {count}" for metric, count in trials.misses.most_common()),
        *[f"not judged here: {', '.join(trials.unjudged)}"] * bool(trials.unjudged),
        *(f"{trial.name} failed to simulate, in {trial.error}" for trial in trials.errors),
    )
