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
    @property
    def status(self) -> Status: ...

    def to_json(self) -> dict[str, object]: ...


def refuse_overwriting(inputs: Iterable[Path | None], outputs: Iterable[Path | None]) -> None:
    taken = {path.resolve() for path in inputs if path}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(f"{path}: this report would overwrite an input or another report")
        taken.add(path.resolve())


def finish(
    result: Verdict, suite: str, cases: Iterable[Case], json: Path | None, junit: Path | None
) -> NoReturn:
    if json:
        write_json(json, result.to_json())
    if junit:
        write_junit(junit, suite, cases)
    raise typer.Exit(result.status.exit_code)
