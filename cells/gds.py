"""Writing cells and components as reproducible GDS files."""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

import klayout.db as kdb

from ecg2gds.cells.assembly.assemble import finished_drawing
from ecg2gds.cells.circuit import Cell
from ecg2gds.cells.drawing import Drawing
from ecg2gds.cells.klayout_cells import add_boundary_and_labels, add_boxes, placement
from ecg2gds.pdk.layers import DBU_UM, Layer

if TYPE_CHECKING:
    import gdsfactory as gf


def write_gds(component: "gf.Component", path: str | Path, top_name: str | None = None) -> None:
    """Write a component as a GDS file that has the same bytes for the same geometry.

    gdsfactory's own writer adds a time stamp and a settings cell that older KLayouts cannot read,
    and orders layers and cells by what the process happened to build before.
    """

    def stable_name(cell: kdb.Cell) -> str:
        if gdsfactory_cell := component.kcl.tkcells.get(cell.cell_index()):
            return str(gdsfactory_cell.info.get("stable_name", cell.name))
        return cell.name

    _write_in_order(component.kcl.layout.cell(component.cell_index()), stable_name, path, top_name)


def write_cell(cell: Cell, path: Path, top_name: str) -> None:
    """Lay out a cell, and write the bytes that `write_gds` would write of its component.

    The commands use this, which spares them the seconds that gdsfactory takes to import.
    """
    layout = kdb.Layout()
    layout.dbu = DBU_UM
    names: dict[int, str] = {}  # by cell index

    def shapes_on(target: kdb.Cell, layer: Layer) -> kdb.Shapes:
        return target.shapes(layout.layer(*layer.gds))

    @cache
    def cell_of(drawing: Drawing) -> kdb.Cell:
        target = layout.create_cell("drawing")
        names[target.cell_index()] = drawing.name
        add_boxes(drawing, partial(shapes_on, target))
        for child in drawing.children:
            target.insert(kdb.CellInstArray(cell_of(child.drawing), placement(child)))
        return target

    drawing = finished_drawing(cell)
    top = cell_of(drawing)
    names[top.cell_index()] = f"{cell.name}_top"
    add_boundary_and_labels(drawing, cell.ports, partial(shapes_on, top))
    _write_in_order(top, lambda each: names[each.cell_index()], path, top_name)


def _write_in_order(
    top: kdb.Cell, name_of: Callable[[kdb.Cell], str], path: str | Path, top_name: str | None
) -> None:
    """Write a cell with its layers in the order of their numbers, and its children by position."""
    source = top.layout()
    target = kdb.Layout()
    target.dbu = source.dbu
    layers = sorted((info.layer, info.datatype) for info in source.layer_infos())

    @cache
    def copy_cell(index: int) -> int:
        """Copy a cell and its children into `target`, once, and return its index there."""
        original = source.cell(index)
        copy = target.create_cell(name_of(original))
        for layer in layers:
            copy.shapes(target.layer(*layer)).insert(original.shapes(source.layer(*layer)))
        arrays = [instance.cell_inst.dup() for instance in original.each_inst()]
        for array in sorted(arrays, key=_position):
            array.cell_index = copy_cell(array.cell_index)
            copy.insert(array)
        return copy.cell_index()

    top_copy = target.cell(copy_cell(top.cell_index()))
    top_copy.name = top_name or top_copy.name
    options = kdb.SaveLayoutOptions()
    options.format = "GDS2"
    options.gds2_write_timestamps = False
    options.write_context_info = False
    Path(path).write_bytes(target.write_bytes(options))


def _position(array: kdb.CellInstArray) -> tuple[int, int]:
    return array.trans.disp.y, array.trans.disp.x
