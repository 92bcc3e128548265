"""The routing grid as a graph, and cheapest paths through it."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from ecg2gds.cells.drawing import Box, Track
from ecg2gds.pdk.grid import ROUTING_METALS, RUNS_VERTICALLY

type Nodes = NDArray[np.intp]
type Costs = NDArray[np.float64]

_WRONG_WAY_COST = 3.0
_VIA_COST = 4.0


class Maze:
    """Every node of every routing level inside `frame`, numbered."""

    def __init__(self, frame: Box) -> None:
        self.frame = frame
        shape = (len(ROUTING_METALS), frame.height + 1, frame.width + 1)
        self.size = int(np.prod(shape))
        self._number = number = np.arange(self.size).reshape(shape)
        self.level, y, x = (axis.ravel() for axis in np.indices(shape))
        self.x, self.y = x + frame.left, y + frame.bottom
        # A node whose mirror image lies outside the frame is marked with -1.
        has_image = (-self.x >= frame.left) & (-self.x <= frame.right)
        self.image: Nodes = np.where(has_image, np.arange(self.size) - 2 * self.x, -1)

        links = [(number[:-1], number[1:], _VIA_COST)]
        for plane, vertical in zip(number, RUNS_VERTICALLY, strict=True):
            links.append((plane[:, :-1], plane[:, 1:], _WRONG_WAY_COST if vertical else 1.0))
            links.append((plane[:-1], plane[1:], 1.0 if vertical else _WRONG_WAY_COST))
        starts, ends = np.hstack([(a.ravel(), b.ravel()) for a, b, _ in links])
        steps = np.concatenate([np.full(link[0].size, link[2]) for link in links])
        one_way = coo_array((steps, (starts, ends)), shape=(self.size, self.size))
        self._graph = (one_way + one_way.T).tocsr()
        self._steps = self._graph.data.copy()

    def nodes(self, track: Track) -> Nodes:
        """The part of `track` that lies in the frame."""
        left, bottom, right, top = track.nodes.moved(-self.frame.left, -self.frame.bottom)
        rows, columns = (
            slice(max(bottom, 0), max(top + 1, 0)),
            slice(max(left, 0), max(right + 1, 0)),
        )
        return self._number[track.level, rows, columns].ravel()

    def cheapest_path(self, sources: Nodes, targets: Nodes, costs: Costs) -> Nodes | None:
        """From any source to the nearest target. Each step is weighed by the node it enters."""
        self._graph.data = self._steps * costs[self._graph.indices]
        distance, previous, _ = dijkstra(
            self._graph, indices=sources, min_only=True, return_predecessors=True
        )
        path = [targets[np.argmin(distance[targets])]]
        if np.isinf(distance[path[0]]):
            return None
        while previous[path[-1]] >= 0:
            path.append(previous[path[-1]])
        return np.array(path[::-1], dtype=np.intp)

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

    @property
    def plane_size(self) -> int:
        return self.size // len(ROUTING_METALS)

    def spanning(self, first: int, last: int) -> Track:
        low, high = sorted((first, last))
        corners = (self.x[low], self.y[low], self.x[high], self.y[high])
        return Track(int(self.level[low]), Box(*map(int, corners)))
