"""Shields: wires of a quiet net on both sides of a sensitive one, and where a clock crosses it."""

from collections.abc import Iterator, Sequence

import numpy as np

from ecg2gds.cells.assembly.maze import LEVELS, Costs
from ecg2gds.cells.assembly.metal import Metal
from ecg2gds.cells.assembly.net import Net
from ecg2gds.cells.assembly.prices import FREE
from ecg2gds.cells.assembly.search import Search
from ecg2gds.cells.drawing import Box, Track

# All are in pitches.
_SHORTEST = 3  # the vias to a shorter shield would add more coupling than it removes
_CLOCK_REACH = 3  # how far a shield between two levels reaches beyond the clock
_SEARCH_MARGIN = 8


def add_shield(metal: Metal, net: Net, quiet: Net, clocks: Sequence[Track]) -> None:
    """Add wires of the net `quiet` that shield `net`, the longest first.

    A piece that has no room, or no way to the rest of the quiet net, is left out.
    """
    maze = metal.maze

    def costs_in(window: Box) -> Costs:
        nodes = maze.within(maze.numbers, window)
        return np.where((metal.owner[nodes] == FREE) | metal.owns(quiet, nodes), 1.0, np.inf)

    wanted = [
        part for line in _wanted_shields(net, clocks) for part in metal.usable_parts(quiet, line)
    ]
    for line in sorted(wanted, key=lambda track: -track.nodes.width - track.nodes.height):
        for piece in metal.usable_parts(quiet, line):  # an earlier piece's wire may have cut it
            quiet_nodes = maze.nodes(*quiet.pin_tracks, *quiet.tracks)
            search = Search(maze, costs_in, maze.frame, _SEARCH_MARGIN)
            path = search.path(maze.nodes(piece), quiet_nodes[metal.owns(quiet, quiet_nodes)])
            if path is not None:
                metal.add(quiet, piece)
                metal.add_path(quiet, path)


def _wanted_shields(net: Net, clocks: Sequence[Track]) -> Iterator[Track]:
    """Yield every place where the net could use a shield, whether or not there is room."""
    for level, nodes in dict.fromkeys(net.tracks):
        if nodes.width == 0 and nodes.height >= _SHORTEST:
            yield Track(level, nodes.moved(-1, 0))
            yield Track(level, nodes.moved(1, 0))
        elif nodes.height == 0 and nodes.width >= _SHORTEST:
            yield Track(level, nodes.moved(0, -1))
            yield Track(level, nodes.moved(0, 1))
        for clock in clocks:
            has_level_between = abs(clock.level - level) == LEVELS - 1
            crossing = nodes.clipped(clock.nodes.grown(_CLOCK_REACH))
            is_line = min(crossing.width, crossing.height) == 0  # negative if they do not cross
            if has_level_between and is_line:
                yield Track((level + clock.level) // 2, crossing)
