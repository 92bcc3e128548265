"""The entry point of the `ecg2gds` command.

It imports little, so that Ctrl-C is handled from the start, and nothing that Windows lacks.
"""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from ecg2gds.flows.cli.version import version_line
from ecg2gds.flows.runtime.windows import NEEDS_WSL
from ecg2gds.flows.status import Status


def start() -> None:
    """Set up the process, then run the command that `sys.argv` names."""
    if sys.platform == "win32":
        _exit_on_windows(sys.argv[1:])

    from ecg2gds.flows.runtime.supervisor import supervise

    supervise()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # A terminal may be unable to show µ or ≥.
    # A check takes about a second. Idle BLAS threads and garbage collection would be a fifth of it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    main()


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command in this process."""
    from ecg2gds.flows.cli.app import run_command

    run_command(arguments)


def _exit_on_windows(arguments: Sequence[str]) -> NoReturn:
    """Answer `--version`, and refuse every other command."""
    if arguments and arguments[0] == "--version":
        print(version_line())
        sys.exit(0)
    print(NEEDS_WSL, file=sys.stderr)
    sys.exit(Status.INCOMPLETE.exit_code)
