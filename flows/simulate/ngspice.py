"""Running ngspice, and believing only a run that finished and converged."""

import hashlib
import json
import re
import shutil
import subprocess
import threading
from pathlib import Path

import numpy as np

from ecg2gds.flows.errors import MissingToolError, SimulationError
from ecg2gds.flows.simulate.deck import DECK, Simulation
from ecg2gds.flows.simulate.raw import Vectors, read_raw

type Results = dict[str, Vectors]

DEFAULT_TIMEOUT_S = 600.0
LOG = "ngspice.log"
_ARGUMENTS = ("-b", "-n", DECK)  # -n: a user's .spiceinit must not change the results
_OLDEST_VERSION = 39
_FINGERPRINT = "inputs.sha256"
# ngspice's last resort is a short transient, whose end need not be an operating point.
_NOT_CONVERGED = re.compile(
    r"^.*(timestep too small|transient op started|iteration limit|could not be simulated).*$",
    re.I | re.M,
)
_FAILED = re.compile(
    r"^\s*(error\b|fatal|.*simulation\(s\) aborted|.*could not find a valid).*$", re.I | re.M
)


class Ngspice:
    """The installed simulator. Its runs may be in parallel threads; `stop` ends them all."""

    def __init__(self, timeout_s: float = DEFAULT_TIMEOUT_S) -> None:
        program = shutil.which("ngspice")
        if program is None:
            raise MissingToolError(
                "ngspice is not installed, or not on PATH. Install it with your package manager, "
                "for example `sudo apt-get install ngspice`."
            )
        self._program, self._timeout_s = program, timeout_s
        self.version = self._version()
        self._running: set[subprocess.Popen[bytes]] = set()
        self._lock, self._stopped = threading.Lock(), False

    def _version(self) -> str:
        try:
            banner = subprocess.run(
                [self._program, "-v"],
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

    def run(self, simulation: Simulation, folder: Path, earlier: Path | None = None) -> Results:
        """Simulate in `folder`, unless `earlier` holds a finished run of the very same files."""
        files = simulation.files() | {"command.sh": f"ngspice {' '.join(_ARGUMENTS)}\n"}
        fingerprint = hashlib.sha256(json.dumps([self.version, files]).encode()).hexdigest()
        if earlier is not None and (results := _reused(simulation, fingerprint, earlier, folder)):
            return results
        folder.mkdir(parents=True)
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
        self._execute(folder)
        results = _results(simulation, folder)
        (folder / _FINGERPRINT).write_text(fingerprint)
        return results

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            for process in self._running:
                process.kill()

    def _execute(self, folder: Path) -> None:
        with self._lock, (folder / LOG).open("wb") as log:
            if self._stopped:
                raise SimulationError("it was cancelled", folder)
            process = subprocess.Popen(
                [self._program, *_ARGUMENTS],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
            self._running.add(process)
        try:
            status = process.wait(self._timeout_s)
        except subprocess.TimeoutExpired:
            raise SimulationError(f"it did not finish in {self._timeout_s:g} s", folder) from None
        finally:
            process.kill()
            process.wait()
            with self._lock:
                self._running.discard(process)
        log_text = (folder / LOG).read_text(encoding="utf-8", errors="replace")
        if found := _NOT_CONVERGED.search(log_text):
            raise SimulationError(f"it did not converge ({found[0].strip()})", folder)
        if found := _FAILED.search(log_text):
            raise SimulationError(f"ngspice reported: {found[0].strip()}", folder)
        if status:
            raise SimulationError(f"ngspice ended with status {status}", folder)


def _reused(
    simulation: Simulation, fingerprint: str, earlier: Path, folder: Path
) -> Results | None:
    """Copied first and judged after, since another run may be replacing `earlier`."""
    try:
        shutil.copytree(earlier, folder)
        if (folder / _FINGERPRINT).read_text() == fingerprint:
            return _results(simulation, folder)
    except (OSError, ValueError, SimulationError):
        pass
    shutil.rmtree(folder, ignore_errors=True)
    return None


def _results(simulation: Simulation, folder: Path) -> Results:
    results = {}
    for name, analysis in simulation.analyses.items():
        try:
            vectors = results[name] = read_raw(folder / f"{name}.raw")
        except (OSError, ValueError):
            raise SimulationError(f"its {name} analysis left no results", folder) from None
        if not all(np.isfinite(values).all() for values in vectors.values()):
            raise SimulationError(f"its {name} analysis gave values that are not finite", folder)
        reached = float(np.real(next(iter(vectors.values()))[-1]))
        if analysis.until is not None and reached < 0.999 * analysis.until:
            raise SimulationError(
                f"its {name} analysis stopped at {reached:g} of {analysis.until:g}", folder
            )
    return results
