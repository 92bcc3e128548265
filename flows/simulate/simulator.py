"""Running simulations in parallel and through the cache, and checking that they converged."""

import re
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecg2gds.flows.errors import SimulationError
from ecg2gds.flows.runtime.cache import Cache, digest
from ecg2gds.flows.runtime.files import write_inside
from ecg2gds.flows.runtime.forked import usable_cores
from ecg2gds.flows.runtime.progress import Count, Progress, silent
from ecg2gds.flows.simulate.cluster import Cluster
from ecg2gds.flows.simulate.deck import Analysis, Search, Simulation
from ecg2gds.flows.simulate.ngspice import ARGUMENTS, LOG, Ngspice, Outputs
from ecg2gds.flows.simulate.raw import Results, Vectors, read_raw

_NOT_CONVERGED = re.compile(
    r"timestep too small|transient op started|iteration limit|could not be simulated"
    r"|DC solution failed|source stepping failed",
    re.I,
)
_FAILED = re.compile(r"^\s*(error\b|fatal)|simulation\(s\) aborted|could not find a valid", re.I)


class SimulatorCrashError(SimulationError):
    """ngspice crashed or ran out of time. Another try might succeed, so it is never cached."""


class _NoSolutionError(SimulationError):
    """ngspice reported an error, and would do so again."""


class _NotConvergedError(_NoSolutionError):
    """ngspice's search for a solution failed."""


class Simulator:
    """Runs simulations on an engine, `jobs` at a time, and caches what each one wrote.

    `had_crash` says whether any run crashed, in which case results built on it must not be cached.
    """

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
        """Return the results of a simulation. Raises SimulationError if it fails.

        `folder` gets the files, the log and the command, whether or not the run succeeds. If one of
        several analyses does not converge, they are tried again with a reset between them.
        """
        if self.engine.has_klu and simulation.suits_klu:
            with suppress(_NoSolutionError):
                with_klu = replace(simulation, uses_klu=True)
                return self._attempt(with_klu, folder, keeps_failure=False)
        if simulation.guess_v and any(each.approach for each in simulation.analyses.values()):
            with suppress(_NoSolutionError):
                return self._with_approaches(simulation, folder)
        try:
            return self._attempt(simulation, folder)
        except _NotConvergedError:
            if simulation.resets_between_analyses or len(simulation.analyses) == 1:
                raise
        return self._attempt(replace(simulation, resets_between_analyses=True), folder)

    def _with_approaches(self, simulation: Simulation, folder: Path | None) -> Results:
        """Run from the guess alone, or else run each analysis from the end of its `approach`.

        ngspice's own search for a far operating point takes ten times as long as that sweep.
        """
        direct = replace(simulation, search=Search.NOTHING_MORE)
        with suppress(_NoSolutionError):
            return self._attempt(direct, folder, keeps_failure=False)
        sweeps = {
            name: Analysis(analysis.approach, ())
            for name, analysis in simulation.analyses.items()
            if analysis.approach
        }
        swept = self._attempt(replace(simulation, analyses=sweeps), None)
        results: Results = {}
        prepared: tuple[str, ...] = ()
        for name, analysis in simulation.analyses.items():
            prepared += analysis.prepare
            guess_v = dict(simulation.guess_v)
            if name in swept:
                vectors = swept[name]
                guess_v = {node: float(vectors[node][-1]) for node in guess_v if node in vectors}
            alone = {name: replace(analysis, prepare=prepared)}
            part = replace(direct, analyses=alone, guess_v=guess_v)
            results |= self._attempt(part, folder / name if folder else None, keeps_failure=False)
        return results

    def _attempt(
        self, simulation: Simulation, folder: Path | None, *, keeps_failure: bool = True
    ) -> Results:
        """Run one deck. Without `keeps_failure`, one that has no solution leaves no files."""
        if self._stopped.is_set():
            raise CancelledError
        files = simulation.files()
        key = digest(self.engine.identity, files)
        stored = self._cache.get(key)
        outputs = stored or self.engine.execute(files, self._stopped.is_set)
        is_repeatable = True
        try:
            return self._results(simulation, outputs, folder or Path())
        except SimulatorCrashError:
            self.had_crash = True
            is_repeatable = False
            raise
        except _NoSolutionError:
            if not keeps_failure:
                folder = None
            raise
        finally:
            if folder:
                _write_replay_folder(folder, files, outputs)
            if is_repeatable and simulation.is_cached and not stored:
                self._cache.put(key, outputs)

    def map[T, R](self, label: str, task: Callable[[T], R], items: Sequence[T]) -> list[R]:
        """Call `task` on each item in parallel, and return the results in the items' order.

        The first error, or an interrupt, stops every run. `label` names the work in the progress,
        and without one none is shown.
        """
        progress = self._progress if label else silent
        with ThreadPoolExecutor(self.jobs) as pool:
            try:
                runs = [pool.submit(task, item) for item in items]
                progress(Count(label, 0, len(runs)))
                for done, run in enumerate(as_completed(runs), 1):
                    run.result()
                    progress(Count(label, done, len(runs)))
            except BaseException:
                self._stopped.set()
                pool.shutdown(cancel_futures=True)
                raise
        return [run.result() for run in runs]

    def _results(self, simulation: Simulation, outputs: Outputs, folder: Path) -> Results:
        """Return each analysis's vectors. Raises unless the whole run succeeded."""
        if outputs.status is None:
            raise SimulatorCrashError(f"it did not finish in {self.engine.timeout_s:g} s", folder)
        was_killed = outputs.status < 0
        if not was_killed:
            _check_log(outputs.files[LOG].decode(errors="replace"), folder)
        if outputs.status != 0:
            raise SimulatorCrashError(f"ngspice ended with status {outputs.status}", folder)
        return {
            name: _checked_vectors(name, analysis, outputs, folder)
            for name, analysis in simulation.analyses.items()
        }


def _write_replay_folder(folder: Path, deck_files: dict[str, str], outputs: Outputs) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    script = {"command.sh": f"ngspice {' '.join(ARGUMENTS)}\n"}
    for name, text in (deck_files | script).items():
        (folder / name).write_text(text, encoding="utf-8")
    write_inside(folder, outputs.files)


def _check_log(log: str, folder: Path) -> None:
    """Raise if the log reports a failure, which ngspice's exit status often does not."""
    lines = log.splitlines()
    if complaints := [line.strip() for line in lines if _NOT_CONVERGED.search(line)]:
        raise _NotConvergedError(f"it did not converge ({complaints[0]})", folder)
    if errors := [line.strip() for line in lines if _FAILED.search(line)]:
        raise _NoSolutionError(f"ngspice reported: {errors[0]}", folder)


def _checked_vectors(name: str, analysis: Analysis, outputs: Outputs, folder: Path) -> Vectors:
    """Return an analysis's vectors. Raises if they are missing, not finite or cut short."""
    try:
        vectors = read_raw(outputs.files[f"{name}.raw"])
    except (KeyError, ValueError):
        raise SimulatorCrashError(f"its {name} analysis left no results", folder) from None
    if not all(np.isfinite(values).all() for values in vectors.values()):
        raise SimulationError(f"its {name} analysis gave values that are not finite", folder)
    sweep = next(iter(vectors.values()))
    reached = float(np.real(sweep[-1]))
    if analysis.until is not None and reached < 0.999 * analysis.until:
        cause = f"its {name} analysis stopped at {reached:g} of {analysis.until:g}"
        if len(sweep) == analysis.most_steps:
            cause += f", after {len(sweep):,} steps; the circuit may be oscillating"
        raise SimulationError(cause, folder)
    return vectors


def engine_for(scheduler: str | None, timeout_s: float) -> Ngspice | Cluster:
    """Return the cluster at a scheduler's address, or the local ngspice if there is none."""
    return Ngspice(timeout_s) if scheduler is None else Cluster(scheduler, timeout_s)
