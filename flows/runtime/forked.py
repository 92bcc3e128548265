"""Spreading work over cores where it holds the interpreter lock and needs unpicklable data."""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

_MOST_WORKERS = 4  # each builds its own copy of what it derives
_PR_SET_PDEATHSIG = 1
_inherited: list[Callable[[int], Any]] = []


def forked_map[R](task: Callable[[int], R], count: int) -> list[R]:
    """`task(0)` to `task(count - 1)`, in forked workers if that is safe, and else right here."""
    workers = min(os.cpu_count() or 1, _MOST_WORKERS, count)
    is_safe = sys.platform == "linux" and threading.active_count() == 1
    if workers < 2 or not is_safe or multiprocessing.current_process().daemon:
        return [task(index) for index in range(count)]
    _inherited.append(task)
    try:
        context, others = multiprocessing.get_context("fork"), multiprocessing.active_children()
        with ProcessPoolExecutor(workers, context, _end_with_parent, (os.getpid(),)) as pool:
            try:
                return list(pool.map(_run_inherited, range(count)))
            except BaseException:  # a worker may be minutes into a call that heeds no signal
                for worker in {*multiprocessing.active_children()} - {*others}:
                    worker.kill()
                raise
    finally:
        _inherited.pop()


def _end_with_parent(parent: int) -> None:
    for ending in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(ending) != signal.SIG_IGN:
            signal.signal(ending, signal.SIG_DFL)
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:  # It ended before the line above could take effect.
        signal.raise_signal(signal.SIGKILL)


def _run_inherited(index: int) -> Any:
    return _inherited[-1](index)
