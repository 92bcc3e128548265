"""Spacing between wells, which depends on their oxide and on whether they share a net."""

from collections.abc import Callable
from operator import attrgetter

import klayout.db as kdb

from ecg2gds.pdk.derived import dualgate
from ecg2gds.pdk.expressions import Lazy, Shapes
from ecg2gds.pdk.rules.checks import ByOxide, Check, Limit, Markers, Rule, measured, rule, space
from ecg2gds.pdk.rules.runset_nets import well_nets
from ecg2gds.pdk.wiring import Ids, Wiring, traced

_true_nets: Lazy[Ids] = Lazy(attrgetter("nets"), (traced,))


def spacing(name: str, text: str, wells: Shapes, limit: Limit) -> Rule:
    """Return a rule on the spacing of wells, whatever their nets."""
    enforced = _as_the_runset_checks(lambda least: space(wells, least), limit)
    return rule(name, text, space(wells, limit) | enforced, enforced=enforced)


def spacing_between_nets(name: str, text: str, wells: Shapes, conductor: str, limit: Limit) -> Rule:
    """Return a rule on the spacing of wells that nothing connects.

    `conductor` names their layer in `CONDUCTORS`.
    """

    def apart(least: Limit, nets: Lazy[Ids]) -> Check:
        return measured(_close_and_unconnected, least, wells, traced, nets, conductor)

    enforced = _as_the_runset_checks(lambda least: apart(least, well_nets), limit)
    return rule(name, text, apart(limit, _true_nets) | enforced, enforced=enforced)


def _as_the_runset_checks(check: Callable[[float], Check], limit: Limit) -> Check:
    """Apply a spacing check with the runset's choice between the limits of the two oxides.

    The manual takes the larger limit for thick-oxide wells. The foundry's runset takes it wherever
    Dualgate lies over the gap, whatever the wells hold.
    """
    if not isinstance(limit, ByOxide):
        return check(limit)
    under_dualgate = (Lazy(_gaps_under, (gaps, dualgate)) for gaps in check(limit.thick).markers)
    return check(limit.thin) | Check(tuple(under_dualgate))


def _gaps_under(gaps: kdb.EdgePairs, cover: kdb.Region) -> Markers:
    areas = ((gap, kdb.Region(gap.polygon(0))) for gap in gaps.each())
    return kdb.EdgePairs([gap for gap, area in areas if not (area & cover).is_empty()])


def _close_and_unconnected(
    wells: kdb.Region, wiring: Wiring, nets: Ids, conductor: str, limit_nm: int
) -> Markers:
    def net_of(edge: kdb.Edge) -> int | None:
        piece = wiring.piece_at((conductor,), edge.p1.x, edge.p1.y, within_nm=1)
        return None if piece is None else int(nets[piece])

    unconnected = kdb.EdgePairs()
    for pair in wells.space_check(limit_nm).each():
        first = net_of(pair.first)
        # Wells that meet at one corner are one polygon, but not one net.
        if first is None or first != net_of(pair.second) or pair.distance() == 0:
            unconnected.insert(pair)
    return unconnected
