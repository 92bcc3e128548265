"""A die's fill, out to the seal ring: in the core, between the pads and in the corners."""

from collections.abc import Sequence

import klayout.db as kdb

from ecg2gds.flows.formats.regions import boxes_region
from ecg2gds.flows.tapeout.fill import blocked_area, fill_areas
from ecg2gds.flows.tapeout.pad_cells import PadCells
from ecg2gds.pdk.expressions import to_nm
from ecg2gds.pdk.fill import COMP_FILL, SCRIBE_UM, Pattern
from ecg2gds.pdk.shuttle import PAD_PINS


def fill_die(
    top: kdb.Cell,
    die: kdb.Box,
    ring: Sequence[tuple[str, kdb.Trans]],
    cells: PadCells,
    later_metal: Sequence[kdb.Box],
) -> None:
    """Fill around the shapes of `top` and those of the pad ring, which is not yet placed in it.

    `later_metal` has the boxes in which the shuttle will draw metal of its own.
    """
    room = kdb.Region(die.enlarged(-to_nm(SCRIBE_UM)))
    masters = dict.fromkeys(master for master, _ in ring)

    def free_area(pattern: Pattern) -> kdb.Region:
        blocked = blocked_area(top, pattern)
        # A ring has hundreds of cells of a few kinds, so each kind is worked out once.
        by_master = {
            name: _blocked_by_ring_cell(cells.layout.cell(name), pattern) for name in masters
        }
        for master, place in ring:
            blocked.insert(by_master[master].transformed(place))
        if pattern is not COMP_FILL:
            blocked += boxes_region(later_metal).sized(to_nm(pattern.clear_um[pattern.layer]))
        return room - blocked

    fill_areas(top, free_area)


def _blocked_by_ring_cell(cell: kdb.Cell, pattern: Pattern) -> kdb.Region:
    """A bond pad's cell takes only dummy COMP, so that no fill adds to the pad's capacitance."""
    blocked = blocked_area(cell, pattern)
    if cell.name in PAD_PINS and pattern is not COMP_FILL:
        return blocked | kdb.Region(cell.bbox())
    return blocked
