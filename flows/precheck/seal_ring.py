"""The design manual's rules for the seal ring."""

from collections.abc import Iterator
from itertools import islice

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

_LONGEST_BARE_NM = 20_000  # of ring without a cut, which allows for a corner
_MOST_INSET_NM = 100  # from the die's edge


def seal_ring_faults(die: DieFile) -> Iterator[str]:
    mark = region_of(die.top, layers.GUARD_RING_MK).merged()
    if mark.is_empty():
        yield "nothing is marked as a seal ring on GUARD_RING_MK (167/5)"
        return
    is_on_edge = die.box.inside(mark.bbox().enlarged(_MOST_INSET_NM))
    if mark.count() > 1 or not is_on_edge or not _is_ring(mark, WIDTH_UM, die.box):
        yield f"GR.6 GUARD_RING_MK is no closed ring of {WIDTH_UM:g} µm along the die's edge"
        return

    def under(layer: layers.Layer) -> kdb.Region:
        return region_of(die.top, layer, near=mark) & mark

    def around(*drawn: layers.Layer) -> kdb.Region:
        return region_of(die.top, *drawn, near=surroundings).merged()

    surroundings = mark.sized(to_nm(CLEARANCE_UM))
    comp, pplus = (around(layer).interacting(mark) for layer in (layers.COMP, layers.PPLUS))
    yield from _at(mark - comp, "GR.1 the ring lacks COMP")
    yield from _at(comp - mark, "GR.1 the ring's COMP must end with GUARD_RING_MK, but passes it")
    yield from _at(comp - pplus, "GR.3 the ring lacks Pplus")
    yield from _at(pplus - comp, "GR.3 the ring's Pplus must end with its COMP, but passes it")
    for metal in layers.METALS:
        on_ring = around(metal, metal.fill).overlapping(mark)
        if not _is_ring(under(metal), METAL_WIDTH_UM, die.box):
            yield f"GR.4 {metal.name} is not a closed ring {METAL_WIDTH_UM:g} µm wide"
        else:
            narrow = on_ring.width_check(to_nm(METAL_WIDTH_UM)).polygons(1)
            yield from _at(narrow, f"GR.4 {metal.name} is under {METAL_WIDTH_UM:g} µm wide")
    if not _is_ring(under(layers.PAD), 0.1, die.box):
        yield "GR.11 the ring has no closed opening on Pad"
    spine = shapely.box(die.box.left, die.box.bottom, die.box.right, die.box.top)
    along = shapely.get_coordinates(spine.buffer(-to_nm(WIDTH_UM) / 2).segmentize(_LONGEST_BARE_NM))
    for layer in CUT_ROWS:
        cuts = region_of(die.top, layer, near=mark)
        cuts.merged_semantics = False
        crowded = cuts.space_check(to_nm(CUT_SPACE_UM)).polygons(1)
        yield from _at(
            crowded, f"GR.7 and GR.8 {layer.name} cuts are under {CUT_SPACE_UM:g} µm apart"
        )
        centres = np.array([(c.x, c.y) for cut in cuts.each() for c in [cut.bbox().center()]])
        distances_nm, _ = KDTree(centres.reshape(-1, 2)).query(along)
        for x, y in along[distances_nm > _LONGEST_BARE_NM][:1]:
            yield f"GR.9 and GR.10 the ring has no {layer.name} near {position(x, y)}"
    moat = mark.holes() - mark.holes().sized(-to_nm(CLEARANCE_UM))
    kept_off = (layers.COMP, layers.NWELL, layers.POLY2, *layers.METALS)
    for layer in (*kept_off, *(metal.fill for metal in layers.METALS)):
        shapes = around(layer)
        # The separation also finds what lies outside the ring, beyond a chamfered corner.
        too_near = shapes.separation_check(mark, to_nm(CLEARANCE_UM)).polygons(1)
        yield from _at(
            (shapes & moat) + too_near,
            f"GR.2 {layer.name} is within {CLEARANCE_UM:g} µm of the ring",
        )


def _is_ring(region: kdb.Region, width_um: float, die: kdb.Box) -> bool:
    """Around the die's middle, and at least this wide all the way."""
    middle = kdb.Region(kdb.Box(die.center(), die.center()).enlarged(1))
    rings = (polygon for polygon in region.each_merged() if polygon.holes())
    around = (r for r in map(kdb.Region, rings) if not r.holes().interacting(middle).is_empty())
    return any(ring.width_check(to_nm(width_um)).is_empty() for ring in around)


def _at(places: kdb.Region, message: str) -> Iterator[str]:
    """One fault, at the first of the places. The middle of a ring is not on it, but a corner is."""
    for polygon in islice(places.each(), 1):
        point = polygon.point_hull(0) if polygon.holes() else polygon.bbox().center()
        yield f"{message} at {position(point.x, point.y)}"
