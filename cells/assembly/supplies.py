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
# These are in pitches.
_STRAP_SPACING = 24  # for each track of spread
_LONGEST_STRAP = 40
_CORNER = 2  # kept free at each end of a bar


def spread_for(current_ua: float) -> int:
    """Return the tracks that a supply's wire needs on each side of its own; at least one."""
    width_nm = current_ua / WIRE_UA_PER_UM / DBU_UM
    return max(1, math.ceil((width_nm - WIRE_NM) / PITCH_NM / 2))


def add_straps(net: Net, blocks: Sequence[Box], others: Sequence[Track]) -> list[Track]:
    """Join the pins of `net` that face each other across a gap, and return the straps.

    A strap avoids the `blocks` and the metal of `others`. This comes before any routing, so that
    symmetric placement gives symmetric straps.
    """

    def is_exposed_bar(track: Track) -> bool:
        """Tell whether a pin is a horizontal Metal2 bar that is not inside any block."""
        is_bar = track.level == 0 and track.nodes.width > track.nodes.height
        return is_bar and not any(track.nodes.meets(block.grown(0, -1)) for block in blocks)

    bars = [track.nodes for track in dict.fromkeys(net.pin_tracks) if is_exposed_bar(track)]
    taken = [*blocks, *bars, *(track.nodes for track in others if track.level == 0)]
    straps = []
    for lower, upper in permutations(bars, 2):
        for strap in _straps_between(lower, upper, net.spread):
            if not any(strap.grown(0, -1).meets(box) for box in taken):
                straps.append(Track(0, strap))
                _join_pins(net, Track(0, lower), Track(0, upper), Track(0, strap))
    return straps


def _join_pins(net: Net, lower: Track, upper: Track, strap: Track) -> None:
    """Make one pin of the strap and the pins that hold its two bars."""
    kept, *absorbed = (pin for pin in net.pins if lower in pin or upper in pin)
    net.pins = [pin for pin in net.pins if pin not in absorbed]
    for pin in absorbed:
        kept.extend(pin)
    kept.append(strap)


def _straps_between(lower: Box, upper: Box, spread: int) -> Iterator[Box]:
    """Yield evenly spaced upright straps between two bars, if they overlap and are near enough."""
    left, right = max(lower.left, upper.left), min(lower.right, upper.right)
    gap = upper.bottom - lower.top
    if not 1 < gap <= _LONGEST_STRAP or right - left < 2 * spread:
        return
    room = max(right - left - 2 * (spread + _CORNER), 0)
    spacing = _STRAP_SPACING * spread
    on_each_side = room // 2 // spacing
    middle = int((left + right) / 2)  # rounded toward the axis, so that both halves are alike
    for index in range(-on_each_side, on_each_side + 1):
        x = middle + index * spacing
        yield Box(x - spread, lower.top, x + spread, upper.bottom)


def widen(metal: Metal, net: Net) -> None:
    """Widen each of a supply's wires as far as there is room, and add vias where they cross."""
    wires = [track for track in net.tracks if track.nodes.width or track.nodes.height]
    widened = []
    for wire in wires:
        # Try ever narrower widths, until one has room along the whole wire.
        for spread in range(net.spread, 0, -1):
            parts = metal.usable_parts(net, wire, spread)
            for part in parts:
                metal.add(net, part)
            widened += parts
            if len(parts) == 1 and parts[0].nodes.contains(wire.nodes):
                break
    _add_vias_at_crossings(metal, net, widened)


def _add_vias_at_crossings(metal: Metal, net: Net, tracks: Sequence[Track]) -> None:
    """Put a via on each node of these tracks that has the net's own metal above or below it."""
    maze = metal.maze
    nodes = maze.nodes(*tracks)
    lower = np.union1d(nodes, nodes - maze.plane_size)
    lower = lower[(lower >= 0) & (lower < maze.size - maze.plane_size)]
    is_crossing = metal.owns(net, lower) & metal.owns(net, lower + maze.plane_size)
    net.vias |= set(lower[is_crossing].tolist())
