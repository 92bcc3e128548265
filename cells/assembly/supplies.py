"""Supply wiring: wide straps between rails and rings that face each other, and wide wires."""

import math
from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np

from ecg2gds.cells.assembly.metal import Metal
from ecg2gds.cells.assembly.net import Net
from ecg2gds.cells.drawing import Box, Track
from ecg2gds.pdk.grid import PITCH_NM, WIRE_NM, WIRE_UA_PER_UM
from ecg2gds.pdk.layers import DBU_UM

ONE_TRACK_UA = WIRE_UA_PER_UM * WIRE_NM * DBU_UM
_STRAP_SPACING = 24  # pitches
_LONGEST_STRAP = 40
_CORNER = 2  # pitches kept free at each end of a bar


def spread_for(current_ua: float) -> int:
    """The tracks that a supply's wire needs on each side of its own; at least one."""
    width_nm = current_ua / WIRE_UA_PER_UM / DBU_UM
    return max(1, math.ceil((width_nm - WIRE_NM) / PITCH_NM / 2))


def add_straps(net: Net, blocks: Sequence[Box], others: Sequence[Track]) -> list[Track]:
    """Join the pins of `net` that face each other across a gap, and return the straps.

    This comes before any routing, so that symmetric placement gives symmetric straps.
    """
    bars = [
        track.nodes
        for track in dict.fromkeys(net.pin_tracks)
        if track.level == 0
        and track.nodes.width > track.nodes.height
        and not any(track.nodes.meets(block.grown(0, -1)) for block in blocks)
    ]
    taken = [*blocks, *bars, *(track.nodes for track in others if track.level == 0)]
    straps = []
    for lower, upper in permutations(bars, 2):
        for strap in _straps_between(lower, upper, net.spread):
            if not any(strap.grown(0, -1).meets(box) for box in taken):
                straps.append(Track(0, strap))
                ends = [p for p in net.pins if Track(0, lower) in p or Track(0, upper) in p]
                net.pins = [pin for pin in net.pins if pin not in ends[1:]]
                ends[0] += [*(track for pin in ends[1:] for track in pin), straps[-1]]
    return straps


def _straps_between(lower: Box, upper: Box, spread: int) -> Iterator[Box]:
    left, right = max(lower.left, upper.left), min(lower.right, upper.right)
    room, spacing = right - left - 2 * (spread + _CORNER), _STRAP_SPACING * spread
    if 1 < upper.bottom - lower.top <= _LONGEST_STRAP and right - left >= 2 * spread:
        reach = max(room, 0) // 2 // spacing
        for index in range(-reach, reach + 1):
            x = int((left + right) / 2) + index * spacing
            yield Box(x - spread, lower.top, x + spread, upper.bottom)


def widen(metal: Metal, net: Net) -> None:
    """Spread each wire as far as there is room, and put a via on every crossing of the net."""
    maze, wired = metal.maze, []
    for track in [track for track in net.tracks if track.nodes.width or track.nodes.height]:
        for spread in range(net.spread, 0, -1):
            parts = metal.usable_parts(net, track, spread)
            for part in parts:
                metal.add(net, part)
            wired += parts
            if len(parts) == 1 and parts[0].nodes.clipped(track.nodes) == track.nodes:
                break
    nodes = maze.nodes(*wired)
    lower = np.unique(np.r_[nodes, nodes - maze.plane_size])
    lower = lower[(lower >= 0) & (lower < maze.size - maze.plane_size)]
    net.vias |= set(
        lower[metal.owns(net, lower) & metal.owns(net, lower + maze.plane_size)].tolist()
    )
