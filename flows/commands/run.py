"""The whole flow on a library design."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path

from ecg2gds.cells.mirrored import mirrored_pairs
from ecg2gds.flows.benches.bench import Plan
from ecg2gds.flows.commands.build import Request, write_views
from ecg2gds.flows.designs.plans import plan_for
from ecg2gds.flows.ecg.ecg_file import EcgFile
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.spice.reader import read_schematic
from ecg2gds.flows.formats.spice.schematic import Schematic
from ecg2gds.flows.results.run_result import RunResult
from ecg2gds.flows.runtime.progress import Progress, silent
from ecg2gds.flows.runtime.workspace import DEFAULT_OUT, RUN_FILES, Workspace
from ecg2gds.flows.simulate.ngspice import DEFAULT_TIMEOUT_S
from ecg2gds.flows.specs.spec_file import SpecFile, SpecSource
from ecg2gds.flows.study.options import Block, Machines, Study
from ecg2gds.flows.study.run_study import characterise


def run_design(
    name: str,
    parameters: Mapping[str, object] | None = None,
    *,
    out: str | Path = DEFAULT_OUT,
    signoff: bool = False,
    ecg: str | Path | EcgFile | None = None,
    jobs: int | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    progress: Progress = silent,
    spec: SpecSource | None = None,
    corners: bool = False,
    monte_carlo: int = 0,
    seed: int = 1,
    keep: Collection[str] = (),
    baseline: str | Path | None = None,
    tolerances: Mapping[str, str | float] | None = None,
    scheduler: str | None = None,
) -> RunResult:
    """Build, check, extract, simulate and report, into `out/name`.

    A failed check or limit is a result. An error leaves the folder as it was. The arguments are
    the options of `ecg2gds run`. In `tolerances`, the key `*` stands for every other metric.
    """
    request, machines = Request.of(name, parameters), Machines(jobs, scheduler, timeout_s)
    study = Study(signoff, corners, monte_carlo, seed, sorted(keep), baseline, tolerances or {})
    record = EcgFile(Path(ecg)) if isinstance(ecg, str | Path) else ecg
    return characterise(
        library_block(request, spec, record, progress), study, machines, out, progress
    )


def library_block(
    request: Request, spec: SpecSource | None, record: EcgFile | None, progress: Progress
) -> Block:
    asked = SpecFile.read(spec)
    if asked.supply_v or asked.mirrored:
        raise InputError("supply_v and mirrored are for a block of your own; here, use --set")

    @cache
    def planner(supply_scale: float) -> Plan:
        plan = plan_for(request.parameters, record, supply_scale)
        return replace(plan, spec=asked.over(plan.spec))

    def written(work: Workspace) -> tuple[Path, Schematic]:
        progress("placing and routing")
        write_views(request, work)
        return work.file(".gds"), read_schematic(work.file(".spice"), request.name)

    return Block(
        request.name,
        request.summary,
        request.parameters.model_dump(mode="json"),
        written,
        planner,
        RUN_FILES,
        mirrored=mirrored_pairs(request.design),
        parameters=request.parameters,
        netlist=request.netlist,
    )
