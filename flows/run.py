"""The whole flow: build, DRC, LVS, extract, simulate before and after layout, report."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from ecg2gds.flows.build import DEFAULT_OUT, Request, write_views
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.extract.extraction import extract, extracted_text
from ecg2gds.flows.extract.lumped import lumped
from ecg2gds.flows.extract.parasitics import Parasitics
from ecg2gds.flows.files import write_json
from ecg2gds.flows.layout_file import LayoutFile
from ecg2gds.flows.report.datasheet import Evidence, datasheet_html
from ecg2gds.flows.report.picture import write_picture
from ecg2gds.flows.result import RunResult
from ecg2gds.flows.simulate.bench import Subject
from ecg2gds.flows.simulate.campaign import measure_all
from ecg2gds.flows.simulate.deck import Settings
from ecg2gds.flows.simulate.ngspice import DEFAULT_TIMEOUT_S, Ngspice
from ecg2gds.flows.simulate.plans import plan_for
from ecg2gds.flows.spice.reader import read_schematic
from ecg2gds.flows.status import Status
from ecg2gds.flows.verify.checked import check_both, signoff_pdk
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.flows.workspace import (
    DATASHEET,
    METRICS,
    RUN_FILES,
    SIMULATIONS,
    workspace,
)


def run_design(
    name: str,
    parameters: Mapping[str, object] | None = None,
    *,
    out: str | Path = DEFAULT_OUT,
    signoff: bool = False,
    ecg: str | Path | None = None,
    jobs: int | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    progress: Callable[[str], None] = lambda _: None,
) -> RunResult:
    """Run every stage on a library design, into `out/name`.

    A failed check or limit is a result. An error leaves the folder as it was. `signoff` also
    runs the foundry's runsets from `$PDK_ROOT`, and simulates with the models there. `ecg` is a
    WFDB record for a front end to amplify, in place of its own.
    """
    request = Request.of(name, parameters)
    if (jobs is not None and jobs < 1) or not 0 < timeout_s < 1e7:
        raise InputError("the number of jobs and the time limit must be positive and finite")
    plan = plan_for(request.parameters, Path(ecg) if ecg else None)
    simulator = Ngspice(timeout_s)
    pdk = signoff_pdk(signoff)
    settings = Settings(model_folder=pdk.model_folder if pdk else None)
    with workspace(out, name) as work:
        progress("placing and routing")
        write_views(request, work)

        # From here on the layout and schematic are read from their files, as a stranger's would be.
        progress("checking design rules, and comparing with the schematic")
        layout = LayoutFile(work.file(".gds"))
        circuit, schematic = LayoutCircuit(layout), read_schematic(work.file(".spice"), name)
        drc, lvs, net_names = check_both(circuit, schematic, work, pdk)
        width_um, height_um = layout.size_um
        values, limits = request.parameters.model_dump(mode="json"), plan.limits
        result = RunResult(name, work.folder, values, width_um, height_um, drc, lvs, limits, {}, {})
        evidence = Evidence(request, work.file(".gds"), work.file(".png"), plan)

        if drc.status is lvs.status is Status.PASS:
            progress("extracting parasitics")
            evidence.parasitics = extracted = extract(
                circuit, schematic.netlist.ports, net_names=net_names
            )
            work.file(".pex.spice").write_text(extracted_text(extracted), encoding="utf-8")
            progress(f"simulating with ngspice {simulator.version}")
            simulated = lumped(extracted, plan.lumping_ohm) if plan.lumping_ohm else extracted
            subjects = {
                "schematic": _subject(
                    Parasitics(request.netlist, (), (), {}), work.file(".spice").read_text("utf-8")
                ),
                "post_layout": _subject(simulated, extracted_text(simulated)),
            }
            evidence.simulator_version = simulator.version
            evidence.measurements = measure_all(
                plan,
                subjects,
                simulator,
                work.draft / SIMULATIONS,
                earlier=work.folder / SIMULATIONS,
                jobs=jobs or os.cpu_count() or 1,
                settings=settings,
                progress=progress,
            )
            before, after = (evidence.measurements[subject].metrics for subject in subjects)
            size = {"width_um": width_um, "height_um": height_um, "area_um2": width_um * height_um}
            result = replace(result, schematic=before, post_layout=after | size)

        progress("writing the datasheet")
        write_picture(layout, work.file(".png"))
        (work.draft / DATASHEET).write_text(datasheet_html(result, evidence), encoding="utf-8")
        write_json(work.draft / METRICS, result.to_json())
        work.publish(RUN_FILES)
    return result


def _subject(extracted: Parasitics, text: str) -> Subject:
    simple, wiring_ff = lumped(extracted), dict[str, float]()
    for *nets, ff in simple.capacitors_ff:
        wiring_ff |= {net: wiring_ff.get(net, 0) + ff for net in nets}
    return Subject(
        extracted.netlist,
        text,
        extracted.net_of,
        extracted.positions_um,
        Subject(simple.netlist, extracted_text(simple), simple.net_of),
        wiring_ff,
    )
