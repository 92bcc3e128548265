"""A bank of equal poly resistor segments in a guard ring, wired as their nets say."""

from collections import defaultdict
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
SHORTEST_ALONE_NM, _WIDER_SAB_NM = 800, 500  # or with the SAB widened
_HEAD_OFFSET_NM = limit_nm("HRES.10") + limit_nm("HRES.8") + shapes.CONTACT_NM // 2
_END_NM = _HEAD_OFFSET_NM + LANDING_NM // 2
_HEAD_IMPLANT_NM = limit_nm("HRES.7")
# From the Poly2 to the centre of the ring, whose implant keeps clear of the heads' implant.
RING_NM = _HEAD_IMPLANT_NM + limit_nm("PP.2") + shapes.TAP_IMPLANT_NM + LANDING_NM // 2
_VIA_PITCH_NM = VIA_NM + limit_nm("V1.2b")


class Segment(NamedTuple):
    name: str
    bottom: str
    top: str


def length_nm(r_ohm: float, width_nm: int) -> int:
    """Of one segment, with its two ends."""
    ohm_um = r_ohm * (width_nm * DBU_UM - devices.POLY_WIDTH_LOSS_UM) - 2 * devices.POLY_END_OHM_UM
    return shapes.snapped_nm(ohm_um / devices.POLY_SHEET_OHM)


def needs_wide_spacing(width_nm: int, length_nm: int) -> bool:
    """Whether a segment is so large that it may have no neighbour (HRES.12b)."""
    return width_nm * length_nm * DBU_UM**2 > LARGE_MARK_UM2


@dataclass(frozen=True)
class Bank:
    """A net in `bus_tracks` gets a bus that wide. Another may be a plain link of two neighbours."""

    segments: Sequence[Segment]
    width_nm: int
    length_nm: int
    private: Collection[str]  # nets that are used nowhere else
    bulk: str = "sub"
    bus_tracks: Mapping[str, int] = field(default_factory=dict)
    in_nwell: bool = False
    thick: bool = False

    def primitive(self) -> Primitive:
        sizes_um = self.width_nm * DBU_UM, self.length_nm * DBU_UM
        schematic = tuple(
            Device(name, devices.POLY_RESISTOR, (bottom, top, self.bulk), *sizes_um)
            for name, bottom, top in self.segments
        )
        left_open = frozenset(self.ports).intersection(self.private)
        return Primitive(self.ports, schematic, self._draw, self_contained=left_open)

    @cached_property
    def ports(self) -> tuple[str, ...]:
        """A private net is one too if it lies at both ends, where the parent has to join it."""
        bottom, top = self._heads
        nets = sorted(bottom.keys() | top.keys())
        outer = (n for n in nets if n not in self.private or (n in bottom and n in top))
        return (*(net for net in outer if net != self.bulk), self.bulk)

    @cached_property
    def _heads(self) -> list[dict[str, list[int]]]:
        """At the bottom and at the top, the segments that end on each net."""
        ends: list[dict[str, list[int]]] = [defaultdict(list), defaultdict(list)]
        for index, (_, *nets) in enumerate(self.segments):
            for end, net in zip(ends, nets, strict=True):
                end[net].append(index)
        return [dict(end) for end in ends]

    def _span(self, index: int) -> Box:
        pitch_nm = self.width_nm + GAP_NM
        left = on_grid((GAP_NM - len(self.segments) * pitch_nm) // 2) + index * pitch_nm
        return Box(left, 0, left + self.width_nm, 0)

    def _is_link(self, net: str, indexes: Sequence[int]) -> bool:
        is_plain = net not in self.ports and net not in self.bus_tracks
        return is_plain and indexes[-1] - indexes[0] == len(indexes) - 1

    def _via_xs(self, index: int) -> list[int]:
        room = self._span(index).grown((VIA_NM - STRAP_NM) // 2, 0)
        return shapes.centred_positions(room.left, room.right, VIA_NM, _VIA_PITCH_NM)

    def _buses(self, heads: Mapping[str, list[int]]) -> list[Bus]:
        vias = (
            (net, x)
            for net, indexes in heads.items()
            if net != self.bulk and not self._is_link(net, indexes)
            for index in indexes
            for x in self._via_xs(index)
        )
        return assign_buses(vias, tracks=self.bus_tracks)

    def _draw(self) -> Drawing:
        buses = [self._buses(heads) for heads in self._heads]
        depths, beyond_head_nm = [*map(depth_of, buses)], RING_NM + LANDING_NM // 2
        body_y = max(beyond_head_nm, depths[0] * PITCH_NM) + _HEAD_OFFSET_NM
        spans = map(self._span, range(len(self.segments)))
        bodies = [span._replace(bottom=body_y, top=body_y + self.length_nm) for span in spans]
        area = Box.enclosing(*bodies)
        head_ys = (area.bottom - _HEAD_OFFSET_NM, area.top + _HEAD_OFFSET_NM)
        top_row = max(pitches_up(head_ys[1] + beyond_head_nm), pitches_up(head_ys[1]) + depths[1])
        half = pitches_up(max(-area.left, area.right) + RING_NM)
        drawing = Drawing(outline=Box(-half, 0, half, top_row))
        _add_bodies(drawing, bodies)
        shapes.add_taps(drawing, self.bulk, shapes.tap_implant(self.in_nwell), [0, top_row])
        shapes.add_well(drawing, p_channel=self.in_nwell, thick=self.thick)
        for end, (ring_row, outward) in enumerate(((0, -1), (top_row, 1))):
            rows = {self.bulk: ring_row}
            for bus in buses[end]:
                rows[bus.net] = ring_row + outward * (bus.track - depths[end])
                self._add_bus(drawing, bus, rows[bus.net], outward, buses[end])
            for net, indexes in self._heads[end].items():
                self._add_heads(drawing, indexes, head_ys[end], rows.get(net))
        drawing.unjoined = set(self.ports) - {self.bulk}
        return drawing

    def _add_bus(
        self, drawing: Drawing, bus: Bus, row: int, outward: int, others: Sequence[Bus]
    ) -> None:
        rows = sorted((row, row + outward * (bus.tracks - 1)))
        nodes = Box(bus.left, rows[0], bus.right, rows[1])
        drawing.add(layers.VIA1, *(via(x, row * PITCH_NM) for x in bus.xs_nm))
        if bus.net not in self.ports:
            drawing.add_wire(Track(0, nodes))
            drawing.obstacles.append(Track(0, nodes))
            return
        # A port runs out to the nearer side, if no other bus is in its way.
        in_line = [
            b for b in others if b.track < bus.track + bus.tracks and bus.track < b.track + b.tracks
        ]
        if bus.left + bus.right <= 0 and bus is in_line[0]:
            nodes = nodes._replace(left=drawing.outline.left)
        elif bus.left + bus.right > 0 and bus is in_line[-1]:
            nodes = nodes._replace(right=drawing.outline.right)
        drawing.add_pin(bus.net, Track(0, nodes))

    def _add_heads(self, drawing: Drawing, indexes: Sequence[int], y: int, row: int | None) -> None:
        """Contact these segments, and join them to a grid row or else to each other."""
        heads = [self._span(index).moved(0, y) for index in indexes]
        for head in heads:
            drawing.add(layers.CONTACT, *shapes.contacts_in(head.grown(0, LANDING_NM // 2)))
            if row is not None:
                reach = Box.enclosing(head, head.moved(0, row * PITCH_NM - y))
                drawing.add(layers.METAL1, reach.grown(0, STRAP_NM // 2))
        if row is None:
            drawing.add(layers.METAL1, Box.enclosing(*heads).grown(0, STRAP_NM // 2))


def _add_bodies(drawing: Drawing, bodies: Sequence[Box]) -> None:
    area = Box.enclosing(*bodies)
    drawing.add(layers.POLY2, *(body.grown(0, _END_NM) for body in bodies))
    drawing.add(layers.RES_MK, *bodies)
    beside_nm = limit_nm("HRES.9") if area.height >= SHORTEST_NM else _WIDER_SAB_NM
    drawing.add(layers.SAB, area.grown(beside_nm, limit_nm("HRES.10")))
    drawing.add(layers.RESISTOR, area.grown(0, _END_NM).grown(limit_nm("HRES.4")))
    implant = area.grown(0, _END_NM).grown(_HEAD_IMPLANT_NM)
    drawing.add(layers.PPLUS, implant._replace(top=area.bottom), implant._replace(bottom=area.top))
    drawing.keep_out(area)
