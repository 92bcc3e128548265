"""`run_lvs`: the comparison of a layout file with a netlist."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.formats.spice.reader import NetlistFiles, read_schematic
from ecg2gds.flows.runtime.foundry_pdk import FoundryPdk
from ecg2gds.flows.runtime.workspace import LVS_FILES, LVS_RUNSET, workspace
from ecg2gds.flows.verify.black_boxes import placed_macro_names, read_with_boxes
from ecg2gds.flows.verify.difference import LvsResult
from ecg2gds.flows.verify.lvs import compare
from ecg2gds.flows.verify.lvs_runset import compare_with_runset
from ecg2gds.flows.verify.runset import DEFAULT_TIMEOUT_S


def run_lvs(
    layout: str | Path,
    netlist: NetlistFiles,
    *,
    top: str | None = None,
    join_labels: bool = False,
    signoff: bool = False,
    out: str | Path | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    supplies: Mapping[str, float] | None = None,
) -> LvsResult:
    """Compare a GDS or OASIS file with a netlist: topology, sizes, port names and bias.

    `netlist` is one file or several, each SPICE, CDL or gate-level Verilog.
    With `join_labels`, nets that carry the same port's label count as joined above this cell.
    `supplies` gives pins their voltages; one at 0 V or below is a ground.
    `signoff` also runs the foundry's runset from `$PDK_ROOT`; its files go to `out/CELL`.
    """
    pdk = FoundryPdk.from_environment() if signoff else None
    layout_file = LayoutFile(layout, top, boxes_macros=True)
    schematic = read_schematic(netlist, layout_file.name, placed_macro_names(layout_file))
    circuit, boxes = read_with_boxes(layout_file, schematic)
    result, _ = compare(circuit, schematic, join_labels=join_labels, boxes=boxes, supplies=supplies)
    if pdk is None:
        return result
    with workspace(out, layout_file.file_name) as work:
        runset = compare_with_runset(circuit, schematic, pdk, work.subfolder(LVS_RUNSET), timeout_s)
        work.publish(LVS_FILES)
    return replace(result, runset=runset)
