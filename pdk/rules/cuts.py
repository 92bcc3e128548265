"""Checks that contacts and vias share."""

import klayout.db as kdb

from ecg2gds.pdk.expressions import Shapes, derivation, to_nm
from ecg2gds.pdk.rules.checks import Check, Markers, cover, measured, worded

_PROJECTED = kdb.Metrics.Projection
_ARRAY_SIDE = 4
_SHARED_REACH_UM = 0.06  # the three overlap rules of a metal then share one search


@derivation
def _not_inside(cuts: kdb.Region, area: kdb.Region) -> kdb.Region:
    return cuts.not_inside(area)


def near_edge(cuts: Shapes, layer: Shapes, distance_um: float) -> Shapes:
    """The cuts that `layer` does not overlap by this much all round. Only they need measuring."""
    return _not_inside(cuts, layer.sized(-distance_um))


def exact_size(cuts: Shapes, side_um: float) -> Check:
    return worded(measured(_not_square, side_um, cuts), "= {} µm")


def metal_overlap(metal: Shapes, cuts: Shapes, limit_um: float) -> Check:
    return cover(metal, near_edge(cuts, metal, max(limit_um, _SHARED_REACH_UM)), limit_um)


def array_space(cuts: Shapes, side_um: float, limit_um: float) -> Check:
    """Spacing inside arrays of at least 4 × 4 cuts."""
    return measured(_crowded_arrays, limit_um, cuts, to_nm(side_um))


def plain_arrays(cuts: Shapes, side_um: float, limit_um: float) -> Check:
    """The arrays whose spacing the foundry's runset checks: those with no long, narrow arm."""
    return measured(_arrays_without_arms, limit_um, cuts, to_nm(side_um))


def line_end_overlap(
    metal: Shapes, cuts: Shapes, limit_um: float, *, narrow_um: float, branch_um: float
) -> Check:
    """Overlap at the end of a line narrower than `narrow_um` and at least `branch_um` long."""
    return measured(
        _short_line_ends,
        limit_um,
        near_edge(cuts, metal, limit_um),
        metal,
        to_nm(narrow_um),
        to_nm(branch_um),
    )


def adjacent_overlap(metal: Shapes, cuts: Shapes, limit_um: float, *, tight_um: float) -> Check:
    """Where one side is overlapped by less than `tight_um`, its two neighbours need the limit."""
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
    close = cuts.space_check(space_nm, False, _PROJECTED)
    if close.is_empty():
        return close
    # Close the gaps of each array, then drop whatever is no wider than three rows.
    reach_nm = space_nm // 2 + 20
    solid = cuts.sized(reach_nm).merged()
    solid = (solid + solid.holes().with_area(0, to_nm(1) ** 2, False)).sized(-reach_nm)
    three_rows_nm = (_ARRAY_SIDE - 1) * side_nm + (_ARRAY_SIDE - 2) * 2 * reach_nm
    arrays = solid.sized(-three_rows_nm // 2).sized(three_rows_nm // 2)
    members = cuts.interacting(arrays.interacting(cuts, _ARRAY_SIDE**2))
    return members.space_check(space_nm, False, _PROJECTED)


def _arrays_without_arms(cuts: kdb.Region, side_nm: int, space_nm: int) -> Markers:
    reach_nm, least_nm = space_nm // 2 + 20, (_ARRAY_SIDE - 1) * (side_nm + space_nm)
    groups = cuts.sized(reach_nm).merged().sized(-reach_nm).with_bbox_min(least_nm, None, False)
    arms = groups.width_check(least_nm, min_projection=least_nm)
    return cuts.interacting(groups.not_interacting(arms.polygons()))


def _short_line_ends(
    cuts: kdb.Region, metal: kdb.Region, narrow_nm: int, branch_nm: int, limit_nm: int
) -> Markers:
    if cuts.is_empty():
        return cuts
    metal = metal.interacting(cuts)
    ends = metal.enclosing_check(cuts, limit_nm, True, _PROJECTED).first_edges()
    ends = ends.with_length(0, narrow_nm, False)
    if ends.is_empty():
        return ends
    long_edges = metal.edges().with_length(branch_nm, None, False)
    flanks = long_edges.width_check(narrow_nm, False, _PROJECTED, None, branch_nm, None)
    ends = ends.interacting(flanks.first_edges()).interacting(flanks.second_edges())
    return (ends - flanks.edges()).enclosing_check(cuts.edges(), limit_nm, False, _PROJECTED)


def _tight_corners(cuts: kdb.Region, metal: kdb.Region, tight_nm: int, limit_nm: int) -> Markers:
    def bare_within(dx_nm: int, dy_nm: int) -> kdb.Region:
        reach = suspects.sized(dx_nm, dy_nm, 2)
        return suspects.inside(reach.not_inside(metal))

    suspects = cuts.interacting(cuts.enclosed_check(metal, tight_nm).first_edges())
    return (bare_within(tight_nm, 0) & bare_within(0, limit_nm)) + (
        bare_within(0, tight_nm) & bare_within(limit_nm, 0)
    )
