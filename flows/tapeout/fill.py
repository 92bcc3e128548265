"""Dummy fill, and the marks that keep it off what it would disturb."""

from collections.abc import Callable

import klayout.db as kdb

from ecg2gds.flows.formats.regions import boxes_region, grown, region_of, shapes_on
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
from ecg2gds.pdk.layers import METALS, PMNDMY, POLY2
from ecg2gds.pdk.rules import limit_nm

_MARK_MARGIN_NM = 1000


def delicate_parts(circuit: LayoutCircuit) -> kdb.Region:
    """Every device, and the wires of every net but the supplies."""
    wiring, supplies = circuit.wiring, circuit.supply_nets
    found = kdb.Region([device.body for device in circuit.devices])
    for pieces in (wiring.layers[layer.name.lower()] for layer in (POLY2, *METALS)):
        for polygon, net in zip(pieces.polygons, wiring.nets[pieces.ids], strict=True):
            if net not in supplies:
                found.insert(polygon)
    return found


def keep_fill_off(cell: kdb.Cell, parts: kdb.Region, within: kdb.Box) -> None:
    """A PMNDMY mark, which an integrator's own fill respects too."""
    closing_nm = to_nm(METAL_EXCLUSION_UM)  # no fill fits a narrower gap
    mark = parts.sized(_MARK_MARGIN_NM + closing_nm).sized(-closing_nm) & kdb.Region(within)
    while not (necks := mark.width_check(limit_nm("DE.2"))).is_empty():
        patches = boxes_region([pair.bbox().enlarged(_MARK_MARGIN_NM) for pair in necks.each()])
        mark = (mark | patches.snapped(10, 10)) & kdb.Region(within)
    shapes_on(cell, PMNDMY).insert(mark)


def add_fill(cell: kdb.Cell, room: kdb.Region) -> None:
    """Fill `room`, whose surroundings may hold anything, around the cell's shapes."""

    def free_area(pattern: Pattern) -> kdb.Region:
        return room.sized(-to_nm(pattern.clear_um[pattern.layer])) - blocked_area(cell, pattern)

    fill_areas(cell, free_area)


def blocked_area(cell: kdb.Cell, pattern: Pattern) -> kdb.Region:
    """Where the cell's shapes allow no part of a square of this pattern."""
    blocked = [
        (region_of(cell, layer), to_nm(distance_um))
        for layer, distance_um in pattern.clear_um.items()
    ]
    for layer, distance_um in pattern.off_edges_um.items():
        shapes, distance_nm = region_of(cell, layer).merged(), to_nm(distance_um)
        blocked.append((shapes.sized(distance_nm) - shapes.sized(-distance_nm), 0))
    return grown(blocked)


def fill_areas(cell: kdb.Cell, free_area: Callable[[Pattern], kdb.Region]) -> None:
    """Add each pattern's whole squares in its free area. Dummy Poly2 lies only on dummy COMP."""
    for_comp = free_area(COMP_FILL)
    areas = [
        (COMP_FILL, for_comp),
        (POLY_FILL, free_area(POLY_FILL) & for_comp.sized(to_nm(POLY_OVERHANG_UM))),
    ]
    areas += ((pattern, free_area(pattern)) for pattern in METAL_FILLS)
    holder = cell.layout().create_cell(f"{cell.name}_fill")
    for pattern, area in areas:
        half, pitch, stagger, offset = map(
            to_nm, (pattern.side_um / 2, pattern.pitch_um, pattern.stagger_um, pattern.offset_um)
        )
        square = cell.layout().create_cell(f"{holder.name}_{pattern.layer.name}")
        box = kdb.Box(-half, -half, half, half)
        shapes_on(square, pattern.layer.fill).insert(box)
        steps = kdb.Vector(pitch, stagger), kdb.Vector(stagger, pitch)
        holder.fill_region(
            area, square.cell_index(), box, *steps, kdb.Point(offset - half, offset - half)
        )
    cell.insert(kdb.CellInstArray(holder.cell_index(), kdb.Trans()))
