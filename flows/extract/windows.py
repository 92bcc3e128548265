"""Dividing a layout's panels into overlapping windows that are small enough to solve.

A window is a core with a margin around it. The cores tile the layout, and only the results in a
core are used, since the margin lacks its own outer neighbours.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ecg2gds.flows.extract.field import Indexes
from ecg2gds.flows.extract.levels import Floats
from ecg2gds.flows.extract.panels import BOTTOM, BOX, LEFT, RIGHT, TOP, X_SIDES, Y_SIDES

_WINDOW_PANELS = 450  # a window with more is crowded
_LARGEST_CORE_NM = 150_000
_SMALLEST_CORE_NM = 14_000
_MARGIN_NM = 6_000
_CROWDED_MARGIN_NM = 3_000  # where wiring is that dense, it screens what lies further off

type _Core = list[float]  # left, bottom, right and top


class Window(NamedTuple):
    """The indexes of a window's panels, and the share of each one's area that is in the core."""

    members: Indexes
    core_shares: Floats


def windows(panels: Floats) -> Iterator[Window]:
    """Halve the layout again and again, until each part is small or has few panels near it."""
    if not len(panels):
        return
    sides = np.ascontiguousarray(panels[:, BOX].T)
    whole = [sides[LEFT].min(), sides[BOTTOM].min(), sides[RIGHT].max(), sides[TOP].max()]
    pending = [(whole, np.arange(len(panels)))]
    while pending:
        core, near = pending.pop()
        is_crowded = len(near) > _WINDOW_PANELS
        width_nm, height_nm = core[RIGHT] - core[LEFT], core[TOP] - core[BOTTOM]
        if max(width_nm, height_nm) > (_SMALLEST_CORE_NM if is_crowded else _LARGEST_CORE_NM):
            pending += _halves(core, near, sides, X_SIDES if width_nm >= height_nm else Y_SIDES)
            continue
        window = _window(core, near, sides, _CROWDED_MARGIN_NM if is_crowded else _MARGIN_NM)
        if window.core_shares.any():
            yield window


def _halves(
    core: _Core, near: Indexes, sides: Floats, axis: tuple[int, int]
) -> list[tuple[_Core, Indexes]]:
    """Cut a core in two. Returns each half that has panels near it, with those panels."""
    low, high = axis
    lower, upper = core.copy(), core.copy()
    middle_nm = lower[high] = upper[low] = core[low] + (core[high] - core[low]) / 2
    near_lower = near[sides[low].take(near) < middle_nm + _MARGIN_NM]
    near_upper = near[sides[high].take(near) > middle_nm - _MARGIN_NM]
    halves = [(lower, near_lower), (upper, near_upper)]
    return [(half, near_half) for half, near_half in halves if len(near_half)]


def _window(core: _Core, near: Indexes, sides: Floats, margin_nm: int) -> Window:
    """The window of those panels that reach into a core or the margin around it."""
    lower_left, upper_right = sides.take(near, axis=1).reshape(2, 2, -1)
    core_lower_left, core_upper_right = np.reshape(core, (2, 2, 1))
    # Along each axis, a negative overlap is the gap between the panel and the core.
    overlaps_nm = np.minimum(upper_right, core_upper_right)
    overlaps_nm -= np.maximum(lower_left, core_lower_left)
    x_shares, y_shares = np.maximum(overlaps_nm, 0) / (upper_right - lower_left)
    is_member = overlaps_nm.min(axis=0) > -margin_nm
    return Window(near[is_member], (x_shares * y_shares)[is_member])
