"""From a block to its results and reports: inspect, simulate, vary, compare, write."""

from dataclasses import replace

from ecg2gds.cells.errors import UnknownNameError
from ecg2gds.flows.benches.bench import Measurement
from ecg2gds.flows.benches.device_under_test import with_lumped
from ecg2gds.flows.benches.running import measure_all
from ecg2gds.flows.extract.lumped import lumped
from ecg2gds.flows.report.evidence import Evidence
from ecg2gds.flows.report.reports import write_reports
from ecg2gds.flows.results.baseline import Baseline
from ecg2gds.flows.results.run_result import LayoutCost, MirroredPair, RunResult
from ecg2gds.flows.runtime.cache import Cache
from ecg2gds.flows.runtime.foundry_pdk import FoundryPdk
from ecg2gds.flows.runtime.progress import Progress
from ecg2gds.flows.runtime.workspace import SIMULATIONS, Workspace
from ecg2gds.flows.simulate.deck import Settings
from ecg2gds.flows.simulate.simulator import Simulator
from ecg2gds.flows.study.check_layout import Inspection, Netlists, inspect
from ecg2gds.flows.study.corners_and_dies import Variations
from ecg2gds.flows.study.costly_parasitics import Attribution
from ecg2gds.flows.study.options import Block, Study
from ecg2gds.pdk.devices import SIMULATED


def inspected(
    block: Block,
    work: Workspace,
    pdk: FoundryPdk | None,
    cache: Cache,
    key: str,
    progress: Progress,
) -> Inspection:
    if stored := cache.get(key):
        progress("the layout is unchanged: taking its checks and parasitics from the cache")
        work.restore(stored[1])
        found: Inspection = stored[0]
    else:
        found = inspect(block, work, pdk, progress)
        cache.put(key, (found, work.contents()))
    return found


def evaluate(
    block: Block,
    inspection: Inspection,
    study: Study,
    baseline: Baseline | None,
    settings: Settings,
    simulator: Simulator,
    work: Workspace,
    progress: Progress,
) -> RunResult:
    spec = block.planner(1).spec
    values = block.parameters.model_dump(mode="json") if block.parameters else {}
    checks = (inspection.drc, inspection.lvs)
    result = RunResult(
        block.name,
        work.folder,
        values,
        *inspection.size_um,
        *checks,
        spec.limits,
        {},
        {},
        paper=spec.paper,
    )
    measurements: dict[str, Measurement] = {}
    if netlists := inspection.netlists:
        progress(f"simulating with ngspice {simulator.engine.version}")
        models = {device.model for device in netlists.extracted.netlist.devices}
        settings = replace(settings, further_models=frozenset(models - {*SIMULATED}))
        result, measurements = _simulated(result, block, netlists, study, settings, simulator, work)
        if baseline:
            result = replace(result, baseline=baseline.compare(result.to_json(), spec))
    progress("writing the datasheet")
    write_reports(
        result, Evidence(block, inspection, measurements, settings, simulator.engine.version), work
    )
    return result


def _simulated(
    result: RunResult,
    block: Block,
    netlists: Netlists,
    study: Study,
    settings: Settings,
    simulator: Simulator,
    work: Workspace,
) -> tuple[RunResult, dict[str, Measurement]]:
    plan, folder, pairs = block.planner(1), work.draft / SIMULATIONS, _mirrored(block, netlists)
    duts = {
        "schematic": with_lumped(
            netlists.schematic, lumped(netlists.schematic), f"{block.name}, its schematic flattened"
        ),
        "post_layout": with_lumped(netlists.simulated, netlists.lumped),
    }
    measurements = measure_all(plan, duts, simulator, folder, settings)
    before, after = measurements.values()
    attribution = Attribution(
        plan, netlists.lumped, [pair.nets for pair in pairs], simulator, settings
    )
    variations = Variations(
        block.planner,
        duts["post_layout"],
        simulator,
        settings,
        after.levels_v,
        folder,
        study.keep,
    )
    size = {
        "width_um": result.width_um,
        "height_um": result.height_um,
        "area_um2": result.width_um * result.height_um,
    }
    result = replace(
        result,
        schematic=before.metrics,
        post_layout=after.metrics | size,
        ecg_tests=plan.spec.ecg_tests,
        unsolved=after.errors,
        layout_cost=LayoutCost(
            attribution.causes(before, after) if study.traces_parasitics else {},
            pairs,
            after.noise_uvrms,
        ),
        corners=variations.corners() if study.corners else None,
        monte_carlo=variations.monte_carlo(study.monte_carlo, study.seed)
        if study.monte_carlo
        else None,
    )
    return result, measurements


def _mirrored(block: Block, netlists: Netlists) -> tuple[MirroredPair, ...]:
    nets = {net.lower(): net for net in netlists.extracted.net_of.values()}
    for name in (name for pair in block.mirrored for name in pair if name.lower() not in nets):
        raise UnknownNameError("net", name, nets.values())
    pairs = ((nets[first.lower()], nets[second.lower()]) for first, second in block.mirrored)
    total_ff = netlists.extracted.total_ff
    return tuple(MirroredPair(pair, (total_ff(pair[0]), total_ff(pair[1]))) for pair in pairs)
