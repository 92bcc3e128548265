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
from ecg2gds.cells.assembly.prices import Prices
from ecg2gds.cells.assembly.search import Search, merged
from ecg2gds.cells.drawing import Box, Drawing, Track
from ecg2gds.cells.errors import CircuitError, RoutingError

_PATIENCE = 12  # rounds without fewer conflicts
_FIRST_MARGIN = 7
_LONGEST_DETOUR = 10  # to a jumper


class Router:
    """`drawing` holds the placed children and their obstacles."""

    def __init__(
        self,
        maze: Maze,
        nets: Sequence[Net],
        drawing: Drawing,
        mirrored: Sequence[tuple[Net, Net]] = (),
    ) -> None:
        self.maze, self.nets = maze, nets
        self._pins = {net: [maze.nodes(*pin) for pin in net.pins] for net in nets}
        for first, second in mirrored:
            first.is_mirrored = second.is_mirrored = True
            ours, theirs = (joined(self._pins[net]) for net in (first, second))
            if not np.isin(maze.image(ours[maze.x[ours] != 0]), theirs).any():
                raise CircuitError(f"no pins of {first.name} and {second.name} are mirror images")
        self.prices = Prices(maze, nets, drawing)
        # What has least freedom chooses first.
        singles = sorted(
            (net for net in nets if not net.is_mirrored),
            key=lambda net: (not net.is_shielded, not net.spread, net.is_clock),
        )
        self._jobs = [*mirrored, *((net, net) for net in singles)]
        self._margin, self._is_symmetric = _FIRST_MARGIN, bool(mirrored)

    def route(self, only: Collection[Net] | None = None) -> None:
        """Fill in each net's paths. With `only`, other nets move just as far as they must."""
        prices, pending = self.prices, set(self.nets if only is None else only)
        prices.sharing, self._margin = 0.5, _FIRST_MARGIN
        fewest, patience = self.maze.size, _PATIENCE
        while patience:
            for job in self._jobs:
                if any(net in pending or (prices.users[net.routed] > 1).any() for net in job):
                    self._reroute(*job)
            pending.clear()
            shared = np.flatnonzero(prices.users > 1)
            if not shared.size:
                return
            patience = _PATIENCE if shared.size < fewest else patience - 1
            fewest = min(fewest, shared.size)
            prices.base[shared] += 1 + prices.sharing / 4
            prices.sharing = min(prices.sharing * 1.6, 200)
            self._margin = min(self._margin + 1, 4 * _FIRST_MARGIN)
        rivals = [net for net in self.nets if shared[0] in net.routed]
        names = " and ".join(net.name for net in rivals)
        raise self._failure(f"{names} both need the track at {{}}", shared[0], *rivals)

    def _reroute(self, first: Net, second: Net) -> None:
        nets = list(dict.fromkeys((first, second)))
        for net in nets:
            self.prices.book(net, -1)
            net.paths, net.way_out, net.behind_jumpers = [], None, NO_NODES
        pins = {net: self._open_pins(net) for net in nets}
        if self._is_symmetric or first.spread:
            self._route_mirrored(first, second, pins)
        for net in nets:
            self.prices.book(net, 1)
        for net in nets:
            self.prices.book(net, -1)
            self._route_rest(net, pins[net])
            self.prices.book(net, 1)

    def _open_pins(self, net: Net) -> list[Nodes]:
        """Where each pin may be tapped. A jumped one is raised to the top level first."""
        maze, pins, closed = self.maze, list(self._pins[net]), []
        for index in sorted(net.jumped):
            metal = pins[index]
            if not (maze.level[metal] == LEVELS - 1).any():
                net.paths.append(self._stack_on(net, metal))
                metal = joined([metal, net.paths[-1]])
            is_top = maze.level[metal] == LEVELS - 1
            pins[index] = metal[is_top]
            closed.append(metal[~is_top])
        net.behind_jumpers = joined(closed)
        return pins

    def _stack_on(self, net: Net, pin: Nodes) -> Nodes:
        """The cheapest way up: straight if it can be, where ties fall alike on both sides."""
        maze = self.maze
        window = Box(*maze.points(pin).min(axis=0).tolist(), *maze.points(pin).max(axis=0).tolist())
        columns = self.prices.costs(net, window)[
            :, maze.y[pin] - window.bottom, maze.x[pin] - window.left
        ]
        costs = np.where(np.arange(LEVELS)[:, None] > maze.level[pin], columns, 0).sum(axis=0)
        best = np.lexsort((maze.y[pin], np.abs(maze.x[pin]), costs))[0]
        if np.isfinite(costs[best]):
            return np.arange(pin[best], maze.size, maze.plane_size)
        above = maze.nodes(Track(LEVELS - 1, window.grown(_LONGEST_DETOUR)))
        if (path := self._search(net).path(pin, above)) is None:
            raise self._failure(
                f"{net.name} has no room for an antenna jumper at {{}}", pin[0], net
            )
        return path

    def _search(self, net: Net) -> Search:
        return Search(self.maze, partial(self.prices.costs, net), self.maze.frame, self._margin)

    def _route_mirrored(self, first: Net, second: Net, pins: dict[Net, list[Nodes]]) -> None:
        """Wire one half of the frame and reflect it. A net that is its own image gets this too."""
        maze, is_pair = self.maze, first is not second
        theirs = joined(pins[second])

        def costs_in(window: Box) -> Costs:
            image = self.prices.costs(second, window.mirrored())[:, :, ::-1]
            return self.prices.costs(first, window) + image

        def pins_with_image(side: int) -> list[Nodes]:
            halves = (pin[side * maze.x[pin] >= is_pair] for pin in pins[first])
            matched = (half[np.isin(maze.image(half), theirs)] for half in halves)
            return [nodes for nodes in matched if nodes.size]

        sides = sorted(((s, pins_with_image(s)) for s in (-1, 1)), key=lambda found: -len(found[1]))
        both = maze.frame.clipped(maze.frame.mirrored())
        # A cross-coupled pair has pins on both sides. What crosses the axis is wired later.
        for side, matched in sides[: 1 + is_pair]:
            if not matched:
                continue
            half = both._replace(left=is_pair) if side > 0 else both._replace(right=-is_pair)
            search = Search(maze, costs_in, half, self._margin)
            paths = search.tree(matched)
            if is_pair and len(paths) < len(matched) - 1:
                message = f"no mirrored wiring joins {first.name} and {second.name} near {{}}"
                raise self._failure(message, matched[-1][0], first, second)
            if first.way_out is None and first.draws_exit:
                self._leave_mirrored(first, second, joined([*matched, *paths]), search)
            first.paths += paths
            second.paths += [maze.image(path) for path in paths]

    def _leave_mirrored(self, first: Net, second: Net, metal: Nodes, search: Search) -> None:
        maze = self.maze
        exits = np.intersect1d(maze.nodes(*first.exits), maze.image(maze.nodes(*second.exits)))
        exits = exits[
            (maze.x[exits] >= search.bounds.left) & (maze.x[exits] <= search.bounds.right)
        ]
        if first is second:
            # Leaving on the axis, it loads both halves alike. If it cannot, it leaves later.
            path = search.path(metal, exits[(maze.x[exits] == 0) & (self.prices.users[exits] == 0)])
            if path is not None:
                first.way_out = path
                first.paths += [maze.image(path)] * bool(maze.x[path].any())
        elif exits.size:
            path = search.path(metal, exits)
            if path is None:
                message = f"{first.name} and {second.name} have no mirrored way out from {{}}"
                raise self._failure(message, metal[0], first, second)
            first.way_out, second.way_out = path, maze.image(path)

    def _route_rest(self, net: Net, pins: list[Nodes]) -> None:
        search = self._search(net)
        open_paths = (path[~np.isin(path, net.behind_jumpers)] for path in net.paths)
        islands = merged([*pins, *open_paths])
        paths = search.tree(islands)
        net.paths += paths
        if len(paths) < len(islands) - 1:
            stranded = min(merged([*islands, *paths]), key=len)
            raise self._failure(f"{net.name} cannot reach its pin at {{}}", stranded[0], net)
        if net.exits and net.way_out is None:
            net.way_out = search.path(joined([*islands, *paths]), self.maze.nodes(*net.exits))
            if net.way_out is None:
                raise self._failure(f"{net.name} cannot reach the edge from {{}}", pins[0][0], net)

    def _failure(self, message: str, node: int, *nets: Net) -> RoutingError:
        before, _, after = message.rpartition("{}")
        error = RoutingError(before + self.maze.position(node) + after)
        wires = {
            net.name: [*net.pin_tracks, *(t for path in net.paths for t in self.maze.tracks(path))]
            for net in nets
        }
        error.spot = Location(self.maze.spanning(node, node).nodes, self.maze.frame, wires=wires)
        return error
