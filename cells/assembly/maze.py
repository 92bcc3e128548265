"""The routing grid as a graph, and cheapest paths through a window of it."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ecg2gds.cells.drawing import Box, Track
from ecg2gds.pdk.grid import PITCH_NM, ROUTING_METALS, RUNS_VERTICALLY
from ecg2gds.pdk.layers import DBU_UM

type Nodes = NDArray[np.intp]
type Costs = NDArray[np.float64]

LEVELS = len(ROUTING_METALS)
NO_NODES: Nodes = np.empty(0, np.intp)
_WRONG_WAY_COST = 3.0
_VIA_COST = 4.0


def joined(pieces: Iterable[Nodes]) -> Nodes:
    return np.concatenate([NO_NODES, *pieces])


class Maze:
    """Every node of every routing level inside `frame`, numbered."""

    def __init__(self, frame: Box) -> None:
        self.frame = frame
        self.shape = (LEVELS, frame.height + 1, frame.width + 1)
        self.size = int(np.prod(self.shape))
        self.plane_size = self.size // LEVELS
        self.numbers = np.arange(self.size)
        self.level, y, x = (axis.ravel() for axis in np.indices(self.shape, dtype=np.int32))
        self.x, self.y = x + frame.left, y + frame.bottom

    def within[T: np.generic](self, values: NDArray[T], window: Box) -> NDArray[T]:
        """A view by level, row and column of the part of `window` that lies in the frame."""
        left, bottom, right, top = window.moved(-self.frame.left, -self.frame.bottom)
        rows = slice(max(bottom, 0), max(top + 1, 0))
        return values.reshape(self.shape)[:, rows, max(left, 0) : max(right + 1, 0)]

    def nodes(self, *tracks: Track) -> Nodes:
        return joined(self.within(self.numbers, t.nodes)[t.level].ravel() for t in tracks)

    def holds(self, nodes: Box) -> bool:
        return nodes.clipped(self.frame) == nodes

    def image(self, nodes: Nodes) -> Nodes:
        """Mirror images; -1 for one that lies outside the frame."""
        x = self.x[nodes]
        return np.where((-x >= self.frame.left) & (-x <= self.frame.right), nodes - 2 * x, -1)

    def points(self, nodes: Nodes) -> NDArray[np.int32]:
        return np.column_stack([self.x[nodes], self.y[nodes]])

    def cheapest_path(
        self, sources: Nodes, targets: Nodes, window: Box, costs: Costs
    ) -> Nodes | None:
        """From any source to the nearest target. Each step is weighed by the node it enters."""
        starts, ends = (self._local(nodes, window) for nodes in (sources, targets))
        if not (starts.size and ends.size):
            return None
        neighbours, steps = _links(costs.shape)
        graph = csr_array(
            (steps * costs.ravel()[neighbours], neighbours, _row_starts(costs.size)),
            shape=(costs.size, costs.size),
        )
        distance, previous, _ = dijkstra(
            graph, indices=np.unique(starts), min_only=True, return_predecessors=True
        )
        path = [ends[np.argmin(distance[ends])]]
        if np.isinf(distance[path[0]]):
            return None
        while previous[path[-1]] >= 0:
            path.append(previous[path[-1]])
        found: Nodes = self.within(self.numbers, window)[np.unravel_index(path[::-1], costs.shape)]
        return found

    def _local(self, nodes: Nodes, window: Box) -> Nodes:
        x, y = self.x[nodes] - window.left, self.y[nodes] - window.bottom
        inside = (x >= 0) & (x <= window.width) & (y >= 0) & (y <= window.height)
        number = (self.level[nodes] * (window.height + 1) + y) * (window.width + 1) + x
        return np.asarray(number[inside], dtype=np.intp)

    def tracks(self, path: Nodes) -> list[Track]:
        """The straight runs of a path. A node between two vias is a run of its own."""
        steps = np.diff(path)
        turns = [0, *(np.flatnonzero(steps[1:] != steps[:-1]) + 1), len(path) - 1]
        runs = [(path[a], path[b]) for a, b in pairwise(turns)]
        flat = [(a, b) for a, b in runs if self.level[a] == self.level[b]]
        landings = [
            (node, node) for via in self.vias(path) for node in (via, via + self.plane_size)
        ]
        return [self.spanning(a, b) for a, b in (*flat, *landings)]

    def vias(self, path: Nodes) -> Nodes:
        """The lower node of each change of level."""
        lower: Nodes = np.minimum(path[:-1], path[1:])[np.diff(self.level[path]) != 0]
        return lower

    def spanning(self, first: int, last: int) -> Track:
        low, high = sorted((first, last))
        corners = (self.x[low], self.y[low], self.x[high], self.y[high])
        return Track(int(self.level[low]), Box(*map(int, corners)))

    def position(self, node: int) -> str:
        x_um, y_um = (axis[node] * PITCH_NM * DBU_UM for axis in (self.x, self.y))
        return f"({x_um:g}, {y_um:g}) on {ROUTING_METALS[self.level[node]].name}"


def _row_starts(size: int) -> NDArray[np.int32]:
    return np.arange(0, 6 * size + 1, 6, dtype=np.int32)


@lru_cache(maxsize=4)
def _links(shape: tuple[int, ...]) -> tuple[NDArray[np.int32], Costs]:
    """Each node's six neighbours, itself where a border is, and the length of each step."""
    number = np.arange(np.prod(shape), dtype=np.int32).reshape(shape)
    neighbours = np.repeat(number[..., None], 6, axis=3)
    neighbours[:, :, 1:, 0], neighbours[:, :, :-1, 1] = number[:, :, :-1], number[:, :, 1:]
    neighbours[:, 1:, :, 2], neighbours[:, :-1, :, 3] = number[:, :-1], number[:, 1:]
    neighbours[1:, :, :, 4], neighbours[:-1, :, :, 5] = number[:-1], number[1:]
    lengths = [
        (_WRONG_WAY_COST, 1.0, _VIA_COST) if vertical else (1.0, _WRONG_WAY_COST, _VIA_COST)
        for vertical in RUNS_VERTICALLY
    ]
    steps = np.broadcast_to(np.repeat(lengths, 2, axis=1)[:, None, None], neighbours.shape)
    return neighbours.ravel(), steps.ravel()
