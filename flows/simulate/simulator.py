"""Running simulations in parallel, each once, and believing only those that converged."""

import os
import re
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecg2gds.flows.errors import SimulationError
from ecg2gds.flows.runtime.cache import Cache, digest
from ecg2gds.flows.runtime.files import write_inside
from ecg2gds.flows.runtime.progress import Count, Progress, silent
from ecg2gds.flows.simulate.cluster import Cluster
from ecg2gds.flows.simulate.deck import Simulation
from ecg2gds.flows.simulate.ngspice import ARGUMENTS, LOG, Ngspice, Outputs
from ecg2gds.flows.simulate.raw import Results, read_raw

_NOT_CONVERGED = re.compile(
    r"timestep too small|transient op started|iteration limit|could not be simulated"
    r"|DC solution failed|source stepping failed",
    re.I,
)
_FAILED = re.compile(r"^\s*(error\b|fatal)|simulation\(s\) aborted|could not find a valid", re.I)


class SimulatorCrashError(SimulationError):
    """A crash or a time limit: the same files might run to their end another time."""


class _NotConvergedError(SimulationError):
    pass


class Simulator:
    def __init__(
        self,
        engine: Ngspice | Cluster | None = None,
        cache: Cache | None = None,
        jobs: int | None = None,
        progress: Progress = silent,
    ) -> None:
        self.engine = engine or Ngspice()
        self._cache = cache or Cache(None)
        self._progress = progress
        self.jobs = jobs or self.engine.slots or usable_cores()
        self.had_crash = False
        self._stopped = threading.Event()

    def run(self, simulation: Simulation, folder: Path | None = None) -> Results:
        """`folder` gets the files, the log and the command, whether or not the run succeeds."""
        try:
            return self._attempt(simulation, folder)
        except _NotConvergedError:
            if simulation.rereads or len(simulation.analyses) == 1:
                raise
        return self._attempt(replace(simulation, rereads=True), folder)

    def _attempt(self, simulation: Simulation, folder: Path | None) -> Results:
        if self._stopped.is_set():
            raise CancelledError
        files = simulation.files()
        key = digest(self.engine.identity, files)
        stored = self._cache.get(key)
        outputs = stored or self.engine.execute(files, self._stopped.is_set)
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
            for name, text in (files | {"command.sh": f"ngspice {' '.join(ARGUMENTS)}\n"}).items():
                (folder / name).write_text(text, encoding="utf-8")
            write_inside(folder, outputs.files)
        is_repeatable = True
        try:
            return self._results(simulation, outputs, folder or Path())
        except SimulatorCrashError:
            self.had_crash, is_repeatable = True, False
            raise
        finally:
            if is_repeatable and not stored:
                self._cache.put(key, outputs)

    def map[T, R](self, label: str, task: Callable[[T], R], items: Sequence[T]) -> list[R]:
        """In the order of `items`. The first error, or an interrupt, ends every run."""
        with ThreadPoolExecutor(self.jobs) as pool:
            try:
                runs = [pool.submit(task, item) for item in items]
                self._progress(Count(label, 0, len(runs)))
                for done, run in enumerate(as_completed(runs), 1):
                    run.result()
                    self._progress(Count(label, done, len(runs)))
            except BaseException:
                self._stopped.set()
                pool.shutdown(cancel_futures=True)
                raise
        return [run.result() for run in runs]

    def _results(self, simulation: Simulation, outputs: Outputs, folder: Path) -> Results:
        if outputs.status is None:
            raise SimulatorCrashError(f"it did not finish in {self.engine.timeout_s:g} s", folder)
        if outputs.status >= 0:
            lines = outputs.files[LOG].decode(errors="replace").splitlines()
            for line in filter(_NOT_CONVERGED.search, lines):
                raise _NotConvergedError(f"it did not converge ({line.strip()})", folder)
            for line in filter(_FAILED.search, lines):
                raise SimulationError(f"ngspice reported: {line.strip()}", folder)
        if outputs.status:
            raise SimulatorCrashError(f"ngspice ended with status {outputs.status}", folder)
        results = {}
        for name, analysis in simulation.analyses.items():
            try:
                vectors = results[name] = read_raw(outputs.files[f"{name}.raw"])
            except (KeyError, ValueError):
                raise SimulatorCrashError(f"its {name} analysis left no results", folder) from None
            if not all(np.isfinite(values).all() for values in vectors.values()):
                raise SimulationError(
                    f"its {name} analysis gave values that are not finite", folder
                )
            reached = float(np.real(next(iter(vectors.values()))[-1]))
            if analysis.until is not None and reached < 0.999 * analysis.until:
                raise SimulationError(
                    f"its {name} analysis stopped at {reached:g} of {analysis.until:g}", folder
                )
        return results


def engine_for(scheduler: str | None, timeout_s: float) -> Ngspice | Cluster:
    return Ngspice(timeout_s) if scheduler is None else Cluster(scheduler, timeout_s)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
