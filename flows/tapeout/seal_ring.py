"""The seal ring, along the edge of the die."""

import klayout.db as kdb

from ecg2gds.flows.formats.regions import shapes_on
from ecg2gds.pdk.expressions import to_nm
from ecg2gds.pdk.seal_ring import BANDS_UM, CHAMFER_UM, CUT_ROWS, INNER_CHAMFERS_UM, WIDTH_UM

_CUT_PITCH_NM = 2000  # along a row; every other row is half of that on


def add_seal_ring(top: kdb.Cell, die: kdb.Box) -> None:
    layout, inner = top.layout(), die.enlarged(-to_nm(WIDTH_UM))
    ring = layout.create_cell("seal_ring")
    for layer, (start_um, end_um) in BANDS_UM.items():
        band = _chamfered(inner.enlarged(to_nm(end_um)), to_nm(CHAMFER_UM))
        hole = _chamfered(inner.enlarged(to_nm(start_um)), to_nm(INNER_CHAMFERS_UM.get(layer, 0)))
        band.insert_hole([*hole.each_point_hull()])
        shapes_on(ring, layer).insert(band)
    cuts = layout.create_cell("seal_ring_cuts")
    for layer, (first_um, pitch_um, rows, side_um) in CUT_ROWS.items():
        for row in range(rows):
            x, y = row % 2 * _CUT_PITCH_NM // 2, to_nm(first_um + row * pitch_um)
            shapes_on(cuts, layer).insert(kdb.Box(x, y, x + to_nm(side_um), y + to_nm(side_um)))
    corners = (
        (inner.left, inner.top),
        (inner.left, inner.bottom),
        (inner.right, inner.bottom),
        (inner.right, inner.top),
    )
    for turns, corner in enumerate(corners):
        place = kdb.Trans(turns, False, *corner)
        count = (inner.height() if turns % 2 else inner.width()) // _CUT_PITCH_NM
        ring.insert(
            kdb.CellInstArray(
                cuts.cell_index(),
                place,
                place * kdb.Vector(_CUT_PITCH_NM, 0),
                kdb.Vector(),
                count,
                1,
            )
        )
    top.insert(kdb.CellInstArray(ring.cell_index(), kdb.Trans()))


def _chamfered(box: kdb.Box, cut_nm: int) -> kdb.Polygon:
    left, bottom, right, top = box.left, box.bottom, box.right, box.top
    points = (
        *(
            (left + cut_nm, bottom),
            (left, bottom + cut_nm),
            (left, top - cut_nm),
            (left + cut_nm, top),
        ),
        *(
            (right - cut_nm, top),
            (right, top - cut_nm),
            (right, bottom + cut_nm),
            (right - cut_nm, bottom),
        ),
    )
    return kdb.Polygon([kdb.Point(x, y) for x, y in points])
