"""The messages that a command sends its supervisor, so that it can be stopped at any moment.

They name the temporary files to remove, and mark the moments in which the command must not be
killed. Without a supervisor, as when the flows are called from Python, nothing is sent.
"""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
# A message is one of these four bytes, then a path for the first two, then a zero byte.
_CREATING = b"+"
_REMOVED = b"-"
_PUBLISHING = b"["
_PUBLISHED = b"]"
_pipes: list[int] = []  # the pipe to the supervisor, if there is one
_lock = threading.Lock()


class CommandState:
    """The supervisor's view of a command, built from its messages."""

    def __init__(self) -> None:
        self.temporary_paths: set[Path] = set()
        self.is_publishing = False  # It is moving its results into place.
        self._partial_message = b""

    def receive(self, data: bytes) -> None:
        """Take in bytes from the pipe, which may end in the middle of a message."""
        *messages, self._partial_message = (self._partial_message + data).split(b"\0")
        for message in messages:
            kind = message[:1]
            path = Path(os.fsdecode(message[1:]))
            if kind == _CREATING:
                self.temporary_paths.add(path)
            elif kind == _REMOVED:
                self.temporary_paths.discard(path)
            else:
                self.is_publishing = kind == _PUBLISHING


def report_to(pipe: int) -> None:
    """Send all later messages to the supervisor through this file descriptor."""
    _pipes.append(pipe)


def supervisor_pipes() -> tuple[int, ...]:
    """Return the descriptors that a program which we start should inherit.

    After an interrupt, the supervisor waits for every process that holds them open.
    """
    return tuple(_pipes)


@contextmanager
def removed_if_interrupted(path: Path) -> Iterator[None]:
    """Have the supervisor remove a file or folder if the command is stopped inside the block."""
    name = os.fsencode(path.absolute())
    _send(_CREATING + name)
    try:
        yield
    finally:
        _send(_REMOVED + name)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Delay Ctrl-C and `kill` until the end of the block, which must therefore be brief."""
    caught: list[int] = []
    previous_handlers = {}
    if threading.current_thread() is threading.main_thread():  # No other may set a handler.
        for stop in STOP_SIGNALS:
            previous_handlers[stop] = signal.signal(stop, lambda number, _: caught.append(number))
    _send(_PUBLISHING)
    try:
        yield
    finally:
        _send(_PUBLISHED)
        for stop, handler in previous_handlers.items():
            signal.signal(stop, handler)
        for number in caught:
            signal.raise_signal(number)


def _send(message: bytes) -> None:
    for pipe in _pipes:
        with _lock, suppress(BrokenPipeError):  # The supervisor was killed.
            unsent = message + b"\0"
            while unsent:
                sent_bytes = os.write(pipe, unsent)
                unsent = unsent[sent_bytes:]
