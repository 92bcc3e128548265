"""Sizing a design for a spec: search on the schematic, lay out, correct, and search again."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ecg2gds.cells.devices.mos_params import Mos
from ecg2gds.cells.params import Params, flattened
from ecg2gds.flows.designs.loading import DesignSource, load_design
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.results.run_result import RunResult
from ecg2gds.flows.runtime.files import finite, write_json, write_text
from ecg2gds.flows.runtime.progress import silent
from ecg2gds.flows.runtime.users_code import users_code
from ecg2gds.flows.runtime.workspace import RUN_FILES, workspace
from ecg2gds.flows.sizing.estimate import Estimator
from ecg2gds.flows.sizing.gm_id import GmIdTable
from ecg2gds.flows.sizing.search import POPULATION, Search, shortfall, total_shortfall
from ecg2gds.flows.sizing.space import axes_of, point_of, values_of
from ecg2gds.flows.specs.limit import Limit
from ecg2gds.flows.specs.spec_file import SpecFile, SpecSource
from ecg2gds.flows.status import Status
from ecg2gds.flows.study.options import StudyOptions, takes_study_options
from ecg2gds.flows.study.resolved_design import ResolvedDesign
from ecg2gds.flows.study.run_study import Packaging, check_options, draft_study, simulator_for

_OBJECTIVES = {"power": "power_uw", "noise": "noise_uvrms", "area": "area_um2"}
_DEFAULT_BUDGET = 800
_LEAST_BUDGET = 10 * POPULATION
_MOST_LAYOUTS = 4
_FOLDER = "sized"
_REPORT = "sizing.json"
# The first search is wide and takes most of the budget. One after each layout refines it.
_FIRST_SHARE = 0.55
_LATER_SHARE = (1 - _FIRST_SHARE) / (_MOST_LAYOUTS - 1)
_WIDE_SPREAD = 0.6
_NARROW_SPREAD = 0.1
_BINDING_MARGIN = 0.15  # A limit with less margin than this may be what holds another back.


@dataclass(frozen=True)
class SizingResult:
    """The outcome of sizing a design.

    `config` is the file with the chosen parameters, and `run` is the result of their layout. If
    that misses the spec, `conflict` names the limits that could not be met together. `candidates`
    and `layouts` count the schematics that were simulated and those that were laid out.
    """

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
        shared_keys = ("format", "design", "status", "parameters", "limits")
        return {
            **{key: run[key] for key in shared_keys},
            "objective": self.objective,
            "post_layout": finite(self.run.post_layout),
            "candidates": self.candidates,
            "layouts": self.layouts,
            "conflict": list(self.conflict),
        }


class _Layout(NamedTuple):
    """A candidate that has been laid out, with its result and its unpublished files."""

    values: dict[str, float]
    run: RunResult
    files: dict[str, bytes]


@takes_study_options
def size_design(
    name: DesignSource,
    spec: SpecSource | None = None,
    parameters: Mapping[str, object] | None = None,
    *,
    minimise: str | None = None,
    budget: int = _DEFAULT_BUDGET,
    **options: Any,
) -> SizingResult:
    """Search a design's parameters for those that meet its limits with the least of something.

    It writes `out/NAME/sized`: `NAME.toml` for `run --config`, and that design's results.
    `parameters` stay as given. It simulates at most `budget` schematics, and lays out four. The
    other options are those of `run_design`, and apply to each layout.
    """
    study = StudyOptions(spec=spec, **options)
    spec_file = SpecFile.read(spec)
    goal = minimise or spec_file.minimise or "power"
    if goal not in _OBJECTIVES:
        raise InputError(f"--minimise {goal}: give {', '.join(_OBJECTIVES)}")
    if budget < _LEAST_BUDGET:
        raise InputError(f"give a budget of {_LEAST_BUDGET} or more")
    design = load_design(name)
    given = dict(flattened(parameters or {}))
    start = ResolvedDesign.of(design, given, study)
    check_options(start, study)
    start_parameters = start.source.parameters
    if start_parameters is None or not start.setup.has_benches:
        raise InputError(f"{start.name} cannot be sized: sizing needs parameters and benches")
    # A parameter with the name of a limited metric is a target, such as a gain.
    fixed = {*given, *design.fixed, *(limit.metric for limit in start.setup.spec.limits)}
    ranges = {key: (bounds.min, bounds.max) for key, bounds in spec_file.search.items()}
    axes = axes_of(start_parameters, ranges, fixed)

    objective = _OBJECTIVES[goal]
    quiet_study = replace(study, progress=silent)
    with simulator_for(quiet_study) as simulator:
        assert simulator
        estimator = Estimator(design, given, quiet_study, simulator)
        with workspace(study.out, start.name, _FOLDER) as scratch:
            estimated = estimator.prepare(objective, scratch.draft)
        limits = [limit for limit in estimator.spec.limits if limit.metric in estimated]
        search = Search(estimator, axes, objective, study.seed, budget, study.progress)
        search.run(_starting_point(search, start_parameters), limits, _FIRST_SHARE, _WIDE_SPREAD)
        layouts = _lay_out_and_correct(search, limits)
        values, run, files = min(layouts, key=lambda layout: _rank(layout.run, search))
        conflict = () if run.status is Status.PASS else _conflict(search, limits, values, run)

    config = run.folder / f"{start.name}.toml"
    result = SizingResult(config, objective, run, len(search.tried), len(layouts), conflict)
    title = f"{start.name}, sized for least {goal}: {run.status}"
    with workspace(study.out, start.name, _FOLDER) as work:
        work.restore(files)
        write_text(work.file(".toml"), _config_text(start_parameters.updated(values), title))
        write_json(work.draft / _REPORT, result.to_json())
        work.publish((*RUN_FILES, ".toml", _REPORT))
    return result


def _starting_point(search: Search, parameters: Params) -> dict[str, object]:
    """Return the design's first guess, if it has one that works, or else these parameters."""
    estimator = search.estimator
    as_given = dict(flattened(parameters.model_dump()))
    if estimator.design.first_guess is None:
        return as_given
    table_of = cache(GmIdTable.of)

    def sized(
        polarity: str, oxide: str, current_ua: float, gm_per_id: float, own_gain: float
    ) -> Mos:
        table = table_of(polarity, oxide, estimator.simulator)
        return table.sized(current_ua, gm_per_id, own_gain)

    limits = {limit.metric: limit for limit in estimator.spec.limits}
    with users_code():
        changes = estimator.design.first_guess(parameters, limits, sized)
    guess = as_given | dict(flattened(changes))
    within_ranges = values_of(search.axes, point_of(search.axes, guess))
    figures = estimator.schematic(within_ranges)
    return guess if figures else as_given


def _lay_out_and_correct(search: Search, limits: Sequence[Limit]) -> list[_Layout]:
    """Lay out the best candidate, learn what the layout did to it, and search again."""
    estimator = search.estimator
    layouts: list[_Layout] = []
    while True:
        values, schematic = search.best(limits)
        if any(values == earlier.values for earlier in layouts):
            return layouts
        search.progress(f"laying out the best of {len(search.tried)} candidates")
        was_expected_to_pass = search.meets(limits)
        # Nothing is published yet, so an interrupted search leaves the earlier results.
        design = estimator.resolved(values)
        with draft_study(design, estimator.options, Packaging(_FOLDER)) as (run, work):
            layouts.append(_Layout(values, run, work.contents()))
        estimator.learn(schematic, run.post_layout)
        if not was_expected_to_pass or len(layouts) == _MOST_LAYOUTS:
            return layouts
        search.run(values, limits, _LATER_SHARE, _NARROW_SPREAD)


def _rank(run: RunResult, search: Search) -> tuple[bool, float, float]:
    """Return a sort key that puts a pass first, then the nearest miss, then the cheapest."""
    return (
        run.status is not Status.PASS,
        total_shortfall(search.estimator.spec, run.limits, run.post_layout),
        run.post_layout.get(search.objective, 0),
    )


def _conflict(
    search: Search, limits: Sequence[Limit], nearest: Mapping[str, float], run: RunResult
) -> tuple[str, ...]:
    """Return the metrics of the missed limits, and of each limit that holds them back.

    The remaining budget is shared among the limits that have little margin. Each is dropped in
    turn, to see whether the rest can then be met.
    """
    missed = [limit for limit in run.limits if limit.judge(run.post_layout) is not Status.PASS]
    binding = [
        limit
        for limit in limits
        if limit not in missed
        and shortfall(search.estimator.spec, limit, run.post_layout) > -_BINDING_MARGIN
    ]
    conflicting = [limit.metric for limit in missed]
    for index, dropped in enumerate(binding):
        others = [limit for limit in limits if limit is not dropped]
        share_left = 1 - len(search.tried) / search.budget
        searches_left = len(binding) - index
        search.run(nearest, others, share_left / searches_left, _WIDE_SPREAD, until_met=True)
        if search.meets(others) and not search.meets(limits):
            conflicting.append(dropped.metric)
    return tuple(conflicting)


def _config_text(parameters: Params, title: str) -> str:
    """Return the parameters as a TOML file. JSON spells their values as TOML does."""
    lines = [f"{each.name} = {json.dumps(each.value)}\n" for each in parameters.parameters()]
    return f"# {title}\n" + "".join(lines)
