"""Drawing the die: front ends in the middle, pads around them, wires, seal ring and fill."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import klayout.db as kdb

from ecg2gds.cells.assembly.protected import protected
from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.errors import PlacementError
from ecg2gds.flows.formats.regions import boxes_region, shapes_on
from ecg2gds.flows.runtime.files import scratch_folder
from ecg2gds.flows.runtime.workspace import Workspace
from ecg2gds.flows.study.write_layout import write_layout
from ecg2gds.flows.tapeout.die_fill import fill_die
from ecg2gds.flows.tapeout.die_macros import Macro
from ecg2gds.flows.tapeout.fill import keep_fill_off
from ecg2gds.flows.tapeout.identification import add_identification_cells
from ecg2gds.flows.tapeout.macro import marked
from ecg2gds.flows.tapeout.pad_cells import PadCells
from ecg2gds.flows.tapeout.pad_map import Pinout
from ecg2gds.flows.tapeout.pad_ring import Pad, Site, ring_cells
from ecg2gds.flows.tapeout.seal_ring import add_seal_ring
from ecg2gds.flows.tapeout.wide_wires import STEP_NM, Terminal, wide_wires
from ecg2gds.pdk.expressions import to_nm
from ecg2gds.pdk.grid import ROUTING_METALS, WIRE_NM
from ecg2gds.pdk.layers import DBU_UM, METAL2, METAL5, PR_BNDRY
from ecg2gds.pdk.shuttle import CORE_MARGIN_UM, CORNER_UM, PAD_DEPTH_UM, RING_MARGIN_UM

_GAP_NM = 96_000  # between front ends, for their wires
_BAR_NM = (800, 2600)  # from and to, inward of a pad cell: the bar that joins its fingers
_RING_OVERHANG_NM = 200  # of a pad cell's wells


@dataclass(frozen=True)
class Floorplan:
    layout: kdb.Layout
    top: kdb.Cell
    circuits: Mapping[Macro, Circuit]  # each with its ESD protection
    boxes: Mapping[Macro, kdb.Box]
    pinout: Pinout
    pads: Sequence[Pad]
    ring: Sequence[tuple[str, kdb.Trans]]

    @property
    def pin_sites(self) -> dict[str, Site]:
        """The site from which each pin is wired into the core."""
        return {pad.net: pad.site for pad in self.pads if pad.is_wired}


def draw_die(name: str, guests: Sequence[Macro], pinout: Pinout, cells: PadCells) -> Floorplan:
    slot = pinout.size
    layout, die = kdb.Layout(), kdb.Box(0, 0, to_nm(slot.width_um), to_nm(slot.height_um))
    layout.dbu = DBU_UM
    top = layout.create_cell(name)
    circuits = {guest: protected(guest.cell) for guest in guests}
    drawn = {
        guest: _imported(circuit, f"{guest.label}_protected", layout)
        for guest, circuit in circuits.items()
    }
    shifts = _shifts(
        {guest: cell.bbox() for guest, cell in drawn.items()}, die.enlarged(-to_nm(CORE_MARGIN_UM))
    )
    nets = defaultdict[str, list[Terminal]](list)
    for guest, cell in drawn.items():
        top.insert(kdb.CellInstArray(cell.cell_index(), kdb.Trans(shifts[guest])))
        for port, terminal in _terminals(cell).items():
            nets[guest.pins[port]].append(terminal._replace(point=terminal.point + shifts[guest]))
    boxes = {guest: cell.bbox().moved(shifts[guest]) for guest, cell in drawn.items()}

    pads = pinout.pads({pin: terminals[0].point for pin, terminals in sorted(nets.items())})
    for pad in pads:
        if pad.is_wired:
            nets[pad.net].insert(0, _joined_fingers(top, cells.pin(pad.cell), pad.site))
        middle = pad.site.place * cells.opening(pad.cell).center()
        shapes_on(top, METAL5.label).insert(kdb.Text(pad.net, middle.x, middle.y))
    room, wires = die.enlarged(-to_nm(RING_MARGIN_UM + PAD_DEPTH_UM)), defaultdict(kdb.Region)  # type: ignore[var-annotated]
    corners = [
        kdb.Box(x, y, x, y).enlarged(to_nm(CORNER_UM - PAD_DEPTH_UM) + _RING_OVERHANG_NM)
        for x in (room.left, room.right)
        for y in (room.bottom, room.top)
    ]
    for layer, box in wide_wires(room, [*boxes.values(), *corners], dict(sorted(nets.items()))):
        wires[layer].insert(box)
    for layer, region in wires.items():
        shapes_on(top, layer).insert(region.merged())
    keep_fill_off(top, sum((wires[metal] for metal in ROUTING_METALS), kdb.Region()), room)

    ring = [*ring_cells(slot, pads)]
    identification = add_identification_cells(top, pinout.slot) if pinout.cob else []
    fill_die(top, die, ring, cells, later_metal=identification)
    _place_ring(top, ring, cells)
    add_seal_ring(top, die)
    shapes_on(top, PR_BNDRY).insert(die)
    return Floorplan(layout, top, circuits, boxes, pinout, pads, ring)


def _place_ring(top: kdb.Cell, ring: Sequence[tuple[str, kdb.Trans]], cells: PadCells) -> None:
    layout, copies = top.layout(), kdb.CellMapping()
    masters = {
        master: layout.create_cell(master) for master in dict.fromkeys(master for master, _ in ring)
    }
    sources = [cells.layout.cell(master).cell_index() for master in masters]
    copies.for_multi_cells_full(
        layout, [cell.cell_index() for cell in masters.values()], cells.layout, sources
    )
    layout.copy_tree_shapes(cells.layout, copies)
    for master, place in ring:
        top.insert(kdb.CellInstArray(masters[master].cell_index(), place))


def _imported(circuit: Circuit, name: str, layout: kdb.Layout) -> kdb.Cell:
    with scratch_folder() as folder:
        work = Workspace(name, folder / name, folder, is_kept=False)
        write_layout(circuit, name, work)
        _source, top = marked(work.file(".gds"), fill=False)
    cell = layout.create_cell(name)
    cell.copy_tree(top)
    return cell


def _shifts(boxes: Mapping[Macro, kdb.Box], core: kdb.Box) -> dict[Macro, kdb.Vector]:
    """In rows from the top, each centred. Pins stay on the grid of the wide wires."""

    def length_nm(sides_nm: Sequence[int]) -> int:
        return sum(sides_nm) + _GAP_NM * (len(sides_nm) - 1)

    rows: list[list[Macro]] = [[]]
    for guest in boxes:
        if rows[-1] and length_nm([boxes[g].width() for g in (*rows[-1], guest)]) > core.width():
            rows.append([])
        rows[-1].append(guest)
    widths_nm = [length_nm([boxes[guest].width() for guest in row]) for row in rows]
    heights_nm = [max(boxes[guest].height() for guest in row) for row in rows]
    if max(widths_nm) > core.width() or length_nm(heights_nm) > core.height():
        needed, free = (
            f"{w * DBU_UM:.0f} × {h * DBU_UM:.0f} µm"
            for w, h in ((max(widths_nm), length_nm(heights_nm)), (core.width(), core.height()))
        )
        raise PlacementError(
            f"with their ESD protection they need {needed}, and the slot's core is {free}"
        )
    shifts, y = {}, core.center().y + length_nm(heights_nm) // 2
    for row, width_nm, height_nm in zip(rows, widths_nm, heights_nm, strict=True):
        x = core.center().x - width_nm // 2
        for guest in row:
            shift = (x - boxes[guest].left, y - height_nm // 2 - boxes[guest].center().y)
            shifts[guest] = kdb.Vector(*(round(nm / STEP_NM) * STEP_NM for nm in shift))
            x += boxes[guest].width() + _GAP_NM
        y -= height_nm + _GAP_NM
    return shifts


def _terminals(cell: kdb.Cell) -> dict[str, Terminal]:
    """Where each label's wire meets the cell's edge."""
    found, inner = {}, cell.bbox().enlarged(-WIRE_NM // 2)
    for level, metal in enumerate(ROUTING_METALS):
        for text in (shape.text for shape in shapes_on(cell, metal.label).each()):
            outward = kdb.Vector(
                (text.x >= inner.right) - (text.x <= inner.left),
                (text.y >= inner.top) - (text.y <= inner.bottom),
            )
            found[text.string] = Terminal(
                level, kdb.Point(text.x, text.y) + outward * (WIRE_NM // 2), outward
            )
    return found


def _joined_fingers(top: kdb.Cell, fingers: kdb.Region, site: Site) -> Terminal:
    span = fingers.bbox()
    bar = kdb.Box(span.left, span.top + _BAR_NM[0], span.right, span.top + _BAR_NM[1])
    comb = boxes_region(
        [finger.bbox() + kdb.Point(finger.bbox().left, bar.top) for finger in fingers.each()]
    ) | kdb.Region(bar)
    shapes_on(top, METAL2).insert(comb.transformed(site.place))
    start = site.place * kdb.Point(bar.center().x, bar.bottom)
    inward = site.place * kdb.Vector(0, 1)
    x, y = (round(nm / STEP_NM) * STEP_NM for nm in (start.x, start.y))
    return Terminal(0, kdb.Point(start.x, y) if inward.x else kdb.Point(x, start.y), inward)
