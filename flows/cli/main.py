"""The `ecg2gds` command. It imports little, so that Ctrl-C is handled from the start."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence

from ecg2gds.flows.runtime.supervisor import supervise


def start() -> None:
    """The console script: set up the process, then run the command."""
    supervise()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # µ and ≥ on a terminal that has neither
    # A check takes about a second, of which idle BLAS threads and collections would take a fifth.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    main()


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command in this process."""
    from ecg2gds.flows.cli.app import run_command

    run_command(arguments)
