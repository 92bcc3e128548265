"""The resistance between points of one polygon, from a finite-difference mesh."""

from collections.abc import Sequence
from functools import lru_cache

import klayout.db as kdb
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ecg2gds.flows.extract.kron import Conductances, between_first, pair_resistances
from ecg2gds.flows.extract.levels import Floats
from ecg2gds.flows.extract.staircase import rectilinear

type Point = tuple[float, float]

_PATCH_NM = 130  # a point stands for a square the size of a via, at one potential
_REFINED_CELLS = 4000
_DENSE_BRANCHES = 1000
MAX_MOVE_SQUARES = 3
JOINED = float("inf")


def conductances_per_square(polygon: kdb.Polygon, points: Sequence[Point]) -> Conductances:
    """Between the points, by index, for a sheet of 1 Ω. Points that coincide are `JOINED`."""
    corner = polygon.bbox().p1
    local = tuple((x - corner.x, y - corner.y) for x, y in points)
    return _condensed(polygon.moved(-corner.x, -corner.y), local)


@lru_cache(maxsize=4096)  # an array repeats a few shapes many times
def _condensed(polygon: kdb.Polygon, points: tuple[Point, ...]) -> Conductances:
    """On a plate every point sees every other. There, points move to a few nearby hubs."""
    found = _solved(polygon, points)
    if len(found) <= max(_DENSE_BRANCHES, 8 * len(points)):
        return found
    siemens = np.zeros((len(points),) * 2)
    for a, b, value in found:
        siemens[a, b] = min(value, 1e6)
    squares, hubs, moves = pair_resistances(siemens), list[int](), []
    for index in range(len(points)):
        nearest = min(hubs, key=squares[index].__getitem__, default=index)
        if nearest != index and squares[index, nearest] <= MAX_MOVE_SQUARES:
            moves.append((nearest, index, JOINED))
        else:
            hubs.append(index)
    between_hubs = _solved(polygon, tuple(points[hub] for hub in hubs))
    return [(hubs[a], hubs[b], value) for a, b, value in between_hubs] + moves


def _solved(polygon: kdb.Polygon, points: tuple[Point, ...]) -> Conductances:
    edges = np.array([(e.x1, e.y1, e.x2, e.y2) for e in rectilinear(polygon).each_edge()])
    centres = np.array(points)
    xs, ys = (_lines(edges[:, axis], centres[:, axis]) for axis in (0, 1))
    if not polygon.is_box() and len(xs) * len(ys) < _REFINED_CELLS:
        xs, ys = _refined(xs), _refined(ys)  # current crowds in corners
    inside = _inside(edges, xs, ys)
    count = int(inside.sum())
    cell = np.full(inside.shape, -1)
    cell[inside] = len(points) + np.arange(count)

    owners, cells = [], []
    for index, (x, y) in enumerate(points):
        patch = cell[_span(xs, x), _span(ys, y)]
        cells.append(patch[patch >= 0])
        if not len(cells[-1]):  # the middle of a group of cuts may be a slot
            i, j = np.nonzero(inside)
            cells[-1] = cell[inside][[np.hypot(xs[i] - x, ys[j] - y).argmin()]]
        owners.append(np.full(len(cells[-1]), index))
    size = len(points) + count
    ties = (np.concatenate(owners), np.concatenate(cells))
    # Groups are numbered by their first member, so those of the points come first.
    _, group = connected_components(coo_array((np.ones(len(ties[0])), ties), (size, size)), False)
    kept, first_point = np.unique(group[: len(points)], return_index=True)

    start, end, siemens = _links(cell, xs, ys)
    shape = (group.max() + 1,) * 2
    graph = coo_array((siemens, (group[start], group[end])), shape).tocsr()
    branches = between_first(graph + graph.T, len(kept))
    found = [(int(first_point[a]), int(first_point[b]), value) for a, b, value in branches]
    twins = enumerate(first_point[group[: len(points)]].tolist())
    return found + [(first, index, JOINED) for index, first in twins if first != index]


def _lines(vertices: Floats, centres: Floats) -> Floats:
    around = np.clip(
        np.r_[centres - _PATCH_NM, centres + _PATCH_NM], vertices.min(), vertices.max()
    )
    return np.unique(np.r_[vertices, around])


def _refined(lines: Floats) -> Floats:
    inner = lines[:-1, None] + np.diff(lines)[:, None] * np.array([0.125, 0.5, 0.875])
    return np.unique(np.r_[lines, inner.ravel()])


def _span(lines: Floats, centre: float) -> slice:
    low, high = np.searchsorted(lines, (centre - _PATCH_NM + 0.01, centre + _PATCH_NM - 0.01))
    return slice(max(low - 1, 0), high)


def _inside(edges: Floats, xs: Floats, ys: Floats) -> NDArray[np.bool_]:
    """A cell is inside if an odd number of vertices lie to its lower left."""
    corners = np.zeros((len(xs), len(ys)), dtype=np.int8)
    np.add.at(corners, (np.searchsorted(xs, edges[:, 0]), np.searchsorted(ys, edges[:, 1])), 1)
    counts = corners.cumsum(0, dtype=np.int8).cumsum(1, dtype=np.int8)
    return (counts[:-1, :-1] & 1).astype(bool)


def _links(
    cell: NDArray[np.intp], xs: Floats, ys: Floats
) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
    links = []
    for grid, along, across in (
        (cell, np.diff(xs), np.diff(ys)),
        (cell.T, np.diff(ys), np.diff(xs)),
    ):
        i, j = np.nonzero((grid[:-1] >= 0) & (grid[1:] >= 0))
        start, end = grid[i, j], grid[i + 1, j]
        links.append((start, end, 2 * across[j] / (along[i] + along[i + 1])))
    start, end, siemens = (np.concatenate(values) for values in zip(*links, strict=True))
    return start, end, siemens
