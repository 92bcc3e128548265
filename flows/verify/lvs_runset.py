"""LVS by the foundry's runset."""

from dataclasses import replace
from pathlib import Path

import klayout.db as kdb

from ecg2gds.flows.formats.spice.schematic import Schematic
from ecg2gds.flows.formats.spice.writer import cdl_text
from ecg2gds.flows.runtime.foundry_pdk import FoundryPdk
from ecg2gds.flows.verify.difference import Difference, LvsResult
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.flows.verify.runset import DEFAULT_TIMEOUT_S, UnfinishedError, run_runset
from ecg2gds.pdk.runsets import PROCESS_SWITCHES

_SWITCHES = {"poly_res": "1k", "mim_cap": "2", "run_mode": "deep", "schematic_simplify": "true"}
_MATCHES = (
    kdb.NetlistCrossReference.Status.Match,
    kdb.NetlistCrossReference.Status.MatchWithWarning,
)


def compare_with_runset(
    circuit: LayoutCircuit,
    schematic: Schematic,
    pdk: FoundryPdk,
    folder: Path,
    timeout_s: float = DEFAULT_TIMEOUT_S,
) -> LvsResult:
    """The runset reads little of what users write, so it gets the netlist flattened, as CDL."""
    if schematic.obstacles or schematic.values:
        cause = (
            "the runset was not run, as it needs every device of the netlist with its size. "
            "Give the netlists of black boxes, and w and l in place of values"
        )
        return LvsResult((), (cause,), (), 0)
    layout, folder = circuit.layout, folder.resolve()
    netlist = replace(
        schematic.netlist, name=layout.name, ports=(*dict.fromkeys(schematic.port_nets.values()),)
    )
    (folder / "schematic.cdl").write_text(
        cdl_text(netlist, "For the foundry's LVS"), encoding="utf-8"
    )
    files = {
        "input": layout.save_copy(folder / "layout.gds", pin_labels=True),
        "schematic": folder / "schematic.cdl",
        "report": folder / "lvs.lvsdb",
        "target_netlist": folder / "extracted.cir",
        "topcell": layout.name,
    }
    switches = PROCESS_SWITCHES | _SWITCHES | {name: str(value) for name, value in files.items()}
    # The runset joins the substrate to its taps by name alone, so it is told their label.
    on_taps = (text for text, site in circuit.pins if circuit.net_of(site) == circuit.substrate_net)
    switches["lvs_sub"] = next(on_taps, "substrate")
    try:
        run_runset(pdk.lvs_runset, switches, folder / "lvs.log", timeout_s)
        return _verdict(folder / "lvs.lvsdb")
    except UnfinishedError as error:
        return LvsResult((), (f"the runset {pdk.lvs_runset.name} gave no verdict: {error}",), (), 0)


def _verdict(report: Path) -> LvsResult:
    database = kdb.LayoutVsSchematic()
    try:
        database.read(str(report))
    except RuntimeError:
        raise UnfinishedError("it left no readable report") from None
    cross_reference = database.xref()
    differences, compared = [], 0
    for circuits in cross_reference.each_circuit_pair() if cross_reference else ():
        devices = list(cross_reference.each_device_pair(circuits))
        compared += len(devices)
        if circuits.status() not in _MATCHES:
            nets = cross_reference.each_net_pair(circuits)
            counts = (
                sum(pair.status() not in _MATCHES for pair in pairs) for pairs in (devices, nets)
            )
            message = "{} devices and {} nets do not match; open {} in KLayout".format(
                *counts, report.name
            )
            differences.append(Difference("connection", message))
    if not (compared or differences):
        raise UnfinishedError("it compared no device")
    return LvsResult((*differences,), (), (), compared)
