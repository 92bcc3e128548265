"""Where on a net its capacitance is put.

Each share of it moves to a nearby node, by so little resistance that no time constant changes by
more than `MAX_DELAY_ERROR_PS`. Most nets need one node.
"""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import shapely

from ecg2gds.flows.extract.capacitance import Couplings
from ecg2gds.flows.extract.levels import Ints
from ecg2gds.flows.extract.network import Network
from ecg2gds.flows.extract.resistance import ResistorNetwork
from ecg2gds.flows.verify.layout_circuit import Site

MAX_DELAY_ERROR_PS = 10.0
_PS_PER_OHM_FF = 1e-3
_PIECE_APART_NM = 1e9


def nearest_nodes(resistors: ResistorNetwork, couplings: Couplings) -> tuple[Ints, Ints]:
    """For both plates of each coupling, the nearest node on the same piece."""
    pieces = np.r_[couplings.first, couplings.second]
    have_node = {site.piece for site in resistors.sites}
    sites = resistors.sites + [
        Site(p, 0, 0) for p in np.unique(pieces).tolist() if p not in have_node
    ]
    if not len(pieces):
        return pieces, pieces
    nodes = np.array([resistors.node_of(site) for site in sites])
    # Pieces are set far apart along x, so that the nearest site is always on the plate's own.
    site_pieces, site_x, site_y = np.array(sites).T
    tree = shapely.STRtree(shapely.points(site_x + site_pieces * _PIECE_APART_NM, site_y))
    x, y = (np.tile(axis, 2) for axis in (couplings.x, couplings.y))
    nearest = tree.nearest(shapely.points(x + pieces * _PIECE_APART_NM, y))
    first, second = np.split(nodes[nearest], 2)
    return first, second


def lumps(network: Network, start: int, load_ff: Mapping[int, float]) -> dict[int, int]:
    """For each node of the net of `start`, the node that takes its capacitance."""
    distance = network.distances_ohm(start)
    taker = dict.fromkeys(distance, start)
    while True:
        delay_ps: dict[int, float] = defaultdict(float)
        for node, ohm in distance.items():
            delay_ps[taker[node]] += ohm * load_ff.get(node, 0) * _PS_PER_OHM_FF
        worst = max(delay_ps, key=delay_ps.__getitem__)
        if delay_ps[worst] <= MAX_DELAY_ERROR_PS:
            return taker
        members = (node for node in distance if taker[node] == worst)
        new = max(members, key=lambda node: distance[node] * load_ff.get(node, 0))
        for node, ohm in network.distances_ohm(new).items():
            if ohm < distance[node]:
                distance[node], taker[node] = ohm, new
