"""Spreading work over cores where it holds the interpreter lock and needs unpicklable data."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

_MOST_WORKERS = 4  # each builds its own copy of what it derives
_inherited: list[Callable[[int], Any]] = []


def forked_map[R](task: Callable[[int], R], count: int) -> list[R]:
    """`task(0)` to `task(count - 1)`, in forked workers if that is safe, and else right here."""
    workers = min(os.cpu_count() or 1, _MOST_WORKERS, count)
    is_safe = sys.platform == "linux" and threading.active_count() == 1
    if workers < 2 or not is_safe or multiprocessing.current_process().daemon:
        return [task(index) for index in range(count)]
    _inherited.append(task)
    try:
        with ProcessPoolExecutor(workers, multiprocessing.get_context("fork")) as pool:
            return list(pool.map(_run_inherited, range(count)))
    finally:
        _inherited.pop()


def _run_inherited(index: int) -> Any:
    return _inherited[-1](index)
