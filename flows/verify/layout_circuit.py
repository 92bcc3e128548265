"""The devices, nets and pins that a layout really has, read from its geometry alone.

A "piece" is one polygon of a conductor, as `Wiring` numbers them. An "island" is a set of pieces
that wires and cuts join. A net is one island, or several that a well or the substrate joins.
"""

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
from ecg2gds.flows.verify.abutting_cuts import abutting_cuts
from ecg2gds.flows.verify.coverage import uncovered
from ecg2gds.flows.verify.wording import more_places, position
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
    """One device in the layout, such as a single finger. `x_nm` and `y_nm` lie inside its body."""

    model: Model
    sites: tuple[Site, ...]  # one for each terminal
    w_um: float
    l_um: float
    x_nm: float
    y_nm: float
    body: kdb.Polygon


class _Edge(NamedTuple):
    """An edge that a device's body shares with a terminal, such as a gate's with its source."""

    middle: Site
    length_nm: float


class LayoutCircuit:
    """The circuit that a layout's shapes make.

    `nets` and `islands` give the net and the island of each piece. `pins` has the text and site
    of each label on a conductor, and `loose_labels` the others. `unchecked` says what could not
    be read.
    """

    def __init__(self, layout: LayoutFile) -> None:
        self.layout = layout
        self.wiring = layout.geometry(traced)
        self.nets = self.wiring.nets
        self.islands = self.wiring.islands
        self.black_boxes: list[DrawnDevice] = []  # filled in by `read_with_boxes`
        self.unchecked = [*uncovered(layout), *abutting_cuts(self.wiring)]
        self.devices: list[DrawnDevice] = []
        for pattern in PATTERNS:
            self.devices += self._recognise(pattern)
        self.pins: list[tuple[str, Site]] = []
        self.loose_labels: list[Label] = []
        self._read_labels()

    def net_of(self, site: Site) -> int:
        return int(self.nets[site.piece])

    @property
    def substrate_net(self) -> int:
        return int(self.nets[self.wiring.substrate])

    @property
    def supply_nets(self) -> set[int]:
        """The nets taken for supplies: the substrate, and each pin on a transistor's bulk."""
        transistors = (device for device in self.devices if device.model.kind is Kind.MOSFET)
        bulk_nets = {self.net_of(transistor.sites[-1]) for transistor in transistors}
        pin_nets = {self.net_of(site) for _, site in self.pins}
        return {self.substrate_net} | (bulk_nets & pin_nets)

    def variants(self) -> dict[DrawnDevice, str]:
        """The devices that a marking layer gives another model, with the name of that model."""
        variants: dict[DrawnDevice, str] = {}
        for model_name, mark, variant in VARIANTS:
            devices = [device for device in self.devices if device.model.name == model_name]
            marks = shapely.STRtree(shapes_of(self.layout.geometry(mark)))
            marked, _ = marks.query(centres_of(devices), "intersects")
            variants |= {devices[index]: variant for index in marked}
        return variants

    def joining(self, groups: Iterable[Sequence[Site]]) -> "LayoutCircuit":
        """A copy of the circuit, as if a wire outside the cell joined the sites of each group."""
        joined = copy(self)
        pairs = [(sites[0].piece, site.piece) for sites in groups for site in sites[1:]]
        if pairs:
            joined.nets = _merge_groups(self.nets, pairs)
            joined.islands = _merge_groups(self.islands, pairs)
        return joined

    def with_nets(self, nets: Ids) -> "LayoutCircuit":
        """A copy of the circuit, in which `nets` gives the net of each piece."""
        changed = copy(self)
        changed.wiring = copy(self.wiring)
        changed.nets = changed.wiring.nets = nets
        return changed

    def active_devices(self) -> list[DrawnDevice]:
        """The black boxes, and each device that does not have all its terminals on one net."""
        devices = [
            device
            for device in self.devices
            if len({self.net_of(site) for site in device.sites}) > 1
        ]
        return devices + self.black_boxes

    def _read_labels(self) -> None:
        """Sort the labels on conducting layers into `pins` and `loose_labels`."""
        for label in sorted(self.layout.labels(), key=lambda label: label.text):
            number, datatype = label.gds
            if number not in LABELLED or datatype not in (0, LABEL_DATATYPE):
                continue
            point = shapely.points([(label.x_nm, label.y_nm)])
            piece = int(self.wiring.pieces_at(LABELLED[number], np.array(point))[0])
            if piece < 0:
                self.loose_labels.append(label)
            else:
                self.pins.append((label.text, Site(piece, label.x_nm, label.y_nm)))

    def _recognise(self, pattern: Pattern) -> Iterator[DrawnDevice]:
        """The devices of one pattern. A body without the right terminals goes into `unchecked`."""
        polygons = list(self.layout.geometry(pattern.body).each_merged())
        bodies = shapes_of(polygons)
        if not len(bodies):
            return
        sides = [terminal for terminal in pattern.terminals if isinstance(terminal, Side)]
        edges_by_body = self._shared_edges(bodies, sides[0].conductor) if sides else {}
        malformed = []
        for index, body in enumerate(bodies):
            centre = body.centroid if body.contains(body.centroid) else body.representative_point()
            edges = edges_by_body.get(index, [])
            candidates = [self._site_of(terminal, centre, edges) for terminal in pattern.terminals]
            sites = tuple(site for site in candidates if site is not None)
            if len(sites) < len(candidates) or (sides and not self._has_right_ends(pattern, edges)):
                malformed.append(position(centre.x, centre.y))
                continue
            if pattern.model.kind in (Kind.MOSFET, Kind.RESISTOR, Kind.METAL_RESISTOR):
                width_nm = sum(edge.length_nm for edge in edges) / 2
            else:
                width_nm = equivalent_width(body.area, body.length)
            w_um = width_nm * DBU_UM
            l_um = body.area / width_nm * DBU_UM
            yield DrawnDevice(pattern.model, sites, w_um, l_um, centre.x, centre.y, polygons[index])
        if malformed:
            where = malformed[0] + more_places(len(malformed) - 1)
            self.unchecked.append(
                f"the {pattern.model.name} at {where} does not have the terminals of "
                "one. Compare its shapes with the foundry's device, and redraw it"
            )

    def _shared_edges(self, bodies: ShapeArray, conductor: str) -> dict[int, list[_Edge]]:
        """The edges that each body shares with a conductor, by the body's index and by position."""
        layer = self.wiring.layers[conductor]
        body_indexes, pieces = layer.meeting(bodies)
        shared = shapely.intersection(bodies[body_indexes], layer.shapes[pieces - layer.first])
        # A body and a piece that meet may share several lines. `meetings` says whose each line is.
        lines, meetings = shapely.get_parts(shapely.line_merge(shared), return_index=True)
        middles = shapely.get_coordinates(
            shapely.line_interpolate_point(lines, 0.5, normalized=True)
        )
        edges_by_body = defaultdict(list)
        for meeting, (x, y), length in zip(meetings, middles, shapely.length(lines), strict=True):
            edge = _Edge(Site(int(pieces[meeting]), x, y), float(length))
            edges_by_body[int(body_indexes[meeting])].append(edge)
        for edges in edges_by_body.values():
            edges.sort(key=lambda edge: (edge.middle.x, edge.middle.y))
        return edges_by_body

    def _has_right_ends(self, pattern: Pattern, edges: list[_Edge]) -> bool:
        """Whether a body has two ends. A MOS capacitor may have any number, all on one net."""
        if pattern.model.kind is Kind.MOS_CAPACITOR:
            return len({self.net_of(edge.middle) for edge in edges}) == 1
        return len(edges) == 2

    def _site_of(self, terminal: Side | At, centre: Any, edges: list[_Edge]) -> Site | None:
        """The site of one terminal of a body, or None if nothing is there."""
        if isinstance(terminal, Side):
            return edges[terminal.which].middle if terminal.which < len(edges) else None
        drawn = [name for name in terminal.conductors if name != SUBSTRATE]
        piece = self.wiring.piece_at(drawn, centre.x, centre.y)
        if piece is None and SUBSTRATE in terminal.conductors:
            piece = self.wiring.substrate
        return None if piece is None else Site(piece, centre.x, centre.y)


def centres_of(devices: Sequence[DrawnDevice]) -> ShapeArray:
    """The position of each device, as an array of shapely points."""
    coordinates = np.array([(device.x_nm, device.y_nm) for device in devices]).reshape(-1, 2)
    return np.array(shapely.points(coordinates))


def _merge_groups(groups: Ids, pairs: Sequence[tuple[int, int]]) -> Ids:
    """The group of each piece, once the groups of each pair of pieces have become one."""
    starts, ends = groups[np.array(pairs).T]
    return connected_groups(int(groups.max()) + 1, starts, ends)[groups]
