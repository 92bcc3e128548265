"""The table of commands, and the exit status that each kind of error gives."""

import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from ecg2gds.cells.errors import Ecg2gdsError
from ecg2gds.flows.cli import checks, designs, listing, sizing, studies, tapeout
from ecg2gds.flows.cli.terminal import say
from ecg2gds.flows.cli.version import version_line
from ecg2gds.flows.errors import CheckFailedError
from ecg2gds.flows.status import Status
from ecg2gds.flows.study.committed_layout import CommittedLayoutWarning

app = typer.Typer(
    help="Parameters to verified ECG amplifier layouts on GF180MCU.\n\n"
    "Exit status: 0 passed, 1 a check or limit failed, 2 it could not be decided.",
    no_args_is_help=True,
    add_completion=False,
    context_settings={"max_content_width": 110},
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("list")(listing.list_designs)
for command in (
    designs.build,
    studies.run,
    studies.simulate,
    studies.compare,
    sizing.size,
    designs.layout,
    checks.drc,
    checks.lvs,
    checks.extract,
    tapeout.tapeout,
    tapeout.precheck,
):
    app.command()(command)


def _print_version(is_asked_for: bool) -> None:
    if is_asked_for:
        say(version_line())
        raise typer.Exit


@app.callback()
def _options_before_the_command(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Show the version and exit.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    pass


@contextmanager
def _warnings_shown_last() -> Iterator[None]:
    """Hold back the warning of a replaced layout, which the tables of results would bury."""
    held: list[str] = []
    with warnings.catch_warnings():
        show_as_usual = warnings.showwarning

        def show(message: Warning | str, *details: Any, **keywords: Any) -> None:
            if isinstance(message, CommittedLayoutWarning):
                held.append(str(message))
            else:
                show_as_usual(message, *details, **keywords)

        warnings.showwarning = show
        warnings.simplefilter("always", CommittedLayoutWarning)
        try:
            yield
        finally:
            for text in held:
                say(f"ecg2gds: warning: {text}", stderr=True)


def run_command(arguments: Sequence[str] | None) -> None:
    """Run one command and exit. An error becomes a message and an exit status."""
    try:
        with _warnings_shown_last():
            app(arguments, prog_name="ecg2gds")
    except Ecg2gdsError as error:
        say(f"ecg2gds: {error}", stderr=True)
        status = Status.FAIL if isinstance(error, CheckFailedError) else Status.INCOMPLETE
        sys.exit(status.exit_code)
    except Exception:
        # Python's own exit status for a crash is 1, which would be taken for a failed check.
        traceback.print_exc()
        say("ecg2gds: this is a bug; please report it with the lines above", stderr=True)
        sys.exit(Status.INCOMPLETE.exit_code)
