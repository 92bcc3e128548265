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
from ecg2gds.pdk.layers import DBU_UM, METALS, PR_BNDRY
from ecg2gds.pdk.rules import limit_nm
from ecg2gds.pdk.rules.board import MARKER_HOLE_UM, MARKER_HULL_UM


def has_identification_cells(die: DieFile) -> bool:
    return any(die.layout.has_cell(name) for name in IDENTIFICATION_MARKS)


def identification_condition(die: DieFile, slot: str, *, cob: bool) -> Condition:
    """Any die that has one of the cells needs it at the right size, with room for its metal.

    A die for a board needs all four, each once and in its place.
    """
    faults = []
    for name, box_um in identification_boxes_um(slot).items():
        box = kdb.DBox(*box_um).to_itype(DBU_UM)
        if not die.layout.has_cell(name):
            if cob:
                faults.append(f"there is no cell {name}; place one at {_in_words(box)}")
            continue
        cell = die.layout.cell(name)
        found = [*_wrong_size(cell, box), *(_wrong_place(die, cell, box) if cob else ())]
        faults += found or _metal_in_the_way(die, cell)
    return Condition("identification cells", (*faults,))


def as_the_shuttle_checks_it(die: DieFile) -> DieFile:
    """A copy whose identification cells hold the marks that the shuttle will draw in them.

    The marker gets its metal too. The others keep theirs, since the shuttle's depends on the ID.
    """
    copy = DieFile(die.path, die.asked_top)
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


def _wrong_size(cell: kdb.Cell, on_die: kdb.Box) -> Iterator[str]:
    wanted = kdb.Box(0, 0, on_die.width(), on_die.height())
    if cell.name in UPRIGHT_CELLS:
        wanted = kdb.Box(0, 0, on_die.height(), on_die.width())
    if cell.bbox() != wanted:
        yield (
            f"in its own coordinates, {cell.name} must span {_in_words(wanted)}, "
            f"and spans {_in_words(cell.bbox())}"
        )


def _wrong_place(die: DieFile, cell: kdb.Cell, wanted: kdb.Box) -> Iterator[str]:
    """The shuttle reads the box in the coordinates of the parent cell, so both must be right."""
    on_die = [place * cell.bbox() for place in _placements(die, cell)]
    in_parents = [parent.child_inst().bbox() for parent in cell.each_parent_inst()]
    if len(on_die) != 1 or len(in_parents) != 1:
        count = len(on_die) if len(on_die) != 1 else len(in_parents)
        yield f"{cell.name} must be placed once, and is placed {count} times"
    elif on_die != [wanted]:
        yield f"{cell.name} must lie at {_in_words(wanted)}, and lies at {_in_words(on_die[0])}"
    elif in_parents != [wanted]:
        yield f"{cell.name} is inside a cell that is moved or turned; place it in the top cell"


def _metal_in_the_way(die: DieFile, cell: kdb.Cell) -> Iterator[str]:
    """Other metal or metal fill that the shuttle's own would touch or crowd."""
    future = _marker() if cell.name == MARKER else kdb.Region(cell.bbox())
    for place in _placements(die, cell):
        for metal in METALS:
            spacing = "MT.2a" if metal == METALS[-1] else f"M{METALS.index(metal) + 1}.2a"
            room = future.transformed(place).sized(limit_nm(spacing))
            for layer in (metal, metal.fill):
                index = die.layout.find_layer(*layer.gds)
                if index is None:
                    continue
                others = die.top.begin_shapes_rec_overlapping(index, room.bbox())
                others.unselect_cells([cell.cell_index()])
                crowding = kdb.Region(others) & room
                if not crowding.is_empty():
                    corner = next(crowding.each()).point_hull(0)
                    yield (
                        f"{layer.name} at {position(corner.x, corner.y)} lies where the shuttle "
                        f"draws the metal of {cell.name}"
                    )


def _placements(die: DieFile, cell: kdb.Cell) -> list[kdb.ICplxTrans]:
    instances = die.top.begin_instances_rec()
    instances.targets = [cell.cell_index()]
    return [found.trans() * found.inst_trans() for found in instances.each()]


def _marker() -> kdb.Region:
    hull, hole = (
        kdb.DPolygon([kdb.DPoint(x, y) for x, y in points]).to_itype(DBU_UM)
        for points in (MARKER_HULL_UM, MARKER_HOLE_UM)
    )
    return kdb.Region(hull) - kdb.Region(hole)


def _in_words(box: kdb.Box) -> str:
    if box.empty():
        return "nothing"
    box_um = box.to_dtype(DBU_UM)
    return f"({box_um.left:.7g}, {box_um.bottom:.7g}) to ({box_um.right:.7g}, {box_um.top:.7g})"
