"""Checking a die's seal ring against the design manual's rules."""

from collections.abc import Iterator

import klayout.db as kdb
import numpy as np
import shapely
from scipy.spatial import KDTree

from ecg2gds.flows.formats.regions import region_of
from ecg2gds.flows.precheck.die_file import DieFile
from ecg2gds.flows.verify.wording import position
from ecg2gds.pdk import layers
from ecg2gds.pdk.expressions import to_nm
from ecg2gds.pdk.seal_ring import CLEARANCE_UM, CUT_ROWS, CUT_SPACE_UM, METAL_WIDTH_UM, WIDTH_UM

_FURTHEST_CUT_NM = 20_000  # from any point of the ring, which allows for a corner
_LARGEST_INSET_NM = 100  # of the ring from the die's edge
_NARROWEST_OPENING_UM = 0.1


def seal_ring_faults(die: DieFile) -> Iterator[str]:
    """A message for each rule that the seal ring breaks. The ring is what GUARD_RING_MK marks."""
    ring = region_of(die.top, layers.GUARD_RING_MK).merged()
    if ring.is_empty():
        yield "nothing is marked as a seal ring on GUARD_RING_MK (167/5)"
        return
    is_on_edge = die.box.inside(ring.bbox().enlarged(_LARGEST_INSET_NM))
    if ring.count() > 1 or not is_on_edge or not _is_closed_ring(ring, WIDTH_UM, die.box):
        yield f"GR.6 GUARD_RING_MK is no closed ring of {WIDTH_UM:g} µm along the die's edge"
        return
    yield from _diffusion_faults(die, ring)
    yield from _metal_faults(die, ring)
    if not _is_closed_ring(_shapes_under(die, ring, layers.PAD), _NARROWEST_OPENING_UM, die.box):
        yield "GR.11 the ring has no closed opening on Pad"
    yield from _cut_faults(die, ring)
    yield from _clearance_faults(die, ring)


def _diffusion_faults(die: DieFile, ring: kdb.Region) -> Iterator[str]:
    """COMP and Pplus must coincide with the ring's mark."""
    comp = _shapes_near(die, ring, layers.COMP).interacting(ring)
    pplus = _shapes_near(die, ring, layers.PPLUS).interacting(ring)
    for places, message in (
        (ring - comp, "GR.1 the ring lacks COMP"),
        (comp - ring, "GR.1 the ring's COMP must end with GUARD_RING_MK, but passes it"),
        (comp - pplus, "GR.3 the ring lacks Pplus"),
        (pplus - comp, "GR.3 the ring's Pplus must end with its COMP, but passes it"),
    ):
        yield from _fault_at(places, message)


def _metal_faults(die: DieFile, ring: kdb.Region) -> Iterator[str]:
    """Each metal must make a closed ring, and be wide enough everywhere."""
    for metal in layers.METALS:
        if not _is_closed_ring(_shapes_under(die, ring, metal), METAL_WIDTH_UM, die.box):
            yield f"GR.4 {metal.name} is not a closed ring {METAL_WIDTH_UM:g} µm wide"
            continue
        on_ring = _shapes_near(die, ring, metal, metal.fill).overlapping(ring)
        narrow = on_ring.width_check(to_nm(METAL_WIDTH_UM)).polygons(1)
        yield from _fault_at(narrow, f"GR.4 {metal.name} is under {METAL_WIDTH_UM:g} µm wide")


def _cut_faults(die: DieFile, ring: kdb.Region) -> Iterator[str]:
    """The contacts and vias must keep their spacing, and go all the way round."""
    outline = shapely.box(die.box.left, die.box.bottom, die.box.right, die.box.top)
    centre_line = outline.buffer(-to_nm(WIDTH_UM) / 2)
    samples = shapely.get_coordinates(centre_line.segmentize(_FURTHEST_CUT_NM))
    for layer in CUT_ROWS:
        cuts = region_of(die.top, layer, near=ring)
        cuts.merged_semantics = False
        crowded = cuts.space_check(to_nm(CUT_SPACE_UM)).polygons(1)
        message = f"GR.7 and GR.8 {layer.name} cuts are under {CUT_SPACE_UM:g} µm apart"
        yield from _fault_at(crowded, message)
        centres = (cut.bbox().center() for cut in cuts.each())
        coordinates = np.array([(centre.x, centre.y) for centre in centres]).reshape(-1, 2)
        distances_nm, _ = KDTree(coordinates).query(samples)
        without_cut = samples[distances_nm > _FURTHEST_CUT_NM]
        if len(without_cut):
            yield f"GR.9 and GR.10 the ring has no {layer.name} near {position(*without_cut[0])}"


def _clearance_faults(die: DieFile, ring: kdb.Region) -> Iterator[str]:
    """The circuit and its metal fill must keep clear of the ring."""
    keep_out = ring.holes() - ring.holes().sized(-to_nm(CLEARANCE_UM))
    metal_fill = [metal.fill for metal in layers.METALS]
    for layer in (layers.COMP, layers.NWELL, layers.POLY2, *layers.METALS, *metal_fill):
        shapes = _shapes_near(die, ring, layer)
        # The separation also finds what lies outside the ring, beyond a chamfered corner.
        too_near = shapes.separation_check(ring, to_nm(CLEARANCE_UM)).polygons(1)
        message = f"GR.2 {layer.name} is within {CLEARANCE_UM:g} µm of the ring"
        yield from _fault_at((shapes & keep_out) + too_near, message)


def _shapes_under(die: DieFile, ring: kdb.Region, layer: layers.Layer) -> kdb.Region:
    """A layer's shapes, clipped to the ring."""
    return region_of(die.top, layer, near=ring) & ring


def _shapes_near(die: DieFile, ring: kdb.Region, *drawn: layers.Layer) -> kdb.Region:
    """The whole shapes of some layers that lie on the ring or within its clearance."""
    return region_of(die.top, *drawn, near=ring.sized(to_nm(CLEARANCE_UM))).merged()


def _is_closed_ring(region: kdb.Region, width_um: float, die_box: kdb.Box) -> bool:
    """Whether one of a region's polygons surrounds the die's centre, and is this wide all round."""
    centre = kdb.Region(kdb.Box(die_box.center(), die_box.center()).enlarged(1))
    rings = (kdb.Region(polygon) for polygon in region.each_merged() if polygon.holes())
    around_centre = (ring for ring in rings if not ring.holes().interacting(centre).is_empty())
    return any(ring.width_check(to_nm(width_um)).is_empty() for ring in around_centre)


def _fault_at(places: kdb.Region, message: str) -> Iterator[str]:
    """The message with the position of the first of the places, or nothing if there are none."""
    polygon = next(places.each(), None)
    if polygon is not None:
        # The centre of a ring is not on it, but a corner is.
        point = polygon.point_hull(0) if polygon.holes() else polygon.bbox().center()
        yield f"{message} at {position(point.x, point.y)}"
