"""A layout's conductors as a graph: one node a polygon, one link where two of them join.

The rules that depend on nets, LVS and extraction all read this one graph.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import klayout.db as kdb
import numpy as np
import shapely
from numpy.typing import NDArray

from ecg2gds.pdk.connectivity import BODY_TIES, CONDUCTORS, SUBSTRATE, WELLS, WIRED
from ecg2gds.pdk.expressions import Lazy

type Ids = NDArray[np.intp]
type Sizes = NDArray[Any]
type ShapeArray = NDArray[np.object_]


def shapes_of(polygons: kdb.Region | Sequence[kdb.Polygon]) -> ShapeArray:
    """The polygons for shapely, whose spatial index answers for whole arrays at once."""
    listed = list(polygons.each_merged()) if isinstance(polygons, kdb.Region) else polygons
    bounds = [(b.left, b.bottom, b.right, b.top) for b in map(kdb.Polygon.bbox, listed)]
    shapes: ShapeArray = shapely.box(*np.array(bounds, dtype=float).reshape(-1, 4).T)
    for index, polygon in enumerate(listed):
        if not polygon.is_box():
            holes = (polygon.each_point_hole(hole) for hole in range(polygon.holes()))
            hull, *rest = (
                [(p.x, p.y) for p in ring] for ring in (polygon.each_point_hull(), *holes)
            )
            shapes[index] = shapely.Polygon(hull, rest)
    return shapes


def connected_groups(count: int, starts: Ids, ends: Ids) -> Ids:
    """For each of `count` nodes, the number of the group that these links put it in."""
    # A fifth of a second, which a DRC worker can spend while the others are busy.
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(starts)), (starts, ends)), shape=(count, count))
    groups: Ids = connected_components(graph, directed=False)[1]
    return groups


class Pieces:
    """The polygons of one conductor, numbered from `first`."""

    def __init__(self, region: kdb.Region, first: int) -> None:
        # Shapes that share only a corner stay apart here; shapely rejects them as one polygon.
        self.polygons = list(region.merged(True, 1).each())
        self.count = len(self.polygons)
        self.first = first
        self.ids: Ids = np.arange(first, first + self.count)
        self.shapes = shapes_of(self.polygons)
        self.areas: Sizes = shapely.area(self.shapes)

    @cached_property
    def tree(self) -> Any:
        return shapely.STRtree(self.shapes)

    def meeting(self, shapes: ShapeArray) -> tuple[Ids, Ids]:
        """Each index into `shapes` with the id of a piece that it touches or overlaps."""
        index, piece = self.tree.query(shapes, predicate="intersects")
        return index, piece + self.first


class Wiring:
    """Every piece of every conductor, and one more node for the substrate."""

    def __init__(self, *regions: kdb.Region) -> None:
        self.layers: dict[str, Pieces] = {}
        self.substrate = 0
        for name, region in zip(CONDUCTORS, regions, strict=True):
            self.layers[name] = Pieces(region, self.substrate)
            self.substrate += self.layers[name].count
        self.count = self.substrate + 1
        self._links: dict[tuple[str, str], tuple[Ids, Ids]] = {}

    def links(self, first: str, second: str) -> tuple[Ids, Ids]:
        """The pairs of pieces of two conductors that touch."""
        if (first, second) not in self._links:
            ours = self.layers[first]
            if second == SUBSTRATE:
                found = ours.ids, np.full(ours.count, self.substrate)
            else:
                index, theirs = self.layers[second].meeting(ours.shapes)
                found = index + ours.first, theirs
            self._links[first, second] = found
        return self._links[first, second]

    def components(self, joins: Iterable[tuple[str, str]]) -> Ids:
        """For each piece, the number of the group that these joins put it in."""
        pairs = [np.empty((2, 0), np.intp), *(np.array(self.links(*join)) for join in joins)]
        starts, ends = np.concatenate(pairs, axis=1)
        return connected_groups(self.count, starts, ends)

    @cached_property
    def islands(self) -> Ids:
        """Groups that wires join. A well or the substrate may join several into one net."""
        return self.components(WIRED)

    @cached_property
    def nets(self) -> Ids:
        return self.components((*WIRED, *BODY_TIES))

    @cached_property
    def is_body(self) -> NDArray[np.bool_]:
        """For each piece, whether it is a well or the substrate."""
        found = np.zeros(self.count, dtype=bool)
        found[self.substrate] = True
        for well in WELLS:
            found[self.layers[well].ids] = True
        return found

    def pieces_at(self, conductors: Sequence[str], points: ShapeArray) -> Ids:
        """For each point, the piece of the first of `conductors` that has one there; else -1.

        The substrate counts as being at every point that no well covers.
        """
        found = np.full(len(points), -1, dtype=np.intp)
        for name in reversed(conductors):
            if name == SUBSTRATE:
                found[self.pieces_at(WELLS, points) < 0] = self.substrate
            else:
                indexes, pieces = self.layers[name].meeting(points)
                found[indexes] = pieces
        return found

    def piece_at(
        self, conductors: Iterable[str], x: float, y: float, within_nm: int = 0
    ) -> int | None:
        """The piece at a point, on the first of `conductors` that has one."""
        probe = np.array(
            [shapely.Point(x, y).buffer(within_nm) if within_nm else shapely.Point(x, y)]
        )
        for name in conductors:
            _, pieces = self.layers[name].meeting(probe)
            if len(pieces):
                return int(pieces[0])
        return None

    def conductor_of(self, piece: int) -> str:
        owners = (name for name, layer in self.layers.items() if piece < layer.first + layer.count)
        return next(owners, SUBSTRATE)

    def shape_of(self, piece: int) -> Any:
        layer = self.layers[self.conductor_of(piece)]
        return layer.shapes[piece - layer.first]


traced: Lazy[Wiring] = Lazy(Wiring, tuple(CONDUCTORS.values()))
