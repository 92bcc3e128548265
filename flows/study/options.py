"""The options of a study. Every command and function that runs one takes them from here."""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from ecg2gds.flows.errors import InputError
from ecg2gds.flows.runtime.progress import Progress, silent
from ecg2gds.flows.runtime.workspace import DEFAULT_OUT
from ecg2gds.flows.simulate.ngspice import DEFAULT_TIMEOUT_S

if TYPE_CHECKING:  # The command line imports this module, and must start quickly.
    from ecg2gds.flows.ecg.ecg_file import EcgFile
    from ecg2gds.flows.specs.spec_file import SpecSource

MOST_RUNS = 100_000
MOST_JOBS = 1024
_LONGEST_TIMEOUT_S = 1e7


@dataclass(frozen=True, kw_only=True)
class StudyOptions:
    """How far a design is studied, and where. Each is a keyword of `run_design` and its kin.

    Attributes:
        spec: A TOML file, or its contents, which is laid over what the design states.
        ecg: The recording that a front end amplifies, in place of the built-in one.
        signoff: Also use the foundry's runsets and models from `$PDK_ROOT`.
        corners: Also sweep the process, the temperature and the supply.
        monte_carlo: The number of random dies to simulate.
        stress: Also run the stress tests, which then count toward the verdict.
        seed: The same seed gives the same result.
        keep: The corners and dies whose decks are kept, such as `ss_0C_low` or `run_7`.
        baseline: The `metrics.json` of an earlier run. A figure that is worse fails this one.
        tolerances: How much worse each metric may be. The key `*` stands for all the others.
        out: The folder that gets a folder of results for each design.
        jobs: The number of simulations at a time. By default there is one for each core.
        scheduler: The address of a dask.distributed cluster to simulate on.
        timeout_s: The time limit for one simulation.
        progress: It is called with a line of text at each step.
    """

    spec: "SpecSource | None" = None
    ecg: "str | Path | EcgFile | None" = None
    signoff: bool = False
    corners: bool = False
    monte_carlo: int = 0
    stress: bool = False
    seed: int = 1
    keep: Collection[str] = ()
    baseline: str | Path | None = None
    tolerances: Mapping[str, str | float] | None = None
    out: str | Path = DEFAULT_OUT
    jobs: int | None = None
    scheduler: str | None = None
    timeout_s: float = DEFAULT_TIMEOUT_S
    progress: Progress = field(default=silent, repr=False)

    def __post_init__(self) -> None:
        has_valid_jobs = self.jobs is None or 1 <= self.jobs <= MOST_JOBS
        if not (has_valid_jobs and 0 < self.timeout_s < _LONGEST_TIMEOUT_S):
            raise InputError(
                "the number of jobs and the time limit must be positive, and at most "
                f"{MOST_JOBS} and 1e7 s"
            )
        if not 0 <= self.monte_carlo <= MOST_RUNS:
            raise InputError(f"--monte-carlo {self.monte_carlo}: give 0 to {MOST_RUNS} runs")
        if self.seed < 0:
            raise InputError(f"--seed {self.seed}: give a whole number of 0 or more")
        if self.tolerances and self.baseline is None:
            raise InputError("a tolerance needs --baseline")
        if self.keep and not (self.corners or self.monte_carlo):
            raise InputError("--keep needs --corners or --monte-carlo")

    @property
    def identity(self) -> object:
        """Those that change the results, and that no file's contents stand for."""
        studies = self.corners, self.monte_carlo, self.stress
        return self.signoff, studies, self.seed, sorted(self.keep)


def takes_study_options[F: Callable[..., object]](function: F) -> F:
    """Show the fields of `StudyOptions` in place of a function's `**options`, for `help`."""
    signature = inspect.signature(function)
    own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    shared = [
        parameter
        for name, parameter in inspect.signature(StudyOptions).parameters.items()
        if name not in signature.parameters
    ]
    function.__signature__ = signature.replace(parameters=[*own, *shared])  # type: ignore[attr-defined]
    return function
