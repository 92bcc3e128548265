"""Layout versus schematic."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from ecg2gds.flows.layout_file import LayoutFile
from ecg2gds.flows.spice.reader import UNNAMED_SUBSTRATE, Schematic, read_schematic
from ecg2gds.flows.verify.coverage import position
from ecg2gds.flows.verify.difference import Difference, LvsResult
from ecg2gds.flows.verify.explain import explain
from ecg2gds.flows.verify.foundry_pdk import FoundryPdk
from ecg2gds.flows.verify.isomorphism import pair_nets
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.flows.verify.lvs_runset import compare_with_runset
from ecg2gds.flows.verify.parts import Part, merged
from ecg2gds.flows.verify.pins import (
    Pins,
    joined_by_name,
    match_pins,
    net_name,
    some,
    substrate_only_nets,
)
from ecg2gds.flows.verify.runset import DEFAULT_TIMEOUT_S
from ecg2gds.flows.workspace import LVS_FILES, LVS_RUNSET, workspace

_SUBSTRATE_NAMES = ("sub", "vsub", "vsubs", "psub", "substrate", "gnd")


def run_lvs(
    layout: str | Path,
    netlist: str | Path,
    *,
    top: str | None = None,
    join_labels: bool = False,
    signoff: bool = False,
    out: str | Path | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
) -> LvsResult:
    """Compare a GDS or OASIS file with a SPICE or CDL file: topology, sizes and port names.

    With `join_labels`, nets that carry the same port's label count as joined above this cell.
    `signoff` also runs the foundry's runset from `$PDK_ROOT`; its files go to `out/CELL`.
    """
    pdk = FoundryPdk.from_environment() if signoff else None
    layout_file = LayoutFile(layout, top)
    schematic = read_schematic(netlist, layout_file.name)
    circuit = LayoutCircuit(layout_file)
    result, _ = compare(circuit, schematic, join_labels=join_labels)
    if pdk is None:
        return result
    with workspace(out, layout_file.file_name) as work:
        runset = compare_with_runset(circuit, schematic, pdk, work.subfolder(LVS_RUNSET), timeout_s)
        work.publish(LVS_FILES)
    return replace(result, runset=runset)


def compare(
    layout: LayoutCircuit, schematic: Schematic, *, join_labels: bool = False
) -> tuple[LvsResult, dict[int, str]]:
    """The result, and on a match the netlist's name for each net of the layout."""
    joined = joined_by_name(layout, schematic, every=join_labels)
    unwired = [name for name, sites in joined.items() if len(set(map(layout.net_of, sites))) > 1]
    layout = layout.joining(joined.values())
    pins = match_pins(layout, schematic, joined)
    if unwired:
        pins.notes.append(f"only their labels join the parts of {some(unwired)}")
    drawn, wanted = _drawn_parts(layout, pins), _wanted_parts(layout, schematic, pins)
    differences = list(pins.differences)
    pairing = pair_nets(drawn, wanted, pins.fixed) if pins.consistent else None
    if pairing is None:
        found = _misplaced_pins(layout, drawn, wanted, pins) or explain(layout, drawn, wanted, pins)
        differences += found or [Difference("connection", "the two are wired differently")]
    unchecked = [*layout.unchecked, *schematic.unchecked]
    if not drawn and not wanted:
        unchecked.append("neither the layout nor the netlist has a device to compare")
    notes = (*schematic.notes, *pins.notes)
    result = LvsResult((*dict.fromkeys(differences),), (*unchecked,), notes, len(wanted))
    return result, {int(ours): theirs for ours, theirs in (pairing or {}).items()}


def _drawn_parts(layout: LayoutCircuit, pins: Pins) -> list[Part]:
    parts = (
        replace(
            Part.of(
                device.model, (net_name(layout, s) for s in device.sites), device.w_um, device.l_um
            ),
            drawn=(device,),
        )
        for device in layout.devices
    )
    return merged(parts, {net_name(layout, site) for _, _, site in pins.labelled})


def loose_substrate_nets(schematic: Schematic, pinned: Iterable[str]) -> list[str]:
    """Netlists give the substrate any name. Such a net becomes the one that the taps are on."""
    return sorted(
        net
        for net in substrate_only_nets(schematic).difference(pinned)
        if net in schematic.global_nets or net.rpartition("/")[2] in _SUBSTRATE_NAMES
    )


def _wanted_parts(layout: LayoutCircuit, schematic: Schematic, pins: Pins) -> list[Part]:
    loose = loose_substrate_nets(schematic, pins.fixed.values())
    tied_to = pins.fixed.get(str(layout.substrate_net))
    if loose and tied_to:
        pins.notes.append(f"{', '.join(loose)} is taken to be the substrate, which is on {tied_to}")
    renamed = dict.fromkeys(loose, tied_to or UNNAMED_SUBSTRATE)
    parts = (
        replace(
            Part.of(d.model, (renamed.get(net, net) for net in d.nets), d.w_um, d.l_um, d.count),
            names=(d.name,),
        )
        for d in schematic.netlist.devices
    )
    return merged(parts, {*schematic.port_nets.values(), *pins.fixed.values()})


def _misplaced_pins(
    layout: LayoutCircuit, drawn: Sequence[Part], wanted: Sequence[Part], pins: Pins
) -> list[Difference]:
    """The right circuit under the wrong labels."""
    pairing = pair_nets(drawn, wanted, {}) if pins.consistent else None
    if pairing is None:
        return []
    # Of a symmetric circuit's pairings, take one that blames as few labels as it can.
    kept: dict[str, str] = {}
    for ours, theirs in pins.fixed.items():
        if better := pair_nets(drawn, wanted, kept | {ours: theirs}):
            kept[ours], pairing = theirs, better
    wrong = [(port, site) for port, _, site in pins.labelled if net_name(layout, site) not in kept]
    if any(net_name(layout, site) not in pairing for _, site in wrong):
        return []  # a pin that reaches no device is an open
    return [
        Difference(
            "pin",
            f"the label {port} at {position(site.x, site.y)} is on what the netlist calls "
            + pairing[net_name(layout, site)],
        )
        for port, site in wrong
    ]
