"""Cells that LVS takes by their pins alone: empty subcircuits, and the foundry's I/O and SRAM."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import klayout.db as kdb
import numpy as np
import shapely

from ecg2gds.flows.formats.layout_file import LayoutFile, Placement
from ecg2gds.flows.formats.regions import region_of
from ecg2gds.flows.formats.spice.cards import name_key
from ecg2gds.flows.formats.spice.schematic import Schematic
from ecg2gds.flows.verify.box_outline import FOOTPRINT, reduce_to_outline
from ecg2gds.flows.verify.coverage import position
from ecg2gds.flows.verify.difference import Difference
from ecg2gds.flows.verify.foundry_macros import pdk_name, verify_macros
from ecg2gds.flows.verify.layout_circuit import DrawnDevice, LayoutCircuit, Site
from ecg2gds.flows.verify.pins import some
from ecg2gds.pdk import derived
from ecg2gds.pdk.connectivity import BODIES, SUBSTRATE
from ecg2gds.pdk.devices import Kind, Model
from ecg2gds.pdk.layers import METALS
from ecg2gds.pdk.libraries import is_foundry_macro


@dataclass(frozen=True)
class BoxModel(Model):
    pins: tuple[str, ...] = ()

    @property
    def terminals(self) -> tuple[str, ...]:
        return self.pins


@dataclass
class BlackBoxes:
    """`models` has those that both sides have, with pins that match, by lower-case name."""

    models: dict[str, BoxModel] = field(default_factory=dict)
    differences: list[Difference] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def placed_macros(layout: LayoutFile) -> set[str]:
    return {pdk_name(place.cell.name) for place in layout.placements(is_foundry_macro)}


def read_with_boxes(layout: LayoutFile, schematic: Schematic) -> tuple[LayoutCircuit, BlackBoxes]:
    """The layout's circuit, in which each black box is one device."""
    listed = {box.cell.lower(): box for box in schematic.black_boxes}

    def is_box(name: str) -> bool:
        return pdk_name(name) in listed or is_foundry_macro(name)

    found, names = BlackBoxes(), {place.cell.name for place in layout.placements(is_box)}
    found.unchecked += (
        f"{box.cell} is a black box, and the layout has no cell of that name. Give its netlist "
        "as a further file, or keep it as a cell in the layout"
        for key, box in listed.items()
        if key not in map(pdk_name, names)
    )
    if not names:
        return LayoutCircuit(layout), found
    _say_what_is_trusted(layout, names, found)
    outlined = layout.with_cells_redrawn(names, reduce_to_outline)
    placements = outlined.placements(names.__contains__)
    found.unchecked += _drawn_over(outlined, names, placements)
    cells = {}
    for name in sorted(names):
        box = listed.get(pdk_name(name))
        if box:
            cell = _BoxCell(outlined.cell(name), box.cell, [*box.nets])
        else:
            cell = _BoxCell(outlined.cell(name), name, None)
        if cell.unlabelled:
            found.unchecked.append(
                f"{name} is a black box, but its cell in the layout has no label for "
                f"{some(cell.unlabelled)}. Label those pins in that cell, or give its netlist"
            )
        else:
            cell.model = found.models.setdefault(pdk_name(name), cell.model)
            cells[name] = cell
    outlined = outlined.with_cells_redrawn(names, _drop_footprint)
    circuit = LayoutCircuit(outlined)
    placed = [
        cells[place.cell.name].placed(place, circuit)
        for place in placements
        if place.cell.name in cells
    ]
    # The foundry's rails and straps are joined inside a cell, or by the supply pads of a ring.
    circuit = circuit.joining(s for box in placed if box.is_macro for s in box.pins.values())
    found.differences += _connect(circuit, placed)
    return circuit, found


def _drop_footprint(cell: kdb.Cell) -> None:
    cell.clear(cell.layout().layer(*FOOTPRINT.gds))


def _say_what_is_trusted(layout: LayoutFile, names: set[str], found: BlackBoxes) -> None:
    verdicts = verify_macros(layout)

    def having(verdict: bool | None) -> list[str]:
        return sorted(name for name in names & verdicts.keys() if verdicts[name] is verdict)

    if own := sorted(names - verdicts.keys()):
        found.notes.append(f"only the pins of these black boxes were compared: {some(own)}")
    if having(True):
        found.notes.append(f"these are the PDK's cells, taken as black boxes: {some(having(True))}")
    if having(False):
        found.unchecked.append(
            f"these differ from the PDK's cells of the same names: {some(having(False))}. "
            "Replace them with the PDK's, or set PDK_ROOT to the release that they came from"
        )
    if having(None):
        found.unchecked.append(
            f"there is no PDK cell to verify these against: {some(having(None))}. "
            "Set PDK_ROOT to a gf180mcuD PDK that has their layouts"
        )


def _drawn_over(
    outlined: LayoutFile, names: set[str], placements: Sequence[Placement]
) -> Iterator[str]:
    """Silicon that is drawn over a box's own changes devices that nobody compares."""
    rest = outlined.with_cells_redrawn(names, kdb.Cell.clear)
    silicon = rest.geometry(derived.comp | derived.poly2 | derived.contact)
    for place in placements:
        near = silicon.interacting(kdb.Region(place.to_top_nm * place.cell.bbox()))
        if near.is_empty():
            continue
        footprint = region_of(place.cell, FOOTPRINT).transformed(place.to_top_nm)
        for polygon in (near & footprint).each():
            centre = polygon.bbox().center()
            yield (
                f"COMP, Poly2 or a contact is drawn over the black box {place.cell.name} at "
                f"{position(centre.x, centre.y)}. Move it away, or give that cell's netlist"
            )
            break


@dataclass(frozen=True)
class _PlacedBox:
    """`inner` has a site on each of its wires that is no pin."""

    model: BoxModel
    outline: kdb.Box
    pins: Mapping[str, list[Site]]
    inner: list[Site]

    @property
    def is_macro(self) -> bool:
        return is_foundry_macro(self.model.name)

    def __str__(self) -> str:
        return f"{self.model.name} at {position(self.outline.center().x, self.outline.center().y)}"


class _BoxCell:
    """Where a black box's pins and inner wires lie in its own cell."""

    def __init__(self, cell: LayoutFile, name: str, ports: list[str] | None) -> None:
        self._circuit = circuit = LayoutCircuit(cell)
        self._nm_per_unit = cell.nm_per_unit
        labels: dict[str, list[Site]] = defaultdict(list)
        for text, site in circuit.pins:
            labels[name_key(text)].append(site)
        pins = tuple(sorted(labels) if ports is None else ports)
        self.model = BoxModel(name, Kind.BLACK_BOX, "", pins=pins)
        self.unlabelled = [pin for pin in pins if pin not in labels]
        self._pins = {pin: labels.get(pin, []) for pin in pins}
        on_pins = {circuit.islands[site.piece] for sites in self._pins.values() for site in sites}
        metal = np.concatenate([circuit.wiring.layers[m.name.lower()].ids for m in METALS])
        islands, firsts = np.unique(circuit.islands[metal], return_index=True)
        inner = metal[firsts[~np.isin(islands, list(on_pins))]].tolist()
        points = shapely.point_on_surface([circuit.wiring.shape_of(piece) for piece in inner])
        self._inner = [Site(piece, p.x, p.y) for piece, p in zip(inner, points, strict=True)]

    def placed(self, place: Placement, top: LayoutCircuit) -> _PlacedBox:
        to_top = kdb.DCplxTrans(place.to_top_nm) * kdb.DCplxTrans(1 / self._nm_per_unit)
        pins = {pin: self._moved(sites, to_top, top) for pin, sites in self._pins.items()}
        outline = place.to_top_nm * place.cell.bbox()
        return _PlacedBox(self.model, outline, pins, self._moved(self._inner, to_top, top))

    def _moved(self, sites: list[Site], to_top: kdb.DCplxTrans, top: LayoutCircuit) -> list[Site]:
        by_conductor = defaultdict(list)
        for site in sites:
            point = to_top * kdb.DPoint(site.x, site.y)
            by_conductor[self._circuit.wiring.conductor_of(site.piece)].append((point.x, point.y))
        moved: list[Site] = []
        # Wires come before wells. What is substrate in the cell may be a well in the top.
        for conductor in sorted(by_conductor, key=lambda name: not name.startswith("metal")):
            points = by_conductor[conductor]
            where = BODIES if conductor == SUBSTRATE else (conductor,)
            pieces = top.wiring.pieces_at(where, np.array(shapely.points(points))).tolist()
            moved += (Site(p, x, y) for p, (x, y) in zip(pieces, points, strict=True) if p >= 0)
        return moved


def _connect(circuit: LayoutCircuit, placed: Sequence[_PlacedBox]) -> Iterator[Difference]:
    """Add the boxes to the circuit, and find the wires that meet a box in the wrong way."""
    outside = [site for device in circuit.devices for site in device.sites]
    outside += (site for _, site in circuit.pins)
    users = Counter(circuit.net_of(site) for site in outside)
    for box in placed:
        for sites in box.pins.values():
            users.update({circuit.net_of(site) for site in sites})
    for box in placed:
        terminals = []
        for pin, sites in box.pins.items():
            used: dict[int, Site] = {}  # a label for each net that leads anywhere
            for site in sites:
                if users[circuit.net_of(site)] > 1:
                    used.setdefault(circuit.net_of(site), site)
            if len(used) > 1:
                places = " and ".join(position(site.x, site.y) for site in used.values())
                yield Difference("open", f"the pin {pin} of {box} is on two nets, at {places}")
            if sites:
                terminals.append(next(iter(used.values()), sites[0]))
        if len(terminals) < len(box.pins):
            yield Difference("pin", f"a resistor's mark covers a pin of {box}")
            continue
        centre, body = box.outline.center(), kdb.Polygon(box.outline)
        circuit.boxes.append(DrawnDevice(box.model, (*terminals,), 1, 1, centre.x, centre.y, body))
    yield from _shorts_into_boxes(circuit, placed, outside)


def _shorts_into_boxes(
    circuit: LayoutCircuit, placed: Sequence[_PlacedBox], outside: Sequence[Site]
) -> Iterator[Difference]:
    """The foundry's cells may share inner wires with each other, since they abut."""
    pins = (site for box in placed for sites in box.pins.values() for site in sites)
    in_use = {circuit.islands[site.piece] for site in (*outside, *pins)}
    first_boxes: dict[int, _PlacedBox] = {}
    for box in placed:
        for site in box.inner:
            island = circuit.islands[site.piece]
            other = first_boxes.get(island)
            first_boxes.setdefault(island, box)
            is_abutment = other is not box and other and other.is_macro and box.is_macro
            if island in in_use or (other and not is_abutment):
                yield Difference(
                    "short",
                    f"a wire inside {box}, which is none of its pins, is connected from outside: "
                    f"the one at {position(site.x, site.y)}",
                )
                in_use.discard(island)
