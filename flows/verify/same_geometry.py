"""Whether two cells would make the same masks, however each is divided into cells and shapes."""

from collections.abc import Iterator
from functools import cache
from hashlib import sha256

import klayout.db as kdb

from ecg2gds.flows.formats.regions import drawn_layers
from ecg2gds.pdk.layers import ANNOTATION_LAYERS

_ANNOTATIONS = {layer.gds for layer in ANNOTATION_LAYERS}


def has_same_geometry(first: kdb.Cell, second: kdb.Cell) -> bool:
    return next(differences(first, second), None) is None


def differences(first: kdb.Cell, second: kdb.Cell) -> Iterator[tuple[tuple[int, int], kdb.Region]]:
    """Each GDS layer on which two cells differ, with the XOR of their shapes on it.

    The XOR is in the finer of the two database units. Every layer but the annotations is compared
    exactly. A pad cell flattens to a million shapes, so a layer is flattened only if its hashes
    show that the two cells build it in different ways.
    """
    first_digests, second_digests = _digests(first), _digests(second)
    for gds in sorted((drawn_layers(first) | drawn_layers(second)) - _ANNOTATIONS):
        if first_digests.get(gds) != second_digests.get(gds):
            area = _xor(first, second, gds)
            if not area.is_empty():
                yield gds, area


def _digests(top: kdb.Cell) -> dict[tuple[int, int], str]:
    """For each layer, a hash of the unit, the shapes and the placed cells, without their names."""
    layout = top.layout()
    layers = {(info.layer, info.datatype): layout.layer(info) for info in layout.layer_infos()}

    @cache
    def digests_of(cell_index: int) -> dict[tuple[int, int], str]:
        cell = layout.cell(cell_index)
        lines_by_layer: dict[tuple[int, int], list[str]] = {}
        for gds, index in layers.items():
            for shape in cell.shapes(index).each(kdb.Shapes.SRegions):
                lines_by_layer.setdefault(gds, []).append(str(shape.polygon))
        for instance in cell.each_inst():
            placements = _placements_text(instance.cell_inst)
            for gds, digest in digests_of(instance.cell_index).items():
                lines_by_layer.setdefault(gds, []).append(f"{digest} {placements}")
        return {
            gds: sha256("\n".join([f"{layout.dbu:.9g}", *sorted(lines)]).encode()).hexdigest()
            for gds, lines in lines_by_layer.items()
        }

    return digests_of(top.cell_index())


def _placements_text(array: kdb.CellInstArray) -> str:
    """Where an instance or an array places its cell, as text to be hashed."""
    if array.is_regular_array():
        return f"{array.cplx_trans} {array.a} {array.na} {array.b} {array.nb}"
    return " ".join(map(str, array.each_cplx_trans()))


def _xor(first: kdb.Cell, second: kdb.Cell, gds: tuple[int, int]) -> kdb.Region:
    unit_um = min(first.layout().dbu, second.layout().dbu)
    one, other = _flat(first, gds, unit_um), _flat(second, gds, unit_um)
    # Equal polygons are set aside first, which is much quicker than subtracting them.
    return (one.not_in(other) - other) + (other.not_in(one) - one)


def _flat(cell: kdb.Cell, gds: tuple[int, int], unit_um: float) -> kdb.Region:
    """All of a cell's shapes on one layer, unmerged and scaled to a database unit of `unit_um`."""
    layout = cell.layout()
    found = kdb.Region()
    index = layout.find_layer(*gds)
    if index is not None:
        found.insert(cell.begin_shapes_rec(index), kdb.ICplxTrans(layout.dbu / unit_um))
    found.merged_semantics = False
    return found
