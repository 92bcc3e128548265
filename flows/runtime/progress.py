"""How a long step reports its progress: it calls a function with one line of text at a time."""

from collections.abc import Callable
from typing import Self

type Progress = Callable[[str], None]


class Count(str):
    """A line of progress such as `corners: 3 of 45`, which keeps its parts for a progress bar."""

    label: str
    done: int
    total: int

    def __new__(cls, label: str, done: int, total: int) -> Self:
        line = super().__new__(cls, f"{label}: {done} of {total}")
        line.label = label
        line.done = done
        line.total = total
        return line


def silent(_: str) -> None:
    """Ignore a line of progress."""
