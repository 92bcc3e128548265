"""What the commands print. Users' text is never read as markup or as terminal codes."""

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


def _console(*, stderr: bool = False) -> Console:
    console = Console(stderr=stderr, highlight=False, markup=False, emoji=False)
    if not console.is_terminal:
        console.width = _PIPED_WIDTH
    return console


def _plain(text: object) -> Text:
    if isinstance(text, Status):
        return Text(text, _COLOURS[text])
    return Text(re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", "?", str(text)))


def say(*parts: object, stderr: bool = False) -> None:
    _console(stderr=stderr).print(*map(_plain, parts), sep="", soft_wrap=True)


def show_table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], right: Sequence[str] = ()
) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in headings:
        table.add_column(heading, justify="right" if heading in right else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(_plain, row))
    _console().print(table)


def show_some(lines: Sequence[object], most: int = 25) -> None:
    for line in lines[:most]:
        say("  ", line)
    if len(lines) > most:
        say(f"  and {len(lines) - most} more; --json lists them all")


@contextmanager
def progress_display() -> Iterator[Progress]:
    """A line for each step. What is counted gets a bar, or in a log a line every few seconds."""
    from rich import progress as bars

    console, start_s = _console(stderr=True), time.monotonic()
    columns = (
        bars.TextColumn("{task.description}"),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeRemainingColumn(),
    )
    bar, said_s = bars.Progress(*columns, console=console, transient=True), start_s

    def show(step: str) -> None:
        nonlocal said_s
        if isinstance(step, Count) and step.done < step.total:
            if console.is_terminal:
                bar.start()
                task = bar.task_ids[0] if bar.task_ids else bar.add_task("")
                bar.update(task, description=step.label, completed=step.done, total=step.total)
            if console.is_terminal or time.monotonic() < said_s + _LOG_EVERY_S:
                return
        for task in bar.task_ids:
            bar.remove_task(task)
            bar.stop()
        said_s = time.monotonic()
        say(f"[{said_s - start_s:5.1f} s] {step}", stderr=True)

    try:
        yield show
    finally:
        if bar.task_ids:
            bar.stop()
