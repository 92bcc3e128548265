"""Following a pin's net into a foundry cell, without reading the rest of that cell."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import klayout.db as kdb

from ecg2gds.flows.formats.regions import region_of
from ecg2gds.pdk import layers
from ecg2gds.pdk.layers import COMP, CONTACT, METALS, POLY2, VIAS, Layer
from ecg2gds.pdk.libraries import WELL_PINS
from ecg2gds.pdk.shuttle import RAILS

_WIRE_LAYERS = (POLY2, *METALS)
_CUT_LAYERS = (CONTACT, *VIAS)  # each joins the wire layer of the same index to the next
# Poly2 and Metal1 have too many shapes to be merged whole.
_UPPER_METALS = METALS[1:]
# The layers that tell whether a COMP is a gate, a diode, a tap or a resistor.
_LAYERS_OVER_COMP = (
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
    """The wires and cuts that are connected to the given points, by layer.

    Where two metals cross, one via stands for all that join them there.
    """
    merged_layers = {layer: region_of(cell, layer).merged() for layer in _UPPER_METALS}
    found: dict[Layer, kdb.Region] = defaultdict(kdb.Region)
    pending = [(layer, kdb.Region(kdb.Box(point, point).enlarged(1))) for layer, point in starts]
    while pending:
        layer, seeds = pending.pop()
        new_seeds = seeds.not_interacting(found[layer])
        if layer in merged_layers:
            new_wires = merged_layers[layer].interacting(new_seeds)
        else:
            new_wires = _grow_from(new_seeds, cell, layer)
        if new_wires.is_empty():
            continue
        found[layer] += new_wires
        for cut, next_layer in _adjacent_layers(layer):
            if cut == CONTACT:
                cuts = region_of(cell, cut, near=new_wires).interacting(new_wires)
            else:
                crossings = new_wires & region_of(cell, next_layer, near=new_wires)
                cuts = _one_cut_per_crossing(cell, cut, crossings)
            found[cut] += cuts
            pending.append((next_layer, cuts))
    return {layer: region.merged() for layer, region in found.items()}


def pin_shapes(cell: kdb.Cell) -> dict[Layer, kdb.Region]:
    """The shapes on the nets of a cell's signal pins, down to their gates and diffusions."""
    found = net_shapes(cell, _signal_labels(cell))
    contacts_and_poly = found.get(CONTACT, kdb.Region()) + found.get(POLY2, kdb.Region())
    comp = _grow_from(contacts_and_poly, cell, COMP)
    found[COMP] = comp
    for layer in _LAYERS_OVER_COMP:
        found[layer] = found.get(layer, kdb.Region()) | (region_of(cell, layer, near=comp) & comp)
    return found


def _signal_labels(cell: kdb.Cell) -> Iterator[tuple[Layer, kdb.Point]]:
    """The metal and the position of each pin label that names no supply or well."""
    power_pins = (*RAILS, *map(str.upper, WELL_PINS))
    for metal in METALS:
        label_index = cell.layout().layer(*metal.label.gds)
        for shape in cell.shapes(label_index).each(kdb.Shapes.STexts):
            if shape.text.string.upper() not in power_pins:
                yield metal, kdb.Point(shape.text.x, shape.text.y)


def _adjacent_layers(layer: Layer) -> Iterator[tuple[Layer, Layer]]:
    """The wire layers below and above this one, each after the cut layer that leads to it."""
    level = _WIRE_LAYERS.index(layer)
    if level > 0:
        yield _CUT_LAYERS[level - 1], _WIRE_LAYERS[level - 1]
    if level + 1 < len(_WIRE_LAYERS):
        yield _CUT_LAYERS[level], _WIRE_LAYERS[level + 1]


def _grow_from(seeds: kdb.Region, cell: kdb.Cell, layer: Layer) -> kdb.Region:
    """The whole polygons of a layer that touch `seeds`, gathered one ring of shapes at a time."""
    polygons = kdb.Region()
    while not seeds.is_empty():
        nearby = region_of(cell, layer, near=seeds)
        nearby.merged_semantics = False
        seeds = (nearby.interacting(seeds) - polygons).merged()
        polygons = polygons | seeds
    return polygons


def _one_cut_per_crossing(cell: kdb.Cell, cut: Layer, crossings: kdb.Region) -> kdb.Region:
    """The first cut that lies in each crossing of two wires, if there is one."""
    cut_index = cell.layout().layer(*cut.gds)
    cuts = kdb.Region()
    for crossing in crossings.each():
        for found in cell.begin_shapes_rec_overlapping(cut_index, crossing.bbox()).each():
            box = found.trans() * found.shape().bbox()
            if crossing.inside(box.center()):
                cuts.insert(box)
                break
    return cuts
