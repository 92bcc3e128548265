"""The second half of a study: simulate both netlists, judge the figures and write the reports."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

from ecg2gds.cells.errors import UnknownNameError
from ecg2gds.flows.benches.device_under_test import dut_of, with_lumped
from ecg2gds.flows.benches.net_names import with_flat_names
from ecg2gds.flows.benches.running import measure_all
from ecg2gds.flows.extract.extraction import DrawnWiring
from ecg2gds.flows.extract.lumped import lumped
from ecg2gds.flows.extract.parasitics import Parasitics
from ecg2gds.flows.report.evidence import Evidence
from ecg2gds.flows.report.reports import write_reports
from ecg2gds.flows.results.baseline import Baseline
from ecg2gds.flows.results.run_result import LayoutCost, MirroredPair, RunResult
from ecg2gds.flows.runtime.workspace import SIMULATIONS, Workspace
from ecg2gds.flows.simulate.deck import Settings
from ecg2gds.flows.simulate.simulator import Simulator
from ecg2gds.flows.stress.suite import stress_tests
from ecg2gds.flows.stress.testbed import Testbed
from ecg2gds.flows.study.check_layout import CheckedLayout, Netlists
from ecg2gds.flows.study.corners_and_dies import Variations
from ecg2gds.flows.study.costly_parasitics import ParasiticSensitivity
from ecg2gds.flows.study.options import StudyOptions
from ecg2gds.flows.study.resolved_design import ResolvedDesign
from ecg2gds.flows.study.schematic_benches import schematic_under_test
from ecg2gds.pdk.devices import SIMULATED


@dataclass(frozen=True)
class Laboratory:
    """What measures a layout. `simulator` may be None if no design has a bench."""

    options: StudyOptions
    settings: Settings
    simulator: Simulator | None
    baseline: Baseline | None = None
    traces_parasitics: bool = True


def measure_layout(
    design: ResolvedDesign,
    checked: CheckedLayout,
    lab: Laboratory,
    work: Workspace,
    read_wiring: Callable[[], DrawnWiring],
) -> RunResult:
    """Return the result, and write its reports to the workspace.

    `read_wiring` is called only if a stress test needs the layout's shapes.
    """
    result, evidence = _before_simulation(design, checked, lab, work)
    if checked.netlists:
        width_um, height_um = checked.size_um
        size = {"width_um": width_um, "height_um": height_um, "area_um2": width_um * height_um}
        cost = LayoutCost(mirrored=_mirrored_pairs(design.mirrored, checked.netlists.extracted))
        result = replace(result, layout_cost=cost)
        if design.setup.has_benches:
            result, evidence = _simulated(
                design, checked.netlists, lab, work, result, evidence, read_wiring
            )
        result = replace(result, post_layout={**result.post_layout, **size})
        if lab.baseline:
            spec = replace(design.setup.spec, limits=result.limits)
            result = replace(result, baseline=lab.baseline.compare(result.to_json(), spec))
    lab.options.progress("writing the datasheet")
    write_reports(result, evidence, work)
    return result


def _before_simulation(
    design: ResolvedDesign, checked: CheckedLayout, lab: Laboratory, work: Workspace
) -> tuple[RunResult, Evidence]:
    parameters, spec = design.source.parameters, design.setup.spec
    width_um, height_um = checked.size_um
    result = RunResult(
        design=design.name,
        folder=work.folder,
        parameters=parameters.model_dump(mode="json") if parameters else {},
        width_um=width_um,
        height_um=height_um,
        drc=checked.drc,
        lvs=checked.lvs,
        limits=spec.limits,
        schematic={},
        post_layout={},
        paper=spec.paper,
        declared_metrics=spec.metrics,
        has_benches=design.setup.has_benches,
    )
    evidence = Evidence(
        summary=design.source.summary,
        parameters=parameters,
        ports=checked.ports,
        gds_sha256=checked.gds_sha256,
        viewer=checked.viewer,
        settings=lab.settings,
        extracted=checked.netlists.extracted if checked.netlists else None,
    )
    return result, evidence


def _simulated(
    design: ResolvedDesign,
    netlists: Netlists,
    lab: Laboratory,
    work: Workspace,
    result: RunResult,
    evidence: Evidence,
    read_wiring: Callable[[], DrawnWiring],
) -> tuple[RunResult, Evidence]:
    """Run the benches before and after layout, then the further studies that were asked for."""
    simulator, options, folder = lab.simulator, lab.options, work.draft / SIMULATIONS
    assert simulator
    options.progress(f"simulating with ngspice {simulator.engine.version}")
    schematic, extracted = netlists
    if design.setup.pins.is_amplifier:  # Its benches name inner nets.
        schematic, extracted = with_flat_names(schematic, extracted)
    models = {device.model for device in extracted.netlist.devices}
    settings = replace(lab.settings, further_models=frozenset(models - set(SIMULATED)))

    before = schematic_under_test(design, schematic)
    survey = design.setup.survey(before, simulator, settings, folder)
    wires = len(extracted.resistors_ohm)
    planner = cache(partial(design.setup.plan, schematic.netlist, survey, wire_resistors=wires))
    plan = planner(1)
    whole = extracted
    if plan.lumping_ohm:
        extracted = lumped(extracted, plan.lumping_ohm, plan.teraohm_nets)
    without_resistance = lumped(extracted)
    after = with_lumped(extracted, without_resistance)
    duts = {"schematic": before, "post_layout": after}
    measurements = measure_all(plan, duts, simulator, folder, settings)
    measured_before, measured_after = measurements.values()

    cost = replace(result.layout_cost, noise_uvrms=measured_after.noise_uvrms)
    if lab.traces_parasitics:
        pairs = [pair.nets for pair in cost.mirrored]
        sensitivity = ParasiticSensitivity(plan, without_resistance, pairs, simulator, settings)
        cost = replace(cost, causes=sensitivity.causes(measured_before, measured_after))
    result = replace(
        result,
        limits=plan.spec.limits,
        schematic=measured_before.metrics,
        post_layout=measured_after.metrics,
        ecg_tests=plan.spec.ecg_tests,
        unsolved=measured_after.errors,
        layout_cost=cost,
    )
    variations = Variations(
        planner, after, simulator, settings, measured_after.levels_v, folder, options.keep
    )
    if options.corners:
        result = replace(result, corners=variations.corners())
    if options.monte_carlo:
        dies = variations.monte_carlo(options.monte_carlo, options.seed)
        result = replace(result, monte_carlo=dies)
    if options.stress:
        options.progress("stress tests")
        bed = Testbed(
            plan_at=planner,
            rig_at=partial(design.setup.rig, schematic.netlist, survey),
            extracted=whole,
            dut=dut_of(lumped(whole)),
            simulator=simulator,
            settings=settings,
            typical=measured_after,
            folder=folder / "stress",
            read_wiring=read_wiring,
        )
        result = replace(result, stress=stress_tests(bed))
    return result, replace(
        evidence,
        settings=settings,
        schematic=schematic.netlist,
        plan=plan,
        measurements=measurements,
        simulator_version=simulator.engine.version,
    )


def _mirrored_pairs(
    names: Sequence[tuple[str, str]], extracted: Parasitics
) -> tuple[MirroredPair, ...]:
    nets = {net.lower(): net for net in extracted.net_of.values()}
    if unknown := [name for pair in names for name in pair if name.lower() not in nets]:
        raise UnknownNameError("net", unknown[0], nets.values())
    pairs = dict.fromkeys((nets[first.lower()], nets[second.lower()]) for first, second in names)
    return tuple(
        MirroredPair((first, second), (extracted.total_ff(first), extracted.total_ff(second)))
        for first, second in pairs
    )
