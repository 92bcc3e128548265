"""A die's fill, out to the seal ring: in the core, between the pads and in the corners."""

from collections.abc import Sequence

import klayout.db as kdb

from ecg2gds.flows.formats.regions import boxes_region, region_of
from ecg2gds.flows.tapeout.fill import blocked_area, fill_areas
from ecg2gds.flows.tapeout.pad_cells import PadCells
from ecg2gds.flows.tapeout.pad_ring import RingCell
from ecg2gds.pdk.expressions import to_nm
from ecg2gds.pdk.fill import COMP_FILL, SCRIBE_UM, Pattern
from ecg2gds.pdk.shuttle import PAD_PINS


def fill_die(
    top: kdb.Cell,
    die: kdb.Box,
    ring: Sequence[RingCell],
    cells: PadCells,
    no_metal_fill: Sequence[kdb.Box],
) -> None:
    """Fill around the shapes of `top` and those of the pad ring, which is not yet placed in it.

    The boxes in `no_metal_fill` get only dummy COMP: the shuttle will draw metal there, or a
    macro's author has filled them already.
    """
    room = kdb.Region(die.enlarged(-to_nm(SCRIBE_UM)))
    masters = dict.fromkeys(master for master, _ in ring)

    def free_area(pattern: Pattern) -> kdb.Region:
        clearance_nm = to_nm(pattern.clear_um[pattern.layer])
        blocked = blocked_area(top, pattern)
        blocked += region_of(top, pattern.layer.fill).sized(clearance_nm)
        # A ring has hundreds of cells of a few kinds, so each kind is worked out once.
        by_master = {
            name: _blocked_by_ring_cell(cells.layout.cell(name), pattern) for name in masters
        }
        for master, place in ring:
            blocked.insert(by_master[master].transformed(place))
        if pattern is not COMP_FILL:
            blocked += boxes_region(no_metal_fill).sized(clearance_nm)
        return room - blocked

    fill_areas(top, free_area)


def _blocked_by_ring_cell(cell: kdb.Cell, pattern: Pattern) -> kdb.Region:
    """A bond pad's cell takes only dummy COMP, so that no fill adds to the pad's capacitance."""
    blocked = blocked_area(cell, pattern)
    if cell.name in PAD_PINS and pattern is not COMP_FILL:
        return blocked | kdb.Region(cell.bbox())
    return blocked
