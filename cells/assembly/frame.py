"""The edge of a cell: its outline, its rails, and where its ports may leave."""

from collections.abc import Mapping

from ecg2gds.cells.assembly.grid import channel_pitches, grid_spread
from ecg2gds.cells.assembly.location import Location
from ecg2gds.cells.assembly.net import Net
from ecg2gds.cells.assembly.supplies import spread_for
from ecg2gds.cells.circuit import EDGES, Circuit, Edge
from ecg2gds.cells.drawing import Box, Drawing, Track
from ecg2gds.cells.errors import PlacementError
from ecg2gds.pdk.grid import DEVICE_GAP_PITCHES, PITCH_NM, ROUTING_METALS, RUNS_VERTICALLY, WIRE_NM
from ecg2gds.pdk.layers import DBU_UM, GRID_NM


class Frame:
    """Only a top cell has rails, edge pins and a fixed outline."""

    def __init__(self, circuit: Circuit, slack: int, *, is_top: bool) -> None:
        self.circuit, self.is_top = circuit, is_top
        self._size_um = circuit.size_um if is_top else None
        self._rails = circuit.rail_nets if is_top and not circuit.grid_nets else {}
        spreads = (spread_for(circuit.supplies_ua[net]) for net in self._rails.values())
        self._rail_tracks = 2 * max(spreads, default=0) + 1
        margin = (1 if is_top and not self._rails else DEVICE_GAP_PITCHES) + slack
        if circuit.grid_nets:
            margin = channel_pitches(grid_spread(circuit)) - DEVICE_GAP_PITCHES + slack
        self._margins = (margin, margin + self._rail_tracks - 1)

    @property
    def room(self) -> tuple[int, int] | None:
        """The width and height, in pitches, that a fixed outline leaves for the blocks."""
        if self._size_um is None:
            return None
        width, height = (
            max((self._size_nm(side) - WIRE_NM) // PITCH_NM - 2 * margin, 1)
            for side, margin in zip(self._size_um, self._margins, strict=True)
        )
        return width, height

    def around(self, blocks: Mapping[str, Box]) -> Box:
        core = Box.enclosing(*blocks.values())
        if self.room is None:
            return core.grown(*self._margins)
        width, height = self.room
        # On the axis if the blocks allow it, so that mirrored pins can leave at the sides.
        left = min(max(-(width // 2), core.right - width), core.left)
        bottom = core.bottom - max(height - core.height, 0) // 2
        inner = Box(left, bottom, left + width, bottom + height)
        if core.width > width or core.height > height:
            raise self._misfit(blocks, core, inner)
        return inner.grown(*self._margins)

    def add_ports(self, drawing: Drawing, nets: Mapping[str, Net], frame: Box) -> None:
        for edge, port in self._rails.items():
            rail = Track(0, _along(frame, edge, self._rail_tracks))
            drawing.add_wire(rail)
            nets[port].pins.insert(0, [rail])
        spare = iter(range(frame.left, frame.right + 1))
        for port in self.circuit.ports:
            net, chosen = nets[port], self.circuit.port_edges.get(port)
            if not net.pins:  # a user's port that reaches no device
                if (x := next(spare, None)) is None:
                    raise PlacementError(f"the edge has no room for the unused port {port}")
                net.pins.append([Track(1, Box(x, frame.bottom, x, frame.bottom))])
                drawing.add_wire(net.pins[0][0])
            elif port not in self._rails.values():
                net.draws_exit = self.is_top
                net.exits = [
                    Track(level, nodes)
                    for edge in ([chosen] if chosen and self.is_top else EDGES)
                    for nodes in _every(self.circuit.pin_pitches, _along(frame, edge, 1))
                    for level, vertical in enumerate(RUNS_VERTICALLY)
                    if vertical == (edge in ("top", "bottom"))
                    and (self.circuit.pin_pitches == 1 or level < 2)  # never one over another
                ]

    def finish(self, drawing: Drawing, frame: Box) -> None:
        """Give a fixed outline its exact size, and bring each pin's first track out to it."""
        drawing.outline = frame
        if self._size_um is None:
            return
        edge = drawing.boundary_nm = Box.around(
            *frame.in_nm().centre, *map(self._size_nm, self._size_um)
        )
        for level, nodes in (tracks[0] for tracks in drawing.pins.values()):
            sides = zip(Track(level, nodes).metal_nm, nodes, frame, edge, strict=True)
            grown = (outer if node == last else own for own, node, last, outer in sides)
            drawing.add(ROUTING_METALS[level], Box(*grown))

    def _misfit(self, blocks: Mapping[str, Box], core: Box, inner: Box) -> PlacementError:
        def too_large(box: Box) -> bool:
            return box.width > inner.width or box.height > inner.height

        outside = [name for name, box in blocks.items() if box.clipped(inner) != box]
        name = min(outside, key=lambda name: not too_large(blocks[name]))
        needed = core.grown(*self._margins).in_nm().grown(WIRE_NM // 2)
        width_um, height_um = self._size_um or (0, 0)
        error = PlacementError(
            f"{name} does not fit the outline of {width_um:g} × {height_um:g} µm; this placement "
            f"needs {needed.width * DBU_UM:g} × {needed.height * DBU_UM:g} µm"
        )
        error.spot = Location(blocks[name], inner.grown(*self._margins), dict(blocks))
        return error

    @staticmethod
    def _size_nm(side_um: float) -> int:
        return round(side_um / DBU_UM / (2 * GRID_NM)) * 2 * GRID_NM


def _along(frame: Box, edge: Edge, tracks: int) -> Box:
    return {
        "left": frame._replace(right=frame.left + tracks - 1),
        "right": frame._replace(left=frame.right - tracks + 1),
        "bottom": frame._replace(top=frame.bottom + tracks - 1),
        "top": frame._replace(bottom=frame.top - tracks + 1),
    }[edge]


def _every(pitches: int, line: Box) -> list[Box]:
    """The nodes of a line whose place along it is a multiple of `pitches`, clear of its ends."""
    if pitches == 1:
        return [line]
    low, high = (line.left, line.right) if line.width else (line.bottom, line.top)
    places = range((low // pitches + 2) * pitches, high - pitches, pitches)
    return [
        line._replace(left=n, right=n) if line.width else line._replace(bottom=n, top=n)
        for n in places
    ]
