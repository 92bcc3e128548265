"""The devices, nets and pins that a layout really has."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any, NamedTuple

import klayout.db as kdb
import numpy as np
import shapely

from ecg2gds.cells.netlist import equivalent_width
from ecg2gds.flows.formats.layout_file import Label, LayoutFile
from ecg2gds.flows.verify.coverage import position, uncovered
from ecg2gds.flows.verify.findings import more_places
from ecg2gds.flows.verify.grazing_cuts import grazing_cuts
from ecg2gds.pdk.connectivity import LABELLED, SUBSTRATE
from ecg2gds.pdk.devices import Kind, Model
from ecg2gds.pdk.layers import DBU_UM, LABEL_DATATYPE
from ecg2gds.pdk.recognition import PATTERNS, VARIANTS, At, Pattern, Side
from ecg2gds.pdk.wiring import Ids, ShapeArray, connected_groups, shapes_of, traced


class Site(NamedTuple):
    """A point on a piece of conductor, in nm."""

    piece: int
    x: float
    y: float


@dataclass(frozen=True, eq=False)
class DrawnDevice:
    model: Model
    sites: tuple[Site, ...]  # one for each terminal
    w_um: float
    l_um: float
    x_nm: float
    y_nm: float
    body: kdb.Polygon


class LayoutCircuit:
    """Read from the geometry alone. `unchecked` lists what could not be read."""

    def __init__(self, layout: LayoutFile) -> None:
        self.layout = layout
        self.wiring = layout.geometry(traced)
        self.nets, self.islands = self.wiring.nets, self.wiring.islands  # by piece
        self.boxes: list[DrawnDevice] = []  # the black boxes, once they have been read
        self.unchecked = [*uncovered(layout), *grazing_cuts(self.wiring)]
        self.devices = [device for pattern in PATTERNS for device in self._recognise(pattern)]
        self.pins: list[tuple[str, Site]] = []
        self.loose_labels: list[Label] = []
        for label in sorted(layout.labels(), key=lambda label: label.text):
            number, datatype = label.gds
            if number not in LABELLED or datatype not in (0, LABEL_DATATYPE):
                continue
            point = shapely.points([(label.x_nm, label.y_nm)])
            piece = int(self.wiring.pieces_at(LABELLED[number], np.array(point))[0])
            if piece < 0:
                self.loose_labels.append(label)
            else:
                self.pins.append((label.text, Site(piece, label.x_nm, label.y_nm)))

    def net_of(self, site: Site) -> int:
        return int(self.nets[site.piece])

    @property
    def substrate_net(self) -> int:
        return int(self.nets[self.wiring.substrate])

    @property
    def supply_nets(self) -> set[int]:
        """The substrate, and each pin that is a transistor's bulk."""
        bulks = {self.net_of(d.sites[-1]) for d in self.devices if d.model.kind is Kind.MOSFET}
        return {self.substrate_net} | bulks & {self.net_of(site) for _, site in self.pins}

    def variants(self) -> dict[DrawnDevice, str]:
        """The devices that have a model of their own under a mark, with its name."""
        found: dict[DrawnDevice, str] = {}
        for name, mark, variant in VARIANTS:
            devices = [device for device in self.devices if device.model.name == name]
            points = shapely.points(np.array([(d.x_nm, d.y_nm) for d in devices]).reshape(-1, 2))
            marked, _ = shapely.STRtree(shapes_of(self.layout.geometry(mark))).query(
                points, "intersects"
            )
            found |= {devices[index]: variant for index in marked}
        return found

    def joining(self, groups: Iterable[Sequence[Site]]) -> "LayoutCircuit":
        """The same circuit, as if a wire outside the cell joined the sites of each group."""
        joined = copy(self)
        pairs = [(sites[0].piece, site.piece) for sites in groups for site in sites[1:]]
        if pairs:
            joined.nets, joined.islands = _merged(self.nets, pairs), _merged(self.islands, pairs)
        return joined

    def with_nets(self, nets: Ids) -> "LayoutCircuit":
        """The same pieces, grouped into other nets."""
        changed = copy(self)
        changed.wiring = copy(self.wiring)
        changed.nets = changed.wiring.nets = nets
        return changed

    def working(self) -> list[DrawnDevice]:
        """Black boxes, and each device that does not have all its terminals on one net."""
        devices = (d for d in self.devices if len({self.net_of(site) for site in d.sites}) > 1)
        return [*devices, *self.boxes]

    def _recognise(self, pattern: Pattern) -> Iterator[DrawnDevice]:
        polygons = list(self.layout.geometry(pattern.body).each_merged())
        bodies = shapes_of(polygons)
        if not len(bodies):
            return
        beside = next((t.conductor for t in pattern.terminals if isinstance(t, Side)), None)
        sides = self._sides(bodies, beside) if beside else {}
        malformed = []
        for index, body in enumerate(bodies):
            inner = body.centroid if body.contains(body.centroid) else body.representative_point()
            ends = sides.get(index, [])
            sites = [self._site(terminal, inner, ends) for terminal in pattern.terminals]
            found = [site for site in sites if site is not None]
            if len(found) < len(sites) or (beside and not self._well_formed(pattern, ends)):
                malformed.append(position(inner.x, inner.y))
                continue
            if pattern.model.kind in (Kind.MOSFET, Kind.RESISTOR, Kind.METAL_RESISTOR):
                width_nm = sum(length for _, length in ends) / 2
            else:
                width_nm = equivalent_width(body.area, body.length)
            sizes_um = width_nm * DBU_UM, body.area / width_nm * DBU_UM
            yield DrawnDevice(
                pattern.model, (*found,), *sizes_um, inner.x, inner.y, polygons[index]
            )
        if malformed:
            more = more_places(len(malformed) - 1)
            self.unchecked.append(
                f"the {pattern.model.name} at {malformed[0]}{more} does not have the terminals of "
                "one. Compare its shapes with the foundry's device, and redraw it"
            )

    def _sides(self, bodies: ShapeArray, conductor: str) -> dict[int, list[tuple[Site, float]]]:
        """For each body, the middle and length of each edge that it shares with `conductor`."""
        layer = self.wiring.layers[conductor]
        indexes, pieces = layer.meeting(bodies)
        shared = shapely.intersection(bodies[indexes], layer.shapes[pieces - layer.first])
        lines, owners = shapely.get_parts(shapely.line_merge(shared), return_index=True)
        middles = shapely.get_coordinates(
            shapely.line_interpolate_point(lines, 0.5, normalized=True)
        )
        sides = defaultdict(list)
        for owner, (x, y), length in zip(owners, middles, shapely.length(lines), strict=True):
            sides[int(indexes[owner])].append((Site(int(pieces[owner]), x, y), float(length)))
        return {
            index: sorted(found, key=lambda side: side[0][1:]) for index, found in sides.items()
        }

    def _well_formed(self, pattern: Pattern, ends: list[tuple[Site, float]]) -> bool:
        if pattern.model.kind is Kind.MOS_CAPACITOR:
            return len({self.net_of(site) for site, _ in ends}) == 1
        return len(ends) == 2

    def _site(self, terminal: Side | At, inner: Any, ends: list[tuple[Site, float]]) -> Site | None:
        if isinstance(terminal, Side):
            return ends[terminal.which][0] if terminal.which < len(ends) else None
        drawn = [name for name in terminal.conductors if name != SUBSTRATE]
        piece = self.wiring.piece_at(drawn, inner.x, inner.y)
        if piece is None and SUBSTRATE in terminal.conductors:
            piece = self.wiring.substrate
        return None if piece is None else Site(piece, inner.x, inner.y)


def _merged(groups: Ids, pairs: Sequence[tuple[int, int]]) -> Ids:
    """The group of each piece, once the groups of each pair of pieces have become one."""
    starts, ends = groups[np.array(pairs).T]
    return connected_groups(int(groups.max()) + 1, starts, ends)[groups]
