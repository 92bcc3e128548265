"""The router: joins pins on the grid, mirrors what is symmetric, and negotiates congestion.

Nets may share a node at first, at a price that rises until none do (McMurchie and Ebeling's
PathFinder). Wires on the grid are legal by construction, so no rule is consulted here.
"""

from collections.abc import Collection, Sequence
from functools import partial

import numpy as np

from ecg2gds.cells.assembly.location import Location
from ecg2gds.cells.assembly.maze import LEVELS, NO_NODES, Costs, Maze, Nodes, joined
from ecg2gds.cells.assembly.net import Net
from ecg2gds.cells.assembly.prices import FIRST_SHARING_COST, Prices
from ecg2gds.cells.assembly.search import Search, islands_of
from ecg2gds.cells.drawing import Box, Drawing, Track
from ecg2gds.cells.errors import CircuitError, RoutingError

_MOST_STALLED_ROUNDS = 12  # the router gives up after so many in a row without fewer conflicts
_SHARING_COST_GROWTH = 1.6  # in each round
_MOST_SHARING_COST = 200
# How far, in pitches, a search window first reaches beyond its two ends. It grows with each round.
_FIRST_MARGIN = 7
_LAST_MARGIN = 4 * _FIRST_MARGIN
_LONGEST_DETOUR = 10  # in pitches, from a pin to its antenna jumper
_LEFT = -1
_RIGHT = 1


class Router:
    """Finds the paths of all the nets of one level of a circuit.

    `drawing` holds the placed children and their obstacles. The two nets of each `mirrored` pair
    are wired as mirror images of each other, as far as their pins are.
    """

    def __init__(
        self,
        maze: Maze,
        nets: Sequence[Net],
        drawing: Drawing,
        mirrored: Sequence[tuple[Net, Net]] = (),
    ) -> None:
        self.maze = maze
        self.nets = nets
        self._pins = {net: [maze.nodes(*pin) for pin in net.pins] for net in nets}
        for first, second in mirrored:
            first.is_mirrored = second.is_mirrored = True
            first_pins = joined(self._pins[first])
            off_axis = first_pins[maze.x[first_pins] != 0]
            if not np.isin(maze.image(off_axis), joined(self._pins[second])).any():
                raise CircuitError(f"no pins of {first.name} and {second.name} are mirror images")
        self.prices = Prices(maze, nets, drawing)
        # Nets with the least freedom go first: pairs, shielded nets, supplies. Clocks go last.
        singles = sorted(
            (net for net in nets if not net.is_mirrored),
            key=lambda net: (not net.is_shielded, not net.spread, net.is_clock),
        )
        # Each net with its image. A net that has no partner is its own image.
        self._order = [*mirrored, *((net, net) for net in singles)]
        self._margin = _FIRST_MARGIN
        self._is_symmetric = bool(mirrored)

    def route(self, only: Collection[Net] | None = None) -> None:
        """Fill in each net's paths. With `only`, other nets are rerouted only to make room."""
        prices = self.prices
        prices.sharing_cost = FIRST_SHARING_COST
        self._margin = _FIRST_MARGIN
        pending = set(self.nets if only is None else only)
        fewest_shared = self.maze.size
        stalled_rounds = 0
        while stalled_rounds < _MOST_STALLED_ROUNDS:
            for net_and_image in self._order:
                if any(net in pending or self._shares_a_node(net) for net in net_and_image):
                    self._reroute(*net_and_image)
            pending.clear()
            shared = np.flatnonzero(prices.users > 1)
            if not shared.size:
                return
            if shared.size < fewest_shared:
                fewest_shared = shared.size
                stalled_rounds = 0
            else:
                stalled_rounds += 1
            prices.base[shared] += 1 + prices.sharing_cost / 4
            prices.sharing_cost = min(
                prices.sharing_cost * _SHARING_COST_GROWTH, _MOST_SHARING_COST
            )
            self._margin = min(self._margin + 1, _LAST_MARGIN)
        rivals = [net for net in self.nets if shared[0] in net.routed]
        names = " and ".join(net.name for net in rivals)
        raise self._failure(f"{names} both need the track at", shared[0], *rivals)

    def _shares_a_node(self, net: Net) -> bool:
        return bool((self.prices.users[net.routed] > 1).any())

    def _reroute(self, first: Net, second: Net) -> None:
        """Rip up a net and its image, and route them again: the symmetric part, then the rest."""
        nets = [first] if first is second else [first, second]
        for net in nets:
            self.prices.release(net)
            net.paths = []
            net.exit_path = None
            net.behind_jumpers = NO_NODES
        pins = {net: self._add_jumpers(net) for net in nets}
        if self._is_symmetric or first.spread:
            self._route_mirrored(first, second, pins)
        # The rest of each net must keep clear of the other's symmetric part.
        for net in nets:
            self.prices.occupy(net)
        for net in nets:
            self.prices.release(net)
            self._route_rest(net, pins[net])
            self.prices.occupy(net)

    def _add_jumpers(self, net: Net) -> list[Nodes]:
        """Raise each pin that needs an antenna jumper to the top level.

        Return, for every pin of the net, the nodes on which a path may connect to it.
        """
        maze = self.maze
        pins = list(self._pins[net])
        behind_jumpers = []
        for index in sorted(net.jumped):
            metal = pins[index]
            if not (maze.level[metal] == LEVELS - 1).any():
                way_up = self._path_to_top_level(net, metal)
                net.paths.append(way_up)
                metal = joined([metal, way_up])
            is_top = maze.level[metal] == LEVELS - 1
            pins[index] = metal[is_top]
            behind_jumpers.append(metal[~is_top])
        net.behind_jumpers = joined(behind_jumpers)
        return pins

    def _path_to_top_level(self, net: Net, pin: Nodes) -> Nodes:
        """Find the cheapest stack of vias straight up from a pin, or else a short detour."""
        maze = self.maze
        xs, ys = maze.x[pin], maze.y[pin]
        window = Box(int(xs.min()), int(ys.min()), int(xs.max()), int(ys.max()))
        costs_by_level = self.prices.costs(net, window)[:, ys - window.bottom, xs - window.left]
        is_above_pin = np.arange(LEVELS)[:, None] > maze.level[pin]
        stack_costs = np.where(is_above_pin, costs_by_level, 0).sum(axis=0)
        # A tie goes to the node nearest the axis, then the lowest, so mirrored pins choose alike.
        best = np.lexsort((ys, np.abs(xs), stack_costs))[0]
        if np.isfinite(stack_costs[best]):
            return np.arange(pin[best], maze.size, maze.plane_size)
        top_level = maze.nodes(Track(LEVELS - 1, window.grown(_LONGEST_DETOUR)))
        path = self._search(net).path(pin, top_level)
        if path is None:
            raise self._failure(f"{net.name} has no room for an antenna jumper at", pin[0], net)
        return path

    def _search(self, net: Net) -> Search:
        return Search(self.maze, partial(self.prices.costs, net), self.maze.frame, self._margin)

    def _route_mirrored(self, first: Net, second: Net, pins: dict[Net, list[Nodes]]) -> None:
        """Wire `first` in one half of the frame, and give `second` the reflection of that.

        The two may be the same net. Whatever has to cross the axis is left to `_route_rest`.
        """
        maze = self.maze
        is_pair = first is not second
        from_axis = 1 if is_pair else 0  # on the axis, the two nets of a pair would touch
        is_second_pin = np.zeros(maze.size + 1, dtype=bool)  # The last is for "no image", or -1.
        is_second_pin[joined(pins[second])] = True

        def costs_in(window: Box) -> Costs:
            image_costs = self.prices.costs(second, window.mirrored())[:, :, ::-1]
            return self.prices.costs(first, window) + image_costs

        def pins_with_an_image(side: int) -> list[Nodes]:
            """List the parts of the pins of `first` on this side that `second` mirrors."""
            on_side = (pin[side * maze.x[pin] >= from_axis] for pin in pins[first])
            mirrored = (nodes[is_second_pin[maze.image(nodes)]] for nodes in on_side)
            return [nodes for nodes in mirrored if nodes.size]

        pins_on = {side: pins_with_an_image(side) for side in (_LEFT, _RIGHT)}
        sides = sorted(pins_on, key=lambda side: -len(pins_on[side]))
        # Each net of a cross-coupled pair has pins on both sides. For a single net, the reflection
        # of one side already wires the other.
        sides_to_route = sides if is_pair else sides[:1]
        symmetric_part = maze.frame.clipped(maze.frame.mirrored())
        for side in sides_to_route:
            side_pins = pins_on[side]
            if not side_pins:
                continue
            if side == _RIGHT:
                half = symmetric_part._replace(left=from_axis)
            else:
                half = symmetric_part._replace(right=-from_axis)
            search = Search(maze, costs_in, half, self._margin)
            paths = search.tree(side_pins)
            if is_pair and len(paths) < len(side_pins) - 1:
                message = f"no mirrored wiring joins {first.name} and {second.name} near"
                raise self._failure(message, side_pins[-1][0], first, second)
            if first.exit_path is None and first.draws_exit:
                self._route_mirrored_exits(first, second, joined([*side_pins, *paths]), search)
            first.paths += paths
            second.paths += [maze.image(path) for path in paths]

    def _route_mirrored_exits(self, first: Net, second: Net, metal: Nodes, search: Search) -> None:
        """Bring both nets out to the edge as mirror images, if their exits allow that."""
        maze = self.maze
        exits = np.intersect1d(maze.nodes(*first.exits), maze.image(maze.nodes(*second.exits)))
        is_in_half = (maze.x[exits] >= search.bounds.left) & (maze.x[exits] <= search.bounds.right)
        exits = exits[is_in_half]
        if first is second:
            # An exit on the axis loads both halves alike. Failing that, `_route_rest` finds one.
            is_free_on_axis = (maze.x[exits] == 0) & (self.prices.users[exits] == 0)
            path = search.path(metal, exits[is_free_on_axis])
            if path is not None:
                first.exit_path = path
                if (maze.x[path] != 0).any():
                    first.paths.append(maze.image(path))
        elif exits.size:
            path = search.path(metal, exits)
            if path is None:
                message = f"{first.name} and {second.name} have no mirrored way out from"
                raise self._failure(message, metal[0], first, second)
            first.exit_path = path
            second.exit_path = maze.image(path)

    def _route_rest(self, net: Net, pins: list[Nodes]) -> None:
        """Join whatever of the net is still apart, and bring it to an exit if it needs one."""
        search = self._search(net)
        connectable = (path[~np.isin(path, net.behind_jumpers)] for path in net.paths)
        islands = islands_of([*pins, *connectable])
        paths = search.tree(islands)
        net.paths += paths
        if len(paths) < len(islands) - 1:
            stranded = min(islands_of([*islands, *paths]), key=len)
            raise self._failure(f"{net.name} cannot reach its pin at", stranded[0], net)
        if net.exits and net.exit_path is None:
            net.exit_path = search.path(joined([*islands, *paths]), self.maze.nodes(*net.exits))
            if net.exit_path is None:
                raise self._failure(f"{net.name} cannot reach the edge from", pins[0][0], net)

    def _failure(self, message: str, node: int, *nets: Net) -> RoutingError:
        """Make an error of the message and the node's position, with the wires of these nets."""
        error = RoutingError(f"{message} {self.maze.position(node)}")
        wires = {}
        for net in nets:
            routed = [track for path in net.paths for track in self.maze.tracks(path)]
            wires[net.name] = net.pin_tracks + routed
        error.spot = Location(self.maze.track_at(node).nodes, self.maze.frame, wires=wires)
        return error
