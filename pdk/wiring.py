"""A layout's conductors as a graph. Each polygon, or "piece", is linked to those that it joins.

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

type Ids = NDArray[np.intp]  # numbers of pieces or of nets
type Sizes = NDArray[Any]  # areas in nm²
type ShapeArray = NDArray[np.object_]  # shapely geometries, in nm


def shapes_of(polygons: kdb.Region | Sequence[kdb.Polygon]) -> ShapeArray:
    """Convert polygons to shapely's, whose spatial index answers for whole arrays at once."""
    listed = list(polygons.each_merged()) if isinstance(polygons, kdb.Region) else polygons
    # Most polygons are boxes, which shapely can make all in one call.
    bounds = [(b.left, b.bottom, b.right, b.top) for b in map(kdb.Polygon.bbox, listed)]
    shapes: ShapeArray = shapely.box(*np.array(bounds, dtype=float).reshape(-1, 4).T)
    for index, polygon in enumerate(listed):
        if not polygon.is_box():
            hull = _coordinates(polygon.each_point_hull())
            holes = [_coordinates(polygon.each_point_hole(n)) for n in range(polygon.holes())]
            shapes[index] = shapely.Polygon(hull, holes)
    return shapes


def _coordinates(points: Iterable[kdb.Point]) -> list[tuple[int, int]]:
    return [(point.x, point.y) for point in points]


def connected_groups(count: int, starts: Ids, ends: Ids) -> Ids:
    """Return the connected component of each of `count` nodes, given links from starts to ends."""
    # These imports take 0.2 s. Here, one DRC worker spends that while the others are busy.
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(starts)), (starts, ends)), shape=(count, count))
    groups: Ids
    _, groups = connected_components(graph, directed=False)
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
        """The spatial index of the pieces."""
        return shapely.STRtree(self.shapes)

    def meeting(self, shapes: ShapeArray) -> tuple[Ids, Ids]:
        """Return the pairs that touch or overlap, as indexes into `shapes` and ids of pieces."""
        index, piece = self.tree.query(shapes, predicate="intersects")
        return index, piece + self.first


class Wiring:
    """Every piece of every conductor, and one more node for the substrate.

    It takes one region for each of `CONDUCTORS`. `substrate` is the id of that last node, and
    `count` is the number of nodes.
    """

    def __init__(self, *regions: kdb.Region) -> None:
        self.layers: dict[str, Pieces] = {}
        next_id = 0
        for name, region in zip(CONDUCTORS, regions, strict=True):
            self.layers[name] = Pieces(region, next_id)
            next_id += self.layers[name].count
        self.substrate = next_id
        self.count = next_id + 1
        self._links: dict[tuple[str, str], tuple[Ids, Ids]] = {}

    def links(self, first: str, second: str) -> tuple[Ids, Ids]:
        """Return the pieces of two conductors that touch, as two arrays of ids that pair up."""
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
        """Return each piece's group number, if only these pairs of conductors join on touching."""
        pairs = [np.empty((2, 0), np.intp), *(np.array(self.links(*join)) for join in joins)]
        starts, ends = np.concatenate(pairs, axis=1)
        return connected_groups(self.count, starts, ends)

    @cached_property
    def islands(self) -> Ids:
        """Each piece's group by wires alone. Wells or the substrate may join several groups."""
        return self.components(WIRED)

    @cached_property
    def nets(self) -> Ids:
        """Each piece's net, with the connections through wells and the substrate."""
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
        """Return for each point the piece of the first of `conductors` that has one, or else -1.

        The substrate counts as being at every point that no well covers.
        """
        found = np.full(len(points), -1, dtype=np.intp)
        for name in reversed(conductors):  # Earlier conductors overwrite later ones.
            if name == SUBSTRATE:
                found[self.pieces_at(WELLS, points) < 0] = self.substrate
            else:
                indexes, pieces = self.layers[name].meeting(points)
                found[indexes] = pieces
        return found

    def piece_at(
        self, conductors: Iterable[str], x: float, y: float, within_nm: int = 0
    ) -> int | None:
        """Return the piece at a point in nm, on the first of `conductors` that has one."""
        point = shapely.Point(x, y)
        probe = np.array([point.buffer(within_nm) if within_nm else point])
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


# The expression for a layout's wiring: `geometry(traced)` builds it once.
traced: Lazy[Wiring] = Lazy(Wiring, tuple(CONDUCTORS.values()))
