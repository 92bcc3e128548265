"""Components as reproducible GDS."""

from functools import cache
from pathlib import Path

import gdsfactory as gf
import klayout.db as kdb


def write_gds(component: gf.Component, path: str | Path, top_name: str | None = None) -> None:
    """Write the same bytes for the same geometry, in a form that every KLayout reads.

    gdsfactory's own writer adds a settings cell and a time stamp, and orders layers and cells by
    what the process happened to build before.
    """
    source, target = component.kcl.layout, kdb.Layout()
    target.dbu = source.dbu
    layers = sorted((info.layer, info.datatype) for info in source.layer_infos())

    @cache
    def copied(index: int) -> int:
        original = source.cell(index)
        known = component.kcl.tkcells.get(index)
        name = str(known.info.get("stable_name", original.name) if known else original.name)
        copy = target.create_cell(name)
        for layer in layers:
            copy.shapes(target.layer(*layer)).insert(original.shapes(source.layer(*layer)))
        for array in sorted((i.cell_inst.dup() for i in original.each_inst()), key=_position):
            array.cell_index = copied(array.cell_index)
            copy.insert(array)
        return copy.cell_index()

    top = target.cell(copied(component.cell_index()))
    top.name = top_name or top.name
    options = kdb.SaveLayoutOptions()
    options.format = "GDS2"
    options.gds2_write_timestamps = False
    options.write_context_info = False
    Path(path).write_bytes(target.write_bytes(options))


def _position(array: kdb.CellInstArray) -> tuple[int, int]:
    return array.trans.disp.y, array.trans.disp.x
