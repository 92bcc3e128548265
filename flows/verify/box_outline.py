"""What is left of a black box's cell for LVS: its wires and wells, without any device."""

import klayout.db as kdb

from ecg2gds.flows.formats.regions import region_of, shapes_on
from ecg2gds.pdk import derived, layers
from ecg2gds.pdk.connectivity import CONDUCTORS, CUTS
from ecg2gds.pdk.expressions import Geometry
from ecg2gds.pdk.layers import METALS, VIAS, Layer
from ecg2gds.pdk.libraries import is_foundry_macro

# No layer of the process. It shows where the cell had COMP or Poly2.
FOOTPRINT = Layer("Footprint", 65001)


def reduce_to_outline(cell: kdb.Cell) -> None:
    """The wires stay, so that a wire outside which touches one of them is seen.

    All the cuts between two polygons become one, as a pad cell has a million. The foundry's macros
    lose their taps too: they tie each of their grounds to the substrate on purpose.
    """
    geometry = Geometry(lambda layer: region_of(cell, layer))
    kept = {metal: geometry(CONDUCTORS[metal.name.lower()]).merged() for metal in METALS}
    for via, (cut, _, _), below, above in zip(VIAS, CUTS[1:], METALS, METALS[1:], strict=False):
        kept[via] = _landings(kept[below] & kept[above], geometry(CONDUCTORS[cut]))
    kept[FOOTPRINT] = geometry(derived.comp | derived.poly2)
    if not is_foundry_macro(cell.name):
        for well in (layers.DNWELL, layers.NWELL, layers.LVPWELL):
            kept[well] = region_of(cell, well)
        kept[layers.NPLUS] = geometry(CONDUCTORS["ntap"])
        kept[layers.PPLUS] = geometry(CONDUCTORS["substrate_tap"] | CONDUCTORS["pwell_tap"])
        kept[layers.COMP] = kept[layers.NPLUS] | kept[layers.PPLUS]
        on_taps = kept[layers.COMP] & kept[layers.METAL1]
        kept[layers.CONTACT] = _landings(on_taps, geometry(derived.contact))
    cell.clear_insts()
    for index in cell.layout().layer_indexes():
        cell.shapes(index).clear(kdb.Shapes.SRegions)
    for layer, region in kept.items():
        shapes_on(cell, layer).insert(region)


def _landings(overlaps: kdb.Region, cuts: kdb.Region) -> kdb.Region:
    cuts = cuts.dup()
    cuts.merged_semantics = False  # merging them would take far longer than the search
    return overlaps.overlapping(cuts)
