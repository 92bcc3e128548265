"""The ngspice program: files in, files out."""

import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ecg2gds.flows.errors import MissingToolError, OutputError
from ecg2gds.flows.runtime.cache import file_digest
from ecg2gds.flows.runtime.supervisor_messages import supervisor_pipes
from ecg2gds.flows.runtime.watchdog import watched_process_group

DEFAULT_TIMEOUT_S = 600.0
DECK, LOG = "bench.cir", "ngspice.log"
ARGUMENTS = ("-b", "-n", DECK)  # -n: a user's .spiceinit must not change the results
_OLDEST_VERSION = 39
_POLL_S = 0.2
_FULL_BYTES = 2**20


@dataclass(frozen=True)
class Outputs:
    """The log and the result files. `status` is None if it ran out of time."""

    status: int | None
    files: Mapping[str, bytes]


class Ngspice:
    """The simulator on this machine. `identity` tells one build of it from another."""

    slots = 0  # how many runs it takes at once, where that is not one for each core

    def __init__(self, timeout_s: float = DEFAULT_TIMEOUT_S) -> None:
        program = shutil.which("ngspice")
        if program is None:
            raise MissingToolError(
                "ngspice is not installed, or not on PATH. Install it with your package manager, "
                "for example `sudo apt-get install ngspice`."
            )
        self._program, self.timeout_s = Path(program).absolute(), timeout_s
        self.version = self._version()
        self.identity = f"{self.version} {file_digest(self._program)}"

    def _version(self) -> str:
        try:
            group, scratch = watched_process_group()
            banner = subprocess.run(
                [self._program, "-v"],
                cwd=scratch,  # The current folder may hold a stranger's start-up file.
                process_group=group,
                capture_output=True,
                stdin=subprocess.DEVNULL,
                timeout=20,
                check=False,
            ).stdout.decode(errors="replace")
        except (OSError, subprocess.TimeoutExpired) as error:
            raise MissingToolError(f"{self._program} does not start: {error}") from error
        found = re.search(r"ngspice-((\d+)\S*)", banner)
        if found is None or int(found[2]) < _OLDEST_VERSION:
            reported = f"is version {found[1]}" if found else "reports no version"
            raise MissingToolError(
                f"{self._program} {reported}; ngspice {_OLDEST_VERSION} or later is needed"
            )
        return found[1]

    def execute(self, files: Mapping[str, str], is_cancelled: Callable[[], bool]) -> Outputs:
        try:
            group, scratch = watched_process_group()
            with tempfile.TemporaryDirectory(dir=scratch) as name:
                folder = Path(name)
                for file, text in files.items():
                    (folder / file).write_text(text, encoding="utf-8")
                status, log = self._run(folder, group, is_cancelled)
                # ngspice does not notice, and its short files would pass for the circuit's fault.
                if shutil.disk_usage(folder).free < _FULL_BYTES:
                    raise OSError("No space left on device")
                results = {path.name: path.read_bytes() for path in sorted(folder.glob("*.raw"))}
        except OSError as error:
            raise OutputError(
                f"cannot simulate in {tempfile.gettempdir()}: {error.strerror or error}"
            ) from error
        return Outputs(status, results | {LOG: log})

    def close(self) -> None:
        pass

    def _run(
        self, folder: Path, group: int, is_cancelled: Callable[[], bool]
    ) -> tuple[int | None, bytes]:
        deadline_s = time.monotonic() + self.timeout_s
        with subprocess.Popen(
            [self._program, *ARGUMENTS],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            process_group=group,
            pass_fds=supervisor_pipes(),
        ) as process:
            try:
                while not is_cancelled():
                    try:
                        log, _ = process.communicate(timeout=_POLL_S)
                        return process.returncode, log
                    except subprocess.TimeoutExpired as waiting:
                        if time.monotonic() > deadline_s:
                            return None, waiting.output or b""
                raise CancelledError
            finally:
                with suppress(OSError):
                    process.kill()
