"""What it costs each net to use each node of the routing grid."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.ndimage import maximum_filter

from ecg2gds.cells.assembly.maze import LEVELS, Costs, Maze, Nodes
from ecg2gds.cells.assembly.net import Net
from ecg2gds.cells.drawing import Box, Drawing, Track

# The values of `owner` that are no net's index.
FREE = -1
BLOCKED = -2

FIRST_SHARING_COST = 0.5

# A plain node costs 1. These multiply that.
_OVER_DEVICE = 1.5
_TOP_LEVEL_WITH_JUMPERS = 8.0  # no jumper protects a gate from wires on the top level
# These add to it.
_OFF_AXIS = 1e-4  # for each pitch, to settle ties toward the axis
_IN_A_HALO = 1.0
_NEAR_MIRRORED = 1.5  # for each track nearer than _MIRRORED_CLEARANCE
_CLOCK_NEAR_SHIELDED = 30.0
_NO_ROOM_TO_WIDEN = 2.0

# Distances, in tracks, that are kept where there is room.
_MIRRORED_CLEARANCE = 3
_PIN_SPACING = 3  # between pins on the edge
_CLOCK_CLEARANCE = 2  # one for the shield and one free


class Prices:
    """The state of the routing grid, from which the cost of each node follows.

    Each array has one value for each node of the maze.
    """

    def __init__(self, maze: Maze, nets: Sequence[Net], drawing: Drawing) -> None:
        self.maze = maze
        self.index = {net: index for index, net in enumerate(nets)}
        self.owner = np.full(
            maze.size, FREE, dtype=np.int32
        )  # the index of the net with a pin here
        self.users = np.zeros(maze.size, dtype=np.int16)  # how many nets have a path here
        self.base = 1 + _OFF_AXIS * np.abs(maze.x)  # the router raises it where nets compete
        self.sharing_cost = FIRST_SHARING_COST  # for each other user, relative to `base`
        # These count the reasons to stay off a node. A halo is room that is wanted for a shield,
        # for widening a supply, or between pins.
        self.near_mirrored = np.zeros(maze.size, dtype=np.int16)
        self._halos = np.zeros(maze.size, dtype=np.int16)
        self._near_clock = np.zeros(maze.size, dtype=np.int16)
        self._near_shielded = np.zeros(maze.size, dtype=np.int16)

        self.owner[maze.nodes(*drawing.obstacles)] = BLOCKED
        over_device = np.zeros(maze.size, dtype=bool)
        for child in drawing.children:
            maze.within(over_device, child.outline)[:] = True
        self.base[over_device] *= _OVER_DEVICE
        self._near_clock[self._around(drawing.clocks, _CLOCK_CLEARANCE, levels=1)] += 1
        self._near_shielded[self._around(drawing.shielded, _CLOCK_CLEARANCE, levels=1)] += 1
        for net, index in self.index.items():
            self.owner[maze.nodes(*net.pin_tracks)] = index
            self._count_clearances(net, net.pin_tracks, 1)

    def occupy(self, net: Net) -> None:
        """Record the net's paths, so that other nets pay for using or nearing them."""
        self._count_paths(net, 1)

    def release(self, net: Net) -> None:
        """Undo `occupy`. The net's paths must not have changed in between."""
        self._count_paths(net, -1)

    def costs(self, net: Net, window: Box) -> Costs:
        """Return what each node in the window costs this net; infinity where it may not go."""

        def within(values: np.ndarray) -> np.ndarray:
            return self.maze.within(values, window)

        owner = within(self.owner)
        closed = (owner != FREE) & (owner != self.index[net])
        costs = within(self.base) * (1 + self.sharing_cost * within(self.users))
        if not net.is_mirrored:
            costs[within(self._halos) > 0] += _IN_A_HALO
            costs += _NEAR_MIRRORED * np.minimum(within(self.near_mirrored), _MIRRORED_CLEARANCE)
        if net.is_clock:
            costs[within(self._near_shielded) > 0] += _CLOCK_NEAR_SHIELDED
        elif net.is_shielded:
            costs[within(self._near_clock) > 0] += _CLOCK_NEAR_SHIELDED
        if net.spread:
            width = 2 * net.spread + 1
            is_near_closed = maximum_filter(closed, (1, width, width))
            costs[is_near_closed] += _NO_ROOM_TO_WIDEN
        if net.jumped:
            costs[-1] *= _TOP_LEVEL_WITH_JUMPERS
        if net.behind_jumpers.size:
            closed |= np.isin(within(self.maze.numbers), net.behind_jumpers)
        return np.where(closed, np.inf, costs)

    def _count_paths(self, net: Net, change: int) -> None:
        self.users[net.routed] += change  # A node that is listed twice is counted once.
        if net.exit_path is not None and net.draws_exit:
            pin = self.maze.track_at(net.exit_path[-1])
            self._halos[self._around([pin], _PIN_SPACING, levels=LEVELS)] += change
        has_halo = net.is_shielded or net.spread > 0
        if has_halo or net.is_clock or net.is_mirrored:
            tracks = [track for path in net.all_paths for track in self.maze.tracks(path)]
            if has_halo:
                self._halos[self._around(tracks, max(net.spread, 1), levels=0)] += change
            self._count_clearances(net, tracks, change)

    def _count_clearances(self, net: Net, tracks: Sequence[Track], change: int) -> None:
        """Update the counts around the tracks of a mirrored, clock or shielded net."""
        if net.is_mirrored:
            for reach in range(1, _MIRRORED_CLEARANCE + 1):  # nearer nodes are counted more often
                self.near_mirrored[self._around(tracks, reach, levels=LEVELS)] += change
        if net.is_clock:
            self._near_clock[self._around(tracks, _CLOCK_CLEARANCE, levels=1)] += change
        elif net.is_shielded:
            self._near_shielded[self._around(tracks, _CLOCK_CLEARANCE, levels=1)] += change

    def _around(self, tracks: Iterable[Track], reach: int, levels: int) -> Nodes:
        """Return the nodes within `reach` pitches of these tracks, and `levels` up or down."""
        surroundings = []
        for track in tracks:
            near_levels = (level for level in range(LEVELS) if abs(level - track.level) <= levels)
            surroundings += [Track(level, track.nodes.grown(reach)) for level in near_levels]
        return self.maze.nodes(*surroundings)
