"""The voltages in a network of resistors, for several cases at once."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, laplacian
from scipy.sparse.linalg import splu

from ecg2gds.flows.extract.levels import Floats

type Graph = Any  # a symmetric sparse matrix of the conductances between nodes


def graph_of(branches: Iterable[tuple[int, int, float]], node_count: int) -> Graph:
    first, second, siemens = np.reshape(list(branches), (-1, 3)).T
    places = (first.astype(int), second.astype(int))
    one_way = coo_array((siemens, places), (node_count, node_count)).tocsr()
    return one_way + one_way.T


def voltages_from_currents(graph: Graph, fed_a: Floats, grounded: Sequence[int] = ()) -> Floats:
    """Return each node's voltage (rows) for each column of currents that are fed into the nodes.

    The `grounded` nodes take up whatever the currents of their part of the network leave over. In
    a part that has none, its first node does.
    """
    is_held = _held_nodes(graph, grounded)
    volts = np.zeros_like(fed_a)
    if not is_held.all():
        free = laplacian(graph).tocsr()[~is_held][:, ~is_held]
        volts[~is_held] = splu(free.tocsc()).solve(fed_a[~is_held])
    return volts


def voltages_between_held(graph: Graph, held_v: Floats) -> Floats:
    """Return each node's voltage (rows) when the first nodes are held at each column of these."""
    held = len(held_v)
    volts = voltages_from_currents(graph, graph[:, :held] @ held_v, range(held))
    volts[:held] = held_v
    return volts


def _held_nodes(graph: Graph, grounded: Sequence[int]) -> np.ndarray:
    _, part_of = connected_components(graph, directed=False)
    parts, first_nodes = np.unique(part_of, return_index=True)
    is_held = np.zeros(len(part_of), dtype=bool)
    is_held[list(grounded)] = True
    is_held[first_nodes[~np.isin(parts, part_of[is_held])]] = True
    return is_held
