"""LVS from the bond pads inward, with the foundry's cells as black boxes."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import klayout.db as kdb

from ecg2gds.flows.extract.remote_fill import FILL_REACH_NM
from ecg2gds.flows.layout_file import LayoutFile
from ecg2gds.flows.precheck.die_file import DieFile
from ecg2gds.flows.regions import region_of, shapes_on, write_layout
from ecg2gds.flows.spice.parser import parse_deck
from ecg2gds.flows.spice.reader import read_subcircuit
from ecg2gds.flows.tapeout.die_netlist import core_name
from ecg2gds.flows.tapeout.pad_cells import PadCells
from ecg2gds.flows.verify.coverage import position
from ecg2gds.flows.verify.difference import Difference, LvsResult
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.flows.verify.lvs import compare
from ecg2gds.pdk.expressions import to_nm
from ecg2gds.pdk.layers import CONTACT, FILLED_LAYERS, GUARD_RING_MK, METAL2, METAL5, VIAS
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


def compare_die(
    die: DieFile, netlist: Path, cells: PadCells, core_path: Path
) -> tuple[LvsResult, LayoutCircuit, dict[int, str]]:
    """`core_path` gets what lies inside the pads, with each bond pad's label on its cell's pin."""
    layout = die.own.layout().dup()
    core, pins, differences = layout.cell(die.name), kdb.Region(), [*_ring_faults(die)]
    texts = [shape.text for shape in shapes_on(core, METAL5.label).each(kdb.Shapes.STexts)]
    shapes_on(core, METAL5.label).clear()
    for instance in [
        i for i in core.each_inst() if not region_of(i.cell, GUARD_RING_MK).is_empty()
    ]:
        instance.delete()  # the seal ring, which touches only the substrate
    drawn = Counter[tuple[str, str]]()
    for master, place in die.placed:
        if master.name not in PAD_PINS:
            drawn[master.name, ""] += 1
            continue
        opening, pin = place * cells.opening(master.name), cells.pin(master.name).transformed(place)
        names = [text.string for text in texts if opening.contains(text.x, text.y)] or ["no label"]
        drawn[master.name, " and ".join(names)] += 1
        pins += pin
        # The cell joins its fingers, so a wire to any one of them is on the pad's net.
        shapes_on(core, METAL2).insert(pin.bbox())
        shapes_on(core, METAL2.label).insert(
            kdb.Text(names[0], pin.bbox().center().x, pin.bbox().center().y)
        )
    wanted = _pad_calls(netlist, die.name, cells)
    differences += (Difference("missing", f"the layout lacks {c}") for c in _named(wanted - drawn))
    differences += (Difference("extra", f"the netlist lacks {c}") for c in _named(drawn - wanted))
    for layer in (*FILLED_LAYERS, CONTACT, *VIAS):
        inside = region_of(die.own, layer, layer.fill, near=die.foundry_area) & die.foundry_area
        for box in (
            polygon.bbox() for polygon in (inside - pins if layer == METAL2 else inside).each()
        ):
            differences.append(
                Difference(
                    "short",
                    f"{layer.name} lies over a pad cell at {position(box.left, box.bottom)}",
                )
            )
    _drop_remote_fill(core)
    circuit = LayoutCircuit(LayoutFile(write_layout(core, core_path)))
    result, net_names = compare(circuit, read_subcircuit(netlist, core_name(die.name)))
    return replace(result, differences=(*differences, *result.differences)), circuit, net_names


def _named(calls: Counter[tuple[str, str]]) -> Iterator[str]:
    return (f"{n} × {master}" + f" on {net}" * bool(net) for (master, net), n in calls.items())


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
