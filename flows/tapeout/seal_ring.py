"""The seal ring, along the edge of the die."""

import klayout.db as kdb

from ecg2gds.flows.formats.regions import shapes_on
from ecg2gds.pdk.expressions import to_nm
from ecg2gds.pdk.seal_ring import BANDS_UM, CHAMFER_UM, CUT_ROWS, INNER_CHAMFERS_UM, WIDTH_UM

_CUT_PITCH_NM = 2000  # along a row


def add_seal_ring(top: kdb.Cell, die: kdb.Box) -> None:
    """Place a cell with a band on each layer, and rows of contacts and vias along each side."""
    inner = die.enlarged(-to_nm(WIDTH_UM))
    ring = top.layout().create_cell("seal_ring")
    for layer, (start_um, end_um) in BANDS_UM.items():
        band = _chamfered(inner.enlarged(to_nm(end_um)), to_nm(CHAMFER_UM))
        hole = _chamfered(inner.enlarged(to_nm(start_um)), to_nm(INNER_CHAMFERS_UM.get(layer, 0)))
        band.insert_hole(list(hole.each_point_hull()))
        shapes_on(ring, layer).insert(band)
    cuts = _column_of_cuts(top.layout())
    sides = (  # where each starts, and its length; each is a quarter turn on from the last
        (inner.left, inner.top, inner.width()),
        (inner.left, inner.bottom, inner.height()),
        (inner.right, inner.bottom, inner.width()),
        (inner.right, inner.top, inner.height()),
    )
    for quarter_turns, (x, y, length_nm) in enumerate(sides):
        place = kdb.Trans(quarter_turns, False, x, y)
        step = place * kdb.Vector(_CUT_PITCH_NM, 0)
        count = length_nm // _CUT_PITCH_NM
        ring.insert(kdb.CellInstArray(cuts.cell_index(), place, step, kdb.Vector(), count, 1))
    top.insert(kdb.CellInstArray(ring.cell_index(), kdb.Trans()))


def _column_of_cuts(layout: kdb.Layout) -> kdb.Cell:
    """Make a cell with one cut of each row. Every other row is shifted by half a pitch."""
    cuts = layout.create_cell("seal_ring_cuts")
    for layer, (first_um, pitch_um, rows, side_um) in CUT_ROWS.items():
        for row in range(rows):
            x = _CUT_PITCH_NM // 2 if row % 2 else 0
            y = to_nm(first_um + row * pitch_um)
            shapes_on(cuts, layer).insert(kdb.Box(x, y, x + to_nm(side_um), y + to_nm(side_um)))
    return cuts


def _chamfered(box: kdb.Box, cut_nm: int) -> kdb.Polygon:
    points = (
        (box.left + cut_nm, box.bottom),
        (box.left, box.bottom + cut_nm),
        (box.left, box.top - cut_nm),
        (box.left + cut_nm, box.top),
        (box.right - cut_nm, box.top),
        (box.right, box.top - cut_nm),
        (box.right, box.bottom + cut_nm),
        (box.right - cut_nm, box.bottom),
    )
    return kdb.Polygon([kdb.Point(x, y) for x, y in points])
