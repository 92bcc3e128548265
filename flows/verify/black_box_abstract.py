"""Reducing a black box's cell to its abstract: its wires and wells, without any device."""

import klayout.db as kdb

from ecg2gds.flows.formats.regions import region_of, shapes_on
from ecg2gds.pdk import derived, layers
from ecg2gds.pdk.connectivity import CONDUCTORS, CUTS
from ecg2gds.pdk.expressions import Geometry
from ecg2gds.pdk.layers import METALS, VIAS, Layer
from ecg2gds.pdk.libraries import is_foundry_macro

# This is not a layer of the process. It shows where the cell had COMP or Poly2.
FOOTPRINT = Layer("Footprint", 65001)


def reduce_to_abstract(cell: kdb.Cell) -> None:
    """Replace a cell's contents with its wires, wells and taps, and the footprint of its devices.

    All wires stay, so that LVS sees a wire from outside that touches one of them. The foundry's
    macros lose their wells and taps, since they tie each of their grounds to the substrate on
    purpose.
    """
    geometry = Geometry(lambda layer: region_of(cell, layer))
    kept = {metal: geometry(CONDUCTORS[metal.name.lower()]).merged() for metal in METALS}
    via_conductors = [name for name, _, _ in CUTS[1:]]  # the first cut is the contact
    for via, conductor, below, above in zip(VIAS, via_conductors, METALS, METALS[1:], strict=False):
        kept[via] = _one_cut_per_overlap(kept[below] & kept[above], geometry(CONDUCTORS[conductor]))
    kept[FOOTPRINT] = geometry(derived.comp | derived.poly2)
    if not is_foundry_macro(cell.name):
        for well in (layers.DNWELL, layers.NWELL, layers.LVPWELL):
            kept[well] = region_of(cell, well)
        kept[layers.NPLUS] = geometry(CONDUCTORS["ntap"])
        kept[layers.PPLUS] = geometry(CONDUCTORS["substrate_tap"] | CONDUCTORS["pwell_tap"])
        kept[layers.COMP] = kept[layers.NPLUS] | kept[layers.PPLUS]
        metal_on_taps = kept[layers.COMP] & kept[layers.METAL1]
        kept[layers.CONTACT] = _one_cut_per_overlap(metal_on_taps, geometry(derived.contact))
    cell.clear_insts()
    for index in cell.layout().layer_indexes():
        cell.shapes(index).clear(kdb.Shapes.SRegions)
    for layer, region in kept.items():
        shapes_on(cell, layer).insert(region)


def drop_footprint(cell: kdb.Cell) -> None:
    """Remove the footprint from an abstract, where it would count as an unknown layer."""
    cell.clear(cell.layout().layer(*FOOTPRINT.gds))


def _one_cut_per_overlap(overlaps: kdb.Region, cuts: kdb.Region) -> kdb.Region:
    """The overlaps that hold a cut. Each stands for all its cuts, as a pad cell has a million."""
    cuts = cuts.dup()
    cuts.merged_semantics = False  # merging them would take far longer than the search
    return overlaps.overlapping(cuts)
