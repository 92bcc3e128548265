"""The results of DRC and LVS as test cases."""

from collections.abc import Iterator

from ecg2gds.flows.report.junit import Case
from ecg2gds.flows.verify.difference import LvsResult
from ecg2gds.flows.verify.violation import DrcResult


def each_verdict[R: (DrcResult, LvsResult)](name: str, result: R) -> Iterator[tuple[str, R]]:
    """Yield the built-in check's result and then the foundry runset's, if any, each with a name."""
    yield name, result
    if result.runset:
        yield f"{name} by the runset", result.runset


def drc_cases(result: DrcResult) -> list[Case]:
    return [
        Case(name, drc.own_status, (*map(str, drc.violations), *drc.unchecked), drc.notes)
        for name, drc in each_verdict("drc", result)
    ]


def lvs_cases(result: LvsResult) -> list[Case]:
    return [
        Case(name, lvs.own_status, (*lvs.unchecked, *map(str, lvs.differences)), lvs.notes)
        for name, lvs in each_verdict("lvs", result)
    ]
