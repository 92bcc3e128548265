"""Ending a command at once on Ctrl-C or `kill`, wherever it is.

A Python signal handler cannot run during a long call into KLayout, shapely or scipy. So a command
runs in a child process that has no handler, and which the kernel therefore ends immediately. Its
parent, the supervisor, only passes signals on, cleans up and gives the exit status.
"""

import os
import resource
import select
import shutil
import signal
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from ecg2gds.flows.runtime.supervisor_messages import STOP_SIGNALS, CommandState, report_to

INTERRUPTED = 130  # the exit status that shells give for Ctrl-C
# The three limits add up to less than the 2 s in which every command must end.
_KILL_AFTER_S = 0.7  # for a command whose bench or library installed a handler of its own
_WAIT_FOR_PROGRAMS_S = 0.4
_CLEAN_UP_S = 0.5
_POLL_S = 0.02
# This waits until a pipe that only the supervisor holds open is closed, then stops the command.
_GUARD_SCRIPT = 'read -r _; kill -TERM "$0"'
_ERASE_LINE_AND_SHOW_CURSOR = b"\r\x1b[2K\x1b[?25h"


def supervise() -> None:
    """Fork, and return only in the child. Call it before any thread or large import."""
    # A shell starts a background job with Ctrl-C ignored, and then it must stay ignored.
    ignores_ctrl_c = signal.getsignal(signal.SIGINT) == signal.SIG_IGN
    stop_signals = (signal.SIGTERM,) if ignores_ctrl_c else STOP_SIGNALS
    # A signal waits until both processes are ready for it.
    signal.pthread_sigmask(signal.SIG_BLOCK, stop_signals)
    for number in (*stop_signals, signal.SIGCHLD):
        signal.signal(number, signal.SIG_DFL)
    _open_standard_streams()
    read_end, write_end = os.pipe()
    try:
        child = os.fork()
    except OSError:  # The command can still be ended without a supervisor, though less tidily.
        child = 0
    if child:
        os.close(write_end)
        _Supervisor(child, read_end, stop_signals).run()
    os.close(read_end)
    report_to(write_end)
    # On macOS and from Python 3.14, a helper process removes the locks of the libraries' loggers
    # after an interrupt. It inherits this option, and would otherwise warn that they had leaked.
    sys.warnoptions.append("ignore:resource_tracker:UserWarning")
    signal.pthread_sigmask(signal.SIG_UNBLOCK, stop_signals)


class _Supervisor:
    """The parent process. It waits for the command, passes signals on and cleans up."""

    def __init__(self, child: int, messages: int, stop_signals: tuple[signal.Signals, ...]) -> None:
        self._child = child  # a process id
        self._messages = messages  # the pipe from the command
        self._stop_signals = stop_signals
        self._command = CommandState()
        self._pipe_is_open = True
        self._interrupted_at_s: float | None = None

    def run(self) -> NoReturn:
        """Wait for the command to end, and exit as it did."""
        guard = _start_guard(self._child)
        status = self._wait_for_child()
        if guard:
            os.kill(guard, signal.SIGKILL)
            os.waitpid(guard, 0)
        was_killed = status < 0
        if was_killed:
            self._wait_for_programs()
            cleaner = threading.Thread(target=self._clean_up, daemon=True)
            cleaner.start()
            cleaner.join(_CLEAN_UP_S)  # The next run removes what is left of a draft.
        if self._interrupted_at_s is not None or -status in STOP_SIGNALS:
            os._exit(INTERRUPTED)
        if was_killed:
            _exit_by_signal(-status)
        os._exit(status)

    def _wait_for_child(self) -> int:
        """Return the command's exit status, or minus the number of the signal that ended it."""
        signals, wake_up = os.pipe()
        os.set_blocking(wake_up, False)
        signal.set_wakeup_fd(wake_up, warn_on_full_buffer=False)
        watched = (*self._stop_signals, signal.SIGCHLD)
        for number in watched:
            signal.signal(number, lambda *_: None)  # Its number arrives on `signals`.
        signal.pthread_sigmask(signal.SIG_UNBLOCK, watched)
        while True:
            ended, status = os.waitpid(self._child, os.WNOHANG)
            if ended:
                return os.waitstatus_to_exitcode(status)
            pipes = [signals, self._messages] if self._pipe_is_open else [signals]
            timeout_s = None if self._interrupted_at_s is None else _POLL_S
            ready, _, _ = select.select(pipes, [], [], timeout_s)
            if self._messages in ready:
                self._read_messages()
            if signals in ready:
                received = os.read(signals, 256)  # one byte for each signal
                if any(number in self._stop_signals for number in received):
                    self._interrupt()
            if self._is_overdue() and not self._command.is_publishing:
                os.kill(self._child, signal.SIGKILL)

    def _interrupt(self) -> None:
        os.kill(self._child, signal.SIGTERM)
        if self._interrupted_at_s is None:
            self._interrupted_at_s = time.monotonic()

    def _is_overdue(self) -> bool:
        """Whether the command was told to stop, and has had long enough to do so."""
        if self._interrupted_at_s is None:
            return False
        return time.monotonic() > self._interrupted_at_s + _KILL_AFTER_S

    def _read_messages(self) -> None:
        data = os.read(self._messages, 2**16)
        self._command.receive(data)
        self._pipe_is_open = bool(data)

    def _wait_for_programs(self) -> None:
        """Wait briefly for workers, simulators and the watchdog, which all hold the pipe open."""
        deadline_s = time.monotonic() + _WAIT_FOR_PROGRAMS_S
        while self._pipe_is_open and time.monotonic() < deadline_s:
            ready, _, _ = select.select([self._messages], [], [], _POLL_S)
            if ready:
                self._read_messages()

    def _clean_up(self) -> None:
        for path in self._command.temporary_paths:
            _remove(path)
        # The command may have been showing a progress bar, which hides the cursor.
        if os.isatty(2) and os.environ.get("TERM") != "dumb":
            with suppress(OSError):
                os.write(2, _ERASE_LINE_AND_SHOW_CURSOR)


def _open_standard_streams() -> None:
    """Open /dev/null for each closed standard stream, or a new pipe would take its number."""
    for number, stream in enumerate((sys.stdin, sys.stdout, sys.stderr)):
        if stream is None:
            os.dup2(os.open(os.devnull, os.O_RDWR), number)


def _start_guard(child: int) -> int | None:
    """Start a shell that ends `child` if the supervisor is killed. Return its process id."""
    read_end, _ = os.pipe()  # The other end stays open for as long as this process lives.
    streams = [
        (os.POSIX_SPAWN_DUP2, read_end, 0),
        (os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0),
        (os.POSIX_SPAWN_DUP2, 1, 2),
    ]
    try:
        arguments = ["sh", "-c", _GUARD_SCRIPT, str(child)]
        return os.posix_spawn("/bin/sh", arguments, {}, file_actions=streams)
    except OSError:
        return None
    finally:
        os.close(read_end)


def _remove(path: Path) -> None:
    with suppress(OSError):
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink()


def _exit_by_signal(number: int) -> NoReturn:
    """End by the signal that ended the command, so that the caller sees a crash as a crash."""
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # The command's core file is the useful one.
    if number != signal.SIGKILL:
        signal.signal(number, signal.SIG_DFL)
    os.kill(os.getpid(), number)
    os._exit(128 + number)  # A container's first process cannot be ended by its own signal.
