"""DRC and LVS together, on a layout that a flow has just written."""

from dataclasses import replace

from ecg2gds.flows.formats.spice.schematic import Schematic
from ecg2gds.flows.runtime.foundry_pdk import FoundryPdk
from ecg2gds.flows.runtime.workspace import LVS_RUNSET, Workspace
from ecg2gds.flows.study.drc_check import check_drc
from ecg2gds.flows.verify.difference import LvsResult
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.flows.verify.lvs import compare
from ecg2gds.flows.verify.lvs_runset import compare_with_runset
from ecg2gds.flows.verify.signoff import usable_drc_runset
from ecg2gds.flows.verify.violation import DrcResult


def check_both(
    circuit: LayoutCircuit, schematic: Schematic, work: Workspace, pdk: FoundryPdk | None
) -> tuple[DrcResult, LvsResult, dict[int, str]]:
    """Run DRC and LVS, and with `pdk` the foundry's runsets too.

    Returns the two results and, if the circuits match, the netlist's name for each layout net.
    """
    drc = check_drc(circuit.layout, work, runset=usable_drc_runset(pdk) if pdk else None)
    lvs, net_names = compare(circuit, schematic)
    if pdk:
        folder = work.subfolder(LVS_RUNSET)
        lvs = replace(lvs, runset=compare_with_runset(circuit, schematic, pdk, folder))
    return drc, lvs, net_names
