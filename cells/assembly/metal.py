"""The metal of routed nets, and the room that is left for second vias, wider wires and shields."""

from collections.abc import Sequence
from itertools import batched
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecg2gds.cells.assembly.maze import Nodes
from ecg2gds.cells.assembly.net import Net
from ecg2gds.cells.assembly.prices import BLOCKED, FREE, Prices
from ecg2gds.cells.drawing import Box, Track


class _Via(NamedTuple):
    """A via of a net."""

    net: Net
    node: int  # the lower of the two that it joins


class Metal:
    """Which net has metal on each node, once the router has found all paths.

    Making one turns every net's paths into its `tracks` and `vias`, which the methods then add to.
    """

    def __init__(self, prices: Prices, nets: Sequence[Net]) -> None:
        self.maze = prices.maze
        self.owner = prices.owner.copy()
        self._index = prices.index
        self._is_near_mirrored = prices.near_mirrored > 0
        for net in nets:
            net.tracks = []
            net.vias = set()
            for path in net.paths:
                self.add_path(net, path)
            if net.exit_path is None:
                continue
            if net.draws_exit:
                self.add_path(net, net.exit_path)
            else:
                still_free = net.exit_path[self.owner[net.exit_path] == FREE]
                self.owner[still_free] = BLOCKED

    def add(self, net: Net, track: Track) -> None:
        net.tracks.append(track)
        self.owner[self.maze.nodes(track)] = self._index[net]

    def add_path(self, net: Net, path: Nodes) -> None:
        for track in self.maze.tracks(path):
            self.add(net, track)
        net.vias |= set(self.maze.vias(path).tolist())

    def owns(self, net: Net, nodes: Nodes) -> NDArray[np.bool_]:
        """Tell for each node whether the net has metal there that may be connected to.

        Metal behind an antenna jumper does not count, since a connection would bypass the jumper.
        """
        owned: NDArray[np.bool_] = self.owner[nodes] == self._index[net]
        return owned & ~np.isin(nodes, net.behind_jumpers)

    def usable_parts(self, net: Net, line: Track, spread: int = 0) -> list[Track]:
        """Return the stretches of a line that have room for `spread` more tracks on each side.

        Near a mirrored net, a wire widens only if its own image does too or its current demands it.
        """
        is_vertical = line.nodes.height > 0
        band = line.nodes.grown(spread, 0) if is_vertical else line.nodes.grown(0, spread)
        band = band.clipped(self.maze.frame)
        if band.width < 0 or band.height < 0:
            return []
        nodes = self.maze.within(self.maze.numbers, band)[line.level]
        is_free = self.owner[nodes] == FREE
        if spread and not net.must_spread and not self._owns_image(net, line):
            is_free &= ~self._is_near_mirrored[nodes]
        is_usable = is_free | self.owns(net, nodes)
        if is_vertical:
            parts = [
                band._replace(bottom=band.bottom + first, top=band.bottom + last)
                for first, last in _runs(is_usable.all(axis=1))
            ]
        else:
            parts = [
                band._replace(left=band.left + first, right=band.left + last)
                for first, last in _runs(is_usable.all(axis=0))
            ]
        return [Track(line.level, part) for part in parts]

    def double_vias(self, net: Net, image: Net) -> None:
        """Give each lone via of `net` a second one on a neighbouring node, where there is room.

        If the net `image` has a via at the mirrored place, the two are doubled alike if possible.
        """
        for node in sorted(net.vias):
            if any(neighbour in net.vias for neighbour in self._neighbours(node)):
                continue
            via = _Via(net, node)
            twin = _Via(image, int(self.maze.image(np.array([node]))[0]))
            has_twin = twin.node != node and twin.node in image.vias
            if has_twin and self._add_second_vias([via, twin]):
                continue
            self._add_second_vias([via])

    def _owns_image(self, net: Net, line: Track) -> bool:
        image = self.maze.image(self.maze.nodes(line))
        return bool((image >= 0).all() and self.owns(net, image).all())

    def _add_second_vias(self, vias: Sequence[_Via]) -> bool:
        """Double all these vias in the direction that takes the least room. Tell if one works."""
        nodes_taken: dict[tuple[int, ...], int] = {}
        for seconds in zip(*(self._neighbours(via.node) for via in vias), strict=True):
            pairs = list(zip(vias, seconds, strict=True))
            are_distinct = len(set(seconds)) == len(seconds)
            if are_distinct and all(self._has_room(via, second) for via, second in pairs):
                landings = np.concatenate([self._landings(second) for second in seconds])
                nodes_taken[seconds] = int(np.count_nonzero(self.owner[landings] == FREE))
        if not nodes_taken:
            return False
        best = min(nodes_taken, key=lambda seconds: nodes_taken[seconds])
        for via, second in zip(vias, best, strict=True):
            via.net.vias.add(second)
            for start, end in zip(self._landings(via.node), self._landings(second), strict=True):
                self.add(via.net, self.maze.spanning(start, end))
        return True

    def _has_room(self, via: _Via, second: int) -> bool:
        """Tell whether a second via may go on this node without a short or a bypassed jumper."""
        if second < 0:
            return False
        old, new = self._landings(via.node), self._landings(second)
        is_free = self.owner[new] == FREE
        is_ours = self.owner[new] == self._index[via.net]
        behind_jumpers = via.net.behind_jumpers
        bypasses_jumper = np.isin(old, behind_jumpers) != np.isin(new, behind_jumpers)
        return bool((is_free | (is_ours & ~bypasses_jumper)).all())

    def _landings(self, via_node: int) -> Nodes:
        """Return the lower and the upper node of a via."""
        return np.array([via_node, via_node + self.maze.plane_size])

    def _neighbours(self, node: int) -> list[int]:
        """List the next node away from the axis, toward it, up and down; -1 outside the frame."""
        x, y = int(self.maze.x[node]), int(self.maze.y[node])
        _, _, row_length = self.maze.shape
        outward = -1 if x < 0 else 1
        neighbours = []
        for dx, dy in ((outward, 0), (-outward, 0), (0, 1), (0, -1)):
            is_inside = self.maze.frame.contains(Box(x, y, x, y).moved(dx, dy))
            neighbours.append(node + dx + dy * row_length if is_inside else -1)
        return neighbours


def _runs(is_usable: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """Return the first and last index of each run of true values.

    A run of one is left out, unless it is the whole line.
    """
    padded = np.r_[False, is_usable, False]
    changes = np.flatnonzero(padded[1:] != padded[:-1]).tolist()
    runs = [(start, stop - 1) for start, stop in batched(changes, 2)]
    return [(first, last) for first, last in runs if last > first or len(is_usable) == 1]
