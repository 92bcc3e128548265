"""A sample of a vast and regular layout, on which the rules give the verdict of the whole."""

from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.formats.regions import boxes_region
from ecg2gds.flows.verify.placements import Placements
from ecg2gds.flows.verify.repeats import areas_to_check
from ecg2gds.pdk import derived
from ecg2gds.pdk.expressions import drawn
from ecg2gds.pdk.layers import METALS, VIAS, known_layers
from ecg2gds.pdk.libraries import is_foundry_macro
from ecg2gds.pdk.rules.reach import LONGEST_REACH_NM

FEW_OBJECTS = 1_000_000  # A layout with fewer shapes and cells is checked flat.
_TILE_NM = 250_000
# The rules for other layers ask about whole polygons, and about those that touch them in turn.
_WIRING = {*METALS, *VIAS, *(metal.fill for metal in METALS)}
_LONGEST_POLYGON_NM = LONGEST_REACH_NM // 5


def sample_of(layout: LayoutFile) -> LayoutFile:
    """Return the layout with each of its distinct surroundings only once, if that is sound.

    Otherwise return the layout itself. A sample is unsound if a rule could depend on something
    beyond its reach, such as the far end of a well, or of a net with a gate on it.
    """
    is_vast = layout.flat_objects >= FEW_OBJECTS and layout.nm_per_unit == 1
    if not is_vast or layout.placements(is_foundry_macro):
        return layout
    layers = [known_layers()[gds] for gds in layout.drawn_layers() & known_layers().keys()]
    areas = areas_to_check(Placements(layout.top_cell, layers), layers, LONGEST_REACH_NM, _TILE_NM)
    if 4 * sum(area.area() for area in areas) > layout.bbox_nm().area():
        return layout
    sample = layout.sampled(boxes_region(areas).merged(), LONGEST_REACH_NM)
    geometry = sample.geometry
    has_long_polygons = any(
        not geometry(drawn(layer)).with_bbox_max(_LONGEST_POLYGON_NM, None, False).is_empty()
        for layer in set(layers) - _WIRING
    )
    wired_devices = derived.fusetop | derived.comp.touching(derived.contact)
    has_device_nets = not geometry(wired_devices | derived.gate).is_empty()
    return layout if has_long_polygons or has_device_nets else sample
