"""The three verdicts that every check and run can give."""

from collections.abc import Iterable
from enum import StrEnum


class Status(StrEnum):
    """A verdict. INCOMPLETE means that it could not be decided, which is never a pass."""

    PASS = "pass"
    FAIL = "fail"
    INCOMPLETE = "incomplete"

    @property
    def exit_code(self) -> int:
        """The exit status of a command that ends with this verdict."""
        return {Status.PASS: 0, Status.FAIL: 1, Status.INCOMPLETE: 2}[self]


def overall(statuses: Iterable[Status]) -> Status:
    """Combine several verdicts. A failure outranks INCOMPLETE, and no verdict at all is no pass."""
    seen = set(statuses)
    if Status.FAIL in seen:
        return Status.FAIL
    return Status.PASS if seen == {Status.PASS} else Status.INCOMPLETE
