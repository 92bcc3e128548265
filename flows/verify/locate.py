"""Finding the place on the chip where two nets are shorted, or where one is open."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import klayout.db as kdb
import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from ecg2gds.flows.verify.layout_circuit import Site
from ecg2gds.flows.verify.wording import position
from ecg2gds.pdk.connectivity import CUTS, DIFFUSIONS, TAPS, WELLS, WIRED
from ecg2gds.pdk.wiring import Ids, ShapeArray, Wiring, shapes_of

_CUT_LAYERS = {cut for cut, _, _ in CUTS}
_WIDEST_GAP_NM = 5000  # wires that are further apart were probably never meant to meet there
_BUTTED = "where a tap is butted against a diffusion"
_LAYER_NAMES = {"mim_via": "Via4", "fusetop": "FuseTop", "pwell": "LVPWELL", "dnwell": "DNWELL"}


def layer_name(conductor: str) -> str:
    """The design manual's name for the layer that a conductor is drawn on."""
    if conductor in DIFFUSIONS:
        return "COMP"
    return _LAYER_NAMES.get(conductor, conductor.capitalize())


def locate_short(wiring: Wiring, first: Sequence[Site], second: Sequence[Site]) -> str:
    """Say where two groups of sites that should be separate nets are joined.

    Each group needs a tree of wiring to join its own sites. The short is taken to be in the middle
    of the shortest path from one tree to the other.
    """
    shared_islands = _wired_islands(wiring, first) & _wired_islands(wiring, second)
    if not shared_islands:
        return _locate_short_in_silicon(wiring, first, second)
    island = min(shared_islands)
    tiles = _Tiles(wiring, np.flatnonzero(wiring.islands == island))
    first_tree, second_tree = (
        tiles.tree_joining([site for site in sites if wiring.islands[site.piece] == island])
        for sites in (first, second)
    )
    overlap = np.intersect1d(first_tree, second_tree)
    bridge = overlap if overlap.size else tiles.shortest_path(first_tree, second_tree)
    on_taps = [tile for tile in bridge if wiring.conductor_of(tiles.pieces[tile]) in TAPS]
    if on_taps:
        return f"near {_centre_of(tiles.shapes[on_taps[0]])} on COMP, {_BUTTED}"
    middle = bridge[len(bridge) // 2]
    trees_touch = len(bridge) == 2 and not overlap.size
    shape = shapely.intersection(*tiles.shapes[bridge]) if trees_touch else tiles.shapes[middle]
    return f"near {_centre_of(shape)} on {layer_name(wiring.conductor_of(tiles.pieces[middle]))}"


def locate_open(wiring: Wiring, first: Site, second: Site) -> str:
    """Say that two sites are not wired together, and where their wires come close, if they do."""
    text = f"{position(first.x, first.y)} is not wired to {position(second.x, second.y)}"
    gap = min(_gaps(wiring, first, second), default=None)
    if gap is None or gap.width_nm > _WIDEST_GAP_NM:
        return text
    where = position(gap.x_nm, gap.y_nm)
    return f"{text}; they come closest near {where} on {layer_name(gap.conductor)}"


def _centre_of(shape: Any) -> str:
    return position(shape.centroid.x, shape.centroid.y)


def _wired_islands(wiring: Wiring, sites: Sequence[Site]) -> set[int]:
    """The islands of those sites that are not in a well or the substrate."""
    return {wiring.islands[site.piece] for site in sites if not wiring.is_body[site.piece]}


class _TappingNet(NamedTuple):
    """One of two nets that are shorted through silicon. The one that sorts first is at fault."""

    sites_in_silicon: int
    tap_count: int
    first_tap: int


def _locate_short_in_silicon(wiring: Wiring, first: Sequence[Site], second: Sequence[Site]) -> str:
    """Say which tap shorts two groups of sites through a well or the substrate.

    A well belongs to the net whose devices lie in it, so the other net's tap is at fault.
    """
    is_substrate = wiring.nets[first[0].piece] == wiring.nets[wiring.substrate]
    through = "the substrate" if is_substrate else "a well"
    all_taps = np.concatenate([wiring.layers[name].ids for name in TAPS])
    suspects = []
    for sites in (first, second):
        islands = list(_wired_islands(wiring, sites))
        taps = all_taps[np.isin(wiring.islands[all_taps], islands)].tolist()
        if taps:
            sites_in_silicon = sum(wiring.is_body[site.piece] for site in sites)
            suspects.append(_TappingNet(sites_in_silicon, len(taps), taps[0]))
    if not suspects:
        ends = f"{position(first[0].x, first[0].y)} and {position(second[0].x, second[0].y)}"
        return f"through {through}, between {ends}"
    tap = wiring.shape_of(min(suspects).first_tap)
    for name in ("ndiff", "pdiff"):
        _, butted = wiring.layers[name].meeting(np.array([tap]))
        if butted.size:
            where = _centre_of(tap.intersection(wiring.shape_of(butted[0])))
            return f"through {through}, near {where} on COMP, {_BUTTED}"
    point = tap.representative_point()
    return f"through {through}, by the tap near {position(point.x, point.y)}"


class _Gap(NamedTuple):
    """A place where the wires of two islands come close. The narrowest sorts first."""

    width_nm: float
    x_nm: float
    y_nm: float
    conductor: str


def _gaps(wiring: Wiring, first: Site, second: Site) -> Iterator[_Gap]:
    """The narrowest gap between two sites' islands on each wire layer, and to the layer above."""
    for lower in wiring.layers:
        if lower in (*WELLS, *DIFFUSIONS, *_CUT_LAYERS):
            continue
        layers_above = [above for _, below, above in CUTS if lower in below]
        for upper in dict.fromkeys((lower, *layers_above)):
            for lower_site, upper_site in ((first, second), (second, first)):
                lower_shapes = _island_shapes(wiring, lower, lower_site)
                upper_shapes = _island_shapes(wiring, upper, upper_site)
                if len(lower_shapes) and len(upper_shapes):
                    line = shapely.shortest_line(
                        shapely.multipolygons(lower_shapes), shapely.multipolygons(upper_shapes)
                    )
                    (x0, y0), (x1, y1) = line.coords
                    yield _Gap(line.length, (x0 + x1) / 2, (y0 + y1) / 2, upper)


def _island_shapes(wiring: Wiring, conductor: str, site: Site) -> ShapeArray:
    """The shapes of one conductor that are wired to a site."""
    layer = wiring.layers[conductor]
    shapes: ShapeArray = layer.shapes[wiring.islands[layer.ids] == wiring.islands[site.piece]]
    return shapes


class _Tiles:
    """Pieces of wiring cut into trapezoids, as a graph in which paths can be sought.

    Whole pieces would not do, because two shorted wires on one layer are a single polygon.
    `pieces` and `shapes` give the piece and the shape of each tile.
    """

    def __init__(self, wiring: Wiring, pieces: Ids) -> None:
        polygons: list[kdb.Polygon] = []
        piece_of = []
        conductor_of = []
        for piece in pieces:
            conductor = wiring.conductor_of(piece)
            layer = wiring.layers[conductor]
            for trapezoid in layer.polygons[piece - layer.first].decompose_trapezoids():
                polygons.append(kdb.Polygon(trapezoid))
                piece_of.append(piece)
                conductor_of.append(conductor)
        self.pieces = np.array(piece_of)
        self.shapes = shapes_of(polygons)
        starts, ends = shapely.STRtree(self.shapes).query(self.shapes, predicate="intersects")
        conducts = [
            piece_of[start] == piece_of[end] or (conductor_of[start], conductor_of[end]) in WIRED
            for start, end in zip(starts, ends, strict=True)
        ]
        starts, ends = starts[conducts], ends[conducts]
        centres = shapely.centroid(self.shapes)
        # Tiles on different layers can have one centre, and a sparse graph has no zero weights.
        steps_nm = shapely.distance(centres[starts], centres[ends]) + 1
        count = len(polygons)
        self._graph = coo_array((steps_nm, (starts, ends)), shape=(count, count)).tocsr()

    def tree_joining(self, sites: Sequence[Site]) -> Ids:
        """The tiles on the shortest paths from the first site to the others."""
        ends = []
        for site in sites:
            candidates = np.flatnonzero(self.pieces == site.piece)
            distances = shapely.distance(self.shapes[candidates], shapely.Point(site.x, site.y))
            ends.append(candidates[np.argmin(distances)])
        _, previous = dijkstra(
            self._graph, directed=False, indices=ends[0], return_predecessors=True
        )
        return np.unique(np.concatenate([_path_back(previous, end) for end in ends]))

    def shortest_path(self, starts: Ids, ends: Ids) -> Ids:
        """The tiles on the shortest path between two sets of tiles, from its end to its start."""
        distances, previous, _ = dijkstra(
            self._graph, directed=False, indices=starts, min_only=True, return_predecessors=True
        )
        return _path_back(previous, ends[np.argmin(distances[ends])])


def _path_back(previous: Ids, end: int) -> Ids:
    """Follow the predecessors that Dijkstra's algorithm found, from `end` back to a start."""
    path = [end]
    while previous[path[-1]] >= 0:
        path.append(previous[path[-1]])
    return np.array(path)
