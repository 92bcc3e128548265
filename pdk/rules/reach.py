"""How far apart two shapes can be and still break a rule together. Lengths are in nm.

A check of only part of a layout must read this far around that part.
"""

from functools import cache

from ecg2gds.pdk import layers
from ecg2gds.pdk.layers import CONTACT, FUSETOP, METALS, VIAS, Layer

CUT_REACH_NM = 1500  # past any spacing of metal or cuts, and a whole 4 × 4 array
SPACING_REACH_NM = 6000  # past any spacing between wells, devices or fill
WIDE_METAL_REACH_NM = 12_000  # room for all 10 µm of a wide metal
TAP_REACH_NM = 25_000  # past the distance to a tap
LONGEST_REACH_NM = 31_000  # past the distance from fill to a mark, and the widest unslotted metal

_FAR_RULES = {
    *("DF.13", "DF.14", "DE.4", "PRES.9b", "LRES.9b", "HRES.12b"),
    *(f"M{level}.2b" for level in "1234T"),
}
_RULES_ON_LARGE_SHAPES = {
    *("DF.2b", "DE.3", "DE.4", "PRES.9b", "LRES.9b", "HRES.12b"),
    *("MIMTM.8b", "MIMTM.11"),
}

CUTS = (CONTACT, *VIAS)
_NOT_OF_DEVICES = (*CUTS, *METALS, *layers.METAL_RES, layers.PAD, layers.NDMY, layers.PMNDMY)
_FILL = tuple(layer.fill for layer in layers.FILLED_LAYERS)
_SLOTS = tuple(metal.slot for metal in METALS)
_MIM = (FUSETOP, layers.CAP_MK, layers.MIM_L_MK)
_DEVICE_LAYERS = tuple(
    layer
    for layer in layers.CHECKED_LAYERS
    if layer not in (*_NOT_OF_DEVICES, *_FILL, *_SLOTS, *_MIM)
)


def looks_far(rule_name: str) -> bool:
    """Whether a rule on devices or wiring looks further than any ordinary spacing.

    These are the distances to taps, to wide metal, and between large marks.
    """
    return rule_name in _FAR_RULES


def measures_large_shapes(rule_name: str) -> bool:
    """Whether a rule measures a size or an area that is too large for any reach."""
    return rule_name in _RULES_ON_LARGE_SHAPES


@cache
def reach_of(layer: Layer) -> dict[Layer, int]:
    """Return the layers that share a rule with this one, each with the distance that matters."""
    if layer in METALS:
        level = METALS.index(layer)
        cuts_below_and_above = CUTS[level : level + 2]
        reach = dict.fromkeys(cuts_below_and_above, 2 * CUT_REACH_NM)
        reach |= dict.fromkeys((layer.fill, layer.slot), WIDE_METAL_REACH_NM)
        return reach | {layer: LONGEST_REACH_NM, FUSETOP: SPACING_REACH_NM}
    if layer in VIAS:
        return dict.fromkeys((layer, FUSETOP, *_SLOTS), CUT_REACH_NM)
    if layer == CONTACT:
        return dict.fromkeys((CONTACT, *_DEVICE_LAYERS), CUT_REACH_NM)
    if layer in _DEVICE_LAYERS:
        fill_reach_nm = TAP_REACH_NM if layer == layers.RES_MK else SPACING_REACH_NM
        fill = dict.fromkeys((layers.COMP.fill, layers.POLY2.fill), fill_reach_nm)
        return fill | {CONTACT: 2 * CUT_REACH_NM} | dict.fromkeys(_DEVICE_LAYERS, TAP_REACH_NM)
    if layer in _FILL:
        others = (layer, *_DEVICE_LAYERS, *METALS, FUSETOP, layers.PAD, layers.NDMY, layers.PMNDMY)
        return dict.fromkeys(others, LONGEST_REACH_NM)
    # The other marks keep fill away, or free wide metal from slots.
    return dict.fromkeys((layer, *_FILL, *METALS, *_SLOTS), LONGEST_REACH_NM)
