"""Running tasks on several cores in forked processes.

Threads would not help, as KLayout holds the interpreter lock, and its objects cannot be pickled. A
forked worker inherits the task with all its data, so only indexes and results are sent.
"""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

_MAX_WORKERS = 4  # Each needs memory for its own copy of the layers that it derives.
_LOW_PRIORITY = 10  # as for `nice`
_PR_SET_PDEATHSIG = 1  # Linux's prctl option: get a signal when the parent ends
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # glibc's mallopt options
_KEPT_HEAP_BYTES = 32 * 2**20  # the most that glibc allows for the second option
_inherited_tasks: list[Callable[[int], Any]] = []


def forked_map[R](task: Callable[[int], R], count: int) -> list[R]:
    """Return `[task(0), ..., task(count - 1)]`, computed in forked workers if that is safe."""
    workers = min(usable_cores(), _MAX_WORKERS, count)
    if workers < 2 or not _can_fork_safely():
        return [task(index) for index in range(count)]
    _inherited_tasks.append(task)
    try:
        return _map_in_workers(workers, count)
    finally:
        _inherited_tasks.pop()


@contextmanager
def on_idle_cores(task: Callable[[], object]) -> Iterator[Callable[[], None]]:
    """Run a task in a forked process that only gets the processor time which nothing else wants.

    It is for work done ahead, such as filling a cache. Its result and its errors are dropped, and
    it is not run at all where forking is unsafe or there is one core. Yields a function that
    waits for it. Leaving the block ends it.
    """
    if usable_cores() < 2 or not _can_fork_safely():
        yield lambda: None
        return
    process = multiprocessing.get_context("fork").Process(
        target=_run_at_low_priority, args=(task, os.getpid())
    )
    process.start()
    try:
        yield process.join
    finally:
        process.kill()
        process.join()


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):  # macOS lacks it.
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _run_at_low_priority(task: Callable[[], object], parent_pid: int) -> None:
    _end_with_parent(parent_pid)
    os.nice(_LOW_PRIORITY)
    with suppress(Exception):  # Whoever needs the work will repeat it, and report the error.
        task()


def _can_fork_safely() -> bool:
    is_daemon = multiprocessing.current_process().daemon  # A daemon may have no children.
    return sys.platform == "linux" and threading.active_count() == 1 and not is_daemon


def _map_in_workers(workers: int, count: int) -> list[Any]:
    earlier_children = set(multiprocessing.active_children())
    with ProcessPoolExecutor(
        workers,
        mp_context=multiprocessing.get_context("fork"),
        initializer=_start_worker,
        initargs=(os.getpid(),),
    ) as pool:
        try:
            return list(pool.map(_run_inherited_task, range(count)))
        except BaseException:
            # A worker may be in a call that takes minutes, and the pool would wait for it.
            for worker in set(multiprocessing.active_children()) - earlier_children:
                worker.kill()
            raise


def _start_worker(parent_pid: int) -> None:
    _end_with_parent(parent_pid)
    # By default glibc returns each large array to the system, and the next one pays for its pages
    # again. That is a sixth of the field solver's time.
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, _KEPT_HEAP_BYTES)
        mallopt(_M_TRIM_THRESHOLD, 2 * _KEPT_HEAP_BYTES)


def _end_with_parent(parent_pid: int) -> None:
    """Make this worker end at once on Ctrl-C, on `kill`, or when its parent ends."""
    for number in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, signal.SIG_DFL)
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent_pid:  # The parent ended before the line above could take effect.
        signal.raise_signal(signal.SIGKILL)


def _run_inherited_task(index: int) -> Any:
    return _inherited_tasks[-1](index)
