"""A run's verdict in a few lines, which every report opens with."""

from collections.abc import Iterator
from typing import NamedTuple

from ecg2gds.flows.report.check_cases import each_verdict
from ecg2gds.flows.report.figures import figure_and_limit
from ecg2gds.flows.results.run_result import RunResult
from ecg2gds.flows.results.variation import CONFIDENCE, Trials
from ecg2gds.flows.status import Status, overall


class VerdictLine(NamedTuple):
    """The verdict on one part of a run, such as DRC or the corners, with what went wrong in it."""

    title: str
    status: Status | None  # None where it does not count toward the verdict
    text: str
    details: tuple[str, ...] = ()


def verdict_lines(result: RunResult) -> list[VerdictLine]:
    """Return a line for each part of the run, from DRC to the baseline."""
    return [*_check_verdicts(result), *simulation_verdicts(result)]


def _check_verdicts(result: RunResult) -> Iterator[VerdictLine]:
    for title, drc in each_verdict("DRC", result.drc):
        text = f"{len(drc.violations) or 'No'} violations."
        yield VerdictLine(title, drc.own_status, text, (*drc.unchecked, *map(str, drc.violations)))
    for title, lvs in each_verdict("LVS", result.lvs):
        text = f"{lvs.devices_compared} devices compared."
        yield VerdictLine(title, lvs.own_status, text, (*lvs.unchecked, *map(str, lvs.differences)))


def simulation_verdicts(result: RunResult) -> Iterator[VerdictLine]:
    """Yield every line but those of DRC and LVS."""
    if not result.post_layout:
        yield VerdictLine("Limits", None, "The layout was not extracted or simulated.")
        return
    if not result.has_benches:
        text = "None: the design names no electrodes, inputs or benches, so it was not simulated."
        yield VerdictLine("Benches", None, text)
    yield _limits_verdict(result)
    if result.ecg_tests:
        yield _ecg_tests_verdict(result)
        if "loop_margin_deg" not in result.post_layout:
            text = "Not measured, as no feedback loop was named or found."
            yield VerdictLine("Stability", None, text)
    yield from variation_verdicts(result)
    if result.has_benches:
        yield stress_verdict(result)


def stress_verdict(result: RunResult) -> VerdictLine:
    """Say which stress tests fail, or that they were not run."""
    if result.stress is None:
        text = (
            "Not run. This verdict says nothing of leakage, overstress or recovery: add --stress."
        )
        return VerdictLine("Stress tests", None, text)
    applied = result.stress.applied
    unpassed = [test for test in applied if test.status is not Status.PASS]
    text = f"{len(applied) - len(unpassed)} of {len(applied)} pass"
    for status, words in ((Status.FAIL, "it fails"), (Status.INCOMPLETE, "undecided:")):
        if names := [test.name for test in unpassed if test.status is status]:
            text += f"; {words} {', '.join(names)}"
    return VerdictLine("Stress tests", result.stress.status, f"{text}.")


def _ecg_tests_verdict(result: RunResult) -> VerdictLine:
    tests = result.ecg_tests
    failed = [test.name for test in tests if test.judge(result.post_layout) is not Status.PASS]
    text = f"{len(tests) - len(failed)} of {len(tests)} pass"
    if failed:
        text += f"; it fails {', '.join(failed)}"
    if not all(result.requires(test) for test in tests):
        return VerdictLine("ECG tests", None, f"{text}. This design is not held to them.")
    status = overall(test.judge(result.post_layout) for test in tests)
    return VerdictLine("ECG tests", status, f"{text}.")


def _limits_verdict(result: RunResult) -> VerdictLine:
    limits = result.limits
    after = result.post_layout
    if not limits:
        return VerdictLine("Limits", None, "None are set.")
    missed = [limit for limit in limits if limit.judge(after) is not Status.PASS]
    where = ", at the typical corner" if result.has_benches else ""
    return VerdictLine(
        "Limits",
        Status.FAIL if missed else Status.PASS,
        f"{len(limits) - len(missed)} of {len(limits)} are met after layout{where}.",
        tuple(figure_and_limit(limit, after) for limit in missed),
    )


def variation_verdicts(result: RunResult) -> Iterator[VerdictLine]:
    """Yield the lines for the corners, Monte Carlo and the baseline, if the run had them."""
    if corners := result.corners:
        text = (
            f"{corners.passed} of {len(corners.trials)} meet the {len(corners.limits)} limits "
            "judged there."
        )
        yield VerdictLine("Corners", corners.status, text, _trial_details(corners))
    if dies := result.monte_carlo:
        low, high = dies.yield_interval
        text = (
            f"Yield {dies.yield_share:.1%} of {len(dies.trials)} runs ({CONFIDENCE:.0%} interval "
            f"{low:.1%} to {high:.1%}); {dies.spec.min_yield_percent:g}% is needed."
        )
        yield VerdictLine("Monte Carlo", dies.status, text, _trial_details(dies))
    if baseline := result.baseline:
        text = f"{len(baseline.regressions)} of {baseline.compared} figures regressed."
        details = [str(regression) for regression in baseline.regressions]
        details += [f"not compared, as this run has none: {part}" for part in baseline.skipped]
        yield VerdictLine("Baseline", baseline.status, text, tuple(details))


def _trial_details(trials: Trials) -> tuple[str, ...]:
    details = [f"{metric} is missed in {count}" for metric, count in trials.misses.most_common()]
    if trials.unjudged:
        details.append(f"not judged here: {', '.join(trials.unjudged)}")
    details += [f"{trial.name} failed to simulate, in {trial.error}" for trial in trials.errors]
    return tuple(details)
