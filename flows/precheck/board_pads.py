"""Checking a die's pads against the board of the chip-on-board service."""

import klayout.db as kdb

from ecg2gds.flows.formats.regions import region_of
from ecg2gds.flows.precheck.condition import Condition
from ecg2gds.flows.precheck.die_file import DieFile
from ecg2gds.flows.verify.wording import position
from ecg2gds.pdk.chip_on_board import BOARD_SUPPLIES, pad_openings_um
from ecg2gds.pdk.expressions import to_nm
from ecg2gds.pdk.layers import DBU_UM, PAD
from ecg2gds.pdk.rules.board import GROUND, SUPPLY, pad_kind
from ecg2gds.pdk.seal_ring import BANDS_UM, CHAMFER_UM, INNER_CHAMFERS_UM, WIDTH_UM
from ecg2gds.pdk.shuttle import SLOTS


def pad_mask(slot: str) -> dict[str, kdb.Region]:
    """The pad openings that the service needs, by name: one at each site, and the seal ring's."""
    size = SLOTS[slot]
    inside_ring = kdb.DBox(0, 0, size.width_um, size.height_um).enlarged(-WIDTH_UM)
    start_um, end_um = BANDS_UM[PAD]
    outer = _chamfered(inside_ring.enlarged(end_um), CHAMFER_UM)
    inner = _chamfered(inside_ring.enlarged(start_um), INNER_CHAMFERS_UM[PAD])
    sites = {f"site {site}": kdb.Region(box) for site, box in _openings(slot).items()}
    return sites | {"the seal ring": outer - inner}


def pad_mask_condition(die: DieFile, slot: str) -> Condition:
    """Check that Pad covers all of the mask. The shuttle allows further and larger openings."""
    drawn = region_of(die.top, PAD).merged()
    faults = []
    for place, opening in pad_mask(slot).items():
        closed = opening - drawn
        if closed.is_empty():
            continue
        corner = next(closed.each()).point_hull(0)
        where = position(corner.x, corner.y)
        if closed.area() == opening.area():
            faults.append(f"{place} has no opening on Pad, at {where}")
        else:
            area_um2 = closed.area() * DBU_UM**2
            faults.append(
                f"the opening of {place} misses {area_um2:.4g} µm² of the mask, at {where}"
            )
    return Condition("pad mask", tuple(faults))


def supply_sites_condition(die: DieFile, slot: str) -> Condition:
    """Check that each site which the board bonds to a supply or a ground has such a pad.

    The kind of each pad is read from the name of its I/O cell.
    """
    board = BOARD_SUPPLIES[slot]
    wanted = dict.fromkeys(board.supply_sites, SUPPLY) | dict.fromkeys(board.ground_sites, GROUND)
    faults: list[str] = []
    unchecked: list[str] = []
    notes: list[str] = []
    for site, opening in _openings(slot).items():
        cells = _pad_cells_at(die.top, opening)
        if site not in wanted:
            notes += (
                f"{site} has the {kind} pad {name}, which the board bonds to a signal pin"
                for name, kind in cells.items()
                if kind in (SUPPLY, GROUND)
            )
            continue
        needs = f"the board bonds {site} to a {wanted[site]}"
        faults += (
            f"{needs}, but it has the {kind} pad {name}"
            for name, kind in cells.items()
            if kind != wanted[site]
        )
        if cells:
            continue
        if (region_of(die.top, PAD, near=opening) & kdb.Region(opening)).is_empty():
            faults.append(f"{needs}, but it has no pad")
        else:
            unchecked.append(
                f"{needs}, and its pad is no cell of an I/O library, so what it carries is "
                f"unknown. Use a library's {wanted[site]} pad there, or check its net yourself."
            )
    return Condition("supply sites", tuple(faults), tuple(unchecked), tuple(notes))


def _openings(slot: str) -> dict[str, kdb.Box]:
    """The pad opening of each site, in nm."""
    return {site: kdb.DBox(*box).to_itype(DBU_UM) for site, box in pad_openings_um(slot).items()}


def _pad_cells_at(top: kdb.Cell, opening: kdb.Box) -> dict[str, str]:
    """The kind of each I/O cell whose own pad opening overlaps this one, by the cell's name."""
    layout = top.layout()
    pad_index = layout.find_layer(*PAD.gds)
    if pad_index is None:
        return {}
    kind_by_index = {cell.cell_index(): pad_kind(cell.name) for cell in layout.each_cell()}
    kinds = {}
    for shape in top.begin_shapes_rec_overlapping(pad_index, opening).each():
        # Of the cells around the shape, the outermost I/O cell counts.
        for step in shape.path():
            index = step.inst().cell_index
            if kind := kind_by_index[index]:
                kinds[layout.cell(index).name] = kind
                break
    return kinds


def _chamfered(box_um: kdb.DBox, cut_um: float) -> kdb.Region:
    """A box with `cut_um` taken off each corner at 45°, as a smaller box grown by a diamond."""
    cut_nm = to_nm(cut_um)
    diamond = [kdb.Point(x * cut_nm, y * cut_nm) for x, y in ((-1, 0), (0, 1), (1, 0), (0, -1))]
    core = box_um.to_itype(DBU_UM).enlarged(-cut_nm)
    return kdb.Region(kdb.Polygon(diamond).minkowski_sum(core, False))
