"""How a command with a verdict ends: its JSON and JUnit files, and its exit status."""

from collections.abc import Iterable
from pathlib import Path
from typing import NoReturn, Protocol

import typer

from ecg2gds.flows.errors import InputError
from ecg2gds.flows.report.junit import Case, write_junit
from ecg2gds.flows.runtime.files import write_json
from ecg2gds.flows.status import Status


class Verdict(Protocol):
    """The result of any command that passes or fails."""

    @property
    def status(self) -> Status: ...

    def to_json(self) -> dict[str, object]: ...


def refuse_overwriting(inputs: Iterable[Path | None], outputs: Iterable[Path | None]) -> None:
    """Refuse a report's path if it is also an input's or another report's. None is ignored."""
    taken = {path.resolve() for path in inputs if path}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(f"{path}: this report would overwrite an input or another report")
        taken.add(path.resolve())


def finish(
    result: Verdict, suite: str, cases: Iterable[Case], json: Path | None, junit: Path | None
) -> NoReturn:
    """Write the reports that were asked for, and exit with the result's status."""
    if json:
        write_json(json, result.to_json())
    if junit:
        write_junit(junit, suite, cases)
    raise typer.Exit(result.status.exit_code)
