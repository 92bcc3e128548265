"""Printing lines, tables and progress. A user's text is never read as markup or escape codes."""

import re
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ecg2gds.flows.runtime.progress import Count, Progress
from ecg2gds.flows.status import Status

_COLOURS = {Status.PASS: "green", Status.FAIL: "bold red", Status.INCOMPLETE: "bold yellow"}
_PIPED_WIDTH = 140
_LOG_EVERY_S = 5
# Control characters, and the surrogates that stand for bytes which could not be decoded.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def _console(*, stderr: bool = False) -> Console:
    console = Console(stderr=stderr, highlight=False, markup=False, emoji=False)
    if not console.is_terminal:
        console.width = _PIPED_WIDTH
    return console


def _printable(value: object) -> Text:
    """Return a status in its colour, and anything else as text that is safe for a terminal."""
    if isinstance(value, Status):
        return Text(value, _COLOURS[value])
    return Text(_UNPRINTABLE.sub("?", str(value)))


def say(*parts: object, stderr: bool = False) -> None:
    """Print the parts on one line, with nothing between them."""
    _console(stderr=stderr).print(*map(_printable, parts), sep="", soft_wrap=True)


def show_table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], right: Sequence[str] = ()
) -> None:
    """Print a table. The columns whose headings are in `right` are aligned to the right."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in headings:
        table.add_column(heading, justify="right" if heading in right else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(_printable, row))
    _console().print(table)


def show_some(lines: Sequence[object], most: int = 25) -> None:
    """Print the first `most` lines, indented, and say how many more there are."""
    for line in lines[:most]:
        say("  ", line)
    if len(lines) > most:
        say(f"  and {len(lines) - most} more; --json lists them all")


@contextmanager
def progress_display() -> Iterator[Progress]:
    """Yield a callback that shows a command's progress on standard error."""
    display = _ProgressDisplay()
    try:
        yield display.show
    finally:
        display.remove_bar()


class _ProgressDisplay:
    """Prints a line for each step.

    A count that is under way gets a bar on a terminal, and a line every few seconds in a log.
    """

    def __init__(self) -> None:
        from rich import progress as bars  # Importing it would slow down the quick commands.

        self._console = _console(stderr=True)
        self._bar = bars.Progress(
            bars.TextColumn("{task.description}"),
            bars.BarColumn(),
            bars.MofNCompleteColumn(),
            bars.TimeRemainingColumn(),
            console=self._console,
            transient=True,
        )
        self._start_s = self._last_line_s = time.monotonic()

    def show(self, step: str) -> None:
        if isinstance(step, Count) and step.done < step.total:
            if self._console.is_terminal:
                self._update_bar(step)
                return
            if time.monotonic() < self._last_line_s + _LOG_EVERY_S:
                return
        self.remove_bar()
        self._last_line_s = time.monotonic()
        say(f"[{self._last_line_s - self._start_s:5.1f} s] {step}", stderr=True)

    def remove_bar(self) -> None:
        if self._bar.task_ids:
            self._bar.remove_task(self._bar.task_ids[0])
            self._bar.stop()

    def _update_bar(self, count: Count) -> None:
        self._bar.start()
        task = self._bar.task_ids[0] if self._bar.task_ids else self._bar.add_task("")
        self._bar.update(task, description=count.label, completed=count.done, total=count.total)
