"""A process group and a scratch folder that end with this process, even if it is killed."""

import os
import subprocess
import tempfile
import threading
from functools import cache
from pathlib import Path

from ecg2gds.flows.runtime.leftovers import supervisor_pipes

# It waits on a pipe that only this process holds open.
_WATCHER = 'trap "" TERM; read -r _; kill -TERM 0; command -p rm -rf -- "$0"; kill -KILL 0'
_lock = threading.Lock()


def lifeline() -> tuple[int, Path]:
    """The group for `Popen(process_group=...)`, and the folder."""
    with _lock:
        watcher, folder = _watcher(os.getpid())
        if watcher.poll() is not None:
            _watcher.cache_clear()
            watcher, folder = _watcher(os.getpid())
    return watcher.pid, folder


@cache
def _watcher(_pid: int) -> tuple[subprocess.Popen[bytes], Path]:
    folder = tempfile.mkdtemp(prefix="ecg2gds.")
    watcher = subprocess.Popen(
        ["/bin/sh", "-c", _WATCHER, folder],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        cwd="/",
        process_group=0,
        pass_fds=supervisor_pipes(),
    )
    return watcher, Path(folder)
