"""Where on the chip two nets are shorted, or one is cut."""

from collections.abc import Sequence

import klayout.db as kdb
import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from ecg2gds.flows.verify.coverage import position
from ecg2gds.flows.verify.layout_circuit import Site
from ecg2gds.pdk.connectivity import CUTS, DIFFUSIONS, TAPS, WELLS, WIRED
from ecg2gds.pdk.wiring import Ids, Wiring, shapes_of

_CUT_LAYERS = {cut for cut, _, _ in CUTS}
_FINDABLE_GAP_NM = 5000
_BUTTED = "where a tap is butted against a diffusion"


def layer_name(conductor: str) -> str:
    if conductor in DIFFUSIONS:
        return "COMP"
    special = {"mim_via": "Via4", "fusetop": "FuseTop", "pwell": "LVPWELL", "dnwell": "DNWELL"}
    return special.get(conductor, conductor.capitalize())


def locate_short(wiring: Wiring, ours: Sequence[Site], theirs: Sequence[Site]) -> str:
    """The middle of the link between the wiring that each group of sites needs for itself."""
    wired = [
        {wiring.islands[site.piece] for site in sites if not wiring.is_body[site.piece]}
        for sites in (ours, theirs)
    ]
    shared = wired[0] & wired[1]
    if not shared:
        return _through_silicon(wiring, ours, theirs, wired)
    island = min(shared)
    tiles = _Tiles(wiring, np.flatnonzero(wiring.islands == island))
    first_tree, second_tree = (
        tiles.spanning([site for site in sites if wiring.islands[site.piece] == island])
        for sites in (ours, theirs)
    )
    distance, previous, _ = dijkstra(
        tiles.graph, False, first_tree, min_only=True, return_predecessors=True
    )
    both = np.intersect1d(first_tree, second_tree)
    bridge = both if both.size else _path(previous, second_tree[np.argmin(distance[second_tree])])
    on_tap = [tile for tile in bridge if wiring.conductor_of(tiles.pieces[tile]).endswith("tap")]
    if on_tap:
        spot = tiles.shapes[on_tap[0]].centroid
        return f"near {position(spot.x, spot.y)} on COMP, {_BUTTED}"
    middle = bridge[len(bridge) // 2]
    spot = tiles.shapes[middle]
    if len(bridge) == 2 and not both.size:
        spot = shapely.intersection(*tiles.shapes[bridge])
    layer = layer_name(wiring.conductor_of(tiles.pieces[middle]))
    return f"near {position(spot.centroid.x, spot.centroid.y)} on {layer}"


def _through_silicon(
    wiring: Wiring, ours: Sequence[Site], theirs: Sequence[Site], islands: Sequence[set[int]]
) -> str:
    """A well belongs to the net whose devices lie in it, so the other net's tap is at fault."""
    is_substrate = wiring.nets[ours[0].piece] == wiring.nets[wiring.substrate]
    through = "the substrate" if is_substrate else "a well"
    every_tap = np.concatenate([wiring.layers[name].ids for name in TAPS])
    suspects = []
    for sites, own in zip((ours, theirs), islands, strict=True):
        taps = every_tap[np.isin(wiring.islands[every_tap], list(own))].tolist()
        if taps:
            suspects.append((sum(wiring.is_body[site.piece] for site in sites), len(taps), taps[0]))
    if not suspects:
        first, second = (position(sites[0].x, sites[0].y) for sites in (ours, theirs))
        return f"through {through}, between {first} and {second}"
    tap = min(suspects)[2]
    shape = wiring.shape_of(tap)
    for name in ("ndiff", "pdiff"):
        for diffusion in wiring.layers[name].meeting(np.array([shape]))[1]:
            spot = shape.intersection(wiring.shape_of(diffusion)).centroid
            return f"through {through}, near {position(spot.x, spot.y)} on COMP, {_BUTTED}"
    spot = shape.representative_point()
    return f"through {through}, by the tap near {position(spot.x, spot.y)}"


def locate_open(wiring: Wiring, ours: Site, theirs: Site) -> str:
    """The narrowest gap between the wiring of two sites, if they come close."""
    gaps = []
    for name, layer in wiring.layers.items():
        if name not in (*WELLS, *DIFFUSIONS, *_CUT_LAYERS):
            islands = wiring.islands[layer.ids]
            for other in dict.fromkeys((name, *_above(name))):
                gaps += _gap(
                    wiring, layer.shapes[islands == wiring.islands[ours.piece]], other, theirs
                )
                gaps += _gap(
                    wiring, layer.shapes[islands == wiring.islands[theirs.piece]], other, ours
                )
    apart = f"{position(ours.x, ours.y)} is not wired to {position(theirs.x, theirs.y)}"
    if not gaps or min(gaps)[0] > _FINDABLE_GAP_NM:
        return apart
    _, x, y, conductor = min(gaps)
    return f"{apart}; they come closest near {position(x, y)} on {layer_name(conductor)}"


def _above(conductor: str) -> list[str]:
    return [above for _, below, above in CUTS if conductor in below]


def _gap(
    wiring: Wiring, shapes: Sequence[object], conductor: str, site: Site
) -> list[tuple[float, float, float, str]]:
    layer = wiring.layers[conductor]
    others = layer.shapes[wiring.islands[layer.ids] == wiring.islands[site.piece]]
    if not len(shapes) or not len(others):
        return []
    line = shapely.shortest_line(shapely.multipolygons(shapes), shapely.multipolygons(others))
    (x0, y0), (x1, y1) = line.coords
    return [(line.length, (x0 + x1) / 2, (y0 + y1) / 2, conductor)]


class _Tiles:
    """Some pieces cut into trapezoids, as a graph: a short within one polygon shows as a tile."""

    def __init__(self, wiring: Wiring, pieces: Ids) -> None:
        polygons: list[kdb.Polygon] = []
        owners, conductors = [], []
        for piece in pieces:
            name = wiring.conductor_of(piece)
            layer = wiring.layers[name]
            parts = layer.polygons[piece - layer.first].decompose_trapezoids()
            polygons += map(kdb.Polygon, parts)
            owners += [piece] * len(parts)
            conductors += [name] * len(parts)
        self.pieces, self.shapes = np.array(owners), shapes_of(polygons)
        first, second = shapely.STRtree(self.shapes).query(self.shapes, predicate="intersects")
        joins = [
            owners[a] == owners[b] or (conductors[a], conductors[b]) in WIRED
            for a, b in zip(first, second, strict=True)
        ]
        first, second, centres = first[joins], second[joins], shapely.centroid(self.shapes)
        steps = shapely.distance(centres[first], centres[second]) + 1
        self.graph = coo_array((steps, (first, second)), shape=(len(owners),) * 2).tocsr()

    def spanning(self, sites: Sequence[Site]) -> Ids:
        """The tiles on the shortest paths from the first site to the others."""
        ends = []
        for site in sites:
            candidates = np.flatnonzero(self.pieces == site.piece)
            distance = shapely.distance(self.shapes[candidates], shapely.Point(site.x, site.y))
            ends.append(candidates[np.argmin(distance)])
        _, previous = dijkstra(self.graph, False, ends[0], return_predecessors=True)
        return np.unique(np.concatenate([_path(previous, end) for end in ends]))


def _path(previous: Ids, end: int) -> Ids:
    path = [end]
    while previous[path[-1]] >= 0:
        path.append(previous[path[-1]])
    return np.array(path)
