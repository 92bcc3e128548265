"""Drawing the die: macros in the middle, pads around them, wires, seal ring and fill."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import klayout.db as kdb

from ecg2gds.cells.errors import PlacementError
from ecg2gds.flows.formats.regions import boxes_region, shapes_on
from ecg2gds.flows.tapeout.die_fill import fill_die
from ecg2gds.flows.tapeout.fill import keep_fill_off
from ecg2gds.flows.tapeout.identification import add_identification_cells
from ecg2gds.flows.tapeout.pad_cells import PadCells
from ecg2gds.flows.tapeout.pad_map import Pinout
from ecg2gds.flows.tapeout.pad_ring import Pad, RingCell, Site, ring_cells
from ecg2gds.flows.tapeout.protected_macro import ProtectedMacro
from ecg2gds.flows.tapeout.seal_ring import add_seal_ring
from ecg2gds.flows.tapeout.wide_wires import Terminal, on_wire_grid, wide_wires
from ecg2gds.pdk.expressions import to_nm
from ecg2gds.pdk.grid import ROUTING_METALS, WIRE_NM
from ecg2gds.pdk.layers import DBU_UM, METAL2, METAL5, PR_BNDRY, Layer
from ecg2gds.pdk.shuttle import CORE_MARGIN_UM, CORNER_UM, PAD_DEPTH_UM, RING_MARGIN_UM

_GAP_NM = 96_000  # between macros, for their wires
# The bar that joins a pad cell's fingers lies between these distances from the cell.
_BAR_NEAR_NM, _BAR_FAR_NM = 800, 2600
_RING_OVERHANG_NM = 200  # of a pad cell's wells

type _Terminals = dict[str, list[Terminal]]  # by the die's pin


@dataclass(frozen=True)
class Floorplan:
    """A drawn die. `boxes` has the place of each macro, with its protection."""

    layout: kdb.Layout
    top: kdb.Cell
    boxes: Mapping[ProtectedMacro, kdb.Box]
    pinout: Pinout
    pads: Sequence[Pad]
    ring: Sequence[RingCell]

    @property
    def pin_sites(self) -> dict[str, Site]:
        """The site from which each pin is wired into the core."""
        return {pad.net: pad.site for pad in self.pads if pad.is_wired}


def draw_die(
    name: str, macros: Sequence[ProtectedMacro], pinout: Pinout, cells: PadCells
) -> Floorplan:
    """Place the macros, give each pin a pad and a wire, and add the fill and both rings."""
    layout = kdb.Layout()
    layout.dbu = DBU_UM
    top = layout.create_cell(name)
    die = kdb.Box(0, 0, to_nm(pinout.size.width_um), to_nm(pinout.size.height_um))

    instances = _place_macros(top, macros, core=die.enlarged(-to_nm(CORE_MARGIN_UM)))
    boxes = {macro: instance.bbox() for macro, instance in instances.items()}
    terminals = _macro_terminals(instances)
    pads = pinout.pads({pin: ends[0].point for pin, ends in terminals.items()})
    for pad in pads:
        _label_pad(top, pad, cells)
        if pad.is_wired:
            terminals[pad.net].insert(0, _join_fingers(top, cells.pin(pad.cell), pad.site))
    _add_wires(top, die, list(boxes.values()), terminals, pinout)

    ring = list(ring_cells(pinout.size, pads))
    no_metal_fill = [instances[m].trans * m.prefilled_nm for m in macros if m.prefilled_nm]
    if pinout.cob:
        no_metal_fill += add_identification_cells(top, pinout.slot)
    fill_die(top, die, ring, cells, no_metal_fill)
    _place_ring(top, ring, cells)
    add_seal_ring(top, die)
    shapes_on(top, PR_BNDRY).insert(die)
    return Floorplan(layout, top, boxes, pinout, pads, ring)


def _place_macros(
    top: kdb.Cell, macros: Sequence[ProtectedMacro], core: kdb.Box
) -> dict[ProtectedMacro, kdb.Instance]:
    """Copy each macro into the die, and place it in the core."""
    sources = [macro.layout.top_cell() for macro in macros]
    shifts = _shifts_into_rows([source.bbox() for source in sources], core)
    instances = {}
    for macro, source, shift in zip(macros, sources, shifts, strict=True):
        copy = top.layout().create_cell(source.name)
        copy.copy_tree(source)
        instances[macro] = top.insert(kdb.CellInstArray(copy.cell_index(), kdb.Trans(shift)))
    return instances


def _shifts_into_rows(boxes: Sequence[kdb.Box], core: kdb.Box) -> list[kdb.Vector]:
    """Arrange boxes in centred rows, from the top. Pins stay on the grid of the wide wires."""
    rows: list[list[kdb.Box]] = [[]]
    for box in boxes:
        if rows[-1] and _row_width_nm([*rows[-1], box]) > core.width():
            rows.append([])
        rows[-1].append(box)
    heights_nm = [max(box.height() for box in row) for row in rows]
    width_nm = max(map(_row_width_nm, rows))
    height_nm = _length_with_gaps_nm(heights_nm)
    if width_nm > core.width() or height_nm > core.height():
        raise PlacementError(
            f"with their ESD protection the designs need {_size_text(width_nm, height_nm)}, and "
            f"the slot's core is {_size_text(core.width(), core.height())}"
        )
    shifts = []
    row_top = core.center().y + height_nm // 2
    for row, row_height_nm in zip(rows, heights_nm, strict=True):
        left = core.center().x - _row_width_nm(row) // 2
        middle = row_top - row_height_nm // 2
        for box in row:
            shifts.append(
                kdb.Vector(on_wire_grid(left - box.left), on_wire_grid(middle - box.center().y))
            )
            left += box.width() + _GAP_NM
        row_top -= row_height_nm + _GAP_NM
    return shifts


def _row_width_nm(row: Sequence[kdb.Box]) -> int:
    return _length_with_gaps_nm([box.width() for box in row])


def _length_with_gaps_nm(sides_nm: Sequence[int]) -> int:
    return sum(sides_nm) + _GAP_NM * (len(sides_nm) - 1)


def _size_text(width_nm: int, height_nm: int) -> str:
    return f"{width_nm * DBU_UM:.0f} × {height_nm * DBU_UM:.0f} µm"


def _macro_terminals(instances: Mapping[ProtectedMacro, kdb.Instance]) -> _Terminals:
    """Return where each pin's wires meet the macros' edges, with the pins in order of name."""
    terminals = defaultdict[str, list[Terminal]](list)
    for macro, instance in instances.items():
        cell = instance.cell
        die_nets = macro.die_nets()
        for level, metal in enumerate(ROUTING_METALS):
            for label in shapes_on(cell, metal.label).each():
                point = kdb.Point(label.text.x, label.text.y)
                outward = _outward_at(point, cell.bbox().enlarged(-WIRE_NM // 2))
                on_edge = instance.trans * (point + outward * (WIRE_NM // 2))
                terminals[die_nets[label.text_string]].append(Terminal(level, on_edge, outward))
    return dict(sorted(terminals.items()))


def _outward_at(point: kdb.Point, box: kdb.Box) -> kdb.Vector:
    """Return the direction that leads out of the box from a point on its edge."""
    if point.x <= box.left:
        return kdb.Vector(-1, 0)
    if point.x >= box.right:
        return kdb.Vector(1, 0)
    return kdb.Vector(0, 1) if point.y >= box.top else kdb.Vector(0, -1)


def _label_pad(top: kdb.Cell, pad: Pad, cells: PadCells) -> None:
    middle = pad.site.place * cells.opening(pad.cell).center()
    shapes_on(top, METAL5.label).insert(kdb.Text(pad.net, middle.x, middle.y))


def _join_fingers(top: kdb.Cell, fingers: kdb.Region, site: Site) -> Terminal:
    """Draw a comb that joins the fingers of a pad's pin, and return where its wire starts."""
    span = fingers.bbox()
    bar = kdb.Box(span.left, span.top + _BAR_NEAR_NM, span.right, span.top + _BAR_FAR_NM)
    teeth = [finger.bbox() + kdb.Point(finger.bbox().left, bar.top) for finger in fingers.each()]
    comb = boxes_region(teeth) | kdb.Region(bar)
    shapes_on(top, METAL2).insert(comb.transformed(site.place))
    start = site.place * kdb.Point(bar.center().x, bar.bottom)
    inward = site.place * kdb.Vector(0, 1)
    if inward.x:
        return Terminal(0, kdb.Point(start.x, on_wire_grid(start.y)), inward)
    return Terminal(0, kdb.Point(on_wire_grid(start.x), start.y), inward)


def _add_wires(
    top: kdb.Cell, die: kdb.Box, macros: Sequence[kdb.Box], terminals: _Terminals, pinout: Pinout
) -> None:
    """Join each pin's terminals, and keep the fill off these wires."""
    room = die.enlarged(-to_nm(RING_MARGIN_UM + PAD_DEPTH_UM))
    corner_reach_nm = to_nm(CORNER_UM - PAD_DEPTH_UM) + _RING_OVERHANG_NM
    corners = [kdb.Box(p, p).enlarged(corner_reach_nm) for p in kdb.Polygon(room).each_point_hull()]
    wires = defaultdict[Layer, kdb.Region](kdb.Region)
    for layer, box in wide_wires(room, [*macros, *corners], terminals, supplies=pinout.ring):
        wires[layer].insert(box)
    for layer, region in wires.items():
        shapes_on(top, layer).insert(region.merged())
    all_metal = sum((wires[metal] for metal in ROUTING_METALS), kdb.Region())
    keep_fill_off(top, all_metal, kdb.Region(room))


def _place_ring(top: kdb.Cell, ring: Sequence[RingCell], cells: PadCells) -> None:
    """Copy the foundry's cells together, so that they go on sharing their sub-cells."""
    layout = top.layout()
    names = dict.fromkeys(master for master, _ in ring)
    copies = {name: layout.create_cell(name).cell_index() for name in names}
    originals = [cells.layout.cell(name).cell_index() for name in names]
    mapping = kdb.CellMapping()
    mapping.for_multi_cells_full(layout, list(copies.values()), cells.layout, originals)
    layout.copy_tree_shapes(cells.layout, mapping)
    for master, place in ring:
        top.insert(kdb.CellInstArray(copies[master], place))
