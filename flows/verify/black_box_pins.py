"""Finding the pins of black boxes, and checking how the layout's wires meet them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import klayout.db as kdb
import numpy as np
import shapely

from ecg2gds.flows.formats.layout_file import LayoutFile, Placement
from ecg2gds.flows.verify.difference import Difference
from ecg2gds.flows.verify.layout_circuit import DrawnDevice, LayoutCircuit, Site
from ecg2gds.flows.verify.pins import sites_by_label
from ecg2gds.flows.verify.wording import position
from ecg2gds.pdk.connectivity import BODIES, SUBSTRATE
from ecg2gds.pdk.devices import Kind, Model
from ecg2gds.pdk.layers import METALS
from ecg2gds.pdk.libraries import is_foundry_macro


@dataclass(frozen=True)
class BoxModel(Model):
    """A black box as a device model, whose terminals are its pins."""

    pins: tuple[str, ...] = ()

    @property
    def terminals(self) -> tuple[str, ...]:
        return self.pins


@dataclass(frozen=True)
class PlacedBox:
    """One placement of a black box, with its sites in the top cell's circuit.

    `pins` has the sites of each pin's labels, and `inner_wires` a site on each other wire.
    """

    model: BoxModel
    outline: kdb.Box
    pins: Mapping[str, list[Site]]
    inner_wires: list[Site]

    @property
    def is_macro(self) -> bool:
        return is_foundry_macro(self.model.name)

    def __str__(self) -> str:
        return f"{self.model.name} at {position(self.outline.center().x, self.outline.center().y)}"


class BoxCell:
    """The pins and inner wires of a black box, in its own cell.

    If `ports` is None, every label of the cell is a pin. `unlabelled` lists the ports that have
    no label.
    """

    def __init__(self, cell: LayoutFile, name: str, ports: list[str] | None) -> None:
        self._circuit = LayoutCircuit(cell)
        self._nm_per_unit = cell.nm_per_unit
        labels = sites_by_label(self._circuit)
        pins = tuple(sorted(labels) if ports is None else ports)
        self.model = BoxModel(name, Kind.BLACK_BOX, "", pins=pins)
        self.unlabelled = [pin for pin in pins if pin not in labels]
        self._pins = {pin: labels.get(pin, []) for pin in pins}
        self._inner_wires = self._find_inner_wires()

    def placed(self, placement: Placement, top: LayoutCircuit) -> PlacedBox:
        """The box at one of its placements in the circuit `top`."""
        to_top = kdb.DCplxTrans(placement.to_top_nm) * kdb.DCplxTrans(1 / self._nm_per_unit)
        pins = {pin: self._sites_in_top(sites, to_top, top) for pin, sites in self._pins.items()}
        inner_wires = self._sites_in_top(self._inner_wires, to_top, top)
        outline = placement.to_top_nm * placement.cell.bbox()
        return PlacedBox(self.model, outline, pins, inner_wires)

    def _find_inner_wires(self) -> list[Site]:
        """One site on each island of metal that has no pin."""
        wiring = self._circuit.wiring
        island_of = self._circuit.islands
        pin_islands = {island_of[site.piece] for sites in self._pins.values() for site in sites}
        metal_pieces = np.concatenate([wiring.layers[metal.name.lower()].ids for metal in METALS])
        islands, first_indexes = np.unique(island_of[metal_pieces], return_index=True)
        pieces = metal_pieces[first_indexes[~np.isin(islands, list(pin_islands))]].tolist()
        points = shapely.point_on_surface([wiring.shape_of(piece) for piece in pieces])
        return [Site(piece, point.x, point.y) for piece, point in zip(pieces, points, strict=True)]

    def _sites_in_top(
        self, sites: list[Site], to_top: kdb.DCplxTrans, top: LayoutCircuit
    ) -> list[Site]:
        """Find the cell's sites again in the top circuit, with those on metal first.

        A site is left out if the top circuit has no such conductor there.
        """
        points_by_conductor = defaultdict(list)
        for site in sites:
            point = to_top * kdb.DPoint(site.x, site.y)
            conductor = self._circuit.wiring.conductor_of(site.piece)
            points_by_conductor[conductor].append((point.x, point.y))
        found = []
        for conductor in sorted(points_by_conductor, key=lambda name: not name.startswith("metal")):
            points = points_by_conductor[conductor]
            # What is substrate in the cell may be a well in the top.
            conductors = BODIES if conductor == SUBSTRATE else (conductor,)
            pieces = top.wiring.pieces_at(conductors, np.array(shapely.points(points))).tolist()
            for piece, (x, y) in zip(pieces, points, strict=True):
                if piece >= 0:
                    found.append(Site(piece, x, y))
        return found


def connect_boxes(circuit: LayoutCircuit, boxes: Sequence[PlacedBox]) -> list[Difference]:
    """Add the boxes to the circuit as devices, and report the wires that meet them wrongly."""
    outside_sites = [site for device in circuit.devices for site in device.sites]
    outside_sites += (site for _, site in circuit.pins)
    connections_by_net = Counter(circuit.net_of(site) for site in outside_sites)
    for box in boxes:
        for sites in box.pins.values():
            connections_by_net.update({circuit.net_of(site) for site in sites})
    differences = []
    for box in boxes:
        terminals = []
        for pin, sites in box.pins.items():
            connected = _connected_sites(circuit, sites, connections_by_net)
            if len(connected) > 1:
                places = " and ".join(position(site.x, site.y) for site in connected)
                message = f"the pin {pin} of {box} is on two nets, at {places}"
                differences.append(Difference("open", message))
            if sites:
                terminals.append(connected[0] if connected else sites[0])
        if len(terminals) < len(box.pins):
            differences.append(Difference("pin", f"a resistor's mark covers a pin of {box}"))
        else:
            circuit.black_boxes.append(_as_device(box, terminals))
    return differences + list(_shorts_into_boxes(circuit, boxes, outside_sites))


def _connected_sites(
    circuit: LayoutCircuit, sites: Sequence[Site], connections_by_net: Counter[int]
) -> list[Site]:
    """Of one pin's sites, the first on each net that leads to anything but this pin."""
    first_on_net: dict[int, Site] = {}
    for site in sites:
        if connections_by_net[circuit.net_of(site)] > 1:
            first_on_net.setdefault(circuit.net_of(site), site)
    return list(first_on_net.values())


def _as_device(box: PlacedBox, terminals: Sequence[Site]) -> DrawnDevice:
    centre = box.outline.center()
    body = kdb.Polygon(box.outline)
    return DrawnDevice(
        box.model, tuple(terminals), w_um=1, l_um=1, x_nm=centre.x, y_nm=centre.y, body=body
    )


def _shorts_into_boxes(
    circuit: LayoutCircuit, boxes: Sequence[PlacedBox], outside_sites: Sequence[Site]
) -> Iterator[Difference]:
    """A short for each inner wire of a box that is wired to a terminal, a pin or an inner wire.

    Two of the foundry's cells may share an inner wire, since they are made to abut.
    """
    used_islands = {circuit.islands[site.piece] for site in outside_sites}
    for box in boxes:
        for sites in box.pins.values():
            used_islands.update(circuit.islands[site.piece] for site in sites)
    first_box_on: dict[int, PlacedBox] = {}  # by island
    for box in boxes:
        for site in box.inner_wires:
            island = circuit.islands[site.piece]
            if island in first_box_on:
                other = first_box_on[island]
                is_abutment = other is not box and other.is_macro and box.is_macro
                meets_inner_wire = not is_abutment
            else:
                first_box_on[island] = box
                meets_inner_wire = False
            if island in used_islands or meets_inner_wire:
                yield Difference(
                    "short",
                    f"a wire inside {box}, which is none of its pins, is connected from outside: "
                    f"the one at {position(site.x, site.y)}",
                )
                used_islands.discard(island)
