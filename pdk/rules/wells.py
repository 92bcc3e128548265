"""Spacing between wells, which depends on whether they share a net."""

import klayout.db as kdb

from ecg2gds.pdk.connectivity import Nets, traced_nets
from ecg2gds.pdk.expressions import Shapes
from ecg2gds.pdk.rules.checks import Check, Limit, Markers, measured


def space_between_nets(wells: Shapes, conductor: str, limit: Limit) -> Check:
    """Spacing of wells that no wire joins. `conductor` names their layer in the net tracer."""
    return measured(_close_and_unconnected, limit, wells, traced_nets, conductor)


def _close_and_unconnected(wells: kdb.Region, nets: Nets, conductor: str, limit_nm: int) -> Markers:
    def net_id(edge: kdb.Edge) -> int | None:
        net = nets.tracer.probe_net(nets.layers[conductor], edge.p1)
        return net.cluster_id if net else None

    unconnected = kdb.EdgePairs()
    for pair in wells.space_check(limit_nm).each():
        first = net_id(pair.first)
        # The tracer joins wells that meet at one corner; silicon does not.
        if first is None or first != net_id(pair.second) or pair.distance() == 0:
            unconnected.insert(pair)
    return unconnected
