"""What is to be studied, and how far."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ecg2gds.cells.errors import UnknownNameError
from ecg2gds.cells.netlist import Netlist
from ecg2gds.cells.params import Params
from ecg2gds.flows.benches.bench import Plan
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.spice.schematic import Schematic
from ecg2gds.flows.results.run_result import RunResult
from ecg2gds.flows.runtime.workspace import Workspace
from ecg2gds.flows.specs.conditions import corner_conditions, die_names
from ecg2gds.flows.specs.spec import Spec

MOST_RUNS, MOST_JOBS = 100_000, 1024


@dataclass(frozen=True)
class Block:
    """A library design, or a user's files.

    `open` gives the layout's path and the schematic, and may write them first. `identity` holds all
    that those two come from. `planner` takes the supply over its nominal value.
    """

    name: str
    summary: str
    identity: object
    open: Callable[[Workspace], tuple[Path, Schematic]]
    planner: Callable[[float], Plan]
    owned: Sequence[str]  # of the output folder
    top: str | None = None
    mirrored: Sequence[tuple[str, str]] = ()
    parameters: Params | None = None
    netlist: Netlist | None = None  # of a library design, with junctions and readable names
    subfolder: str = ""
    finish: Callable[[Workspace, RunResult], None] = lambda *_: None  # it may add files, or refuse
    has_own_benches: bool = False  # then no hash covers all that a result came from


@dataclass(frozen=True)
class Study:
    """The options that change what a run reports."""

    signoff: bool = False
    corners: bool = False
    monte_carlo: int = 0
    seed: int = 1
    keep: Collection[str] = ()
    baseline: str | Path | None = None
    tolerances: Mapping[str, str | float] = field(default_factory=dict)
    traces_parasitics: bool = True

    def check(self, spec: Spec) -> None:
        if not 0 <= self.monte_carlo <= MOST_RUNS:
            raise InputError(f"--monte-carlo {self.monte_carlo}: give 0 to {MOST_RUNS} runs")
        if self.seed < 0:
            raise InputError(f"--seed {self.seed}: give a whole number of 0 or more")
        if self.tolerances and self.baseline is None:
            raise InputError("a tolerance needs --baseline")
        names = {*(corner_conditions(spec) if self.corners else ()), *die_names(self.monte_carlo)}
        for name in sorted({*self.keep} - names):
            if not names:
                raise InputError("--keep needs --corners or --monte-carlo")
            raise UnknownNameError("corner or run", name, sorted(names)[:50])


@dataclass(frozen=True)
class Machines:
    """Where simulations run. No result depends on it."""

    jobs: int | None
    scheduler: str | None
    timeout_s: float

    def __post_init__(self) -> None:
        if (
            self.jobs is not None and not 1 <= self.jobs <= MOST_JOBS
        ) or not 0 < self.timeout_s < 1e7:
            raise InputError(
                "the number of jobs and the time limit must be positive, and at most "
                f"{MOST_JOBS} and 1e7 s"
            )
