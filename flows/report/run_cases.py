"""The result of a whole run as test cases."""

from collections.abc import Iterator

from ecg2gds.flows.report.check_cases import drc_cases, lvs_cases
from ecg2gds.flows.report.figures import figure_and_limit
from ecg2gds.flows.report.junit import Case
from ecg2gds.flows.report.verdict import variation_verdicts
from ecg2gds.flows.results.run_result import RunResult
from ecg2gds.flows.results.variation import Corners
from ecg2gds.flows.status import Status


def run_cases(result: RunResult) -> Iterator[Case]:
    """Yield a case for each check, limit, ECG test, stress test and corner."""
    figures = result.post_layout
    yield from drc_cases(result.drc)
    yield from lvs_cases(result.lvs)
    for limit in result.limits:
        yield Case(limit.metric, limit.judge(figures), (figure_and_limit(limit, figures),))
    for test in result.ecg_tests:
        status = test.judge(figures)
        lines = tuple(figure_and_limit(limit, figures) for limit in test.limits)
        # A test that fails but is not required shows as skipped, with its figures.
        is_skipped = status is not Status.PASS and not result.requires(test)
        yield Case(f"ECG test: {test.name}", None if is_skipped else status, lines)
    for stressed in result.stress.tests if result.stress else ():
        lines = (stressed.summary, *stressed.details)
        yield Case(f"stress test: {stressed.name}", stressed.status, lines)
    if result.corners:
        yield from _corner_cases(result.corners)
    for line in variation_verdicts(result):
        yield Case(line.title, line.status, (line.text, *line.details))


def _corner_cases(corners: Corners) -> Iterator[Case]:
    for trial in corners.trials:
        lines = [trial.error] if trial.error else []
        for limit in corners.limits:
            if limit.metric in trial.missed:
                lines.append(figure_and_limit(limit, trial.metrics))
        yield Case(f"corner {trial.name}", trial.status, tuple(lines))
