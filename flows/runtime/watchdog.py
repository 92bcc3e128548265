"""Making sure that the programs we start end with this process, even if it is killed.

Every ngspice and KLayout joins a process group that is led by a watchdog: a small shell that waits
on a pipe which only this process holds open. When the pipe closes, the watchdog ends the group and
removes its scratch folder.
"""

import os
import subprocess
import tempfile
import threading
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ecg2gds.flows.runtime.supervisor_messages import supervisor_pipes

# `kill ... 0` signals the whole group, and `$0` is the scratch folder.
_WATCHDOG_SCRIPT = 'trap "" TERM; read -r _; kill -TERM 0; command -p rm -rf -- "$0"; kill -KILL 0'
_lock = threading.Lock()


class ProcessGroup(NamedTuple):
    """A process group, and a folder that is removed when the group ends."""

    id: int  # for `Popen(process_group=...)`
    scratch_folder: Path


def watched_process_group() -> ProcessGroup:
    """Return the group that ends with this process. Its watchdog is started if none is running."""
    with _lock:
        watchdog, folder = _watchdog_for(os.getpid())
        if watchdog.poll() is not None:
            _watchdog_for.cache_clear()
            watchdog, folder = _watchdog_for(os.getpid())
    return ProcessGroup(watchdog.pid, folder)


@cache
def _watchdog_for(_pid: int) -> tuple[subprocess.Popen[bytes], Path]:
    """Start a watchdog. It is cached by process id, so that a forked worker gets its own."""
    folder = tempfile.mkdtemp(prefix="ecg2gds.")
    watchdog = subprocess.Popen(
        ["/bin/sh", "-c", _WATCHDOG_SCRIPT, folder],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        cwd="/",
        process_group=0,
        pass_fds=supervisor_pipes(),
    )
    return watchdog, Path(folder)
