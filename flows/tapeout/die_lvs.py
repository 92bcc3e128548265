"""LVS from the bond pads inward, with the foundry's cells as black boxes."""

from collections import Counter
from collections.abc import Iterator, Sequence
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
from ecg2gds.flows.verify.coverage import position
from ecg2gds.flows.verify.difference import Difference, LvsResult
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.flows.verify.lvs import compare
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
    RAILS,
    RING_MARGIN_UM,
)


class _BondPad(NamedTuple):
    """A pad cell as the layout has it."""

    cell: str
    net: str  # from the labels on its opening
    pin: kdb.Region
    is_wired: bool  # whether any of the die's own metal touches its pin


def compare_die(
    die: DieFile, netlist: Path, cells: PadCells, core_path: Path
) -> tuple[LvsResult, LayoutCircuit, dict[int, str]]:
    """`core_path` gets what lies inside the pads, with each bond pad's label on its cell's pin."""
    layout = die.own.layout().dup()
    core, schematic = layout.cell(die.name), read_subcircuit(netlist, core_name(die.name))
    pads = [*_bond_pads(die, cells)]
    wired = [pad for pad in pads if pad.is_wired]  # the others are unused, or feed only the rails
    differences = [
        *_ring_faults(die),
        *_cell_differences(die, pads, _pad_calls(netlist, die.name, cells)),
        *_wiring_differences(wired, schematic.netlist.ports),
        *_shapes_over_the_ring(die, pads),
    ]
    shapes_on(core, METAL5.label).clear()
    for instance in [
        i for i in core.each_inst() if not region_of(i.cell, GUARD_RING_MK).is_empty()
    ]:
        instance.delete()  # the seal ring, which touches only the substrate
    for pad in wired:
        # The cell joins its fingers, so a wire to any one of them is on the pad's net.
        span = pad.pin.bbox()
        shapes_on(core, METAL2).insert(span)
        shapes_on(core, METAL2.label).insert(kdb.Text(pad.net, span.center().x, span.center().y))
    _drop_remote_fill(core)
    circuit = LayoutCircuit(LayoutFile(write_layout(core, core_path)))
    result, net_names = compare(circuit, schematic)
    return replace(result, differences=(*differences, *result.differences)), circuit, net_names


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
    """The kinds and numbers of the foundry's cells, and the net of each bond pad."""
    drawn = Counter((pad.cell, pad.net) for pad in pads)
    drawn.update((master.name, "") for master, _ in die.placed if master.name not in PAD_PINS)
    yield from (Difference("missing", f"the layout lacks {c}") for c in _named(wanted - drawn))
    yield from (Difference("extra", f"the netlist lacks {c}") for c in _named(drawn - wanted))


def _named(calls: Counter[tuple[str, str]]) -> Iterator[str]:
    for (master, net), count in calls.items():
        yield f"{count} × {master} on {net}" if net else f"{count} × {master}"


def _wiring_differences(wired: Sequence[_BondPad], ports: Sequence[str]) -> Iterator[Difference]:
    """Each port of the core must have a wired pad, and each wired pad must be on a port."""
    wired_nets, port_nets = {pad.net.lower() for pad in wired}, {port.lower() for port in ports}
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


def _pad_calls(netlist: Path, name: str, cells: PadCells) -> Counter[tuple[str, str]]:
    """Each foundry cell of the netlist, with the net of its bond pad."""
    calls = Counter[tuple[str, str]]()
    for card in parse_deck(netlist).subcircuits[name].elements:
        if (master := card.words[-1]) in cells.ports:
            nets = dict(zip(cells.ports[master], card.words[1:-1], strict=True))
            is_on_rails = all(nets[port] == RAILS[port] for port in nets if port in RAILS)
            calls[
                master, nets.get(PAD_PINS.get(master, ""), "") if is_on_rails else "other rails"
            ] += int(card.values.get("m", 1))
    return calls


def _ring_faults(die: DieFile) -> Iterator[Difference]:
    """The rails are whole if the cells face inward and tile the ring."""
    outer = die.box.enlarged(-to_nm(RING_MARGIN_UM))
    inner, tiles = outer.enlarged(-to_nm(PAD_DEPTH_UM)), kdb.Region()
    for master, place in die.placed:
        width_um = CORNER_UM if master.name == CORNER else FILLERS_UM.get(master.name, PAD_WIDTH_UM)
        tiles.insert(
            place
            * kdb.Box(
                0, 0, to_nm(width_um), to_nm(CORNER_UM if master.name == CORNER else PAD_DEPTH_UM)
            )
        )
        origin = place * kdb.Point()
        on_edges = (origin.x in (outer.left, outer.right)) + (origin.y in (outer.bottom, outer.top))
        if on_edges < 1 + (master.name == CORNER):
            yield Difference(
                "open",
                f"{master.name} at {position(origin.x, origin.y)} is out of line with the rails",
            )
    for gap in (kdb.Region(outer) - kdb.Region(inner) - tiles).each():
        yield Difference(
            "open", f"the pad ring has a gap at {position(gap.bbox().left, gap.bbox().bottom)}"
        )


def _drop_remote_fill(core: kdb.Cell) -> None:
    """A die has millions of squares. Those that could touch or load a wire are kept."""
    near = region_of(core, *FILLED_LAYERS).sized(FILL_REACH_NM).merged()
    for layer in FILLED_LAYERS:
        kept = region_of(core, layer.fill, near=near).interacting(near)
        core.layout().clear_layer(core.layout().layer(*layer.fill.gds))
        shapes_on(core, layer.fill).insert(kept)
