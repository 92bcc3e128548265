"""The `ecg2gds` command."""

import atexit
import gc
import io
import os
import signal
import sys
import traceback
from collections.abc import Sequence

import typer

from ecg2gds.cells.errors import Ecg2gdsError
from ecg2gds.flows.cli import checks, designs, sizing, studies, tapeout
from ecg2gds.flows.cli.terminal import say
from ecg2gds.flows.errors import CheckFailedError
from ecg2gds.flows.status import Status

app = typer.Typer(
    help="Parameters to verified ECG amplifier layouts on GF180MCU.\n\n"
    "Exit status: 0 passed, 1 a check or limit failed, 2 it could not be decided.",
    no_args_is_help=True,
    add_completion=False,
    context_settings={"max_content_width": 110},
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("list")(designs.list_)
for command in (
    *(designs.build, studies.run, studies.simulate, studies.compare, sizing.size, designs.layout),
    *(checks.drc, checks.lvs, checks.extract, tapeout.tapeout, tapeout.precheck),
):
    app.command()(command)


def start() -> None:
    """The console script: set up the process, then run the command."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # µ and ≥ on a terminal that has neither
    # Unwind on `kill` as on Ctrl-C, so that no simulator or draft is left behind.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # A check takes about a second, of which idle BLAS threads and collections would take a fifth.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    main()


def main(arguments: Sequence[str] | None = None) -> None:
    try:
        app(arguments, prog_name="ecg2gds")
    except Ecg2gdsError as error:
        say(f"ecg2gds: {error}", stderr=True)
        sys.exit(
            (Status.FAIL if isinstance(error, CheckFailedError) else Status.INCOMPLETE).exit_code
        )
    except Exception:
        # Python's own status for a crash is 1, which would read as a verdict.
        traceback.print_exc()
        say("ecg2gds: this is a bug; please report it with the lines above", stderr=True)
        sys.exit(Status.INCOMPLETE.exit_code)
