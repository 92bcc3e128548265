"""LVS from the bond pads inward, with the foundry's cells as black boxes."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import klayout.db as kdb

from ecg2gds.flows.extract.remote_fill import FILL_REACH_NM
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.formats.regions import region_of, shapes_on, write_layout
from ecg2gds.flows.formats.spice.parser import parse_deck
from ecg2gds.flows.formats.spice.reader import read_subcircuit
from ecg2gds.flows.precheck.die_file import DieFile
from ecg2gds.flows.tapeout.die_netlist import core_name
from ecg2gds.flows.tapeout.pad_cells import PadCells
from ecg2gds.flows.tapeout.rails import RingNets
from ecg2gds.flows.verify.difference import Difference, LvsResult
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.flows.verify.lvs import compare
from ecg2gds.flows.verify.wording import position
from ecg2gds.pdk.expressions import to_nm
from ecg2gds.pdk.layers import (
    COMP,
    CONTACT,
    FILLED_LAYERS,
    GUARD_RING_MK,
    METAL2,
    METAL5,
    POLY2,
    VIAS,
    Layer,
)
from ecg2gds.pdk.shuttle import (
    CORNER,
    CORNER_UM,
    FILLERS_UM,
    PAD_DEPTH_UM,
    PAD_PINS,
    PAD_WIDTH_UM,
    RING_MARGIN_UM,
)


class _BondPad(NamedTuple):
    """A pad cell as the layout has it."""

    cell: str
    net: str  # from the labels on its opening
    pin: kdb.Region
    is_wired: bool  # whether any of the die's own metal touches its pin


def compare_die(
    die: DieFile,
    netlist: Path,
    cells: PadCells,
    core_path: Path,
    ring: RingNets,
    volts: Mapping[str, float] | None = None,
) -> tuple[LvsResult, LayoutCircuit, dict[int, str]]:
    """Return the result, the core's circuit, and the netlist's name for each of its nets.

    What lies inside the pads is written to `core_path`. `volts` has the supplies, by pin.
    """
    schematic = read_subcircuit(netlist, core_name(die.name))
    pads = list(_bond_pads(die, cells))
    wired = [pad for pad in pads if pad.is_wired]  # The others are unused, or feed only the rails.
    differences = [
        *_ring_faults(die),
        *_cell_differences(die, pads, _pad_calls(netlist, die.name, cells, ring)),
        *_wiring_differences(wired, schematic.netlist.ports),
        *_shapes_over_the_ring(die, pads),
    ]
    _write_core(die, wired, core_path)
    circuit = LayoutCircuit(LayoutFile(core_path))
    result, net_names = compare(circuit, schematic, supplies=volts)
    return replace(result, differences=(*differences, *result.differences)), circuit, net_names


def _write_core(die: DieFile, wired: Sequence[_BondPad], path: Path) -> None:
    """Write the die without its rings, and with each bond pad's label moved to its cell's pin."""
    layout = die.own.layout().dup()
    core = layout.cell(die.name)
    shapes_on(core, METAL5.label).clear()
    for instance in list(core.each_inst()):
        if not region_of(instance.cell, GUARD_RING_MK).is_empty():
            instance.delete()  # It is the seal ring, which touches only the substrate.
    for pad in wired:
        # The cell joins its fingers, so a wire to any one of them is on the pad's net.
        span = pad.pin.bbox()
        shapes_on(core, METAL2).insert(span)
        shapes_on(core, METAL2.label).insert(kdb.Text(pad.net, span.center().x, span.center().y))
    _drop_remote_fill(core)
    write_layout(core, path)


def _bond_pads(die: DieFile, cells: PadCells) -> Iterator[_BondPad]:
    texts = [shape.text for shape in shapes_on(die.own, METAL5.label).each(kdb.Shapes.STexts)]
    for master, place in die.placed:
        if master.name in PAD_PINS:
            opening = place * cells.opening(master.name)
            names = [text.string for text in texts if opening.contains(text.x, text.y)]
            pin = cells.pin(master.name).transformed(place)
            wires = region_of(die.own, METAL2, near=pin.bbox())
            is_wired = not wires.interacting(pin).is_empty()
            yield _BondPad(master.name, " and ".join(names) or "no label", pin, is_wired)


def _cell_differences(
    die: DieFile, pads: Sequence[_BondPad], wanted: Counter[tuple[str, str]]
) -> Iterator[Difference]:
    """Compare the kinds and numbers of the foundry's cells, and the net of each bond pad."""
    drawn = Counter((pad.cell, pad.net) for pad in pads)
    drawn.update((master.name, "") for master, _ in die.placed if master.name not in PAD_PINS)
    yield from (Difference("missing", f"the layout lacks {c}") for c in _named(wanted - drawn))
    yield from (Difference("extra", f"the netlist lacks {c}") for c in _named(drawn - wanted))


def _named(calls: Counter[tuple[str, str]]) -> Iterator[str]:
    for (master, net), count in calls.items():
        yield f"{count} × {master} on {net}" if net else f"{count} × {master}"


def _wiring_differences(wired: Sequence[_BondPad], ports: Sequence[str]) -> Iterator[Difference]:
    """Each port of the core must have a wired pad, and each wired pad must be on a port."""
    wired_nets = {pad.net.lower() for pad in wired}
    port_nets = {port.lower() for port in ports}
    for net in sorted(port_nets - wired_nets):
        yield Difference("open", f"no wire reaches a pad of {net}")
    for net in sorted(wired_nets - port_nets):
        yield Difference("short", f"a wire touches the pad of {net}, which is no pin of the core")


def _shapes_over_the_ring(die: DieFile, pads: Sequence[_BondPad]) -> Iterator[Difference]:
    """Only fill may lie over the foundry's cells, and only where it touches nothing of theirs."""
    area = die.foundry_area
    for layer in (*FILLED_LAYERS, CONTACT, *VIAS):
        over = region_of(die.own, layer, near=area) & area
        if layer == METAL2:
            over -= sum((pad.pin for pad in pads), kdb.Region())
        if layer in FILLED_LAYERS:
            over += _fill_touching_the_ring(die, layer)
        for polygon in over.each():
            where = position(polygon.bbox().left, polygon.bbox().bottom)
            yield Difference("short", f"{layer.name} lies over a pad cell at {where}")


def _fill_touching_the_ring(die: DieFile, layer: Layer) -> kdb.Region:
    """Dummy COMP and Poly2 must keep off both layers, since a crossing makes a transistor."""
    conductors = (COMP, POLY2) if layer in (COMP, POLY2) else (layer,)
    by_master = {
        name: region_of(die.layout.cell(name), *conductors).merged() for name in die.masters
    }
    theirs = kdb.Region()
    for master, place in die.placed:
        theirs.insert(by_master[master.name].transformed(place))
    theirs.merged_semantics = False
    return region_of(die.own, layer.fill, near=die.foundry_area).interacting(theirs)


def _pad_calls(
    netlist: Path, die_name: str, cells: PadCells, ring: RingNets
) -> Counter[tuple[str, str]]:
    """Count the netlist's foundry cells, by their kind and the net of their bond pad."""
    rails = ring.by_pad_port()
    calls = Counter[tuple[str, str]]()
    for card in parse_deck(netlist).subcircuits[die_name.lower()].elements:
        master = card.words[-1]
        if master not in cells.ports:
            continue
        nets = dict(zip(cells.ports[master], card.words[1:-1], strict=True))
        net = nets[PAD_PINS[master]] if master in PAD_PINS else ""
        if any(nets[port] != rails[port] for port in nets if port in rails):
            net = "other rails"
        calls[master, net] += int(card.values.get("m", 1))
    return calls


def _ring_faults(die: DieFile) -> Iterator[Difference]:
    """The rails are whole if the cells face inward and tile the ring."""
    outer = die.box.enlarged(-to_nm(RING_MARGIN_UM))
    inner = outer.enlarged(-to_nm(PAD_DEPTH_UM))
    tiles = kdb.Region()
    for master, place in die.placed:
        tiles.insert(place * _outline_of(master.name))
        origin = place * kdb.Point()
        on_edges = (origin.x in (outer.left, outer.right), origin.y in (outer.bottom, outer.top))
        is_in_line = all(on_edges) if master.name == CORNER else any(on_edges)
        if not is_in_line:
            where = position(origin.x, origin.y)
            yield Difference("open", f"{master.name} at {where} is out of line with the rails")
    for gap in (kdb.Region(outer) - kdb.Region(inner) - tiles).each():
        where = position(gap.bbox().left, gap.bbox().bottom)
        yield Difference("open", f"the pad ring has a gap at {where}")


def _outline_of(master: str) -> kdb.Box:
    if master == CORNER:
        return kdb.Box(0, 0, to_nm(CORNER_UM), to_nm(CORNER_UM))
    return kdb.Box(0, 0, to_nm(FILLERS_UM.get(master, PAD_WIDTH_UM)), to_nm(PAD_DEPTH_UM))


def _drop_remote_fill(core: kdb.Cell) -> None:
    """A die has millions of squares. Those that could touch or load a wire are kept."""
    near = region_of(core, *FILLED_LAYERS).sized(FILL_REACH_NM).merged()
    for layer in FILLED_LAYERS:
        kept = region_of(core, layer.fill, near=near).interacting(near)
        core.layout().clear_layer(core.layout().layer(*layer.fill.gds))
        shapes_on(core, layer.fill).insert(kept)
