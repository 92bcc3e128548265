"""What a long step tells its caller."""

from collections.abc import Callable
from typing import Self

type Progress = Callable[[str], None]


class Count(str):
    """A line such as `corners: 3 of 45`, with its parts for a progress bar."""

    label: str
    done: int
    total: int

    def __new__(cls, label: str, done: int, total: int) -> Self:
        line = super().__new__(cls, f"{label}: {done} of {total}")
        line.label, line.done, line.total = label, done, total
        return line


def silent(_: str) -> None:
    pass
