"""The wiring as a resistor network between device terminals, pins and groups of cuts.

Poly2 and the metals are meshed. Each diffusion, each well and the substrate is a single node. A
well is tied only once to each separately wired group of its taps, so that it never shunts a wire.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import shapely

from ecg2gds.flows.extract.kron import Conductances
from ecg2gds.flows.extract.levels import Floats
from ecg2gds.flows.extract.mesh import JOINED, Point, Sheet, conductances_per_square
from ecg2gds.flows.extract.network import Network
from ecg2gds.flows.extract.solutions import Solutions
from ecg2gds.flows.verify.layout_circuit import Site
from ecg2gds.pdk.connectivity import BODY_TIES, BUTTED, CUTS, TAPS
from ecg2gds.pdk.stack import CONTACT_OHM, LEVELS, VIA_OHM
from ecg2gds.pdk.wiring import Ids, Wiring, connected_groups

_SHEET_OHM = {level.conductor: level.sheet_ohm for level in LEVELS}
_GROUP_NM = 3000  # cuts between the same two polygons, and this close, act as one
_CUT_PITCH_NM = 800
_MOST_GROUPS = 48  # a larger sea of cuts gets larger groups


class CutGroup(NamedTuple):
    """Contacts or vias that act as one resistor, between two sites at the same place."""

    lower: Site
    upper: Site
    cuts: int
    siemens: float


class ResistorNetwork:
    """The conductances of a layout's wiring, with a node at each of the given terminals.

    `network` has the conductances between the nodes, `node_of` gives the node at a site, and
    `sites` lists the sites that have one, including those of the `cut_groups`.
    """

    def __init__(
        self, wiring: Wiring, terminals: Iterable[Site], solutions: Solutions | None = None
    ) -> None:
        self._wiring = wiring
        self._solutions = solutions
        self._is_meshed = np.zeros(wiring.count, dtype=bool)
        for name in _SHEET_OHM:
            self._is_meshed[wiring.layers[name].ids] = True
        # Sites are numbered as they are met. Those that are tied together become one node.
        self._site_numbers: dict[Site, int] = {}
        self._ties: list[tuple[int, int]] = []
        for site in terminals:
            self._number(site)
        used_pieces = {site.piece for site in self._site_numbers}
        used_pieces |= self._tie_butted_diffusions()
        well_taps = self._tie_wells_to_taps()
        self.cut_groups = list(self._cut_groups(used_pieces | well_taps, well_taps))
        branches = [
            (self._number(group.lower), self._number(group.upper), group.siemens)
            for group in self.cut_groups
        ]
        branches += self._sheet_branches()

        starts, ends = np.array(self._ties, np.intp).reshape(-1, 2).T
        self._nodes: list[int] = connected_groups(len(self._site_numbers), starts, ends).tolist()
        self.network = Network()
        for first, second, siemens in branches:
            self.network.connect(self._nodes[first], self._nodes[second], siemens)
        self.sites = list(self._site_numbers)

    def node_of(self, site: Site) -> int:
        """The node at a site. One that is not in `sites` gets a new node, joined to nothing."""
        number = self._number(site)
        return self._nodes[number] if number < len(self._nodes) else number

    def _number(self, site: Site) -> int:
        """The number of a site. All sites on a piece that is not meshed have the same."""
        key = site if self._is_meshed[site.piece] else Site(site.piece, 0, 0)
        return self._site_numbers.setdefault(key, len(self._site_numbers))

    def _tie(self, first_piece: int, second_piece: int) -> None:
        """Make two pieces of silicon one node."""
        first = self._number(Site(int(first_piece), 0, 0))
        second = self._number(Site(int(second_piece), 0, 0))
        self._ties.append((first, second))

    def _tie_butted_diffusions(self) -> set[int]:
        """Tie each two diffusions that touch, and return those pieces."""
        butted = set()
        for names in BUTTED:
            for first, second in zip(*self._wiring.links(*names), strict=True):
                self._tie(first, second)
                butted |= {int(first), int(second)}
        return butted

    def _tie_wells_to_taps(self) -> set[int]:
        """Tie each well to its largest tap on each island of wires, and return those taps."""
        wiring = self._wiring
        largest: dict[tuple[int, int], tuple[float, int]] = {}  # area and tap, by well and island
        for tap_name, well_name in BODY_TIES:
            layer = wiring.layers[tap_name]
            for tap, well in zip(*wiring.links(tap_name, well_name), strict=True):
                if wiring.nets[tap] != wiring.nets[well]:
                    continue  # only the well would join them, and that is extracted as an open
                key = (well, wiring.islands[tap])
                candidate = (layer.areas[tap - layer.first], int(tap))
                largest[key] = max(largest.get(key, candidate), candidate)
        taps = set()
        for (well, _), (_, tap) in largest.items():
            self._tie(well, tap)
            taps.add(tap)
        return taps

    def _cut_groups(self, used_pieces: set[int], well_taps: set[int]) -> Iterator[CutGroup]:
        for lower, upper, centres, cut_ohm in self._cuts_by_pieces(used_pieces):
            groups = _group_cuts(centres)
            if lower in well_taps:
                # A tap is one node, so contacts at several places would short the wire over it.
                first_place, _ = groups[0]
                groups = [(first_place, len(centres))]
            for (x, y), count in groups:
                yield CutGroup(Site(lower, x, y), Site(upper, x, y), count, count / cut_ohm)

    def _cuts_by_pieces(self, used_pieces: set[int]) -> Iterator[tuple[int, int, Floats, float]]:
        """Each lower and upper piece that cuts join, with their centres and the ohms of one cut.

        The contacts of a tap count only if that tap is in `used_pieces`.
        """
        for cut_name, conductors_below, conductor_above in CUTS:
            layer = self._wiring.layers[cut_name]
            bounds = shapely.bounds(layer.shapes).reshape(-1, 4)
            centres = (bounds[:, :2] + bounds[:, 2:]) / 2
            piece_above = np.full(layer.count, -1)
            pieces, cut_ids = self._wiring.links(conductor_above, cut_name)
            piece_above[cut_ids - layer.first] = pieces
            for name in conductors_below:
                pieces_below, cut_ids = self._wiring.links(name, cut_name)
                is_used = piece_above[cut_ids - layer.first] >= 0
                if name in TAPS:
                    is_used &= np.isin(pieces_below, list(used_pieces))
                cuts = cut_ids[is_used] - layer.first
                cut_ohm = CONTACT_OHM[name] if cut_name == "contact" else VIA_OHM
                for lower, upper, points in _split_by_pair(
                    pieces_below[is_used], piece_above[cuts], centres[cuts]
                ):
                    yield lower, upper, points, cut_ohm

    def _sheet_branches(self) -> Conductances:
        """The branches between the sites on each meshed piece. Sites that coincide are tied."""
        sites_by_piece = defaultdict(list)
        for site in self._site_numbers:
            sites_by_piece[site.piece].append(site)
        sheets, numbers_and_ohms = [], []
        for name, sheet_ohm in _SHEET_OHM.items():
            layer = self._wiring.layers[name]
            for piece, polygon in enumerate(layer.polygons, layer.first):
                sites = sites_by_piece[piece]
                if len(sites) > 1:
                    sheets.append(Sheet(polygon, tuple((site.x, site.y) for site in sites)))
                    numbers_and_ohms.append(([self._site_numbers[s] for s in sites], sheet_ohm))
        branches = []
        solved = conductances_per_square(sheets, self._solutions)
        for conductances, (numbers, sheet_ohm) in zip(solved, numbers_and_ohms, strict=True):
            for first, second, siemens in conductances:
                if siemens == JOINED:
                    self._ties.append((numbers[first], numbers[second]))
                else:
                    branches.append((numbers[first], numbers[second], siemens / sheet_ohm))
        return branches


def _split_by_pair(lower: Ids, upper: Ids, points: Floats) -> Iterator[tuple[int, int, Floats]]:
    """Each distinct pair of a lower and an upper piece, with the points that have that pair."""
    order = np.lexsort((upper, lower))
    lower, upper = lower[order], upper[order]
    starts_new_pair = (np.diff(lower, prepend=-1) != 0) | (np.diff(upper, prepend=-1) != 0)
    starts = np.flatnonzero(starts_new_pair)
    for start, group in zip(starts, np.split(points[order], starts[1:]), strict=False):
        yield int(lower[start]), int(upper[start]), group


def _group_cuts(centres: Floats) -> list[tuple[Point, int]]:
    """Group cuts by square tiles. Returns the place that stands for each group, and its size."""
    if len(centres) == 1:
        x, y = centres[0].tolist()
        return [((x, y), 1)]
    # Tiles are counted from the middle, and rounding half to even is the same on both sides of it.
    offsets_nm = centres - (centres.min(axis=0) + centres.max(axis=0)) / 2
    tile_nm = _GROUP_NM
    while True:
        tiles = list(map(tuple, np.round(offsets_nm / tile_nm).tolist()))
        if len(set(tiles)) <= _MOST_GROUPS:
            break
        tile_nm *= 2
    cuts_by_tile = defaultdict(list)
    for tile, centre in zip(tiles, centres.tolist(), strict=True):
        cuts_by_tile[tile].append(centre)
    return [(_place_of_group(cuts), len(cuts)) for cuts in cuts_by_tile.values()]


def _place_of_group(cuts: list[Point]) -> Point:
    """The centroid of some cuts, or the nearest cut if that is far from all, as it is in a ring."""
    xs, ys = zip(*cuts, strict=True)
    mean_x, mean_y = sum(xs) / len(xs), sum(ys) / len(ys)
    distance_nm, nearest = min((abs(x - mean_x) + abs(y - mean_y), (x, y)) for x, y in cuts)
    return nearest if distance_nm > _CUT_PITCH_NM else (mean_x, mean_y)
