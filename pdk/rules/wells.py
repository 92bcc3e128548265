"""Spacing between wells, which depends on whether they share a net."""

import klayout.db as kdb

from ecg2gds.pdk.expressions import Shapes
from ecg2gds.pdk.rules.checks import Check, Limit, Markers, measured
from ecg2gds.pdk.wiring import Wiring, traced


def space_between_nets(wells: Shapes, conductor: str, limit: Limit) -> Check:
    """Spacing of wells that no wire joins. `conductor` names their layer in `CONDUCTORS`."""
    return measured(_close_and_unconnected, limit, wells, traced, conductor)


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
