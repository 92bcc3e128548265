"""Following a pin's net into a foundry cell, without reading the rest of that cell."""

from collections import defaultdict
from collections.abc import Iterable

import klayout.db as kdb

from ecg2gds.flows.formats.regions import region_of
from ecg2gds.pdk import layers
from ecg2gds.pdk.layers import COMP, CONTACT, METALS, POLY2, VIAS, Layer
from ecg2gds.pdk.libraries import WELL_PINS
from ecg2gds.pdk.shuttle import RAILS

_STACK = (POLY2, *METALS)
_AROUND_DIFFUSION = (
    POLY2,
    layers.NPLUS,
    layers.PPLUS,
    layers.NWELL,
    layers.DUALGATE,
    layers.RES_MK,
)


def net_shapes(
    cell: kdb.Cell, starts: Iterable[tuple[Layer, kdb.Point]]
) -> dict[Layer, kdb.Region]:
    """The wires that join these points, with one cut for each place where two of them cross."""
    wires = {
        layer: region_of(cell, layer).merged() if layer in METALS[1:] else None for layer in _STACK
    }
    found = defaultdict[Layer, kdb.Region](kdb.Region)
    pending = [(layer, kdb.Region(kdb.Box(p, p).enlarged(1))) for layer, p in starts]
    while pending:
        layer, seeds = pending.pop()
        fresh = _whole(cell, layer, seeds.not_interacting(found[layer]), wires[layer])
        if fresh.is_empty():
            continue
        found[layer] += fresh
        level = _STACK.index(layer)
        for other in (other for other in (level - 1, level + 1) if 0 <= other < len(_STACK)):
            cut = (CONTACT, *VIAS)[min(level, other)]
            if cut == CONTACT:
                cuts = region_of(cell, cut, near=fresh).interacting(fresh)
            else:
                cuts = _one_cut_each(cell, cut, fresh & region_of(cell, _STACK[other], near=fresh))
            found[cut] += cuts
            pending.append((_STACK[other], cuts))
    return {layer: region.merged() for layer, region in found.items()}


def pin_shapes(cell: kdb.Cell) -> dict[Layer, kdb.Region]:
    """The nets of every pin but the supplies, down to the gates and diffusions that they reach."""
    layout = cell.layout()
    found = net_shapes(
        cell,
        (
            (metal, kdb.Point(shape.text.x, shape.text.y))
            for metal in METALS
            for shape in cell.shapes(layout.layer(*metal.label.gds)).each(kdb.Shapes.STexts)
            if shape.text.string.upper() not in (*RAILS, *map(str.upper, WELL_PINS))
        ),
    )
    feet = found.get(CONTACT, kdb.Region()) + found.get(POLY2, kdb.Region())
    found[COMP] = comp = _whole(cell, COMP, feet, None)
    for layer in _AROUND_DIFFUSION:
        found[layer] = found.get(layer, kdb.Region()) | (region_of(cell, layer, near=comp) & comp)
    return found


def _whole(
    cell: kdb.Cell, layer: Layer, seeds: kdb.Region, merged: kdb.Region | None
) -> kdb.Region:
    """The merged polygons that touch `seeds`. A layer too large to merge is grown into instead."""
    if merged is not None:
        return merged.interacting(seeds)
    whole = kdb.Region()
    while not seeds.is_empty():
        touching = region_of(cell, layer, near=seeds)
        touching.merged_semantics = False
        seeds = (touching.interacting(seeds) - whole).merged()
        whole = whole | seeds
    return whole


def _one_cut_each(cell: kdb.Cell, cut: Layer, crossings: kdb.Region) -> kdb.Region:
    index, found = cell.layout().layer(*cut.gds), kdb.Region()
    for crossing in crossings.each():
        for place in cell.begin_shapes_rec_overlapping(index, crossing.bbox()).each():
            if crossing.inside((box := place.trans() * place.shape().bbox()).center()):
                found.insert(box)
                break
    return found
