"""The metal of a finished layout, and whether further wires would break a rule beside it.

These checks only guide the search for a wire. The die's precheck and LVS give the verdict.
"""

from collections.abc import Sequence

import klayout.db as kdb
import numpy as np

from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.formats.regions import boxes_region, region_of, shapes_on
from ecg2gds.pdk.expressions import drawn
from ecg2gds.pdk.layers import FUSETOP, METAL4, METAL5, METAL_RES, METALS, PAD, VIAS, Layer
from ecg2gds.pdk.rules import limit_nm

type Shape = tuple[Layer, kdb.Box]

_MIM_PLATE_NM = 1060  # how far the manual's "virtual bottom plate" extends past the top plate
_SURROUNDINGS_NM = 1500


def _metal_limit_nm(metal: Layer, rule: str) -> int:
    chapter = "MT" if metal == METAL5 else f"M{METALS.index(metal) + 1}"
    return limit_nm(f"{chapter}.{rule}")


def spacing_nm(metal: Layer) -> int:
    """Return the spacing that is enough even beside wide metal."""
    return _metal_limit_nm(metal, "2b")


def boxes_of(region: kdb.Region) -> np.ndarray:
    """Return boxes that cover a region, as rows of left, bottom, right and top."""
    boxes = (part.bbox() for part in region.decompose_trapezoids_to_region().each())
    return np.array([(b.left, b.bottom, b.right, b.top) for b in boxes], dtype=int).reshape(-1, 4)


class _ShapeIndex:
    """Shapes by layer, cut small so that those near a place are quick to find."""

    def __init__(self) -> None:
        self._layout = kdb.Layout()
        self._cell = self._layout.create_cell("index")

    def add(self, layer: Layer, region: kdb.Region) -> None:
        shapes_on(self._cell, layer).insert(region.decompose_trapezoids_to_region())

    def near(self, layer: Layer, area: kdb.Region) -> kdb.Region:
        return region_of(self._cell, layer, near=area)


class NearbyRules:
    """A layout's metal and vias, with the wires that have been added to it so far."""

    def __init__(self, layout: LayoutFile) -> None:
        self._drawn, self._forbidden, self._own = _ShapeIndex(), _ShapeIndex(), _ShapeIndex()
        self._top_plates = layout.geometry(drawn(FUSETOP))
        self._mim_zones = self._mim_zone(self._top_plates)
        self._other_mim_zones = self._mim_zones
        self.obstacles: dict[Layer, np.ndarray] = {}  # what a wire must keep its spacing from
        for via in VIAS:
            self._drawn.add(via, layout.geometry(drawn(via)))
        for metal in METALS:
            shapes, forbidden = layout.geometry(drawn(metal)), _forbidden_area(layout, metal)
            self._drawn.add(metal, shapes)
            self._forbidden.add(metal, forbidden)
            if metal in (METAL4, METAL5):
                forbidden = forbidden + self._mim_zones
            self.obstacles[metal] = np.concatenate([boxes_of(shapes), boxes_of(forbidden)])

    @staticmethod
    def _mim_zone(top_plates: kdb.Region) -> kdb.Region:
        return top_plates.sized(_MIM_PLATE_NM + limit_nm("MIMTM.1") - spacing_nm(METAL4))

    def start_net(self, metal_by_layer: dict[Layer, kdb.Region]) -> None:
        """Name the metal that the next wire may touch."""
        self._own = _ShapeIndex()
        for metal, region in metal_by_layer.items():
            self._own.add(metal, region)
        other_plates = self._top_plates.not_interacting(metal_by_layer[METAL4])
        self._other_mim_zones = self._mim_zone(other_plates)

    def add(self, shapes: Sequence[Shape]) -> None:
        for layer, region in _by_layer(shapes).items():
            self._drawn.add(layer, region)
            if layer in METALS:
                self.obstacles[layer] = np.concatenate([self.obstacles[layer], boxes_of(region)])

    def allows(self, shapes: Sequence[Shape]) -> bool:
        return all(
            self._allows_metal(layer, new) if layer in METALS else self._allows_vias(layer, new)
            for layer, new in _by_layer(shapes).items()
        )

    def _allows_vias(self, via: Layer, new: kdb.Region) -> bool:
        gap_nm = limit_nm("V1.2b")
        if not self._drawn.near(via, new.sized(gap_nm - 1)).is_empty():
            return False
        touches_metal4 = METAL4 in METALS[VIAS.index(via) :][:2]
        if touches_metal4 and not (new & self._mim_zones).is_empty():
            return False
        is_square = new.merged().with_area(limit_nm("V1.1") ** 2, True).is_empty()
        return is_square and new.space_check(gap_nm).is_empty()

    def _allows_metal(self, metal: Layer, shapes: kdb.Region) -> bool:
        surroundings = shapes.sized(_SURROUNDINGS_NM)
        own = self._own.near(metal, surroundings)
        others = self._drawn.near(metal, surroundings) - own
        others += self._forbidden.near(metal, surroundings)
        if metal == METAL4:
            others += self._other_mim_zones
        added = shapes - own
        if not (added.sized(spacing_nm(metal)) & others).is_empty():
            return False
        joined = (own + shapes).merged()
        notches = joined.space_check(_metal_limit_nm(metal, "2a")).polygons(1)
        necks = joined.width_check(_metal_limit_nm(metal, "1")).polygons(1)
        return (notches + necks).interacting(added).is_empty()


def _forbidden_area(layout: LayoutFile, metal: Layer) -> kdb.Region:
    """Return what a wire must keep off besides metal: fill, and marks that would change it."""
    fill_gap_nm = limit_nm("DM.3", about=f"Dummy {metal.name}") - spacing_nm(metal)
    area = layout.geometry(drawn(metal.fill)).sized(fill_gap_nm)
    for mark in (METAL_RES[METALS.index(metal)], metal.slot, PAD):
        area = area + layout.geometry(drawn(mark))
    return area


def _by_layer(shapes: Sequence[Shape]) -> dict[Layer, kdb.Region]:
    layers = dict.fromkeys(layer for layer, _ in shapes)
    return {layer: boxes_region(box for on, box in shapes if on == layer) for layer in layers}
