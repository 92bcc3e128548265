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

type Nodes = NDArray[np.intp]  # nodes by their numbers in a `Maze`
type Costs = NDArray[np.float64]

LEVELS = len(ROUTING_METALS)
NO_NODES: Nodes = np.empty(0, np.intp)
# The lengths of steps, where one pitch in a level's preferred direction is 1.
_WRONG_WAY_COST = 3.0
_VIA_COST = 4.0
_NEIGHBOURS = 6  # left, right, the rows before and after, and the levels below and above


def joined(pieces: Iterable[Nodes]) -> Nodes:
    """Concatenate arrays of nodes, of which there may be none."""
    return np.concatenate([NO_NODES, *pieces])


class Maze:
    """The nodes of every routing level inside `frame`.

    Nodes are numbered along a row, then by row, then by level. The node above another is thus
    `plane_size` further on. `level`, `x` and `y` give each node's place.
    """

    def __init__(self, frame: Box) -> None:
        self.frame = frame
        self.shape = (LEVELS, frame.height + 1, frame.width + 1)
        self.size = int(np.prod(self.shape))
        self.plane_size = self.size // LEVELS
        self.numbers = np.arange(self.size)
        self.level, y, x = (axis.ravel() for axis in np.indices(self.shape, dtype=np.int32))
        self.x = x + frame.left
        self.y = y + frame.bottom

    def within[T: np.generic](self, values: NDArray[T], window: Box) -> NDArray[T]:
        """Return a view, by level, row and column, of the values of the nodes in `window`."""
        left, bottom, right, top = window.moved(-self.frame.left, -self.frame.bottom)
        rows = slice(max(bottom, 0), max(top + 1, 0))
        columns = slice(max(left, 0), max(right + 1, 0))
        return values.reshape(self.shape)[:, rows, columns]

    def nodes(self, *tracks: Track) -> Nodes:
        """Return the nodes of these tracks that lie in the frame."""
        return joined(self.within(self.numbers, box)[level].ravel() for level, box in tracks)

    def image(self, nodes: Nodes) -> Nodes:
        """Return each node's mirror image in the axis x = 0, or -1 if that is outside the frame."""
        x = self.x[nodes]
        return np.where((-x >= self.frame.left) & (-x <= self.frame.right), nodes - 2 * x, -1)

    def points(self, nodes: Nodes) -> NDArray[np.int32]:
        """Return the x and y of each node."""
        return np.column_stack([self.x[nodes], self.y[nodes]])

    def cheapest_path(
        self, sources: Nodes, targets: Nodes, window: Box, costs: Costs
    ) -> Nodes | None:
        """Find the cheapest path within `window` from any source to any target, if there is one.

        `costs` has a value for each node of the window. A step costs its length times the value of
        the node that it enters.
        """
        starts = self._numbers_in_window(sources, window)
        ends = self._numbers_in_window(targets, window)
        if not (starts.size and ends.size):
            return None
        neighbours, step_lengths = _links(costs.shape)
        weights = step_lengths * costs.ravel()[neighbours]
        row_starts = np.arange(0, _NEIGHBOURS * costs.size + 1, _NEIGHBOURS, dtype=np.int32)
        graph = csr_array((weights, neighbours, row_starts), shape=(costs.size, costs.size))
        in_order = np.flatnonzero(np.bincount(starts))
        distance, previous, _ = dijkstra(
            graph, indices=in_order, min_only=True, return_predecessors=True
        )
        nearest = ends[np.argmin(distance[ends])]
        if np.isinf(distance[nearest]):
            return None
        backward = [nearest]
        while previous[backward[-1]] >= 0:
            backward.append(previous[backward[-1]])
        places = np.unravel_index(backward[::-1], costs.shape)
        path: Nodes = self.within(self.numbers, window)[places]
        return path

    def _numbers_in_window(self, nodes: Nodes, window: Box) -> Nodes:
        """Renumber nodes as if `window` were the frame, and drop those outside it."""
        x, y = self.x[nodes] - window.left, self.y[nodes] - window.bottom
        inside = (x >= 0) & (x <= window.width) & (y >= 0) & (y <= window.height)
        number = (self.level[nodes] * (window.height + 1) + y) * (window.width + 1) + x
        return np.asarray(number[inside], dtype=np.intp)

    def tracks(self, path: Nodes) -> list[Track]:
        """Return the straight runs of a path, then the landings at both ends of each via."""
        steps = np.diff(path)
        bends = np.flatnonzero(steps[1:] != steps[:-1]) + 1
        corners = [path[0], *path[bends], path[-1]]
        tracks = [
            self.spanning(start, end)
            for start, end in pairwise(corners)
            if self.level[start] == self.level[end]
        ]
        for via in self.vias(path):
            tracks += [self.track_at(via), self.track_at(via + self.plane_size)]
        return tracks

    def vias(self, path: Nodes) -> Nodes:
        """Return the lower node of each of a path's changes of level."""
        lower: Nodes = np.minimum(path[:-1], path[1:])[np.diff(self.level[path]) != 0]
        return lower

    def spanning(self, first: int, last: int) -> Track:
        """Return the straight track between two nodes of one level."""
        low, high = sorted((first, last))
        corners = (self.x[low], self.y[low], self.x[high], self.y[high])
        return Track(int(self.level[low]), Box(*map(int, corners)))

    def track_at(self, node: int) -> Track:
        """Return the track that is just this node."""
        return self.spanning(node, node)

    def position(self, node: int) -> str:
        """Describe a node's place for a message, in µm."""
        x_um, y_um = (axis[node] * PITCH_NM * DBU_UM for axis in (self.x, self.y))
        return f"({x_um:g}, {y_um:g}) on {ROUTING_METALS[self.level[node]].name}"


@lru_cache(maxsize=4)
def _links(shape: tuple[int, ...]) -> tuple[NDArray[np.int32], Costs]:
    """Return each node's six neighbours and the length of the step to each, as flat arrays.

    At a border, a node is its own neighbour.
    """
    number = np.arange(np.prod(shape), dtype=np.int32).reshape(shape)
    neighbours = np.repeat(number[..., None], _NEIGHBOURS, axis=3)
    neighbours[:, :, 1:, 0] = number[:, :, :-1]  # left
    neighbours[:, :, :-1, 1] = number[:, :, 1:]  # right
    neighbours[:, 1:, :, 2] = number[:, :-1]  # the row before
    neighbours[:, :-1, :, 3] = number[:, 1:]  # the row after
    neighbours[1:, :, :, 4] = number[:-1]  # the level below
    neighbours[:-1, :, :, 5] = number[1:]  # the level above
    # For each level, the length of a step in x, in y and through a via.
    lengths = [
        (_WRONG_WAY_COST, 1.0, _VIA_COST) if vertical else (1.0, _WRONG_WAY_COST, _VIA_COST)
        for vertical in RUNS_VERTICALLY
    ]
    steps = np.broadcast_to(np.repeat(lengths, 2, axis=1)[:, None, None], neighbours.shape)
    return neighbours.ravel(), steps.ravel()
