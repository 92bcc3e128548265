"""ngspice on the workers of a dask.distributed cluster. Files travel with each job."""

import logging
import time
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from functools import cache
from typing import Any

from ecg2gds.cells.errors import Ecg2gdsError
from ecg2gds.flows.errors import InputError, MissingToolError
from ecg2gds.flows.simulate.ngspice import Ngspice, Outputs

CONNECT_S = 10.0
WAIT_FOR_WORKERS_S = 60.0
_POLL_S = 0.5
_JOBS_A_THREAD = 2  # one runs while the next one travels


class Cluster:
    """As `Ngspice`. The scheduler gives the job of a worker that dies to another."""

    def __init__(self, address: str, timeout_s: float) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise MissingToolError(
                "--scheduler needs dask.distributed: run `pip install '.[cluster]'` in the clone"
            ) from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # we name the cause, once
        self._address, self.timeout_s = address, timeout_s
        try:
            self._client: Any = Client(address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"cannot reach a scheduler at {address}: {error}") from None
        try:
            self._client.wait_for_workers(1, WAIT_FOR_WORKERS_S)
            builds = sorted({*self._client.run(_build).values()})
            self.slots = _JOBS_A_THREAD * sum(self._client.nthreads().values())
            if len({version for version, _ in builds}) > 1:
                raise MissingToolError(f"their ngspice versions differ: {[v for v, _ in builds]}")
        except Exception as error:  # whatever a worker raised
            self.close()
            raise MissingToolError(f"cannot use the workers of {address}: {error}") from None
        self.version, self.identity = builds[0][0], " ".join(identity for _, identity in builds)

    def execute(self, files: Mapping[str, str], is_cancelled: Callable[[], bool]) -> Outputs:
        try:
            job = self._client.submit(_execute, files, self.timeout_s, self.version, pure=False)
            return self._awaited(job, is_cancelled)
        except Ecg2gdsError:
            raise
        except Exception as error:  # dask has many for a lost scheduler, and no common base
            if is_cancelled():
                raise CancelledError from None
            cause = str(error).strip().splitlines() or [type(error).__name__]
            raise MissingToolError(f"the cluster at {self._address} failed: {cause[0]}") from None

    def close(self) -> None:
        self._client.close()

    def _awaited(self, job: Any, is_cancelled: Callable[[], bool]) -> Outputs:
        manned_s = time.monotonic()
        while not is_cancelled():
            try:
                outputs: Outputs = job.result(_POLL_S)
                return outputs
            except TimeoutError:
                if self._client.nthreads():
                    manned_s = time.monotonic()
                elif time.monotonic() > manned_s + WAIT_FOR_WORKERS_S:
                    raise OSError(f"it has had no worker for {WAIT_FOR_WORKERS_S:g} s") from None
        job.cancel()
        raise CancelledError


def _build() -> tuple[str, str]:
    simulator = Ngspice()
    return simulator.version, simulator.identity


_simulator = cache(Ngspice)


def _execute(files: Mapping[str, str], timeout_s: float, version: str) -> Outputs:
    """On a worker. Its task is cancelled when the client goes away, however that happens."""
    from distributed import get_worker

    worker, simulator = get_worker(), _simulator(timeout_s)
    if simulator.version != version:
        raise MissingToolError(f"{worker.address} has ngspice {simulator.version}, not {version}")
    key = worker.get_current_task()
    return simulator.execute(
        files, lambda: getattr(worker.state.tasks.get(key), "state", "") != "executing"
    )
