"""A bank of equal poly resistor segments in a guard ring, wired as their nets say."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ecg2gds.cells.circuit import Primitive
from ecg2gds.cells.devices import shapes
from ecg2gds.cells.devices.buses import Bus, assign_buses, depth_of
from ecg2gds.cells.devices.shapes import LANDING_NM, STRAP_NM, on_grid, via
from ecg2gds.cells.drawing import Box, Drawing, Track, pitches_up
from ecg2gds.cells.netlist import Device
from ecg2gds.pdk import devices, layers
from ecg2gds.pdk.grid import PITCH_NM, VIA_NM
from ecg2gds.pdk.layers import DBU_UM
from ecg2gds.pdk.rules import limit_nm
from ecg2gds.pdk.rules.resistors import LARGE_MARK_UM2

GAP_NM = 600  # over HRES.3, so that the ends of two segments fall on different grid nodes
SHORTEST_NM = 1200  # one segment's SAB then has its minimum area (SB.13)
SHORTEST_ALONE_NM = 800  # a segment may be this short if its SAB is widened to keep that area
_WIDER_SAB_NM = 500
# From the end of a body to the centre of its contacts, and then to the end of its Poly2.
_HEAD_OFFSET_NM = limit_nm("HRES.10") + limit_nm("HRES.8") + shapes.CONTACT_NM // 2
_END_NM = _HEAD_OFFSET_NM + LANDING_NM // 2
_HEAD_IMPLANT_NM = limit_nm("HRES.7")
# From the Poly2 to the centre of the ring, whose implant keeps clear of the heads' implant.
RING_NM = _HEAD_IMPLANT_NM + limit_nm("PP.2") + shapes.TAP_IMPLANT_NM + LANDING_NM // 2
_VIA_PITCH_NM = VIA_NM + limit_nm("V1.2b")


class Segment(NamedTuple):
    """One upright strip of poly, with the nets on its two ends."""

    name: str
    bottom: str
    top: str


def segment_length_nm(r_ohm: float, width_nm: int) -> int:
    """Return the length of a segment of this resistance, that of its two ends included."""
    ohm_um = r_ohm * (width_nm * DBU_UM - devices.POLY_WIDTH_LOSS_UM) - 2 * devices.POLY_END_OHM_UM
    return shapes.snapped_nm(ohm_um / devices.POLY_SHEET_OHM)


def needs_wide_spacing(width_nm: int, length_nm: int) -> bool:
    """Tell whether a segment is so large that it may have no neighbour (HRES.12b)."""
    return width_nm * length_nm * DBU_UM**2 > LARGE_MARK_UM2


@dataclass(frozen=True)
class Bank:
    """Equal resistor segments side by side.

    At each end, the segments on one net are joined by a Metal2 bus. A private net that only joins
    neighbours gets a plain Metal1 link instead, unless it is listed in `bus_tracks`.
    """

    segments: Sequence[Segment]
    width_nm: int
    length_nm: int
    private: Collection[str]  # nets that are used nowhere else
    bulk: str = "sub"
    bus_tracks: Mapping[str, int] = field(default_factory=dict)  # the width of some nets' buses
    in_nwell: bool = False
    thick: bool = False

    def primitive(self) -> Primitive:
        """Return the bank as a cell, with one device for each segment."""
        sizes_um = self.width_nm * DBU_UM, self.length_nm * DBU_UM
        schematic = tuple(
            Device(name, devices.POLY_RESISTOR, (bottom, top, self.bulk), *sizes_um)
            for name, bottom, top in self.segments
        )
        left_open = frozenset(self.ports).intersection(self.private)
        return Primitive(self.ports, schematic, self._draw, self_contained=left_open)

    @cached_property
    def ports(self) -> tuple[str, ...]:
        """The nets that the parent must connect, with the bulk last.

        A private net is among them if it lies at both ends, since the parent has to join those.
        """
        bottom, top = self._heads
        nets = sorted((bottom.keys() | top.keys()) - {self.bulk})
        at_both_ends = bottom.keys() & top.keys()
        outer = [net for net in nets if net not in self.private or net in at_both_ends]
        return (*outer, self.bulk)

    @cached_property
    def _heads(self) -> tuple[dict[str, list[int]], dict[str, list[int]]]:
        """For the bottom and for the top, the indexes of the segments that end on each net."""
        bottom: dict[str, list[int]] = {}
        top: dict[str, list[int]] = {}
        for index, segment in enumerate(self.segments):
            bottom.setdefault(segment.bottom, []).append(index)
            top.setdefault(segment.top, []).append(index)
        return bottom, top

    def _span(self, index: int) -> Box:
        """Return the extent in x of a segment, as a box of no height."""
        pitch_nm = self.width_nm + GAP_NM
        left = on_grid((GAP_NM - len(self.segments) * pitch_nm) // 2) + index * pitch_nm
        return Box(left, 0, left + self.width_nm, 0)

    def _is_link(self, net: str, indexes: Sequence[int]) -> bool:
        """Tell whether these segments are neighbours that a plain Metal1 link can join."""
        needs_bus = net in self.ports or net in self.bus_tracks
        are_neighbours = indexes[-1] - indexes[0] == len(indexes) - 1
        return are_neighbours and not needs_bus

    def _via_xs(self, index: int) -> list[int]:
        room = self._span(index).grown((VIA_NM - STRAP_NM) // 2, 0)
        return shapes.centred_positions(room.left, room.right, VIA_NM, _VIA_PITCH_NM)

    def _buses(self, heads: Mapping[str, list[int]]) -> list[Bus]:
        """Assign a bus to each net at one end that is neither the bulk nor a link."""
        vias = []
        for net, indexes in heads.items():
            if net != self.bulk and not self._is_link(net, indexes):
                vias += [(net, x) for index in indexes for x in self._via_xs(index)]
        return assign_buses(vias, tracks=self.bus_tracks)

    def _draw(self) -> Drawing:
        bottom_heads, top_heads = self._heads
        bottom_buses, top_buses = self._buses(bottom_heads), self._buses(top_heads)
        head_to_ring_nm = RING_NM + LANDING_NM // 2
        bottom_head_y = max(head_to_ring_nm, depth_of(bottom_buses) * PITCH_NM)
        body_y = bottom_head_y + _HEAD_OFFSET_NM
        bodies = [
            self._span(index)._replace(bottom=body_y, top=body_y + self.length_nm)
            for index in range(len(self.segments))
        ]
        area = Box.enclosing(*bodies)
        top_head_y = area.top + _HEAD_OFFSET_NM
        top_row = max(
            pitches_up(top_head_y + head_to_ring_nm), pitches_up(top_head_y) + depth_of(top_buses)
        )
        half_width = pitches_up(max(-area.left, area.right) + RING_NM)

        drawing = Drawing(outline=Box(-half_width, 0, half_width, top_row))
        _add_bodies(drawing, bodies)
        shapes.add_taps(drawing, self.bulk, shapes.tap_implant(self.in_nwell), [0, top_row])
        shapes.add_well(drawing, p_channel=self.in_nwell, thick=self.thick)
        self._wire_end(drawing, bottom_heads, bottom_buses, bottom_head_y, ring_row=0, outward=-1)
        self._wire_end(drawing, top_heads, top_buses, top_head_y, ring_row=top_row, outward=1)
        drawing.unjoined = set(self.ports) - {self.bulk}
        return drawing

    def _wire_end(
        self,
        drawing: Drawing,
        heads: Mapping[str, list[int]],
        buses: Sequence[Bus],
        head_y: int,
        *,
        ring_row: int,
        outward: int,
    ) -> None:
        """Draw the buses and heads of one end. The buses lie just inside the ring."""
        innermost_row = ring_row - outward * depth_of(buses)
        rows = {self.bulk: ring_row}
        for bus in buses:
            rows[bus.net] = innermost_row + outward * bus.track
            self._add_bus(drawing, bus, rows[bus.net], outward, buses)
        for net, indexes in heads.items():
            self._add_heads(drawing, indexes, head_y, rows.get(net))

    def _add_bus(
        self, drawing: Drawing, bus: Bus, row: int, outward: int, buses: Sequence[Bus]
    ) -> None:
        """Draw a bus with its vias on grid row `row`. It widens in the direction `outward`, ±1."""
        bottom, top = sorted((row, row + outward * (bus.tracks - 1)))
        nodes = Box(bus.left, bottom, bus.right, top)
        drawing.add(layers.VIA1, *(via(x, row * PITCH_NM) for x in bus.xs_nm))
        if bus.net not in self.ports:
            drawing.add_wire(Track(0, nodes))
            drawing.obstacles.append(Track(0, nodes))
            return
        # A port runs out to the nearer side, if no other bus is in its way.
        in_line = [other for other in buses if set(other.track_range) & set(bus.track_range)]
        is_nearer_left = bus.left + bus.right <= 0
        if is_nearer_left and bus is in_line[0]:
            nodes = nodes._replace(left=drawing.outline.left)
        elif not is_nearer_left and bus is in_line[-1]:
            nodes = nodes._replace(right=drawing.outline.right)
        drawing.add_pin(bus.net, Track(0, nodes))

    def _add_heads(self, drawing: Drawing, indexes: Sequence[int], y: int, row: int | None) -> None:
        """Contact these segments at `y`, and strap them to a grid row or else to each other."""
        heads = [self._span(index).moved(0, y) for index in indexes]
        for head in heads:
            drawing.add(layers.CONTACT, *shapes.contacts_in(head.grown(0, LANDING_NM // 2)))
            if row is not None:
                reach = Box.enclosing(head, head.moved(0, row * PITCH_NM - y))
                drawing.add(layers.METAL1, reach.grown(0, STRAP_NM // 2))
        if row is None:
            drawing.add(layers.METAL1, Box.enclosing(*heads).grown(0, STRAP_NM // 2))


def _add_bodies(drawing: Drawing, bodies: Sequence[Box]) -> None:
    """Draw the segments' poly, with the marks, salicide block and implants over it."""
    area = Box.enclosing(*bodies)
    drawing.add(layers.POLY2, *(body.grown(0, _END_NM) for body in bodies))
    drawing.add(layers.RES_MK, *bodies)
    beside_nm = limit_nm("HRES.9") if area.height >= SHORTEST_NM else _WIDER_SAB_NM
    drawing.add(layers.SAB, area.grown(beside_nm, limit_nm("HRES.10")))
    drawing.add(layers.RESISTOR, area.grown(0, _END_NM).grown(limit_nm("HRES.4")))
    implant = area.grown(0, _END_NM).grown(_HEAD_IMPLANT_NM)
    drawing.add(layers.PPLUS, implant._replace(top=area.bottom), implant._replace(bottom=area.top))
    drawing.keep_out(area)
