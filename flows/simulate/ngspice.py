"""Running the ngspice program on the files of a deck, and collecting the files that it writes."""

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
DECK = "bench.cir"
LOG = "ngspice.log"
ARGUMENTS = ("-b", "-n", DECK)  # -n: a user's .spiceinit must not change the results
_OLDEST_VERSION = 39
_POLL_S = 0.2
_MIN_FREE_BYTES = 2**20


@dataclass(frozen=True)
class Outputs:
    """What a run left: its exit status, and its log and result files by name.

    `status` is None if it ran out of time, and negative if a signal ended it.
    """

    status: int | None
    files: Mapping[str, bytes]


class Ngspice:
    """The simulation engine on this machine. `identity` tells builds apart, for the cache."""

    slots = 0  # How many runs an engine takes at once. Zero means one for each core.

    def __init__(self, timeout_s: float = DEFAULT_TIMEOUT_S) -> None:
        program = shutil.which("ngspice")
        if program is None:
            raise MissingToolError(
                "ngspice is not installed, or not on PATH. Install it with your package manager, "
                "for example `sudo apt-get install ngspice`."
            )
        self._program = Path(program).absolute()
        self.timeout_s = timeout_s
        banner = self._banner()
        self.version = self._checked_version(banner)
        self.has_klu = "KLU" in banner
        self.identity = f"{self.version} {file_digest(self._program)}"

    def _banner(self) -> str:
        """Return what the program says of its build. Raises if it does not start."""
        try:
            group, scratch = watched_process_group()
            return subprocess.run(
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

    def _checked_version(self, banner: str) -> str:
        """Return the program's version. Raises if it is too old."""
        found = re.search(r"ngspice-(?P<version>(?P<major>\d+)\S*)", banner)
        if found is None or int(found["major"]) < _OLDEST_VERSION:
            reported = f"is version {found['version']}" if found else "reports no version"
            raise MissingToolError(
                f"{self._program} {reported}; ngspice {_OLDEST_VERSION} or later is needed"
            )
        return found["version"]

    def execute(self, files: Mapping[str, str], is_cancelled: Callable[[], bool]) -> Outputs:
        """Run one deck in a scratch folder. Raises CancelledError once `is_cancelled` is true."""
        try:
            group, scratch = watched_process_group()
            with tempfile.TemporaryDirectory(dir=scratch) as name:
                folder = Path(name)
                for file, text in files.items():
                    (folder / file).write_text(text, encoding="utf-8")
                status, log = self._run(folder, group, is_cancelled)
                # ngspice ignores a full disk, and its short files would be blamed on the circuit.
                if shutil.disk_usage(folder).free < _MIN_FREE_BYTES:
                    raise OSError("No space left on device")
                results = {path.name: path.read_bytes() for path in sorted(folder.glob("*.raw"))}
        except OSError as error:
            raise OutputError(
                f"cannot simulate in {tempfile.gettempdir()}: {error.strerror or error}"
            ) from error
        return Outputs(status, results | {LOG: log})

    def close(self) -> None:
        """Do nothing: unlike a cluster, this engine has no connection to close."""

    def _run(
        self, folder: Path, group: int, is_cancelled: Callable[[], bool]
    ) -> tuple[int | None, bytes]:
        """Return ngspice's exit status, or None if it ran out of time, and its log."""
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
