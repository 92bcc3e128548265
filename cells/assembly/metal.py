"""Routed paths as drawn metal, and what is added to it afterwards: second vias."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ecg2gds.cells.assembly.maze import Nodes
from ecg2gds.cells.assembly.net import Net
from ecg2gds.cells.assembly.prices import BLOCKED, FREE, Prices
from ecg2gds.cells.drawing import Box, Track


class Metal:
    """Who has metal on each node, once the negotiation is over."""

    def __init__(self, prices: Prices, nets: Sequence[Net]) -> None:
        self.maze, self._index = prices.maze, prices.index
        self.owner, self._by_mirrored = prices.owner.copy(), prices.by_mirrored > 0
        for net in nets:
            net.tracks, net.vias = [], set()
            for path in net.paths:
                self.add_path(net, path)
            if net.way_out is not None and net.draws_exit:
                self.add_path(net, net.way_out)
            elif net.way_out is not None:
                self.owner[net.way_out[self.owner[net.way_out] == FREE]] = BLOCKED

    def add(self, net: Net, track: Track) -> None:
        net.tracks.append(track)
        self.owner[self.maze.nodes(track)] = self._index[net]

    def add_path(self, net: Net, path: Nodes) -> None:
        for track in self.maze.tracks(path):
            self.add(net, track)
        net.vias |= set(self.maze.vias(path).tolist())

    def owns(self, net: Net, nodes: Nodes) -> NDArray[np.bool_]:
        """Metal behind an antenna jumper is left alone, as if it were another net's."""
        owned: NDArray[np.bool_] = self.owner[nodes] == self._index[net]
        return owned & ~np.isin(nodes, net.behind_jumpers)

    def usable_parts(self, net: Net, line: Track, spread: int = 0) -> list[Track]:
        """The stretches of a line where it can be `spread` tracks wider on each side.

        Near a mirrored net, it widens only if its image does too or its current demands it.
        """
        is_upright = line.nodes.height > 0
        band = line.nodes.grown(spread * is_upright, spread * (not is_upright))
        band = band.clipped(self.maze.frame)
        if band.width < 0 or band.height < 0:
            return []
        nodes = self.maze.within(self.maze.numbers, band)[line.level]
        is_free = self.owner[nodes] == FREE
        if spread and not net.must_spread:
            image = self.maze.image(self.maze.nodes(line))
            is_symmetric = (image >= 0).all() and self.owns(net, image).all()
            is_free &= is_symmetric | ~self._by_mirrored[nodes]
        usable = (is_free | self.owns(net, nodes)).all(axis=int(is_upright))
        ends = np.flatnonzero(np.diff(np.r_[False, usable, False])).reshape(-1, 2).tolist()
        return [
            Track(
                line.level,
                band._replace(bottom=band.bottom + start, top=band.bottom + stop - 1)
                if is_upright
                else band._replace(left=band.left + start, right=band.left + stop - 1),
            )
            for start, stop in ends
            if stop - start > 1 or len(usable) == 1
        ]

    def double_vias(self, net: Net, image: Net | None = None) -> None:
        """Give each lone via a second on the next node, and its mirror image the same."""
        maze = self.maze
        for via in sorted(net.vias):
            if any(other in net.vias for other in self._beside(via)):
                continue
            jobs = [(net, via)]
            twin = int(maze.image(np.array([via]))[0])
            if image is not None and twin != via and twin in image.vias:
                jobs.append((image, twin))
            # The same step outward, inward, up or down for both, or failing that for this one.
            if not self._add_second_vias(jobs):
                self._add_second_vias(jobs[:1])

    def _add_second_vias(self, jobs: Sequence[tuple[Net, int]]) -> bool:
        options: list[tuple[int, int, tuple[int, ...]]] = []
        for seconds in zip(*(self._beside(via) for _, via in jobs), strict=True):
            added = [
                self._new_nodes(*job, second) for job, second in zip(jobs, seconds, strict=True)
            ]
            if None not in added and len(set(seconds)) == len(jobs):
                options.append((sum(filter(None, added)), len(options), seconds))
        if not options:
            return False
        for (net, via), second in zip(jobs, min(options)[2], strict=True):
            net.vias.add(second)
            for rise in (0, self.maze.plane_size):
                self.add(net, self.maze.spanning(via + rise, second + rise))
        return True

    def _new_nodes(self, net: Net, via: int, second: int) -> int | None:
        """How much free room a second via takes; None where it cannot go."""
        if second < 0:
            return None
        old, new = (np.array([node, node + self.maze.plane_size]) for node in (via, second))
        is_free, is_ours = self.owner[new] == FREE, self.owner[new] == self._index[net]
        bridges_jumper = np.isin(old, net.behind_jumpers) != np.isin(new, net.behind_jumpers)
        return int(is_free.sum()) if (is_free | is_ours & ~bridges_jumper).all() else None

    def _beside(self, node: int) -> list[int]:
        """The nodes outward, inward, above and below; -1 where the frame ends."""
        x, y, row = int(self.maze.x[node]), int(self.maze.y[node]), self.maze.shape[2]
        out = -1 if x < 0 else 1
        return [
            node + dx + dy * row if self.maze.holds(Box(x, y, x, y).moved(dx, dy)) else -1
            for dx, dy in ((out, 0), (-out, 0), (0, 1), (0, -1))
        ]
