"""Dummy fill, and the marks that keep it off what it would disturb."""

from collections.abc import Callable

import klayout.db as kdb

from ecg2gds.flows.formats.regions import boxes_region, drawn_layers, grown, region_of, shapes_on
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.pdk.expressions import to_nm
from ecg2gds.pdk.fill import (
    COMP_FILL,
    METAL_EXCLUSION_UM,
    METAL_FILLS,
    POLY_FILL,
    POLY_OVERHANG_UM,
    Pattern,
)
from ecg2gds.pdk.layers import FILLED_LAYERS, IND_MK, METALS, PMNDMY, POLY2
from ecg2gds.pdk.rules import limit_nm

_MARK_MARGIN_NM = 1000
_PATCH_GRID_NM = 10


def has_fill(cell: kdb.Cell) -> bool:
    return not drawn_layers(cell).isdisjoint(layer.fill.gds for layer in FILLED_LAYERS)


def delicate_parts(circuit: LayoutCircuit) -> kdb.Region:
    """Return every device, and the wires of every net but the supplies."""
    wiring, supplies = circuit.wiring, circuit.supply_nets
    polygons = [device.body for device in circuit.devices]
    for layer in (POLY2, *METALS):
        pieces = wiring.layers[layer.name.lower()]
        for polygon, net in zip(pieces.polygons, wiring.nets[pieces.ids], strict=True):
            if net not in supplies:
                polygons.append(polygon)
    # A mark around a slanted edge would have corners off the grid.
    return kdb.Region([p if p.is_rectilinear() else kdb.Polygon(p.bbox()) for p in polygons])


def keep_fill_off(cell: kdb.Cell, parts: kdb.Region, within: kdb.Region) -> None:
    """Cover the parts with a PMNDMY mark, which an integrator's own fill respects too."""
    closing_nm = to_nm(METAL_EXCLUSION_UM)  # No fill fits a narrower gap.
    mark = parts.sized(_MARK_MARGIN_NM + closing_nm).sized(-closing_nm) & within
    while not (necks := mark.width_check(limit_nm("DE.2"))).is_empty():
        patches = boxes_region([neck.bbox().enlarged(_MARK_MARGIN_NM) for neck in necks.each()])
        widened = (mark | patches.snapped(_PATCH_GRID_NM, _PATCH_GRID_NM)) & within
        if (widened - mark).is_empty():
            return  # The cell is narrower than any mark may be, and so has no room for fill.
        mark = widened
    shapes_on(cell, PMNDMY).insert(mark)


def add_fill(cell: kdb.Cell, room: kdb.Region) -> None:
    """Fill `room` around the cell's shapes. Anything may later be placed just outside it."""

    def free_area(pattern: Pattern) -> kdb.Region:
        return room.sized(-to_nm(pattern.clear_um[pattern.layer])) - blocked_area(cell, pattern)

    fill_areas(cell, free_area)


def blocked_area(cell: kdb.Cell, pattern: Pattern) -> kdb.Region:
    """Return where the cell's shapes allow no part of a square of this pattern."""
    blocked = [(region_of(cell, IND_MK), limit_nm("DCF.12"))]  # No fill suits an inductor.
    for layer, distance_um in pattern.clear_um.items():
        blocked.append((region_of(cell, layer), to_nm(distance_um)))
    for layer, distance_um in pattern.off_edges_um.items():
        shapes = region_of(cell, layer).merged()
        distance_nm = to_nm(distance_um)
        blocked.append((shapes.sized(distance_nm) - shapes.sized(-distance_nm), 0))
    return grown(blocked)


def fill_areas(cell: kdb.Cell, free_area: Callable[[Pattern], kdb.Region]) -> None:
    """Add each pattern's whole squares in its free area. Dummy Poly2 lies only on dummy COMP."""
    for_comp = free_area(COMP_FILL)
    for_poly = free_area(POLY_FILL) & for_comp.sized(to_nm(POLY_OVERHANG_UM))
    areas = [(COMP_FILL, for_comp), (POLY_FILL, for_poly)]
    areas += ((pattern, free_area(pattern)) for pattern in METAL_FILLS)
    holder = cell.layout().create_cell(f"{cell.name}_fill")
    for pattern, area in areas:
        _place_squares(holder, pattern, area)
    cell.insert(kdb.CellInstArray(holder.cell_index(), kdb.Trans()))


def _place_squares(holder: kdb.Cell, pattern: Pattern, area: kdb.Region) -> None:
    half_nm = to_nm(pattern.side_um / 2)
    box = kdb.Box(-half_nm, -half_nm, half_nm, half_nm)
    square = holder.layout().create_cell(f"{holder.name}_{pattern.layer.name}")
    shapes_on(square, pattern.layer.fill).insert(box)
    row_step = kdb.Vector(to_nm(pattern.pitch_um), to_nm(pattern.stagger_um))
    column_step = kdb.Vector(row_step.y, row_step.x)
    origin_nm = to_nm(pattern.offset_um) - half_nm
    origin = kdb.Point(origin_nm, origin_nm)
    holder.fill_region(area, square.cell_index(), box, row_step, column_step, origin)
