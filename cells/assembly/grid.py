"""A supply grid: a ring of two nets around the blocks, and a pair of stripes in every channel."""

from collections.abc import Collection, Iterator
from itertools import pairwise, product

from ecg2gds.cells.assembly.supplies import spread_for
from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.drawing import Box, Drawing, Track
from ecg2gds.pdk.grid import DEVICE_GAP_PITCHES


def grid_spread(circuit: Circuit) -> int:
    return max((spread_for(circuit.supplies_ua[net]) for net in circuit.grid_nets), default=1)


def channel_pitches(spread: int) -> int:
    """The gap between two outlines that holds a pair of stripes."""
    return _pair_tracks(spread) - 1 + 2 * (DEVICE_GAP_PITCHES + 1)


def _pair_tracks(spread: int) -> int:
    return 2 * (2 * spread + 1) + 1


def add_grid(
    drawing: Drawing, blocks: Collection[Box], frame: Box, spread: int
) -> list[list[Track]]:
    """Draw it, and return the tracks of the first net and of the second."""
    xs = list(_stripes([(b.left, b.right) for b in blocks], frame.left, frame.right, spread))
    ys = list(_stripes([(b.bottom, b.top) for b in blocks], frame.bottom, frame.top, spread))
    grids = []
    for own_xs, own_ys in zip(zip(*xs, strict=True), zip(*ys, strict=True), strict=True):
        tracks = [Track(0, Box(own_xs[0], y, own_xs[-1], y).grown(spread)) for y in own_ys]
        tracks += (Track(1, Box(x, own_ys[0], x, own_ys[-1]).grown(spread)) for x in own_xs)
        for track in tracks:
            drawing.add_wire(track)
        steps = range(-spread, spread + 1)
        for x, y, dx, dy in product(own_xs, own_ys, steps, steps):
            drawing.add_via(0, x + dx, y + dy)
        grids.append(tracks)
    return grids


def _stripes(
    spans: list[tuple[int, int]], low: int, high: int, spread: int
) -> Iterator[tuple[int, int]]:
    """The middles of each pair along one axis. The first net is the outer one of the ring."""
    step = 2 * spread + 2
    yield low + 1 + spread, low + 1 + spread + step
    reached = min(spans)[1]
    for _, (start, end) in pairwise(sorted(spans)):
        if start - reached >= channel_pitches(spread):
            middle = (start + reached) // 2
            yield middle + step // 2, middle - step // 2
        reached = max(reached, end)
    yield high - 1 - spread, high - 1 - spread - step
