"""The resistance between points of one polygon, from a finite-difference mesh.

The mesh is a rectangular grid, whose lines `xs` and `ys` pass through every vertex and around every
point. Each grid cell inside the polygon is a node. Lengths are in nm.
"""

from collections.abc import Sequence
from operator import itemgetter
from typing import Any, NamedTuple

import klayout.db as kdb
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from ecg2gds.flows.extract.kron import Conductances, kron_reduce, pair_resistances
from ecg2gds.flows.extract.levels import Floats
from ecg2gds.flows.extract.solutions import Solutions, fingerprint
from ecg2gds.flows.extract.staircase import rectilinear
from ecg2gds.flows.runtime.forked import forked_map
from ecg2gds.pdk.wiring import Ids, connected_groups

type Point = tuple[float, float]

_HALF_VIA_NM = 130  # a point stands for a square the size of a via, at one potential
_MOST_CELLS_TO_REFINE = 4000
_MOST_BRANCHES = 1000  # more are allowed only if there are few for each point
_MOST_BRANCHES_PER_POINT = 8
_LARGEST_SIEMENS = 1e6  # stands in for `JOINED` in a matrix
OUTSIDE = -1
_POINTS_PER_JOB = 1500  # fewer are solved sooner than a worker starts
# Each mirror image, with the signs that it gives to x and y.
_MIRRORS = (
    (kdb.Trans.R0, 1, 1),
    (kdb.Trans.M0, 1, -1),
    (kdb.Trans.M90, -1, 1),
    (kdb.Trans.R180, -1, -1),
)
MAX_MOVE_SQUARES = 3
JOINED = float("inf")


class Sheet(NamedTuple):
    """A polygon, and the points on it between which its conductances are wanted."""

    polygon: kdb.Polygon
    points: tuple[Point, ...]


def conductances_per_square(
    sheets: Sequence[Sheet], solutions: Solutions | None = None
) -> list[Conductances]:
    """For each sheet, the conductances between its points, by their indexes, at 1 Ω/sq.

    Points that are to be one node have the conductance `JOINED` between them. Sheets that are the
    same but for their place, or are mirror images, are solved once.
    """
    solutions = solutions or Solutions()
    forms = [_standard_form(sheet) for sheet in sheets]
    keys = {form: fingerprint(f"{form.polygon}{form.points}".encode()) for form, _ in forms}
    known = solutions.conductances
    solved = {key: known[key] for key in keys.values() if key in known}
    unsolved = [form for form, key in keys.items() if key not in solved]
    unsolved.sort(key=lambda sheet: -len(sheet.points))  # the slowest first
    job_count = 1 + sum(len(sheet.points) for sheet in unsolved) // _POINTS_PER_JOB

    def solve_job(job: int) -> dict[bytes, Conductances]:
        return {keys[sheet]: _sparse_conductances(*sheet) for sheet in unsolved[job::job_count]}

    for found in forked_map(solve_job, job_count):
        solved |= found
    solutions.conductances = solved
    return [
        [(order[first], order[second], siemens) for first, second, siemens in solved[keys[form]]]
        for form, order in forms
    ]


def _standard_form(sheet: Sheet) -> tuple[Sheet, list[int]]:
    """Move a sheet to the origin, and mirror it so that its sorted points come first in order.

    Also returns the index that each of the new sheet's points had in the old one.
    """
    box = sheet.polygon.bbox()
    images = []
    for mirror, x_sign, y_sign in _MIRRORS:
        corner = (mirror * box).p1
        points = [
            (round(x_sign * x - corner.x, 3), round(y_sign * y - corner.y, 3))
            for x, y in sheet.points
        ]
        order = sorted(range(len(points)), key=points.__getitem__)
        to_origin = kdb.Trans(-corner.x, -corner.y) * mirror
        images.append(([points[index] for index in order], order, to_origin))
    points, order, to_origin = min(images, key=itemgetter(0))
    return Sheet(to_origin * sheet.polygon, tuple(points)), order


def _sparse_conductances(polygon: kdb.Polygon, points: tuple[Point, ...]) -> Conductances:
    """Solve a polygon, and keep the number of its branches within bounds.

    On a wide plate every point has a branch to every other. There, each point is joined to a hub,
    which is another point at most `MAX_MOVE_SQUARES` away, and only the hubs get branches.
    """
    branches = _solve(polygon, points)
    if len(branches) <= max(_MOST_BRANCHES, _MOST_BRANCHES_PER_POINT * len(points)):
        return branches
    siemens = np.zeros((len(points), len(points)))
    for first, second, value in branches:
        siemens[first, second] = min(value, _LARGEST_SIEMENS)
    squares = pair_resistances(siemens)
    hubs: list[int] = []
    joins = []
    for index in range(len(points)):
        nearest_hub = min(hubs, key=squares[index].__getitem__, default=None)
        if nearest_hub is not None and squares[index, nearest_hub] <= MAX_MOVE_SQUARES:
            joins.append((nearest_hub, index, JOINED))
        else:
            hubs.append(index)
    between_hubs = _solve(polygon, tuple(points[hub] for hub in hubs))
    return [(hubs[first], hubs[second], value) for first, second, value in between_hubs] + joins


class Mesh(NamedTuple):
    """A polygon as a grid of cells, with a node for each, and for each of some points on it.

    `cell_nodes` is by column and row, and is `OUTSIDE` for a cell that is not in the polygon. The
    nodes of the points come first. `graph` has the conductances between the nodes at 1 Ω/sq.
    """

    xs: Floats
    ys: Floats
    cell_nodes: Ids
    point_nodes: Ids
    graph: Any


def mesh_of(polygon: kdb.Polygon, points: tuple[Point, ...]) -> Mesh:
    vertices = np.array([(edge.x1, edge.y1) for edge in rectilinear(polygon).each_edge()])
    centres = np.array(points)
    xs, ys = (_grid_lines(vertices[:, axis], centres[:, axis]) for axis in (0, 1))
    if not polygon.is_box() and len(xs) * len(ys) < _MOST_CELLS_TO_REFINE:
        xs, ys = _refined(xs), _refined(ys)  # current crowds in corners

    # The points are numbered first, and the cells inside the polygon after them.
    is_inside = _is_inside(vertices, xs, ys)
    cell_count = int(is_inside.sum())
    cell_numbers = np.full(is_inside.shape, OUTSIDE)
    cell_numbers[is_inside] = len(points) + np.arange(cell_count)

    # A point is one node with the cells under it, and so with any point that shares a cell.
    cells_by_point = [_cells_under(point, cell_numbers, xs, ys) for point in points]
    tied_points = np.repeat(np.arange(len(points)), [len(cells) for cells in cells_by_point])
    tied_cells = np.concatenate(cells_by_point)
    # Nodes are numbered in the order of their first members, so those of the points come first.
    node_of = connected_groups(len(points) + cell_count, tied_points, tied_cells)

    starts, ends, siemens = _mesh_branches(cell_numbers, xs, ys)
    node_count = node_of.max() + 1
    graph = coo_array((siemens, (node_of[starts], node_of[ends])), (node_count, node_count)).tocsr()
    cell_nodes = np.where(is_inside, node_of[cell_numbers], OUTSIDE)
    return Mesh(xs, ys, cell_nodes, node_of[: len(points)], graph + graph.T)


def _solve(polygon: kdb.Polygon, points: tuple[Point, ...]) -> Conductances:
    """Mesh a polygon, and reduce the mesh to branches between the points."""
    mesh = mesh_of(polygon, points)
    point_nodes = mesh.point_nodes
    kept_nodes, first_point_of = np.unique(point_nodes, return_index=True)
    branches = [
        (int(first_point_of[first]), int(first_point_of[second]), value)
        for first, second, value in kron_reduce(mesh.graph, len(kept_nodes))
    ]
    for index, first_point in enumerate(first_point_of[point_nodes].tolist()):
        if first_point != index:
            branches.append((first_point, index, JOINED))
    return branches


def _grid_lines(vertices: Floats, centres: Floats) -> Floats:
    """The grid lines along one axis: through each vertex, and on both sides of each point."""
    sides = np.r_[centres - _HALF_VIA_NM, centres + _HALF_VIA_NM]
    return np.unique(np.r_[vertices, np.clip(sides, vertices.min(), vertices.max())])


def _refined(lines: Floats) -> Floats:
    """Add three lines between each two: one in the middle, and one close to each."""
    inner = lines[:-1, None] + np.diff(lines)[:, None] * np.array([0.125, 0.5, 0.875])
    return np.unique(np.r_[lines, inner.ravel()])


def _is_inside(vertices: Floats, xs: Floats, ys: Floats) -> NDArray[np.bool_]:
    """Which cells are inside: those with an odd number of vertices to its lower left."""
    corners = np.zeros((len(xs), len(ys)), dtype=np.int8)
    grid_points = np.searchsorted(xs, vertices[:, 0]), np.searchsorted(ys, vertices[:, 1])
    np.add.at(corners, grid_points, 1)
    # The counts may overflow, which leaves their parity as it is.
    counts = corners.cumsum(axis=0, dtype=np.int8).cumsum(axis=1, dtype=np.int8)
    return (counts[:-1, :-1] & 1).astype(bool)


def _cells_under(point: Point, cell_numbers: Ids, xs: Floats, ys: Floats) -> Ids:
    """The numbers of the cells in the square around a point, or else of the nearest cell."""
    x, y = point
    in_square = cell_numbers[_span(xs, x), _span(ys, y)]
    cells: Ids = in_square[in_square != OUTSIDE]
    if len(cells):
        return cells
    # The middle of a group of cuts may lie in a slot.
    x_indexes, y_indexes = np.nonzero(cell_numbers != OUTSIDE)
    nearest = np.hypot(xs[x_indexes] - x, ys[y_indexes] - y).argmin()
    return np.array([cell_numbers[x_indexes[nearest], y_indexes[nearest]]])


def _span(lines: Floats, centre: float) -> slice:
    """The cells along one axis that the square around a point overlaps by more than rounding."""
    sides = (centre - _HALF_VIA_NM + 0.01, centre + _HALF_VIA_NM - 0.01)
    low, high = np.searchsorted(lines, sides)
    return slice(max(low - 1, 0), high)


def _mesh_branches(cell_numbers: Ids, xs: Floats, ys: Floats) -> tuple[Ids, Ids, Floats]:
    """The two cells and the conductance of each branch between neighbouring cells."""
    starts, ends, siemens = [], [], []
    for grid, lengths, widths in (
        (cell_numbers, np.diff(xs), np.diff(ys)),
        (cell_numbers.T, np.diff(ys), np.diff(xs)),
    ):
        along, across = np.nonzero((grid[:-1] != OUTSIDE) & (grid[1:] != OUTSIDE))
        starts.append(grid[along, across])
        ends.append(grid[along + 1, across])
        # The width of the shared side, over the distance between the two centres.
        siemens.append(2 * widths[across] / (lengths[along] + lengths[along + 1]))
    return np.concatenate(starts), np.concatenate(ends), np.concatenate(siemens)
