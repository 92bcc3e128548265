"""The results of DRC and LVS as test cases."""

from collections.abc import Iterator

from ecg2gds.flows.report.junit import Case
from ecg2gds.flows.verify.difference import LvsResult
from ecg2gds.flows.verify.violation import DrcResult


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
