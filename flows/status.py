"""The three verdicts that every check and run can give."""

from collections.abc import Iterable
from enum import StrEnum


class Status(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    INCOMPLETE = "incomplete"

    @property
    def exit_code(self) -> int:
        return {Status.PASS: 0, Status.FAIL: 1, Status.INCOMPLETE: 2}[self]


def overall(statuses: Iterable[Status]) -> Status:
    """A known failure outranks a gap, and checking nothing is no pass."""
    seen = set(statuses)
    if Status.FAIL in seen:
        return Status.FAIL
    return Status.PASS if seen == {Status.PASS} else Status.INCOMPLETE
