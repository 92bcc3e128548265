"""The die's own wires, from the pads to the front ends. They run on a grid ten times coarser."""

from collections.abc import Mapping, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import klayout.db as kdb
import numpy as np
from scipy.ndimage import binary_dilation
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ecg2gds.cells.assembly.protected import PIN_PITCHES, SUPPLIES
from ecg2gds.cells.errors import RoutingError
from ecg2gds.pdk.grid import PITCH_NM, ROUTING_METALS, ROUTING_VIAS, RUNS_VERTICALLY, VIA_NM
from ecg2gds.pdk.layers import Layer

STEP_NM = PIN_PITCHES * PITCH_NM
_SIGNAL_NM, _SUPPLY_NM, _NECK_NM = 4000, 6400, 2000
_CLEARANCE_NM = 6000  # from the middle of a wire to a block or the ring
_VIA_COST, _NEIGHBOUR_COST = 3, 4

type Node = tuple[int, int, int]  # level, column and row
type Shape = tuple[Layer, kdb.Box]


class Terminal(NamedTuple):
    """A wire leaves `point` along `outward`, which must follow a line of the grid."""

    level: int
    point: kdb.Point
    outward: kdb.Vector


def wide_wires(
    room: kdb.Box, blocks: Sequence[kdb.Box], nets: Mapping[str, Sequence[Terminal]]
) -> list[Shape]:
    """Each net in turn takes the cheapest path. It pays for running beside another."""
    xs, ys = (np.arange(end // STEP_NM + 1) * STEP_NM for end in (room.right, room.top))

    def under(box: kdb.Box) -> np.ndarray:
        return np.outer((xs >= box.left) & (xs <= box.right), (ys >= box.bottom) & (ys <= box.top))

    is_open = under(room.enlarged(-_CLEARANCE_NM))
    for block in blocks:
        is_open &= ~under(block.enlarged(_CLEARANCE_NM))
    owner = np.full((len(ROUTING_METALS), *is_open.shape), -1)
    landings = {name: [_landing(t, is_open) for t in terminals] for name, terminals in nets.items()}
    for number, nodes in enumerate(landings.values()):
        for _, column, row in nodes:
            owner[:, column, row] = number  # on every level, so that no net is walled in
    shapes: list[Shape] = []
    for number, (name, nodes) in enumerate(landings.items()):
        half_nm, tree = (_SUPPLY_NM if name in SUPPLIES else _SIGNAL_NM) // 2, [nodes[0]]
        foreign = (owner >= 0) & (owner != number)
        graph = _graph(is_open & ~foreign, 1.0 + _NEIGHBOUR_COST * binary_dilation(foreign))
        for node in nodes[1:]:
            if not (path := _path(graph, owner.shape, tree, node)):
                raise RoutingError(
                    f"no wire of {name} finds a way from its pad; give another pad map"
                )
            tree += path
            shapes += _drawn(path, half_nm)
        owner[tuple(np.transpose(tree))] = number
        for terminal, node in zip(nets[name], nodes, strict=True):
            metal, point = ROUTING_METALS[terminal.level], terminal.point
            start = point + terminal.outward * (half_nm + _NECK_NM // 2)
            neck = kdb.Box(point + terminal.outward * (_NECK_NM // 2), start).enlarged(
                _NECK_NM // 2
            )
            shapes += [(metal, neck), (metal, kdb.Box(start, _point(node)).enlarged(half_nm))]
    return shapes


def _point(node: Node) -> kdb.Point:
    return kdb.Point(node[1] * STEP_NM, node[2] * STEP_NM)


def _landing(terminal: Terminal, is_open: np.ndarray) -> Node:
    column, row = round(terminal.point.x / STEP_NM), round(terminal.point.y / STEP_NM)
    while not (column < is_open.shape[0] and row < is_open.shape[1] and is_open[column, row]):
        column, row = column + terminal.outward.x, row + terminal.outward.y
    return terminal.level, column, row


def _graph(is_free: np.ndarray, cost: np.ndarray) -> csr_array:
    numbers = np.arange(is_free.size).reshape(is_free.shape)
    links: list[tuple[np.ndarray, np.ndarray, int]] = [(numbers[:-1], numbers[1:], _VIA_COST)]
    for plane, is_vertical in zip(numbers, RUNS_VERTICALLY, strict=True):
        links.append(
            (plane[:, :-1], plane[:, 1:], 1) if is_vertical else (plane[:-1], plane[1:], 1)
        )
    starts, ends = (np.concatenate([np.ravel(link[side]) for link in links]) for side in (0, 1))
    weights = np.concatenate([np.full(first.size, weight) for first, _, weight in links]) * (
        cost.flat[starts] + cost.flat[ends]
    )
    usable = is_free.flat[starts] & is_free.flat[ends]
    return csr_array((weights[usable], (starts[usable], ends[usable])), shape=(is_free.size,) * 2)


def _path(graph: csr_array, shape: tuple[int, ...], tree: list[Node], goal: Node) -> list[Node]:
    sources = np.unique(np.ravel_multi_index(tuple(np.transpose(tree)), shape))
    lengths, before, _ = dijkstra(graph, False, sources, return_predecessors=True, min_only=True)
    numbers = [int(np.ravel_multi_index(goal, shape))]
    if np.isinf(lengths[numbers[0]]):
        return []
    while before[numbers[-1]] >= 0:
        numbers.append(int(before[numbers[-1]]))
    return [
        (int(level), int(x), int(y))
        for level, x, y in zip(*np.unravel_index(numbers, shape), strict=True)
    ]


def _drawn(path: list[Node], half_nm: int) -> list[Shape]:
    shapes, reach = list[Shape](), half_nm // PITCH_NM - 1 + bool(half_nm % PITCH_NM)
    for first, second in pairwise(path):
        box = kdb.Box(_point(first), _point(second))
        shapes += (
            (ROUTING_METALS[level], box.enlarged(half_nm)) for level in {first[0], second[0]}
        )
        if first[0] != second[0]:
            steps = product(range(-reach, reach + 1), repeat=2)
            cuts = (
                box.moved(dx * PITCH_NM, dy * PITCH_NM).enlarged(VIA_NM // 2) for dx, dy in steps
            )
            shapes += ((ROUTING_VIAS[min(first[0], second[0])], cut) for cut in cuts)
    return shapes
