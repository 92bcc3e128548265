"""A roof of top metal, which keeps light off the junctions under it."""

import math
from itertools import pairwise

from ecg2gds.cells.circuit import Primitive
from ecg2gds.cells.devices.shapes import via
from ecg2gds.cells.drawing import Box, Drawing, Track
from ecg2gds.cells.naming import stable_name
from ecg2gds.pdk import layers
from ecg2gds.pdk.grid import PITCH_NM, ROUTING_METALS
from ecg2gds.pdk.rules import limit_nm

_PIN_LEVEL = ROUTING_METALS.index(layers.METAL4)
_EAVES_PITCHES = 3  # how far the roof reaches beyond what it covers
_PIN_PITCHES = 3
_SPINE_PITCHES = 2


def light_shield_over(covered: Box) -> Primitive:
    """Return a roof over a box in pitches. Its one pin lies under its lower edge.

    The rules allow no metal over 30 µm in both directions. A larger roof is therefore a comb of
    strips, whose slits of one pitch let about 3 % of the light through.
    """
    roof = covered.grown(_EAVES_PITCHES)

    def draw() -> Drawing:
        drawing = Drawing(outline=roof)
        tallest = limit_nm("MSLOT.1", about="Metal5") // PITCH_NM - 1
        count = 1 if roof.width <= tallest else math.ceil((roof.height + 1) / (tallest + 1))
        edges = [roof.bottom + (roof.height + 1) * index // count for index in range(count + 1)]
        for bottom, next_bottom in pairwise(edges):
            drawing.add(layers.METAL5, roof._replace(bottom=bottom, top=next_bottom - 1).in_nm())
        if count > 1:
            drawing.add(layers.METAL5, roof._replace(right=roof.left + _SPINE_PITCHES).in_nm())
        middle, row = roof.centre[0], roof.bottom + 1
        pin = Box(middle - _PIN_PITCHES // 2, row, middle + _PIN_PITCHES // 2, row)
        drawing.add_pin("shield", Track(_PIN_LEVEL, pin))
        for column in range(pin.left, pin.right + 1):
            drawing.add(layers.VIA4, via(column * PITCH_NM, row * PITCH_NM))
        return drawing

    return Primitive(("shield",), (), draw, stable_name("light_shield", roof))
