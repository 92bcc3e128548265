"""The four identification cells, whose contents the shuttle replaces before it runs its checks."""

from collections.abc import Iterator

import klayout.db as kdb

from ecg2gds.flows.formats.regions import region_of, shapes_on
from ecg2gds.flows.precheck.condition import Condition
from ecg2gds.flows.precheck.die_file import DieFile
from ecg2gds.flows.verify.wording import position
from ecg2gds.pdk.chip_on_board import (
    IDENTIFICATION_MARKS,
    MARKER,
    UPRIGHT_CELLS,
    identification_boxes_um,
)
from ecg2gds.pdk.layers import DBU_UM, METALS, PR_BNDRY, Layer
from ecg2gds.pdk.rules import limit_nm
from ecg2gds.pdk.rules.board import MARKER_HOLE_UM, MARKER_HULL_UM


def has_identification_cells(die: DieFile) -> bool:
    return any(die.layout.has_cell(name) for name in IDENTIFICATION_MARKS)


def identification_condition(die: DieFile, slot: str, *, cob: bool) -> Condition:
    """Check that each identification cell on a die has the right size, and room for its metal.

    With `cob`, the die is for a board, and needs all four cells, each once and in its place.
    """
    faults = []
    for name, box_um in identification_boxes_um(slot).items():
        box = kdb.DBox(*box_um).to_itype(DBU_UM)
        if not die.layout.has_cell(name):
            if cob:
                faults.append(f"there is no cell {name}; place one at {_box_text(box)}")
            continue
        cell = die.layout.cell(name)
        cell_faults = list(_size_faults(cell, box))
        if cob:
            cell_faults += _placement_faults(die, cell, box)
        faults += cell_faults or _crowding_faults(die, cell)
    return Condition("identification cells", tuple(faults))


def as_the_shuttle_checks_it(die: DieFile) -> DieFile:
    """A copy of the die whose identification cells have the marking layers that the shuttle adds.

    The marker cell also gets the shuttle's metal. The others keep their own metal, since what the
    shuttle draws there depends on the project's ID.
    """
    copy = die.editable_copy()
    for name, marks in IDENTIFICATION_MARKS.items():
        if not copy.layout.has_cell(name) or name == copy.name:
            continue
        cell = copy.layout.cell(name)
        box = cell.bbox()
        metals = {
            metal: _marker() if name == MARKER else region_of(cell, metal) for metal in METALS
        }
        cell.clear()
        for layer in (PR_BNDRY, *marks):
            shapes_on(cell, layer).insert(box)
        for metal, shapes in metals.items():
            shapes_on(cell, metal).insert(shapes & kdb.Region(box))
    return copy


def _size_faults(cell: kdb.Cell, on_die: kdb.Box) -> Iterator[str]:
    """A fault unless a cell starts at its origin, and has the size of its place on the die."""
    wanted = kdb.Box(0, 0, on_die.width(), on_die.height())
    if cell.name in UPRIGHT_CELLS:  # it is turned by 90° when it is placed
        wanted = kdb.Box(0, 0, on_die.height(), on_die.width())
    if cell.bbox() != wanted:
        yield (
            f"in its own coordinates, {cell.name} must span {_box_text(wanted)}, "
            f"and spans {_box_text(cell.bbox())}"
        )


def _placement_faults(die: DieFile, cell: kdb.Cell, wanted: kdb.Box) -> Iterator[str]:
    """A fault unless a cell is placed exactly once, at the wanted box.

    The shuttle reads the box in the parent cell's coordinates, so it must be right in those too.
    """
    on_die = [to_top * cell.bbox() for to_top in _placements(die, cell)]
    in_parents = [parent.child_inst().bbox() for parent in cell.each_parent_inst()]
    if len(on_die) != 1 or len(in_parents) != 1:
        count = len(on_die) if len(on_die) != 1 else len(in_parents)
        yield f"{cell.name} must be placed once, and is placed {count} times"
    elif on_die != [wanted]:
        yield f"{cell.name} must lie at {_box_text(wanted)}, and lies at {_box_text(on_die[0])}"
    elif in_parents != [wanted]:
        yield f"{cell.name} is inside a cell that is moved or turned; place it in the top cell"


def _crowding_faults(die: DieFile, cell: kdb.Cell) -> Iterator[str]:
    """A fault for each metal or metal fill that is too near the metal which the shuttle draws."""
    shuttle_metal = _marker() if cell.name == MARKER else kdb.Region(cell.bbox())
    for to_top in _placements(die, cell):
        for level, metal in enumerate(METALS, start=1):
            spacing_rule = "MT.2a" if metal == METALS[-1] else f"M{level}.2a"
            keep_out = shuttle_metal.transformed(to_top).sized(limit_nm(spacing_rule))
            for layer in (metal, metal.fill):
                intruding = _other_shapes_in(keep_out, die, layer, cell)
                if not intruding.is_empty():
                    corner = next(intruding.each()).point_hull(0)
                    yield (
                        f"{layer.name} at {position(corner.x, corner.y)} lies where the shuttle "
                        f"draws the metal of {cell.name}"
                    )


def _other_shapes_in(area: kdb.Region, die: DieFile, layer: Layer, cell: kdb.Cell) -> kdb.Region:
    """What is drawn on a layer within an area, by anything but `cell`."""
    index = die.layout.find_layer(*layer.gds)
    if index is None:
        return kdb.Region()
    shapes = die.top.begin_shapes_rec_overlapping(index, area.bbox())
    shapes.unselect_cells([cell.cell_index()])
    return kdb.Region(shapes) & area


def _placements(die: DieFile, cell: kdb.Cell) -> list[kdb.ICplxTrans]:
    """The transformation into the top cell of each placement of a cell."""
    return [to_top for _, to_top in die.placements_of([cell.cell_index()])]


def _marker() -> kdb.Region:
    """The metal that the shuttle draws in the marker cell."""
    hull, hole = (
        kdb.DPolygon([kdb.DPoint(x, y) for x, y in points]).to_itype(DBU_UM)
        for points in (MARKER_HULL_UM, MARKER_HOLE_UM)
    )
    return kdb.Region(hull) - kdb.Region(hole)


def _box_text(box: kdb.Box) -> str:
    if box.empty():
        return "nothing"
    box_um = box.to_dtype(DBU_UM)
    return f"({box_um.left:.7g}, {box_um.bottom:.7g}) to ({box_um.right:.7g}, {box_um.top:.7g})"
