"""Small helpers for KLayout's cells and regions."""

from collections.abc import Iterable
from pathlib import Path

import klayout.db as kdb

from ecg2gds.pdk.layers import Layer


def region_of(
    cell: kdb.Cell, *layers: Layer, near: kdb.Box | kdb.Region | None = None
) -> kdb.Region:
    """Return a cell's shapes on these layers, flattened but not merged.

    With `near`, return only the shapes that touch it, whole.
    """
    layout = cell.layout()
    region = kdb.Region()
    if isinstance(near, kdb.Region) and near.is_empty():
        return region
    for layer in layers:
        index = layout.find_layer(*layer.gds)
        if index is None:
            continue
        if near is None:
            region.insert(kdb.RecursiveShapeIterator(layout, cell, index))
        else:
            region.insert(kdb.RecursiveShapeIterator(layout, cell, index, near, False))
    return region


def grown(regions: Iterable[tuple[kdb.Region, int]]) -> kdb.Region:
    """Grow each region by its distance in nm, and return their union."""
    return sum((region.sized(nm) for region, nm in regions), kdb.Region()).merged()


def write_layout(cell: kdb.Cell, path: Path) -> Path:
    """Write a cell as GDS without timestamps, so that the same geometry gives the same bytes."""
    options = kdb.SaveLayoutOptions()
    options.format = "GDS2"
    options.gds2_write_timestamps = False
    options.write_context_info = False
    options.select_cell(cell.cell_index())
    path.write_bytes(cell.layout().write_bytes(options))
    return path


def shapes_on(cell: kdb.Cell, layer: Layer) -> kdb.Shapes:
    """Return a cell's own shapes on a layer, to add to. The layer is created if need be."""
    return cell.shapes(cell.layout().layer(*layer.gds))


def has_layer(cell: kdb.Cell, layer: Layer, near: kdb.Box | None = None) -> bool:
    """Whether a cell or its children have anything on a layer, if only text."""
    index = cell.layout().find_layer(*layer.gds)
    if index is None:
        return False
    if near is None:
        return not cell.bbox(index).empty()
    return not cell.begin_shapes_rec_touching(index, near).at_end()


def drawn_layers(top: kdb.Cell) -> set[tuple[int, int]]:
    """Return the number and datatype of each layer that holds shapes other than text."""
    layout = top.layout()
    drawn = set()
    for index in layout.layer_indexes():
        shapes = top.begin_shapes_rec(index)
        shapes.shape_flags = kdb.Shapes.SRegions
        if not shapes.at_end():
            info = layout.get_info(index)
            drawn.add((info.layer, info.datatype))
    return drawn


def first_placement(top: kdb.Cell, cell_name: str) -> kdb.DCplxTrans:
    """Return the transformation in µm of a cell's first instance, or else the identity."""
    if cell_name == top.name or not top.layout().has_cell(cell_name):
        return kdb.DCplxTrans()
    places = top.begin_instances_rec()
    places.targets = [top.layout().cell(cell_name).cell_index()]
    return kdb.DCplxTrans() if places.at_end() else places.dtrans() * places.inst_dtrans()


def boxes_region(boxes: Iterable[kdb.Box]) -> kdb.Region:
    return kdb.Region([kdb.Polygon(box) for box in boxes])
