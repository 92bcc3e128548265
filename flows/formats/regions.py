"""Small helpers on KLayout layouts."""

from collections.abc import Iterable
from pathlib import Path

import klayout.db as kdb

from ecg2gds.pdk.layers import Layer


def region_of(
    cell: kdb.Cell, *layers: Layer, near: kdb.Box | kdb.Region | None = None
) -> kdb.Region:
    """Flat and not merged. With `near`, the whole shapes that touch it."""
    layout, found = cell.layout(), kdb.Region()
    for index in (layout.find_layer(*layer.gds) for layer in layers):
        if index is not None and not (isinstance(near, kdb.Region) and near.is_empty()):
            where = () if near is None else (near, False)
            found.insert(kdb.RecursiveShapeIterator(layout, cell, index, *where))
    return found


def grown(regions: Iterable[tuple[kdb.Region, int]]) -> kdb.Region:
    """The union of each region, sized by its distance in nm."""
    return sum((region.sized(nm) for region, nm in regions), kdb.Region()).merged()


def write_layout(cell: kdb.Cell, path: Path) -> Path:
    """As GDS that is the same for the same geometry."""
    options = kdb.SaveLayoutOptions()
    options.format, options.gds2_write_timestamps, options.write_context_info = "GDS2", False, False
    options.select_cell(cell.cell_index())
    path.write_bytes(cell.layout().write_bytes(options))
    return path


def shapes_on(cell: kdb.Cell, layer: Layer) -> kdb.Shapes:
    return cell.shapes(cell.layout().layer(*layer.gds))


def drawn_layers(top: kdb.Cell) -> set[tuple[int, int]]:
    layout, found = top.layout(), set()
    for index in layout.layer_indexes():
        shapes = top.begin_shapes_rec(index)
        shapes.shape_flags = kdb.Shapes.SRegions
        if not shapes.at_end():
            found.add((layout.get_info(index).layer, layout.get_info(index).datatype))
    return found


def first_placement(top: kdb.Cell, cell_name: str) -> kdb.DCplxTrans:
    if cell_name == top.name or not top.layout().has_cell(cell_name):
        return kdb.DCplxTrans()
    places = top.begin_instances_rec()
    places.targets = [top.layout().cell(cell_name).cell_index()]
    return kdb.DCplxTrans() if places.at_end() else places.dtrans() * places.inst_dtrans()


def boxes_region(boxes: Iterable[kdb.Box]) -> kdb.Region:
    return kdb.Region([kdb.Polygon(box) for box in boxes])
