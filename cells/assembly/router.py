"""The router: joins pins on the grid, mirrors what is symmetric, and negotiates congestion.

Nets may share a node at first, at a price that rises until none do (McMurchie and Ebeling's
PathFinder). Wires on the grid are legal by construction, so no rule is consulted here.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ecg2gds.cells.assembly.maze import Costs, Maze, Nodes
from ecg2gds.cells.drawing import Box, Track
from ecg2gds.cells.errors import CircuitError, RoutingError
from ecg2gds.pdk.grid import PITCH_NM, ROUTING_METALS
from ecg2gds.pdk.layers import DBU_UM

FREE, BLOCKED = -1, -2
_ROUNDS = 30
_OVER_DEVICE_COST = 1.5
_OFF_AXIS_COST = 1e-4  # settles ties toward the axis


@dataclass(eq=False)
class Net:
    """`pins` are joined to each other, then to one node of `exits` if there are any."""

    name: str
    pins: list[list[Track]]
    exits: list[Track] = field(default_factory=list)
    paths: list[Nodes] = field(default_factory=list)
    exit_node: int | None = None


class Router:
    def __init__(
        self, maze: Maze, nets: Sequence[Net], obstacles: Iterable[Track], devices: Iterable[Box]
    ) -> None:
        self.maze, self.nets = maze, nets
        self.owner = np.full(maze.size, FREE)
        for obstacle in obstacles:
            self.owner[maze.nodes(obstacle)] = BLOCKED
        self._pins = {net: [self._nodes(pin) for pin in net.pins] for net in nets}
        for index, net in enumerate(nets):
            self.owner[np.concatenate(self._pins[net])] = index
        self._price = 1 + _OFF_AXIS_COST * np.abs(maze.x)
        for outline in devices:
            over = self._nodes(Track(level, outline) for level in range(len(ROUTING_METALS)))
            self._price[over] *= _OVER_DEVICE_COST
        self._users = np.zeros(maze.size, dtype=int)
        self._sharing_price = 0.5

    def route(self, mirrored: Sequence[tuple[Net, Net]]) -> None:
        """Fill in each net's `paths`, and `owner`. Mirrored pairs choose first."""
        paired = {net for pair in mirrored for net in pair}
        jobs = [*mirrored, *((net, net) for net in self.nets if net not in paired)]
        for attempt in range(_ROUNDS):
            for job in jobs:
                if attempt == 0 or any((self._users[self._used(net)] > 1).any() for net in job):
                    self._reroute(*job)
            shared = np.flatnonzero(self._users > 1)
            if not shared.size:
                for index, net in enumerate(self.nets):
                    self.owner[self._used(net)] = index
                return
            self._price[shared] += 1
            self._sharing_price *= 1.6
        rivals = " and ".join(net.name for net in self.nets if shared[0] in self._used(net))
        raise RoutingError(f"{rivals} both need the track at {self._position(shared[0])}")

    def _reroute(self, first: Net, second: Net) -> None:
        nets = list(dict.fromkeys((first, second)))
        for net in nets:
            self._users[self._used(net)] -= 1
            net.paths, net.exit_node = [], None
        self._route_mirrored(first, second)
        for net in nets:
            self._users[self._used(net)] += 1
        for net in nets:
            self._users[self._used(net)] -= 1
            self._route_rest(net)
            self._users[self._used(net)] += 1

    def _route_mirrored(self, first: Net, second: Net) -> None:
        """Wire one half of the frame and reflect it. A net that is its own image gets this too."""
        maze = self.maze
        side, pins = max(
            ((side, self._pins_with_image(first, second, side)) for side in (-1, 1)),
            key=lambda found: len(found[1]),
        )
        if not pins:
            if first is not second:
                raise CircuitError(f"no pins of {first.name} and {second.name} are mirror images")
            return
        usable = (maze.image >= 0) & (side * maze.x >= (first is not second))
        costs = np.where(usable, self._costs(first) + self._costs(second)[maze.image], np.inf)
        first.paths = self._tree(pins, costs)
        if first is not second and len(first.paths) < len(pins) - 1:
            raise RoutingError(
                f"no mirrored wiring joins the pins of {first.name} and {second.name}"
            )
        exits = np.intersect1d(self._nodes(first.exits), maze.image[self._nodes(second.exits)])
        if first is not second and first.exits and second.exits:
            if not self._leave(first, np.concatenate([*pins, *first.paths]), exits, costs):
                raise RoutingError(f"{first.name} and {second.name} have no mirrored way out")
            second.exit_node = int(maze.image[first.paths[-1][-1]])
        elif first is second:
            # Leaving on the axis, it loads both halves alike. If it cannot, it leaves later.
            on_axis = exits[(maze.x[exits] == 0) & (self._users[exits] == 0)]
            self._leave(first, np.concatenate([*pins, *first.paths]), on_axis, costs)
        second.paths += [maze.image[path] for path in first.paths]

    def _pins_with_image(self, first: Net, second: Net, side: int) -> list[Nodes]:
        """Of each pin of `first`, the nodes on one side whose image is a pin of `second`."""
        maze, theirs = self.maze, np.concatenate(self._pins[second])
        halves = (pin[side * maze.x[pin] >= (first is not second)] for pin in self._pins[first])
        matched = (half[np.isin(maze.image[half], theirs)] for half in halves)
        return [nodes for nodes in matched if nodes.size]

    def _route_rest(self, net: Net) -> None:
        costs, islands = self._costs(net), _merged([*self._pins[net], *net.paths])
        paths = self._tree(islands, costs)
        net.paths += paths
        if len(paths) < len(islands) - 1:
            stranded = _merged([*islands, *paths])[-1]
            raise RoutingError(f"{net.name} cannot reach its pin at {self._position(stranded[0])}")
        if net.exits and net.exit_node is None:
            metal = np.concatenate([*islands, *paths])
            if not self._leave(net, metal, self._nodes(net.exits), costs):
                raise RoutingError(f"{net.name} cannot reach the edge")

    def _tree(self, islands: list[Nodes], costs: Costs) -> list[Nodes]:
        """Grow from the first island to the nearest other, while one can be reached."""
        tree, *rest = islands
        paths = []
        while rest:
            path = self.maze.cheapest_path(tree, np.concatenate(rest), costs)
            if path is None:
                break
            paths.append(path)
            reached = rest.pop(next(i for i, island in enumerate(rest) if path[-1] in island))
            tree = np.concatenate([tree, path, reached])
        return paths

    def _leave(self, net: Net, metal: Nodes, exits: Nodes, costs: Costs) -> bool:
        path = self.maze.cheapest_path(metal, exits, costs) if exits.size else None
        if path is not None:
            net.paths.append(path)
            net.exit_node = int(path[-1])
        return path is not None

    def _costs(self, net: Net) -> Costs:
        allowed = (self.owner == FREE) | (self.owner == self.nets.index(net))
        return np.where(allowed, self._price * (1 + self._sharing_price * self._users), np.inf)

    def _used(self, net: Net) -> Nodes:
        return np.unique(np.concatenate([np.empty(0, np.intp), *net.paths]))

    def _nodes(self, tracks: Iterable[Track]) -> Nodes:
        return np.concatenate([np.empty(0, np.intp), *map(self.maze.nodes, tracks)])

    def _position(self, node: int) -> str:
        x_um, y_um = (axis[node] * PITCH_NM * DBU_UM for axis in (self.maze.x, self.maze.y))
        return f"({x_um:g}, {y_um:g}) on {ROUTING_METALS[self.maze.level[node]].name}"


def _merged(pieces: Iterable[Nodes]) -> list[Nodes]:
    """Join the pieces that share a node."""
    islands: list[Nodes] = []
    for piece in pieces:
        touches = [np.isin(piece, island).any() for island in islands]
        joined = np.concatenate([piece, *(i for i, t in zip(islands, touches, strict=True) if t)])
        islands = [*(i for i, t in zip(islands, touches, strict=True) if not t), joined]
    return islands
