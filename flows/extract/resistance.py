"""The wiring as a resistor network between device terminals, pins and groups of cuts.

Diffusions, wells and the substrate are single nodes. A well is tied to each separately wired
group of its taps once, so that it never shunts a supply wire.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ecg2gds.flows.extract.mesh import JOINED, conductances_per_square
from ecg2gds.flows.extract.network import Network
from ecg2gds.flows.verify.layout_circuit import Site
from ecg2gds.pdk.connectivity import BODY_TIES, BUTTED, CUTS, TAPS
from ecg2gds.pdk.stack import CONTACT_OHM, LEVELS, VIA_OHM
from ecg2gds.pdk.wiring import Ids, Wiring

_SHEET_OHM = {level.conductor: level.sheet_ohm for level in LEVELS}
_GROUP_NM = 3000  # cuts between the same two polygons, and this close, act as one
_CUT_PITCH_NM = 800
_MOST_GROUPS = 48  # a larger sea of cuts gets larger groups


class ResistorNetwork:
    """`network` joins the nodes that `node_of` gives for sites; `sites` are all that have one."""

    def __init__(self, wiring: Wiring, terminals: Iterable[Site]) -> None:
        self._wiring = wiring
        self._meshed = np.zeros(wiring.count, dtype=bool)
        for name in _SHEET_OHM:
            self._meshed[wiring.layers[name].ids] = True
        self._numbers: dict[Site, int] = {}
        self._ties: list[tuple[int, int]] = []  # numbers that are one node
        for site in terminals:
            self._number(site)
        conducting_taps = self._join_silicon()
        branches = [*self._cuts(conducting_taps), *self._sheets()]
        ties, size = np.array(self._ties, np.intp).reshape(-1, 2).T, len(self._numbers)
        graph = coo_array((np.ones(len(self._ties)), (*ties,)), (size, size))
        self._node = dict(enumerate(connected_components(graph, directed=False)[1].tolist()))
        self.network = Network()
        for first, second, siemens in branches:
            self.network.connect(self._node[first], self._node[second], siemens)
        self.sites = list(self._numbers)

    def node_of(self, site: Site) -> int:
        number = self._number(site)
        return int(self._node.get(number, number))

    def _number(self, site: Site) -> int:
        key = site if self._meshed[site.piece] else Site(site.piece, 0, 0)
        return self._numbers.setdefault(key, len(self._numbers))

    def _join(self, first: int, second: int) -> None:
        self._ties.append(
            (self._number(Site(int(first), 0, 0)), self._number(Site(int(second), 0, 0)))
        )

    def _join_silicon(self) -> set[int]:
        """Join what touches in the silicon, and return the taps whose contacts are needed."""
        wiring = self._wiring
        needed = {site.piece for site in self._numbers}
        for pair in BUTTED:
            for first, second in zip(*wiring.links(*pair), strict=True):
                self._join(first, second)
                needed |= {int(first), int(second)}
        largest: dict[tuple[int, int], tuple[float, int]] = {}
        for name, well_name in BODY_TIES:
            layer = wiring.layers[name]
            for tap, well in zip(*wiring.links(name, well_name), strict=True):
                if wiring.nets[tap] != wiring.nets[well]:
                    continue  # only the well would join them, and that is an open
                key = (well, wiring.islands[tap])
                candidate = (layer.areas[tap - layer.first], int(tap))
                largest[key] = max(largest.get(key, candidate), candidate)
        for (well, _), (_, tap) in largest.items():
            self._join(well, tap)
            needed.add(tap)
        self._tie_once = {tap for _, tap in largest.values()}
        return needed

    def _cuts(self, conducting_taps: set[int]) -> Iterator[tuple[int, int, float]]:
        for cut, conductors, above in CUTS:
            layer = self._wiring.layers[cut]
            bounds = shapely.bounds(layer.shapes).reshape(-1, 4)
            centres = (bounds[:, :2] + bounds[:, 2:]) / 2
            upper = np.full(layer.count, -1)
            pieces, cuts = self._wiring.links(above, cut)
            upper[cuts - layer.first] = pieces
            for name in conductors:
                lower, cuts = self._wiring.links(name, cut)
                cuts = cuts - layer.first
                used = upper[cuts] >= 0
                if name in TAPS:
                    used &= np.isin(lower, list(conducting_taps))
                ohm = CONTACT_OHM[name] if cut == "contact" else VIA_OHM
                for first, second, points in _by_pair(
                    lower[used], upper[cuts[used]], centres[cuts[used]]
                ):
                    groups = list(_groups(points))
                    if first in self._tie_once and len(groups) > 1:
                        groups = [(groups[0][0], len(points))]
                    for (x, y), count in groups:
                        ends = (self._number(Site(piece, x, y)) for piece in (first, second))
                        yield next(ends), next(ends), count / ohm

    def _sheets(self) -> Iterator[tuple[int, int, float]]:
        by_piece = defaultdict(list)
        for site in self._numbers:
            by_piece[site.piece].append(site)
        for name, sheet_ohm in _SHEET_OHM.items():
            layer = self._wiring.layers[name]
            for piece, polygon in enumerate(layer.polygons, layer.first):
                sites = sorted(by_piece[piece])
                if len(sites) < 2:
                    continue
                for a, b, siemens in conductances_per_square(polygon, [site[1:] for site in sites]):
                    ends = self._numbers[sites[a]], self._numbers[sites[b]]
                    if siemens == JOINED:
                        self._ties.append(ends)
                    else:
                        yield *ends, siemens / sheet_ohm


def _by_pair(lower: Ids, upper: Ids, points: np.ndarray) -> Iterator[tuple[int, int, np.ndarray]]:
    order = np.lexsort((upper, lower))
    lower, upper = lower[order], upper[order]
    starts = np.flatnonzero(np.diff(lower, prepend=-1) | np.diff(upper, prepend=-1))
    for start, group in zip(starts, np.split(points[order], starts[1:]), strict=False):
        yield int(lower[start]), int(upper[start]), group


def _groups(points: np.ndarray) -> Iterator[tuple[tuple[float, float], int]]:
    """Cuts by tile: the place that stands for each tile's cuts, and their number."""
    if len(points) == 1:
        yield (float(points[0, 0]), float(points[0, 1])), 1
        return
    offsets, tile_nm = points - (points.min(0) + points.max(0)) / 2, _GROUP_NM
    # Rounding half to even is the same on both sides of the middle.
    while len(set(keys := [*map(tuple, np.round(offsets / tile_nm).tolist())])) > _MOST_GROUPS:
        tile_nm *= 2
    tiles = defaultdict(list)
    for key, point in zip(keys, points.tolist(), strict=True):
        tiles[key].append(point)
    for members in tiles.values():
        xs, ys = zip(*members, strict=True)
        x, y = sum(xs) / len(xs), sum(ys) / len(ys)
        offset, nearest = min((abs(px - x) + abs(py - y), (px, py)) for px, py in members)
        if offset > _CUT_PITCH_NM:  # the centre of a ring of cuts lies off the metal
            x, y = nearest
        yield (x, y), len(members)
