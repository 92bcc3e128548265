"""Results as test cases."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ecg2gds.flows.report.junit import Case
from ecg2gds.flows.status import Status
from ecg2gds.flows.verify.difference import LvsResult
from ecg2gds.flows.verify.violation import DrcResult

if TYPE_CHECKING:
    from ecg2gds.flows.results.run_result import RunResult


def each_verdict[R: (DrcResult, LvsResult)](name: str, result: R) -> Iterator[tuple[str, R]]:
    yield name, result
    if result.runset:
        yield f"{name} by the runset", result.runset


def drc_cases(result: DrcResult) -> list[Case]:
    return [
        Case(n, r.own_status, (*map(str, r.violations), *r.unchecked), r.notes)
        for n, r in each_verdict("drc", result)
    ]


def lvs_cases(result: LvsResult) -> list[Case]:
    return [
        Case(n, r.own_status, (*r.unchecked, *map(str, r.differences)), r.notes)
        for n, r in each_verdict("lvs", result)
    ]


def run_cases(result: "RunResult") -> Iterator[Case]:
    """An ECG test that fails but is not required shows as skipped, with its figures."""
    from ecg2gds.flows.report.figures import against
    from ecg2gds.flows.report.verdict import variation_findings

    yield from (*drc_cases(result.drc), *lvs_cases(result.lvs))
    for limit in result.limits:
        yield Case(
            limit.metric, limit.judge(result.post_layout), (against(limit, result.post_layout),)
        )
    for test in result.ecg_tests:
        status = test.judge(result.post_layout)
        lines = tuple(against(limit, result.post_layout) for limit in test.limits)
        yield Case(
            f"ECG test: {test.name}",
            status if status is Status.PASS or result.requires(test) else None,
            lines,
        )
    if corners := result.corners:
        for trial in corners.trials:
            missed = (
                against(limit, trial.metrics)
                for limit in corners.limits
                if limit.metric in trial.missed
            )
            yield Case(
                f"corner {trial.name}", trial.status, (*filter(None, [trial.error]), *missed)
            )
    for finding in variation_findings(result):
        yield Case(finding.title, finding.status, (finding.text, *finding.details))
