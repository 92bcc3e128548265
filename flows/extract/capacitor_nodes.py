"""Choosing the nodes of a net's resistor network that its capacitance is attached to.

Each share of the capacitance moves to a nearby node, past so little resistance that no time
constant changes by more than `MAX_DELAY_ERROR_PS`. Most nets need only one such node.
"""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from ecg2gds.flows.extract.capacitance import Couplings
from ecg2gds.flows.extract.levels import Ints
from ecg2gds.flows.extract.network import Network
from ecg2gds.flows.extract.resistance import ResistorNetwork
from ecg2gds.flows.verify.layout_circuit import Site

MAX_DELAY_ERROR_PS = 10.0
_PS_PER_OHM_FF = 1e-3
_PIECE_SPACING_NM = 1e9  # far more than any layout's size


def nearest_nodes(resistors: ResistorNetwork, couplings: Couplings) -> tuple[Ints, Ints]:
    """For the first and the second plate of each coupling, the nearest node on the same piece."""
    from scipy.spatial import KDTree  # Only mode "rc" needs it, and it is slow to import.

    pieces = np.r_[couplings.first, couplings.second]
    if not len(pieces):
        return pieces, pieces
    pieces_with_node = {site.piece for site in resistors.sites}
    sites = resistors.sites + [
        Site(piece, 0, 0) for piece in np.unique(pieces).tolist() if piece not in pieces_with_node
    ]
    nodes = np.array([resistors.node_of(site) for site in sites])
    # The pieces are spread far apart along x, so that one search stays on each plate's own piece.
    site_pieces, site_x_nm, site_y_nm = np.array(sites).T
    tree = KDTree(np.c_[site_x_nm + site_pieces * _PIECE_SPACING_NM, site_y_nm])
    x_nm, y_nm = np.tile(couplings.x_nm, 2), np.tile(couplings.y_nm, 2)
    _, nearest = tree.query(np.c_[x_nm + pieces * _PIECE_SPACING_NM, y_nm])
    first, second = np.split(nodes[nearest], 2)
    return first, second


def lumping_nodes(network: Network, start: int, load_ff: Mapping[int, float]) -> dict[int, int]:
    """For each node of the net that `start` is on, the node that its capacitance is lumped at.

    At first that is `start` for all. While the capacitance at one such node would be off by too
    much delay, the node that adds most to that error becomes a lumping node too.
    """
    distance_ohm = network.distances_ohm(start, {})  # from each node to its lumping node
    lumped_at = dict.fromkeys(distance_ohm, start)
    while True:
        error_ps: dict[int, float] = defaultdict(float)
        for node, ohm in distance_ohm.items():
            error_ps[lumped_at[node]] += ohm * load_ff.get(node, 0) * _PS_PER_OHM_FF
        worst = max(error_ps, key=error_ps.__getitem__)
        if error_ps[worst] <= MAX_DELAY_ERROR_PS:
            return lumped_at
        members = (node for node in distance_ohm if lumped_at[node] == worst)
        new_node = max(members, key=lambda node: distance_ohm[node] * load_ff.get(node, 0))
        nearer_ohm = network.distances_ohm(new_node, below_ohm=distance_ohm)
        distance_ohm |= nearer_ohm
        lumped_at |= dict.fromkeys(nearer_ohm, new_node)
