"""The result of a whole run as test cases."""

from collections.abc import Iterator

from ecg2gds.flows.report.check_cases import drc_cases, lvs_cases
from ecg2gds.flows.report.figures import against
from ecg2gds.flows.report.junit import Case
from ecg2gds.flows.report.verdict import variation_findings
from ecg2gds.flows.results.run_result import RunResult
from ecg2gds.flows.results.variation import Corners
from ecg2gds.flows.status import Status


def run_cases(result: RunResult) -> Iterator[Case]:
    """Yield a case for each check, limit, ECG test and corner."""
    figures = result.post_layout
    yield from drc_cases(result.drc)
    yield from lvs_cases(result.lvs)
    for limit in result.limits:
        yield Case(limit.metric, limit.judge(figures), (against(limit, figures),))
    for test in result.ecg_tests:
        status = test.judge(figures)
        lines = tuple(against(limit, figures) for limit in test.limits)
        # A test that fails but is not required shows as skipped, with its figures.
        is_skipped = status is not Status.PASS and not result.requires(test)
        yield Case(f"ECG test: {test.name}", None if is_skipped else status, lines)
    if result.corners:
        yield from _corner_cases(result.corners)
    for finding in variation_findings(result):
        yield Case(finding.title, finding.status, (finding.text, *finding.details))


def _corner_cases(corners: Corners) -> Iterator[Case]:
    for trial in corners.trials:
        lines = [trial.error] if trial.error else []
        for limit in corners.limits:
            if limit.metric in trial.missed:
                lines.append(against(limit, trial.metrics))
        yield Case(f"corner {trial.name}", trial.status, tuple(lines))
