"""The routing grid over a finished layout, with the cheapest way from each node to the edge."""

from collections.abc import Mapping, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import klayout.db as kdb
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ecg2gds.flows.tapeout.nearby_rules import Shape, spacing_nm
from ecg2gds.pdk.grid import PITCH_NM, VIA_NM
from ecg2gds.pdk.layers import GRID_NM, METALS, VIAS, Layer
from ecg2gds.pdk.rules import limit_nm

VIA_COST = 5
_METAL_COSTS = (3.0, 1.5, 1.2, 1.0, 1.0)  # of one step; a higher metal disturbs the layout less
_OVER_DEVICE_COST = 3
_VIA_PITCH_NM = 640
_VIA_ENCLOSURE_NM = 70


class Node(NamedTuple):
    """A point of the grid on `METALS[level]`."""

    level: int
    point: kdb.Point


def via_array(landing: kdb.Box) -> list[kdb.Box]:
    """Return as many via cuts as fit in a box of metal."""

    def starts_nm(low: int, high: int) -> range:
        spare_nm = high - low - 2 * _VIA_ENCLOSURE_NM - VIA_NM
        first = low + _VIA_ENCLOSURE_NM + spare_nm % _VIA_PITCH_NM // 2
        first -= first % GRID_NM
        return range(first, first + spare_nm // _VIA_PITCH_NM * _VIA_PITCH_NM + 1, _VIA_PITCH_NM)

    corners = product(
        starts_nm(landing.left, landing.right), starts_nm(landing.bottom, landing.top)
    )
    return [kdb.Box(x, y, x + VIA_NM, y + VIA_NM) for x, y in corners]


class Maze:
    """The nodes in a window, for wires of one width. Arrays go by level, column and row."""

    def __init__(self, window: kdb.Box, width_nm: int) -> None:
        self.width_nm = width_nm
        self.xs = np.arange(window.left, window.right + 1, PITCH_NM)
        self.ys = np.arange(window.bottom, window.top + 1, PITCH_NM)
        self._shape = (len(METALS), self.xs.size, self.ys.size)
        self.cost_to_edge = np.full(self._shape, np.inf)
        self._next = np.full(self.cost_to_edge.size, -1)

    def nodes_in(self, box: kdb.Box) -> tuple[np.ndarray, np.ndarray]:
        """Return the columns and the rows that cross a box."""
        columns = np.flatnonzero((self.xs >= box.left) & (self.xs <= box.right))
        rows = np.flatnonzero((self.ys >= box.bottom) & (self.ys <= box.top))
        return columns, rows

    def free_nodes(self, obstacles: Mapping[Layer, np.ndarray], width_nm: int) -> np.ndarray:
        """Tell for each node whether a wire of this width keeps its spacing there."""
        is_free = np.array(
            [~self._near(obstacles[metal], width_nm // 2 + spacing_nm(metal)) for metal in METALS]
        )
        if width_nm < limit_nm("MT.1"):
            is_free[-1] = False
        return is_free

    def solve(self, is_free: np.ndarray, is_exit: np.ndarray, devices: np.ndarray) -> None:
        """Find every node's cheapest way to an exit. Crossing one of the `devices` costs more."""
        exits = np.flatnonzero(is_exit & is_free)
        if not exits.size:
            return
        over_devices = _OVER_DEVICE_COST * self._near(devices, self.width_nm // 2)
        step_costs = np.array([cost + over_devices for cost in _METAL_COSTS])
        costs, self._next, _ = dijkstra(
            _graph(is_free, step_costs), False, exits, return_predecessors=True, min_only=True
        )
        self.cost_to_edge = costs.reshape(self._shape)

    def path_from(self, start: Node) -> list[Node]:
        column = (start.point.x - self.xs[0]) // PITCH_NM
        row = (start.point.y - self.ys[0]) // PITCH_NM
        number = np.ravel_multi_index((start.level, column, row), self._shape)
        path = [start]
        while (number := self._next[number]) >= 0:
            level, column, row = np.unravel_index(number, self._shape)
            path.append(Node(int(level), kdb.Point(int(self.xs[column]), int(self.ys[row]))))
        return path

    def wire_along(self, path: Sequence[Node]) -> list[Shape]:
        shapes: list[Shape] = []
        for first, second in pairwise(path):
            box = kdb.Box(first.point, second.point).enlarged(self.width_nm // 2)
            shapes.append((METALS[first.level], box))
            if first.level != second.level:
                shapes.append((METALS[second.level], box))
                shapes += ((VIAS[min(first.level, second.level)], cut) for cut in via_array(box))
        return shapes

    def _near(self, boxes: np.ndarray, distance_nm: int) -> np.ndarray:
        """Tell for each column and row whether it is closer than this to one of the boxes."""
        lefts, bottoms, rights, tops = boxes.T
        first_columns = np.searchsorted(self.xs, lefts - distance_nm, "right")
        end_columns = np.searchsorted(self.xs, rights + distance_nm, "left")
        first_rows = np.searchsorted(self.ys, bottoms - distance_nm, "right")
        end_rows = np.searchsorted(self.ys, tops + distance_nm, "left")
        # Each box marks only its corners. Summing along both axes then counts the boxes at a node.
        corners = np.zeros((self.xs.size + 1, self.ys.size + 1), dtype=np.int32)
        np.add.at(corners, (first_columns, first_rows), 1)
        np.add.at(corners, (end_columns, first_rows), -1)
        np.add.at(corners, (first_columns, end_rows), -1)
        np.add.at(corners, (end_columns, end_rows), 1)
        return corners.cumsum(axis=0).cumsum(axis=1)[:-1, :-1] > 0


def _graph(is_free: np.ndarray, step_costs: np.ndarray) -> csr_array:
    """Link each free node to its free neighbours: above, to the right and in the next row."""
    numbers = np.arange(is_free.size, dtype=np.int32).reshape(is_free.shape)
    starts = np.concatenate([numbers[:-1], numbers[:, :-1], numbers[:, :, :-1]], axis=None)
    ends = np.concatenate([numbers[1:], numbers[:, 1:], numbers[:, :, 1:]], axis=None)
    costs = (step_costs.flat[starts] + step_costs.flat[ends]) / 2
    costs[: numbers[1:].size] = VIA_COST
    usable = is_free.flat[starts] & is_free.flat[ends]
    return csr_array((costs[usable], (starts[usable], ends[usable])), shape=(is_free.size,) * 2)
