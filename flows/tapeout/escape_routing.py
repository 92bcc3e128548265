"""Escape routing: wires that bring a finished layout's pins out to a frame on the routing grid.

A stranger's pin is a label on any metal, off our grid and often deep inside the cell. Each gets a
tap to a nearby node, and from there the cheapest free way to the frame. The layout is not changed.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import klayout.db as kdb
import numpy as np

from ecg2gds.cells.drawing import Box, Track
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.regions import boxes_region
from ecg2gds.flows.tapeout.escape_maze import Maze, Node
from ecg2gds.flows.tapeout.nearby_rules import NearbyRules, Shape, boxes_of
from ecg2gds.flows.tapeout.pin_taps import cheapest_taps
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit, Site
from ecg2gds.flows.verify.wording import position
from ecg2gds.pdk.grid import PITCH_NM, ROUTING_METALS, RUNS_VERTICALLY, WIRE_NM
from ecg2gds.pdk.layers import METALS, Layer

WIDTHS_NM = (WIRE_NM + 2 * PITCH_NM, WIRE_NM + PITCH_NM, WIRE_NM)  # tried in this order
_LEAST_MARGIN_PITCHES = 12
_STUB_PITCHES = 4  # from an exit straight on to the frame
_EXIT_SPACING_PITCHES = 10
_WINDOW_PITCHES = 60  # around the straight way out, where a wire is sought first
_MOST_TAPS_TRIED = 200
_MOST_ROUNDS = 6

type _Metal = dict[Layer, kdb.Region]


@dataclass(frozen=True)
class Escape:
    """One pin's wire. `end` is the track at which it meets the frame."""

    shapes: Sequence[Shape]
    end: Track
    width_nm: int


def bring_out(
    circuit: LayoutCircuit, labels: Mapping[str, Sequence[Site]]
) -> tuple[Box, dict[str, Escape]]:
    """Return the frame, in pitches, and each pin's wire. Earlier pins get the better ways.

    `labels` has the places of each pin's labels. Raises `InputError` if a pin cannot be reached.
    """
    order = list(labels)
    widths_nm: dict[str, Sequence[int]] = dict.fromkeys(order, WIDTHS_NM)
    for _ in range(_MOST_ROUNDS):
        router = _Router(circuit, len(order))
        escapes = {}
        for pin in order:
            escape = router.route(labels[pin], widths_nm[pin])
            if escape is None:
                break
            escapes[pin] = escape
        else:
            return router.frame, escapes
        if not escapes:
            break
        # Other wires may have walled this pin in, so it goes first, and takes less room itself.
        order.remove(pin)
        order.insert(0, pin)
        widths_nm[pin] = widths_nm[pin][1:] or widths_nm[pin]
    label = labels[pin][0]
    raise InputError(
        f"{circuit.layout.path.name}: no wire can reach the pin {pin} at "
        f"{position(label.x, label.y)} without breaking a rule. Bring it out to the edge of the "
        "cell, on metal"
    )


class _Router:
    """Routes one pin after another. Each wire is an obstacle to the later ones."""

    def __init__(self, circuit: LayoutCircuit, pin_count: int) -> None:
        self._circuit = circuit
        self._rules = NearbyRules(circuit.layout)
        self._devices = boxes_of(boxes_region(device.body.bbox() for device in circuit.devices))
        self._exits: list[kdb.Point] = []
        box = circuit.layout.bbox_nm()
        cell = Box(box.left, box.bottom, box.right, box.top).nodes_under()
        # The margin has tracks for the wires to fan out, and its edge has twice the exits needed.
        lacking_pitches = 2 * pin_count * _EXIT_SPACING_PITCHES - 2 * (cell.width + cell.height)
        margin = max(_LEAST_MARGIN_PITCHES + pin_count // 2, lacking_pitches // 8)
        self._room = kdb.Box(*cell.grown(margin).in_nm())
        self.frame = cell.grown(margin + _STUB_PITCHES)

    def route(self, labels: Sequence[Site], widths_nm: Sequence[int]) -> Escape | None:
        """Start from the labelled shapes if possible, and else from any metal wired to them."""
        islands = self._circuit.islands
        labelled_pieces = [label.piece for label in labels]
        wired = self._metal_of(np.flatnonzero(np.isin(islands, islands[labelled_pieces])))
        self._rules.start_net(wired)
        for pin_metal in (self._metal_of(np.array(labelled_pieces)), wired):
            if all(region.is_empty() for region in pin_metal.values()):
                continue
            for width_nm in widths_nm:
                for window in self._windows(labels):
                    if escape := self._first_legal(pin_metal, self._maze(window, width_nm)):
                        return escape
        return None

    def _metal_of(self, pieces: np.ndarray) -> _Metal:
        found = {}
        for metal in METALS:
            layer = self._circuit.wiring.layers[metal.name.lower()]
            indexes = np.flatnonzero(np.isin(layer.ids, pieces))
            found[metal] = kdb.Region([layer.polygons[index] for index in indexes])
        return found

    def _windows(self, labels: Sequence[Site]) -> Iterator[kdb.Box]:
        """Yield the surroundings of the shortest way from a label to the edge, then everything."""
        room = self._room
        ways: list[kdb.Box] = []
        for label in labels:
            x, y = (round(nm / PITCH_NM) * PITCH_NM for nm in (label.x, label.y))
            ends = ((room.left, y), (room.right, y), (x, room.bottom), (x, room.top))
            ways += (kdb.Box(x, y, *end) for end in ends)
        window = min(ways, key=kdb.Box.perimeter).enlarged(_WINDOW_PITCHES * PITCH_NM) & room
        yield window
        if window != room:
            yield room

    def _maze(self, window: kdb.Box, width_nm: int) -> Maze:
        maze, obstacles = Maze(window, width_nm), self._rules.obstacles
        is_exit = self._exit_nodes(maze) & maze.free_nodes(obstacles, WIDTHS_NM[0])
        maze.solve(maze.free_nodes(obstacles, width_nm), is_exit, self._devices)
        return maze

    def _exit_nodes(self, maze: Maze) -> np.ndarray:
        """An exit lies on the room's edge, on a metal that crosses it, away from other exits."""
        room = self._room
        at_sides = np.isin(maze.xs, (room.left, room.right))[:, None]
        at_ends = np.isin(maze.ys, (room.bottom, room.top))[None, :]
        is_exit = np.zeros(maze.cost_to_edge.shape, dtype=bool)
        for metal, is_vertical in zip(ROUTING_METALS, RUNS_VERTICALLY, strict=True):
            is_exit[METALS.index(metal)] = at_ends if is_vertical else at_sides
        corners = kdb.Polygon(room).each_point_hull()
        for point in (*self._exits, *corners):
            taken = kdb.Box(point, point).enlarged(_EXIT_SPACING_PITCHES * PITCH_NM - 1)
            columns, rows = maze.nodes_in(taken)
            is_exit[:, columns[:, None], rows] = False
        return is_exit

    def _first_legal(self, pin_metal: _Metal, maze: Maze) -> Escape | None:
        """Take the cheapest wire that breaks no rule, and record it."""
        for tap in cheapest_taps(pin_metal, maze)[:_MOST_TAPS_TRIED]:
            shapes = tap.shapes(maze.width_nm)
            if not self._rules.allows(shapes):
                continue
            path = maze.path_from(tap.node)
            stub, end = self._stub_from(path[-1])
            shapes += [*maze.wire_along(path), stub]
            if self._rules.allows(shapes):
                self._rules.add(shapes)
                self._exits.append(path[-1].point)
                return Escape(shapes, end, maze.width_nm)
        return None

    def _stub_from(self, exit_node: Node) -> tuple[Shape, Track]:
        """Return the wire from an exit to the frame, three tracks wide, and its end there."""
        metal, point = METALS[exit_node.level], exit_node.point
        level = ROUTING_METALS.index(metal)
        x, y = point.x // PITCH_NM, point.y // PITCH_NM
        if RUNS_VERTICALLY[level]:
            edge = self.frame.top if point.y == self._room.top else self.frame.bottom
            end = Box(x - 1, edge, x + 1, edge)
        else:
            edge = self.frame.right if point.x == self._room.right else self.frame.left
            end = Box(edge, y - 1, edge, y + 1)
        stub = Track(level, Box.enclosing(end, Box(x, y, x, y).grown(1)))
        return (metal, kdb.Box(*stub.metal_nm)), Track(level, end)
