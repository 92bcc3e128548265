"""The shuttle's conditions on the file itself: its top cell, origin, unit, size and layers."""

from collections.abc import Iterator

import klayout.db as kdb

from ecg2gds.flows.formats.regions import drawn_layers
from ecg2gds.flows.precheck.condition import Condition
from ecg2gds.flows.precheck.die_file import DieFile
from ecg2gds.pdk.shuttle import FORBIDDEN_LAYERS, Slot

_MOST_TOP_CELLS_TO_NAME = 12


def file_conditions(die: DieFile, slot_name: str, slot: Slot) -> list[Condition]:
    """Judge the conditions that need no design rule, and so can be checked in any database unit."""
    return [
        Condition("top cell", tuple(_top_cell_faults(die))),
        Condition("origin", tuple(_origin_faults(die))),
        Condition("unit", tuple(_unit_faults(die))),
        Condition("size", tuple(_size_faults(die, slot_name, slot))),
        Condition("forbidden layers", tuple(_forbidden_layer_faults(die))),
        Condition("zero-area shapes", tuple(_zero_area_faults(die))),
    ]


def _top_cell_faults(die: DieFile) -> Iterator[str]:
    names = sorted(cell.name for cell in die.tops)
    if len(names) > 1:
        yield f"there are {len(names)} top cells: {', '.join(names[:_MOST_TOP_CELLS_TO_NAME])}"
    if die.asked_top not in (None, die.name):
        yield f"the top cell is {die.name}, not {die.asked_top}"


def _origin_faults(die: DieFile) -> Iterator[str]:
    box = die.bbox_um()
    if box.left != 0 or box.bottom != 0:
        yield f"the lower left corner is at ({box.left:g}, {box.bottom:g}), not (0, 0)"


def _unit_faults(die: DieFile) -> Iterator[str]:
    if not die.is_in_nm:
        yield f"the database unit is {die.layout.dbu * 1e3:g} nm, not 1 nm"


def _size_faults(die: DieFile, slot_name: str, slot: Slot) -> Iterator[str]:
    # The sizes are compared as text, which ignores floating-point noise.
    box = die.bbox_um()
    found = f"{box.width():.7g} × {box.height():.7g} µm"
    wanted = f"{slot.width_um:.7g} × {slot.height_um:.7g} µm"
    if found != wanted:
        yield f"it is {found}, and {slot_name} is {wanted}"


def _forbidden_layer_faults(die: DieFile) -> Iterator[str]:
    drawn = drawn_layers(die.top)
    return (f"{layer.name} is drawn" for layer in FORBIDDEN_LAYERS if layer.gds in drawn)


def _zero_area_faults(die: DieFile) -> Iterator[str]:
    layout = die.layout
    for cell in (die.top, *map(layout.cell, die.top.called_cells())):
        for index in layout.layer_indexes():
            for shape in cell.shapes(index).each(kdb.Shapes.SRegions):
                if not shape.area():
                    where = f"({shape.dbbox().left:g}, {shape.dbbox().bottom:g})"
                    yield f"on {layout.get_info(index)} in {cell.name}, at {where}"
