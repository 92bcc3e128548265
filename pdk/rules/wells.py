"""Spacing between wells, which depends on whether they share a net."""

from collections.abc import Callable

import klayout.db as kdb

from ecg2gds.pdk.derived import dualgate
from ecg2gds.pdk.expressions import Lazy, Shapes
from ecg2gds.pdk.rules.checks import ByOxide, Check, Limit, Markers, Rule, measured, rule
from ecg2gds.pdk.wiring import Wiring, traced


def space_between_nets(wells: Shapes, conductor: str, limit: Limit) -> Check:
    """Spacing of wells that no wire joins. `conductor` names their layer in `CONDUCTORS`."""
    return measured(_close_and_unconnected, limit, wells, traced, conductor)


def well_spacing(name: str, text: str, spacing: Callable[[Limit], Check], limit: ByOxide) -> Rule:
    """The manual takes the larger limit for thick-oxide wells. The foundry's runset takes it
    wherever Dualgate lies over the gap, whatever the wells hold."""
    under_dualgate = (Lazy(_gaps_under, (m, dualgate)) for m in spacing(limit.thick).markers)
    by_gap = Check((*under_dualgate,))
    return rule(name, text, spacing(limit) | by_gap, enforced=spacing(limit.thin) | by_gap)


def _gaps_under(gaps: kdb.EdgePairs, cover: kdb.Region) -> Markers:
    areas = ((gap, kdb.Region(gap.polygon(0))) for gap in gaps.each())
    return kdb.EdgePairs([gap for gap, area in areas if not (area & cover).is_empty()])


def _close_and_unconnected(
    wells: kdb.Region, wiring: Wiring, conductor: str, limit_nm: int
) -> Markers:
    def net_of(edge: kdb.Edge) -> int | None:
        piece = wiring.piece_at((conductor,), edge.p1.x, edge.p1.y, within_nm=1)
        return None if piece is None else int(wiring.nets[piece])

    unconnected = kdb.EdgePairs()
    for pair in wells.space_check(limit_nm).each():
        first = net_of(pair.first)
        # Wells that meet at one corner are one polygon, but not one net.
        if first is None or first != net_of(pair.second) or pair.distance() == 0:
            unconnected.insert(pair)
    return unconnected
