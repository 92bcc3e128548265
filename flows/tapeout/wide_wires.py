"""The die's own wires, from the pads to the macros. They run on a grid ten times coarser."""

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import klayout.db as kdb
import numpy as np
from scipy.ndimage import binary_dilation
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ecg2gds.cells.assembly.protected import PIN_PITCHES
from ecg2gds.cells.errors import RoutingError
from ecg2gds.flows.tapeout.nearby_rules import Shape
from ecg2gds.pdk.grid import PITCH_NM, ROUTING_METALS, ROUTING_VIAS, RUNS_VERTICALLY, VIA_NM

_STEP_NM = PIN_PITCHES * PITCH_NM
_SIGNAL_WIDTH_NM, _SUPPLY_WIDTH_NM, _NECK_WIDTH_NM = 4000, 6400, 2000
_CLEARANCE_NM = 6000  # from the middle of a wire to a macro or the ring
_VIA_COST, _NEIGHBOUR_COST = 3, 4
_NO_NET = -1


class Terminal(NamedTuple):
    """A wire leaves `point` along `outward`, which must follow a line of the grid."""

    level: int
    point: kdb.Point
    outward: kdb.Vector


class _Node(NamedTuple):
    """A point of the coarse grid on `ROUTING_METALS[level]`."""

    level: int
    column: int
    row: int

    @property
    def point(self) -> kdb.Point:
        return kdb.Point(self.column * _STEP_NM, self.row * _STEP_NM)


def on_wire_grid(nm: int) -> int:
    return round(nm / _STEP_NM) * _STEP_NM


def wide_wires(
    room: kdb.Box,
    blocks: Sequence[kdb.Box],
    nets: Mapping[str, Sequence[Terminal]],
    supplies: Collection[str],
) -> list[Shape]:
    """Route each net in turn by the cheapest path. Running beside another net costs more."""
    is_open = _open_points(room, blocks)
    landings = {name: [_landing(t, is_open) for t in terminals] for name, terminals in nets.items()}
    net_at = np.full((len(ROUTING_METALS), *is_open.shape), _NO_NET)
    for number, nodes in enumerate(landings.values()):
        for node in nodes:
            net_at[:, node.column, node.row] = number  # on every level, so that no net is walled in

    shapes: list[Shape] = []
    for number, (name, nodes) in enumerate(landings.items()):
        width_nm = _SUPPLY_WIDTH_NM if name in supplies else _SIGNAL_WIDTH_NM
        is_taken = (net_at != _NO_NET) & (net_at != number)
        graph = _graph(is_open & ~is_taken, 1.0 + _NEIGHBOUR_COST * binary_dilation(is_taken))
        tree = [nodes[0]]
        for node in nodes[1:]:
            path = _cheapest_path(graph, net_at.shape, tree, node)
            if not path:
                raise RoutingError(
                    f"no wire of {name} finds a way from its pad; give another pad map"
                )
            tree += path
            shapes += _wire_along(path, width_nm)
        net_at[tuple(np.transpose(tree))] = number
        for terminal, node in zip(nets[name], nodes, strict=True):
            shapes += _wire_to_terminal(terminal, node, width_nm)
    return shapes


def _open_points(room: kdb.Box, blocks: Sequence[kdb.Box]) -> np.ndarray:
    """Tell for each column and row whether a wire may run there."""
    xs = np.arange(0, room.right + 1, _STEP_NM)
    ys = np.arange(0, room.top + 1, _STEP_NM)

    def inside(box: kdb.Box) -> np.ndarray:
        return np.outer((xs >= box.left) & (xs <= box.right), (ys >= box.bottom) & (ys <= box.top))

    is_open = inside(room.enlarged(-_CLEARANCE_NM))
    for block in blocks:
        is_open &= ~inside(block.enlarged(_CLEARANCE_NM))
    return is_open


def _landing(terminal: Terminal, is_open: np.ndarray) -> _Node:
    """Return the first open node on the way out from a terminal."""
    columns, rows = is_open.shape
    column, row = round(terminal.point.x / _STEP_NM), round(terminal.point.y / _STEP_NM)
    while not (column < columns and row < rows and is_open[column, row]):
        column += terminal.outward.x
        row += terminal.outward.y
    return _Node(terminal.level, column, row)


def _graph(is_free: np.ndarray, node_costs: np.ndarray) -> csr_array:
    """Link free nodes by vias, and along the one direction in which each level runs."""
    numbers = np.arange(is_free.size).reshape(is_free.shape)
    firsts, seconds = [numbers[:-1]], [numbers[1:]]
    for plane, is_vertical in zip(numbers, RUNS_VERTICALLY, strict=True):
        firsts.append(plane[:, :-1] if is_vertical else plane[:-1])
        seconds.append(plane[:, 1:] if is_vertical else plane[1:])
    starts, ends = np.concatenate(firsts, axis=None), np.concatenate(seconds, axis=None)
    costs = node_costs.flat[starts] + node_costs.flat[ends]
    costs[: firsts[0].size] *= _VIA_COST
    usable = is_free.flat[starts] & is_free.flat[ends]
    return csr_array((costs[usable], (starts[usable], ends[usable])), shape=(is_free.size,) * 2)


def _cheapest_path(
    graph: csr_array, shape: tuple[int, ...], tree: Sequence[_Node], goal: _Node
) -> list[_Node]:
    """Return the nodes from the goal back to the tree, or none if there is no way."""
    sources = np.unique(np.ravel_multi_index(tuple(np.transpose(tree)), shape))
    costs, previous, _ = dijkstra(graph, False, sources, return_predecessors=True, min_only=True)
    number = np.ravel_multi_index(goal, shape)
    if np.isinf(costs[number]):
        return []
    path = [goal]
    while (number := previous[number]) >= 0:
        path.append(_Node(*map(int, np.unravel_index(number, shape))))
    return path


def _wire_along(path: Sequence[_Node], width_nm: int) -> list[Shape]:
    shapes: list[Shape] = []
    for first, second in pairwise(path):
        box = kdb.Box(first.point, second.point).enlarged(width_nm // 2)
        levels = sorted({first.level, second.level})
        shapes += ((ROUTING_METALS[level], box) for level in levels)
        if first.level != second.level:
            shapes += ((ROUTING_VIAS[levels[0]], cut) for cut in _via_cuts(first.point, width_nm))
    return shapes


def _via_cuts(centre: kdb.Point, width_nm: int) -> list[kdb.Box]:
    """Return a cut on every node of the fine grid that lies inside the wire."""
    reach = math.ceil(width_nm / 2 / PITCH_NM) - 1
    offsets_nm = [step * PITCH_NM for step in range(-reach, reach + 1)]
    cut = kdb.Box(centre, centre).enlarged(VIA_NM // 2)
    return [cut.moved(dx, dy) for dx, dy in product(offsets_nm, repeat=2)]


def _wire_to_terminal(terminal: Terminal, landing: _Node, width_nm: int) -> list[Shape]:
    """Return a short neck that fits between a macro's pins, and the full wire from there on."""
    metal, half_neck_nm = ROUTING_METALS[terminal.level], _NECK_WIDTH_NM // 2
    neck_start = terminal.point + terminal.outward * half_neck_nm
    wire_start = neck_start + terminal.outward * (width_nm // 2)
    return [
        (metal, kdb.Box(neck_start, wire_start).enlarged(half_neck_nm)),
        (metal, kdb.Box(wire_start, landing.point).enlarged(width_nm // 2)),
    ]
