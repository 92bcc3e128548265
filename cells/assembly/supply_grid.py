"""A supply grid: a ring of two nets around the blocks, and a pair of stripes in every channel."""

from collections.abc import Collection, Iterator, Sequence
from itertools import product

from ecg2gds.cells.assembly.supplies import spread_for
from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.drawing import Box, Drawing, Track
from ecg2gds.pdk.grid import DEVICE_GAP_PITCHES


def grid_spread(circuit: Circuit) -> int:
    """Return the tracks that a stripe has on each side of its middle one."""
    return max((spread_for(circuit.supplies_ua[net]) for net in circuit.grid_nets), default=1)


def channel_pitches(spread: int) -> int:
    """Return the gap between two outlines that holds a pair of stripes."""
    stripe_tracks = 2 * spread + 1
    pair_tracks = 2 * stripe_tracks + 1  # with a free track between the two
    return pair_tracks - 1 + 2 * (DEVICE_GAP_PITCHES + 1)


def add_grid(
    drawing: Drawing, blocks: Collection[Box], frame: Box, spread: int
) -> list[list[Track]]:
    """Draw the grid, and return the tracks of its outer net and those of its inner net."""
    x_spans = [(block.left, block.right) for block in blocks]
    y_spans = [(block.bottom, block.top) for block in blocks]
    outer_xs, inner_xs = zip(*_stripes(x_spans, frame.left, frame.right, spread), strict=True)
    outer_ys, inner_ys = zip(*_stripes(y_spans, frame.bottom, frame.top, spread), strict=True)
    return [
        _add_mesh(drawing, outer_xs, outer_ys, spread),
        _add_mesh(drawing, inner_xs, inner_ys, spread),
    ]


def _add_mesh(drawing: Drawing, xs: Sequence[int], ys: Sequence[int], spread: int) -> list[Track]:
    """Draw one net's stripes, with vias all over each crossing, and return them."""
    horizontal = [Track(0, Box(xs[0], y, xs[-1], y).grown(spread)) for y in ys]
    vertical = [Track(1, Box(x, ys[0], x, ys[-1]).grown(spread)) for x in xs]
    for track in horizontal + vertical:
        drawing.add_wire(track)
    offsets = range(-spread, spread + 1)
    for x, y, dx, dy in product(xs, ys, offsets, offsets):
        drawing.add_via(0, x + dx, y + dy)
    return horizontal + vertical


def _stripes(
    spans: list[tuple[int, int]], low: int, high: int, spread: int
) -> Iterator[tuple[int, int]]:
    """Yield the middles of the outer and the inner net's stripe, for each pair along one axis.

    There is a pair inside each of `low` and `high`, and one in each wide enough gap between the
    blocks' `spans`.
    """
    step = 2 * spread + 2
    yield low + 1 + spread, low + 1 + spread + step
    (_, covered_to), *later_spans = sorted(spans)
    for start, end in later_spans:
        if start - covered_to >= channel_pitches(spread):
            middle = (start + covered_to) // 2
            yield middle + step // 2, middle - step // 2
        covered_to = max(covered_to, end)
    yield high - 1 - spread, high - 1 - spread - step
