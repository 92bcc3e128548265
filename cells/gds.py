"""Writing components as reproducible GDS files."""

from functools import cache
from pathlib import Path

import gdsfactory as gf
import klayout.db as kdb


def write_gds(component: gf.Component, path: str | Path, top_name: str | None = None) -> None:
    """Write a component as a GDS file that has the same bytes for the same geometry.

    gdsfactory's own writer adds a time stamp and a settings cell that older KLayouts cannot read,
    and orders layers and cells by what the process happened to build before.
    """
    source = component.kcl.layout
    target = kdb.Layout()
    target.dbu = source.dbu
    layers = sorted((info.layer, info.datatype) for info in source.layer_infos())

    @cache
    def copy_cell(index: int) -> int:
        """Copy a cell and its children into `target`, once, and return its index there."""
        original = source.cell(index)
        name = original.name
        if gdsfactory_cell := component.kcl.tkcells.get(index):
            name = str(gdsfactory_cell.info.get("stable_name", name))
        copy = target.create_cell(name)
        for layer in layers:
            copy.shapes(target.layer(*layer)).insert(original.shapes(source.layer(*layer)))
        arrays = [instance.cell_inst.dup() for instance in original.each_inst()]
        for array in sorted(arrays, key=_position):
            array.cell_index = copy_cell(array.cell_index)
            copy.insert(array)
        return copy.cell_index()

    top = target.cell(copy_cell(component.cell_index()))
    top.name = top_name or top.name
    options = kdb.SaveLayoutOptions()
    options.format = "GDS2"
    options.gds2_write_timestamps = False
    options.write_context_info = False
    Path(path).write_bytes(target.write_bytes(options))


def _position(array: kdb.CellInstArray) -> tuple[int, int]:
    return array.trans.disp.y, array.trans.disp.x
