"""The checks that contacts and vias share. Both are called cuts."""

import klayout.db as kdb

from ecg2gds.pdk.expressions import Shapes, derivation, to_nm
from ecg2gds.pdk.rules.checks import Check, Markers, cover, measured, worded

_PROJECTED = kdb.Metrics.Projection
_SQUARE_CORNERS = 2  # a mode of Region.sized
_ARRAY_SIDE = 4
# With this one distance, a metal's three overlap rules share one search for cuts near its edge.
_SHARED_REACH_UM = 0.06


@derivation
def _not_inside(cuts: kdb.Region, area: kdb.Region) -> kdb.Region:
    return cuts.overlapping(cuts - area)  # This is quicker than `not_inside`.


def near_edge(cuts: Shapes, layer: Shapes, distance_um: float) -> Shapes:
    """Return the cuts that `layer` does not overlap by this much on every side.

    Only they can break an overlap rule, and leaving out the others saves much time.
    """
    return _not_inside(cuts, layer.sized(-distance_um))


def exact_size(cuts: Shapes, side_um: float) -> Check:
    """Every cut is a square with this side."""
    return worded(measured(_not_square, side_um, cuts), "= {} µm")


def metal_overlap(metal: Shapes, cuts: Shapes, limit_um: float) -> Check:
    """The metal covers every cut, and overlaps it by the limit."""
    return cover(metal, near_edge(cuts, metal, max(limit_um, _SHARED_REACH_UM)), limit_um)


def array_space(cuts: Shapes, side_um: float, limit_um: float) -> Check:
    """Cuts keep this distance inside arrays of at least 4 × 4."""
    return measured(_crowded_arrays, limit_um, cuts, to_nm(side_um))


def plain_arrays(cuts: Shapes, side_um: float, limit_um: float) -> Check:
    """As `array_space`, but as the runset checks it: only in arrays with no long, narrow arm."""
    return measured(_arrays_without_arms, limit_um, cuts, to_nm(side_um))


def aligned_in_plain_arrays(cuts: Shapes, side_um: float, limit_um: float) -> Check:
    """As `plain_arrays`, but only between cuts that face each other with their whole sides."""
    return measured(_aligned_too_close, limit_um, cuts, to_nm(side_um))


def line_end_overlap(
    metal: Shapes, cuts: Shapes, limit_um: float, *, narrow_um: float, branch_um: float
) -> Check:
    """The end of a metal line overlaps a cut by the limit.

    A line is narrower than `narrow_um` and at least `branch_um` long.
    """
    return measured(
        _short_line_ends,
        limit_um,
        near_edge(cuts, metal, limit_um),
        metal,
        to_nm(narrow_um),
        to_nm(branch_um),
    )


def adjacent_overlap(metal: Shapes, cuts: Shapes, limit_um: float, *, tight_um: float) -> Check:
    """Where metal overlaps a side by less than `tight_um`, the adjacent sides need the limit."""
    return measured(
        _tight_corners, limit_um, near_edge(cuts, metal, limit_um), metal, to_nm(tight_um)
    )


def _not_square(cuts: kdb.Region, side_nm: int) -> Markers:
    return (
        cuts.with_area(side_nm**2, True)
        + cuts.with_bbox_width(side_nm, True)
        + cuts.with_bbox_height(side_nm, True)
    )


def _crowded_arrays(cuts: kdb.Region, side_nm: int, space_nm: int) -> Markers:
    """Return the gaps below `space_nm` between cuts that belong to an array."""
    close = _facing_edges(cuts, space_nm)
    if close.is_empty():
        return close
    # Close the gaps of each array, then drop whatever is no wider than three rows.
    reach_nm = space_nm // 2 + 20
    three_rows_nm = (_ARRAY_SIDE - 1) * side_nm + (_ARRAY_SIDE - 2) * 2 * reach_nm
    solid = cuts.extents(reach_nm).with_bbox_min(three_rows_nm + 2 * reach_nm, None, False)
    solid += solid.holes().with_area(0, to_nm(1) ** 2, False)
    arrays = solid.sized(-reach_nm - three_rows_nm // 2).sized(three_rows_nm // 2)
    if close.interacting(arrays.sized(side_nm)).is_empty():
        return kdb.EdgePairs()
    members = cuts.interacting(arrays.interacting(cuts, _ARRAY_SIDE**2))
    return _facing_edges(members, space_nm)


def _facing_edges(cuts: kdb.Region, space_nm: int, overlap_nm: int = 0) -> kdb.EdgePairs:
    """Return the edges that face each other closer than `space_nm`, over `overlap_nm` or more.

    A check of bare edges is several times as quick as one of polygons.
    """
    edges = cuts.edges()
    edges.merged_semantics = False
    return edges.space_check(space_nm, False, _PROJECTED, None, overlap_nm)


def _aligned_too_close(cuts: kdb.Region, side_nm: int, space_nm: int) -> Markers:
    return _facing_edges(_arrays_without_arms(cuts, side_nm, space_nm), space_nm, side_nm)


def _arrays_without_arms(cuts: kdb.Region, side_nm: int, space_nm: int) -> kdb.Region:
    """Return the cuts of each tight group that is wide enough for an array everywhere."""
    reach_nm = space_nm // 2 + 20  # Cuts that are grown by this much merge if they are too close.
    least_nm = (_ARRAY_SIDE - 1) * (side_nm + space_nm)
    groups = cuts.sized(reach_nm).merged().sized(-reach_nm).with_bbox_min(least_nm, None, False)
    arms = groups.width_check(least_nm, min_projection=least_nm)
    return cuts.interacting(groups.not_interacting(arms.polygons()))


def _short_line_ends(
    cuts: kdb.Region, metal: kdb.Region, narrow_nm: int, branch_nm: int, limit_nm: int
) -> Markers:
    """Return the ends of narrow metal lines that overlap a cut by less than the limit."""
    if cuts.is_empty():
        return cuts
    short_edges = metal.edges().with_length(0, narrow_nm, False)
    if short_edges.is_empty():
        return short_edges
    ends = short_edges.enclosing_check(cuts.edges(), limit_nm, True, _PROJECTED).first_edges()
    if ends.is_empty():
        return ends
    metal = metal.interacting(ends)
    # An edge ends a line if it joins two long edges that face each other across narrow metal.
    long_edges = metal.edges().with_length(branch_nm, None, False)
    flanks = long_edges.width_check(narrow_nm, False, _PROJECTED, None, branch_nm, None)
    ends = ends.interacting(flanks.first_edges()).interacting(flanks.second_edges())
    return (ends - flanks.edges()).enclosing_check(cuts.edges(), limit_nm, False, _PROJECTED)


def _tight_corners(cuts: kdb.Region, metal: kdb.Region, tight_nm: int, limit_nm: int) -> Markers:
    """Return the cuts with a tight overlap along one axis, and under the limit along the other."""
    sides = cuts.enclosed_check(metal, limit_nm).first_edges()
    horizontal, others = sides.with_angle(0, False), sides.with_angle(0, True)
    if horizontal.is_empty() or others.is_empty():
        return kdb.Region()
    suspects = cuts.interacting(horizontal).interacting(others)
    metal = metal.interacting(suspects)
    suspects = suspects.interacting(suspects.enclosed_check(metal, tight_nm).first_edges())

    def overlapped_less_than(dx_nm: int, dy_nm: int) -> kdb.Region:
        grown = suspects.sized(dx_nm, dy_nm, _SQUARE_CORNERS)
        return suspects.inside(grown.not_inside(metal))

    tight_in_x = overlapped_less_than(tight_nm, 0) & overlapped_less_than(0, limit_nm)
    tight_in_y = overlapped_less_than(0, tight_nm) & overlapped_less_than(limit_nm, 0)
    return tight_in_x + tight_in_y
