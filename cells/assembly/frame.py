"""The edge of a cell: its outline, its rails, and where its ports may leave."""

from collections.abc import Mapping

from ecg2gds.cells.assembly.location import Location
from ecg2gds.cells.assembly.net import Net
from ecg2gds.cells.assembly.supplies import spread_for
from ecg2gds.cells.assembly.supply_grid import channel_pitches, grid_spread
from ecg2gds.cells.circuit import EDGES, Circuit, Edge
from ecg2gds.cells.drawing import Box, Drawing, Track
from ecg2gds.cells.errors import PlacementError
from ecg2gds.pdk.grid import DEVICE_GAP_PITCHES, PITCH_NM, ROUTING_METALS, RUNS_VERTICALLY, WIRE_NM
from ecg2gds.pdk.layers import DBU_UM, GRID_NM


class Frame:
    """The border around a circuit's blocks, with the rails and the pins that lie on it.

    Only a top cell has rails, pins on its edge and a fixed outline. Boxes are in pitches.
    """

    def __init__(self, circuit: Circuit, slack: int, *, is_top: bool) -> None:
        self.circuit = circuit
        self.is_top = is_top
        self._size_um = circuit.size_um if is_top else None
        self._rails = circuit.rail_nets if is_top and not circuit.grid_nets else {}
        spreads = (spread_for(circuit.supplies_ua[net]) for net in self._rails.values())
        self._rail_tracks = 2 * max(spreads, default=0) + 1
        if circuit.grid_nets:
            margin = channel_pitches(grid_spread(circuit)) - DEVICE_GAP_PITCHES
        elif is_top and not self._rails:
            margin = 1
        else:
            margin = DEVICE_GAP_PITCHES
        self._margin_x = margin + slack
        self._margin_y = margin + slack + self._rail_tracks - 1

    @property
    def room(self) -> tuple[int, int] | None:
        """The width and height, in pitches, that a fixed outline leaves for the blocks."""
        if self._size_um is None:
            return None
        width, height = ((_side_nm(side_um) - WIRE_NM) // PITCH_NM for side_um in self._size_um)
        return max(width - 2 * self._margin_x, 1), max(height - 2 * self._margin_y, 1)

    def around(self, blocks: Mapping[str, Box]) -> Box:
        """Return the outline around these placed blocks. Raise an error if they do not fit it."""
        core = Box.enclosing(*blocks.values())
        if self.room is None:
            return self._with_margins(core)
        width, height = self.room
        # It is centred on the axis if the blocks allow, so mirrored pins can leave at the sides.
        left = min(max(-(width // 2), core.right - width), core.left)
        bottom = core.bottom - max(height - core.height, 0) // 2
        room = Box(left, bottom, left + width, bottom + height)
        if core.width > width or core.height > height:
            raise self._does_not_fit(blocks, core, room)
        return self._with_margins(room)

    def add_ports(self, drawing: Drawing, nets: Mapping[str, Net], outline: Box) -> None:
        """Draw the rails, and tell the net of each other port where it may leave the outline."""
        for edge, port in self._rails.items():
            rail = Track(0, _along(outline, edge, self._rail_tracks))
            drawing.add_wire(rail)
            nets[port].pins.insert(0, [rail])
        free_column = outline.left
        for port in self.circuit.ports:
            net = nets[port]
            if not net.pins:
                # A netlist's port may reach no device. It gets a pin by itself on the bottom edge.
                if free_column > outline.right:
                    raise PlacementError(f"the edge has no room for the unused port {port}")
                pin = Track(1, Box(free_column, outline.bottom, free_column, outline.bottom))
                free_column += 1
                net.pins.append([pin])
                drawing.add_wire(pin)
            elif port not in self._rails.values():
                net.draws_exit = self.is_top
                chosen = self.circuit.port_edges.get(port)
                edges = (chosen,) if chosen and self.is_top else EDGES
                net.exits = [track for edge in edges for track in self._exits(outline, edge)]

    def finish(self, drawing: Drawing, outline: Box) -> None:
        """Set a top cell's outline. Give a fixed one its exact size, and extend the pins to it."""
        drawing.outline = outline
        if self._size_um is None:
            return
        width_nm, height_nm = map(_side_nm, self._size_um)
        boundary_nm = Box.around(*outline.in_nm().centre, width_nm, height_nm)
        drawing.boundary_nm = boundary_nm
        for pin, *_ in drawing.pins.values():
            nodes = pin.nodes
            metal_nm = pin.metal_nm
            extended = Box(
                boundary_nm.left if nodes.left == outline.left else metal_nm.left,
                boundary_nm.bottom if nodes.bottom == outline.bottom else metal_nm.bottom,
                boundary_nm.right if nodes.right == outline.right else metal_nm.right,
                boundary_nm.top if nodes.top == outline.top else metal_nm.top,
            )
            drawing.add(ROUTING_METALS[pin.level], extended)

    def _with_margins(self, box: Box) -> Box:
        return box.grown(self._margin_x, self._margin_y)

    def _exits(self, outline: Box, edge: Edge) -> list[Track]:
        """List where a port may leave by one edge, on the levels whose wires run toward it."""
        is_vertical = edge in ("top", "bottom")
        levels = [level for level, runs in enumerate(RUNS_VERTICALLY) if runs == is_vertical]
        line = _along(outline, edge, 1)
        if self.circuit.pin_pitches == 1:
            return [Track(level, line) for level in levels]
        # Spaced pins use one level only, so that none lies over another.
        return [Track(levels[0], node) for node in _spaced_nodes(line, self.circuit.pin_pitches)]

    def _does_not_fit(self, blocks: Mapping[str, Box], core: Box, room: Box) -> PlacementError:
        """Make the error. It names a block that sticks out, if possible one too large by itself."""
        outside = {name: box for name, box in blocks.items() if not room.contains(box)}
        too_large = [
            name
            for name, box in outside.items()
            if box.width > room.width or box.height > room.height
        ]
        name = too_large[0] if too_large else next(iter(outside))
        needed = self._with_margins(core).in_nm().grown(WIRE_NM // 2)
        assert self._size_um is not None
        width_um, height_um = self._size_um
        error = PlacementError(
            f"{name} does not fit the outline of {width_um:g} × {height_um:g} µm; this placement "
            f"needs {needed.width * DBU_UM:g} × {needed.height * DBU_UM:g} µm"
        )
        error.spot = Location(blocks[name], self._with_margins(room), dict(blocks))
        return error


def _side_nm(side_um: float) -> int:
    """Convert a side to nm, rounded so that half of it lies on the manufacturing grid."""
    return round(side_um / DBU_UM / (2 * GRID_NM)) * 2 * GRID_NM


def _along(outline: Box, edge: Edge, tracks: int) -> Box:
    """Return the strip of nodes, `tracks` wide, just inside one edge of the outline."""
    return {
        "left": outline._replace(right=outline.left + tracks - 1),
        "right": outline._replace(left=outline.right - tracks + 1),
        "bottom": outline._replace(top=outline.bottom + tracks - 1),
        "top": outline._replace(bottom=outline.top - tracks + 1),
    }[edge]


def _spaced_nodes(line: Box, pitches: int) -> list[Box]:
    """List the nodes of a line that lie on a multiple of `pitches`, clear of the line's ends."""

    def multiples(low: int, high: int) -> range:
        return range((low // pitches + 2) * pitches, high - pitches, pitches)

    if line.width:
        return [line._replace(left=x, right=x) for x in multiples(line.left, line.right)]
    return [line._replace(bottom=y, top=y) for y in multiples(line.bottom, line.top)]
