"""Shields: wires of a quiet net on both sides of a sensitive one, and where a clock crosses it."""

from collections.abc import Iterator, Sequence

import numpy as np

from ecg2gds.cells.assembly.maze import LEVELS, Costs
from ecg2gds.cells.assembly.metal import Metal
from ecg2gds.cells.assembly.net import Net
from ecg2gds.cells.assembly.prices import FREE
from ecg2gds.cells.assembly.search import Search
from ecg2gds.cells.drawing import Box, Track

_SHORTEST = 3  # pitches; the vias to a shorter piece would add more than it screens
_CLOCK_REACH = 3
_MARGIN = 8


def add_shield(metal: Metal, net: Net, quiet: Net, clocks: Sequence[Track]) -> None:
    """A piece that has no room, or no way to the quiet net, is left out."""
    maze = metal.maze

    def costs_in(window: Box) -> Costs:
        nodes = maze.within(maze.numbers, window)
        return np.where((metal.owner[nodes] == FREE) | metal.owns(quiet, nodes), 1.0, np.inf)

    wanted = [part for line in _lines(net, clocks) for part in metal.usable_parts(quiet, line)]
    for line in sorted(wanted, key=lambda track: -track.nodes.width - track.nodes.height):
        for piece in metal.usable_parts(quiet, line):  # an earlier piece's wire may have cut it
            reached = maze.nodes(*quiet.pin_tracks, *quiet.tracks)
            search = Search(maze, costs_in, maze.frame, _MARGIN)
            path = search.path(maze.nodes(piece), reached[metal.owns(quiet, reached)])
            if path is not None:
                metal.add(quiet, piece)
                metal.add_path(quiet, path)


def _lines(net: Net, clocks: Sequence[Track]) -> Iterator[Track]:
    for level, nodes in dict.fromkeys(net.tracks):
        if max(nodes.width, nodes.height) >= _SHORTEST and not min(nodes.width, nodes.height):
            across = (1, 0) if nodes.height else (0, 1)
            for side in (-1, 1):
                yield Track(level, nodes.moved(across[0] * side, across[1] * side))
        for clock in clocks:
            crossing = nodes.clipped(clock.nodes.grown(_CLOCK_REACH))
            if abs(clock.level - level) == LEVELS - 1 and min(crossing.width, crossing.height) == 0:
                yield Track((level + clock.level) // 2, crossing)
