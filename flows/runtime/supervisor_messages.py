"""What a command tells its supervisor, so that it can be ended at any moment and cleaned up after.

Without a supervisor, as when the flows are called from Python, nothing is sent.
"""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

ENDINGS = (signal.SIGINT, signal.SIGTERM)
# A message is one of these four bytes, then a path for the first two, then a zero byte.
_CREATING, _REMOVED, _PUBLISHING, _PUBLISHED = b"+", b"-", b"[", b"]"
_pipes: list[int] = []
_lock = threading.Lock()


class Leftovers:
    """The supervisor's view of a command, built from its messages."""

    def __init__(self) -> None:
        self.paths: set[Path] = set()
        self.is_publishing = False
        self._unfinished = b""

    def receive(self, data: bytes) -> None:
        *messages, self._unfinished = (self._unfinished + data).split(b"\0")
        for message in messages:
            kind, path = message[:1], Path(os.fsdecode(message[1:]))
            if kind == _CREATING:
                self.paths.add(path)
            elif kind == _REMOVED:
                self.paths.discard(path)
            else:
                self.is_publishing = kind == _PUBLISHING


def report_to(pipe: int) -> None:
    _pipes.append(pipe)


def supervisor_pipes() -> tuple[int, ...]:
    """After an interrupt, the supervisor waits for every process that holds these open."""
    return tuple(_pipes)


@contextmanager
def removed_if_ended(path: Path) -> Iterator[None]:
    """The supervisor removes this file or folder if the command is ended inside the block."""
    name = os.fsencode(path.absolute())
    _send(_CREATING + name)
    try:
        yield
    finally:
        _send(_REMOVED + name)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ctrl-C and `kill` take effect after the block, which must therefore be brief."""
    is_main, caught = threading.current_thread() is threading.main_thread(), list[int]()
    endings = ENDINGS if is_main else ()
    usual = {e: signal.signal(e, lambda number, _: caught.append(number)) for e in endings}
    _send(_PUBLISHING)
    try:
        yield
    finally:
        _send(_PUBLISHED)
        for ending, handler in usual.items():
            signal.signal(ending, handler)
        for number in caught:
            signal.raise_signal(number)


def _send(message: bytes) -> None:
    for pipe in _pipes:
        with _lock, suppress(BrokenPipeError):  # The supervisor was killed.
            unsent = message + b"\0"
            while unsent:
                unsent = unsent[os.write(pipe, unsent) :]
