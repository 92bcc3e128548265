"""Supply wiring: wide straps between rails and rings that face each other, and wide wires."""

from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np

from ecg2gds.cells.assembly.router import FREE, Net, Router
from ecg2gds.cells.drawing import Box, Track

_STRAP_SPACING = 24  # pitches
_SHORTEST_OVERLAP = 6


def add_straps(net: Net, others: Sequence[Track]) -> list[Track]:
    """Join the pins of `net` that face each other across free Metal2, and return the straps.

    This comes before any routing, so that symmetric placement gives symmetric straps.
    """
    bars = [
        t.nodes for pin in net.pins for t in pin if t.level == 0 and t.nodes.width > t.nodes.height
    ]
    taken = [*bars, *(track.nodes for track in others if track.level == 0)]
    straps = []
    for lower, upper in permutations(bars, 2):
        for strap in _straps_between(lower, upper):
            if not any(strap.grown(0, -1).meets(box) for box in taken):
                straps.append(Track(0, strap))
                joined = [
                    pin for pin in net.pins if Track(0, lower) in pin or Track(0, upper) in pin
                ]
                net.pins = [pin for pin in net.pins if pin not in joined[1:]]
                joined[0] += [*(track for pin in joined[1:] for track in pin), straps[-1]]
    return straps


def _straps_between(lower: Box, upper: Box) -> Iterator[Box]:
    left, right = max(lower.left, upper.left), min(lower.right, upper.right)
    if upper.bottom - lower.top > 1 and right - left >= _SHORTEST_OVERLAP:
        reach = (right - left - _SHORTEST_OVERLAP) // 2 // _STRAP_SPACING
        for index in range(-reach, reach + 1):
            x = int((left + right) / 2) + index * _STRAP_SPACING
            yield Box(x - 1, lower.top, x + 1, upper.bottom)


def widen(router: Router, net: Net, tracks: Sequence[Track]) -> tuple[list[Track], set[int]]:
    """Routed tracks, three wide where there is room, and vias for every crossing of the net."""
    maze, index = router.maze, router.nets.index(net)
    widened, wired = [], np.zeros(maze.size, dtype=bool)
    for track in tracks:
        wider = Track(track.level, track.nodes.grown(track.nodes.height > 0, track.nodes.width > 0))
        claim = maze.nodes(wider)
        in_frame = claim.size == (wider.nodes.width + 1) * (wider.nodes.height + 1)
        widened.append(
            wider if in_frame and np.isin(router.owner[claim], (FREE, index)).all() else track
        )
        wired[maze.nodes(widened[-1])] = True
        router.owner[wired] = index
    ours = router.owner == index
    lower, upper = slice(0, -maze.plane_size), slice(maze.plane_size, None)
    crossings = ours[lower] & ours[upper] & (wired[lower] | wired[upper])
    return widened, set(np.flatnonzero(crossings).tolist())
