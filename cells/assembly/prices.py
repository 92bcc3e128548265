"""What it costs each net to use each node."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.ndimage import maximum_filter

from ecg2gds.cells.assembly.maze import LEVELS, Costs, Maze, Nodes
from ecg2gds.cells.assembly.net import Net
from ecg2gds.cells.drawing import Box, Drawing, Track

FREE, BLOCKED = -1, -2
_OVER_DEVICE = 1.5
_OFF_AXIS = 1e-4  # settles ties toward the axis
_IN_A_MOAT = 1.0  # beside a net that is shielded or to be widened
_BY_MIRRORED = 1.5  # for each step nearer than _MIRRORED_CLEARANCE
_MIRRORED_CLEARANCE = 3
_CLOCK_BY_SHIELDED = 30.0
_NO_ROOM_TO_WIDEN = 2.0
_TOP_LEVEL_ANTENNA = 8.0
_PIN_SPACING = 3  # tracks between pins on the edge, where there is room
_CLOCK_CLEARANCE = 2  # tracks: one for the shield and one free


class Prices:
    """`owner` gives the index of the net whose metal is on a node; `users` counts paths on it."""

    def __init__(self, maze: Maze, nets: Sequence[Net], drawing: Drawing) -> None:
        self.maze, self.index = maze, {net: index for index, net in enumerate(nets)}
        self.owner = np.full(maze.size, FREE, dtype=np.int32)
        self.users = np.zeros(maze.size, dtype=np.int16)
        self.base = 1 + _OFF_AXIS * np.abs(maze.x)
        self.sharing = 0.5
        self._moats, self._by_clock, self._by_shielded = np.zeros((3, maze.size), dtype=np.int16)
        self.by_mirrored = np.zeros(maze.size, dtype=np.int16)
        self.owner[maze.nodes(*drawing.obstacles)] = BLOCKED
        over_device = np.zeros(maze.size, dtype=bool)
        for child in drawing.children:
            maze.within(over_device, child.box(child.drawing.outline))[:] = True
        self.base[over_device] *= _OVER_DEVICE
        self._by_clock[self._around(drawing.clocks, _CLOCK_CLEARANCE, levels=1)] += 1
        self._by_shielded[self._around(drawing.shielded, _CLOCK_CLEARANCE, levels=1)] += 1
        for net, index in self.index.items():
            self.owner[maze.nodes(*net.pin_tracks)] = index
            self._surround(net, net.pin_tracks, 1, moat=False)

    def book(self, net: Net, count: int) -> None:
        """Count the net's paths in, or with -1 out."""
        self.users[np.unique(net.routed)] += count
        if net.way_out is not None and net.draws_exit:
            pin = self.maze.spanning(net.way_out[-1], net.way_out[-1])
            self._moats[self._around([pin], _PIN_SPACING, levels=LEVELS)] += count
        has_moat = net.is_shielded or net.spread > 0
        if has_moat or net.is_clock or net.is_mirrored:
            paths = (*net.paths, *([] if net.way_out is None else [net.way_out]))
            self._surround(net, [t for p in paths for t in self.maze.tracks(p)], count, has_moat)

    def costs(self, net: Net, window: Box) -> Costs:
        def within(values: np.ndarray) -> np.ndarray:
            return self.maze.within(values, window)

        owner = within(self.owner)
        closed = (owner != FREE) & (owner != self.index[net])
        costs = within(self.base) * (1 + self.sharing * within(self.users))
        if not net.is_mirrored:
            costs += _IN_A_MOAT * (within(self._moats) > 0)
            costs += _BY_MIRRORED * np.minimum(within(self.by_mirrored), _MIRRORED_CLEARANCE)
        if net.is_clock or net.is_shielded:
            foes = self._by_shielded if net.is_clock else self._by_clock
            costs += _CLOCK_BY_SHIELDED * (within(foes) > 0)
        if net.spread:
            side = 2 * net.spread + 1
            costs += _NO_ROOM_TO_WIDEN * maximum_filter(closed, (1, side, side))
        if net.jumped:
            costs[-1] *= _TOP_LEVEL_ANTENNA
        if net.behind_jumpers.size:
            closed |= np.isin(within(self.maze.numbers), net.behind_jumpers)
        return np.where(closed, np.inf, costs)

    def _surround(self, net: Net, tracks: Sequence[Track], count: int, moat: bool) -> None:
        if moat:
            self._moats[self._around(tracks, max(net.spread, 1), levels=0)] += count
        for reach in range(1, 1 + _MIRRORED_CLEARANCE * net.is_mirrored):
            self.by_mirrored[self._around(tracks, reach, levels=LEVELS)] += count
        if net.is_clock or net.is_shielded:
            near = self._by_clock if net.is_clock else self._by_shielded
            near[self._around(tracks, _CLOCK_CLEARANCE, levels=1)] += count

    def _around(self, tracks: Iterable[Track], reach: int, levels: int) -> Nodes:
        return self.maze.nodes(
            *(
                Track(level, track.nodes.grown(reach))
                for track in tracks
                for level in range(LEVELS)
                if abs(level - track.level) <= levels
            )
        )
