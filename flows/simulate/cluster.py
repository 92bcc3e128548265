"""Running ngspice on the workers of a dask.distributed cluster. Each job carries its files."""

import logging
import time
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from functools import cache
from typing import Any, NamedTuple

from ecg2gds.cells.errors import Ecg2gdsError
from ecg2gds.flows.errors import InputError, MissingToolError
from ecg2gds.flows.simulate.ngspice import Ngspice, Outputs

CONNECT_S = 10.0
WAIT_FOR_WORKERS_S = 60.0
_POLL_S = 0.5
_JOBS_PER_THREAD = 2  # One job runs while the next is being sent.


class Cluster:
    """A simulation engine with the same interface as `Ngspice`, which runs on a cluster.

    If a worker dies, the scheduler gives its job to another.
    """

    def __init__(self, address: str, timeout_s: float) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise MissingToolError(
                "--scheduler needs dask.distributed: run `pip install '.[cluster]'` in the clone"
            ) from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # Our errors give the cause.
        self._address = address
        self.timeout_s = timeout_s
        try:
            self._client: Any = Client(address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"cannot reach a scheduler at {address}: {error}") from None
        try:
            self._client.wait_for_workers(1, WAIT_FOR_WORKERS_S)
            builds = sorted(set(self._client.run(_ngspice_build).values()))
            self.slots = _JOBS_PER_THREAD * sum(self._client.nthreads().values())
            versions = [build.version for build in builds]
            if len(set(versions)) > 1:
                raise MissingToolError(f"their ngspice versions differ: {versions}")
        except Exception as error:  # A worker may raise anything.
            self.close()
            raise MissingToolError(f"cannot use the workers of {address}: {error}") from None
        self.version = versions[0]
        self.identity = " ".join(build.identity for build in builds)
        self.has_klu = all(build.has_klu for build in builds)

    def execute(self, files: Mapping[str, str], is_cancelled: Callable[[], bool]) -> Outputs:
        """Run one deck on a worker. Raises CancelledError once `is_cancelled` returns true."""
        try:
            job = self._client.submit(
                _execute_on_worker, files, self.timeout_s, self.version, pure=False
            )
            return self._wait_for(job, is_cancelled)
        except Ecg2gdsError:
            raise
        except Exception as error:  # dask's errors for a lost scheduler have no common base.
            if is_cancelled():
                raise CancelledError from None
            cause = str(error).strip().splitlines() or [type(error).__name__]
            raise MissingToolError(f"the cluster at {self._address} failed: {cause[0]}") from None

    def close(self) -> None:
        self._client.close()

    def _wait_for(self, job: Any, is_cancelled: Callable[[], bool]) -> Outputs:
        had_workers_at_s = time.monotonic()
        while not is_cancelled():
            try:
                outputs: Outputs = job.result(_POLL_S)
                return outputs
            except TimeoutError:
                if self._client.nthreads():
                    had_workers_at_s = time.monotonic()
                elif time.monotonic() > had_workers_at_s + WAIT_FOR_WORKERS_S:
                    raise OSError(f"it has had no worker for {WAIT_FOR_WORKERS_S:g} s") from None
        job.cancel()
        raise CancelledError


class _Build(NamedTuple):
    """What tells one worker's ngspice from another's."""

    version: str
    identity: str
    has_klu: bool


def _ngspice_build() -> _Build:
    simulator = Ngspice()
    return _Build(simulator.version, simulator.identity, simulator.has_klu)


_ngspice_of_worker = cache(Ngspice)


def _execute_on_worker(files: Mapping[str, str], timeout_s: float, version: str) -> Outputs:
    """Run one deck. dask cancels the task when the client goes away, which stops ngspice."""
    from distributed import get_worker

    worker = get_worker()
    simulator = _ngspice_of_worker(timeout_s)
    if simulator.version != version:
        raise MissingToolError(f"{worker.address} has ngspice {simulator.version}, not {version}")
    key = worker.get_current_task()

    def is_cancelled() -> bool:
        task = worker.state.tasks.get(key)
        return task is None or task.state != "executing"

    return simulator.execute(files, is_cancelled)
