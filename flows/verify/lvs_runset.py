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
    """Compare a layout with a netlist by the foundry's runset, whose files go to `folder`.

    The runset reads few of the forms that users write, so it is given the netlist as flat CDL.
    """
    if schematic.obstacles or schematic.values:
        cause = (
            "the runset was not run, as it needs every device of the netlist with its size. "
            "Give the netlists of black boxes, and w and l in place of values"
        )
        return _incomplete(cause)
    layout = circuit.layout
    folder = folder.resolve()
    ports = tuple(dict.fromkeys(schematic.port_nets.values()))
    netlist = replace(schematic.netlist, name=layout.name, ports=ports)
    cdl = cdl_text(netlist, "For the foundry's LVS")
    (folder / "schematic.cdl").write_text(cdl, encoding="utf-8")
    files = {
        "input": layout.save_copy(folder / "layout.gds", pin_labels=True),
        "schematic": folder / "schematic.cdl",
        "report": folder / "lvs.lvsdb",
        "target_netlist": folder / "extracted.cir",
        "topcell": layout.name,
    }
    switches = PROCESS_SWITCHES | _SWITCHES | {name: str(value) for name, value in files.items()}
    # The runset joins the substrate to its taps by name alone, so it is told their label.
    substrate_labels = (
        text for text, site in circuit.pins if circuit.net_of(site) == circuit.substrate_net
    )
    switches["lvs_sub"] = next(substrate_labels, "substrate")
    try:
        run_runset(pdk.lvs_runset, switches, folder / "lvs.log", timeout_s)
        return _read_report(folder / "lvs.lvsdb")
    except UnfinishedError as error:
        return _incomplete(f"the runset {pdk.lvs_runset.name} gave no verdict: {error}")


def _incomplete(cause: str) -> LvsResult:
    return LvsResult(differences=(), unchecked=(cause,), notes=(), devices_compared=0)


def _read_report(report: Path) -> LvsResult:
    """The result in an LVS database. Raises UnfinishedError if it cannot be believed."""
    database = kdb.LayoutVsSchematic()
    try:
        database.read(str(report))
    except RuntimeError:
        raise UnfinishedError("it left no readable report") from None
    cross_reference = database.xref()
    circuit_pairs = cross_reference.each_circuit_pair() if cross_reference else ()
    differences = []
    devices_compared = 0
    for circuits in circuit_pairs:
        device_pairs = list(cross_reference.each_device_pair(circuits))
        devices_compared += len(device_pairs)
        if circuits.status() not in _MATCHES:
            net_pairs = cross_reference.each_net_pair(circuits)
            bad_devices = sum(pair.status() not in _MATCHES for pair in device_pairs)
            bad_nets = sum(pair.status() not in _MATCHES for pair in net_pairs)
            message = (
                f"{bad_devices} devices and {bad_nets} nets do not match; "
                f"open {report.name} in KLayout"
            )
            differences.append(Difference("connection", message))
    if not (devices_compared or differences):
        raise UnfinishedError("it compared no device")
    return LvsResult(tuple(differences), unchecked=(), notes=(), devices_compared=devices_compared)
