"""Sizing a design for a spec: search on the schematic, lay out, correct, and search again."""

import json
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from ecg2gds.cells.library import generator_named
from ecg2gds.cells.params import Params, flattened
from ecg2gds.flows.commands.build import Request
from ecg2gds.flows.commands.run import library_block
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.results.run_result import RunResult
from ecg2gds.flows.runtime.cache import Cache
from ecg2gds.flows.runtime.files import finite, write_json, write_text
from ecg2gds.flows.runtime.progress import Progress, silent
from ecg2gds.flows.runtime.workspace import DEFAULT_OUT, RUN_FILES, workspace
from ecg2gds.flows.simulate.ngspice import DEFAULT_TIMEOUT_S
from ecg2gds.flows.simulate.simulator import Simulator, engine_for
from ecg2gds.flows.sizing.estimate import Estimator
from ecg2gds.flows.sizing.first_guess import first_guess
from ecg2gds.flows.sizing.search import POPULATION, Search, shortfall, total_shortfall
from ecg2gds.flows.sizing.space import axes_of, point_of, values_of
from ecg2gds.flows.specs.spec import Limit
from ecg2gds.flows.specs.spec_file import SpecFile, SpecSource
from ecg2gds.flows.status import Status
from ecg2gds.flows.study.options import Machines, Study
from ecg2gds.flows.study.run_study import drafted

OBJECTIVES = {"power": "power_uw", "noise": "noise_uvrms", "area": "area_um2"}
DEFAULT_BUDGET, MOST_LAYOUTS = 800, 4
FOLDER, REPORT = "sized", "sizing.json"
_LEAST_BUDGET = 10 * POPULATION
_FIRST_SHARE, _FIRST_SPREAD, _LATER_SPREAD = 0.55, 0.6, 0.1
_BINDING = 0.15  # a limit with less in hand may be what holds another back


@dataclass(frozen=True)
class SizingResult:
    """`run` is the best layout's. If it misses the spec, `conflict` names the limits at odds."""

    config: Path
    objective: str
    run: RunResult
    candidates: int
    layouts: int
    conflict: tuple[str, ...]

    @property
    def status(self) -> Status:
        return self.run.status

    def to_json(self) -> dict[str, object]:
        run = self.run.to_json()
        return {key: run[key] for key in ("format", "design", "status", "parameters", "limits")} | {
            "objective": self.objective,
            "post_layout": finite(self.run.post_layout),
            "candidates": self.candidates,
            "layouts": self.layouts,
            "conflict": [*self.conflict],
        }


class _Layout(NamedTuple):
    values: dict[str, float]
    run: RunResult
    files: dict[str, bytes]


def size_design(
    name: str,
    spec: SpecSource | None = None,
    parameters: Mapping[str, object] | None = None,
    *,
    minimise: str | None = None,
    budget: int = DEFAULT_BUDGET,
    seed: int = 1,
    out: str | Path = DEFAULT_OUT,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> SizingResult:
    """Write `out/name/sized`: `NAME.toml` for `run --config`, and that design's results.

    `parameters` stay as given. It simulates at most `budget` schematics, and four layouts.
    """
    asked, machines = SpecFile.read(spec), Machines(jobs, scheduler, DEFAULT_TIMEOUT_S)
    if (goal := minimise or asked.minimise or "power") not in OBJECTIVES:
        raise InputError(f"--minimise {goal}: give {', '.join(OBJECTIVES)}")
    if budget < _LEAST_BUDGET or seed < 0:
        raise InputError(f"give a budget of {_LEAST_BUDGET} or more, and a seed of 0 or more")
    request, objective = Request.of(name, parameters), OBJECTIVES[goal]
    wanted = library_block(request, spec, None, silent).planner(1).spec
    fixed = {*dict(flattened(parameters or {})), *(limit.metric for limit in wanted.limits)}
    axes = axes_of(
        request.parameters, {key: (b.min, b.max) for key, b in asked.search.items()}, fixed
    )

    def laid_out(values: dict[str, float]) -> _Layout:
        """Nothing is published yet, so an interrupted search leaves the earlier results."""
        block = library_block(
            Request.of(name, dict(flattened(parameters or {})) | dict(values)), spec, None, silent
        )
        block = replace(block, subfolder=FOLDER)
        with drafted(block, Study(), machines, out, silent) as (run, work):
            return _Layout(values, run, work.contents())

    with closing(engine_for(scheduler, machines.timeout_s)) as engine:
        estimator = Estimator(
            generator_named(name), request.parameters, Simulator(engine, Cache(out), jobs)
        )
        estimated = estimator.narrow_to([objective, *(limit.metric for limit in wanted.limits)])
        limits = [limit for limit in wanted.limits if limit.metric in estimated]
        search = Search(estimator, axes, objective, seed, budget, progress)
        given = dict(flattened(request.parameters.model_dump()))
        guess = given | dict(
            flattened(first_guess(request.parameters, wanted, estimator.simulator))
        )
        is_circuit = estimator.schematic(values_of(axes, point_of(axes, guess)))
        search.run(guess if is_circuit else given, limits, _FIRST_SHARE, _FIRST_SPREAD)
        layouts: list[_Layout] = []
        while len(layouts) < MOST_LAYOUTS:
            values, schematic = search.best(limits)
            if any(values == earlier.values for earlier in layouts):
                break
            progress(f"laying out the best of {len(search.tried)} candidates")
            was_in_reach = search.meets(limits)
            layouts.append(laid_out(values))
            estimator.learn(schematic, layouts[-1].run.post_layout)
            if not was_in_reach or len(layouts) == MOST_LAYOUTS:
                break
            search.run(values, limits, (1 - _FIRST_SHARE) / (MOST_LAYOUTS - 1), _LATER_SPREAD)
        values, run, files = min(layouts, key=lambda layout: _rank(layout.run, objective))
        conflict = () if run.status is Status.PASS else _conflict(search, limits, values, run)
    result = SizingResult(
        run.folder / f"{name}.toml", objective, run, len(search.tried), len(layouts), conflict
    )
    title = f"{name}, sized for least {goal}: {run.status}"
    with workspace(out, name, FOLDER) as work:
        work.restore(files)
        write_text(work.file(".toml"), config_text(request.parameters.updated(values), title))
        write_json(work.draft / REPORT, result.to_json())
        work.publish((*RUN_FILES, ".toml", REPORT))
    return result


def _rank(run: RunResult, objective: str) -> tuple[bool, float, float]:
    return (
        run.status is not Status.PASS,
        total_shortfall(run.limits, run.post_layout),
        run.post_layout.get(objective, 0),
    )


def _conflict(
    search: Search, limits: Sequence[Limit], nearest: Mapping[str, float], run: RunResult
) -> tuple[str, ...]:
    """The missed limits, and each other one without which the rest could be met."""
    missed = [limit for limit in run.limits if limit.judge(run.post_layout) is not Status.PASS]
    binding = [
        limit
        for limit in limits
        if limit not in missed and shortfall(limit, run.post_layout) > -_BINDING
    ]
    found = [limit.metric for limit in missed]
    for index, limit in enumerate(binding):
        others = [other for other in limits if other is not limit]
        left = 1 - len(search.tried) / search.budget
        search.run(nearest, others, left / (len(binding) - index), _FIRST_SPREAD, until_met=True)
        found += [limit.metric] * (search.meets(others) and not search.meets(limits))
    return (*found,)


def config_text(parameters: Params, title: str) -> str:
    """JSON spells these values as TOML does."""
    return "".join(
        [f"# {title}\n", *(f"{p.name} = {json.dumps(p.value)}\n" for p in parameters.parameters())]
    )
