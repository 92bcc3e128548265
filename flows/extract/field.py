"""A small boundary-element field solver for the top and bottom faces of conductors over ground.

The kernel 1/r is written as a sum of Gaussians, exp(-(rate * r)²). A Gaussian is a product of one
factor for each axis, so the potential between two rectangles is a sum of such products. The factors
in x and y come from a table, and those in z depend only on the two faces.
"""

import math
from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecg2gds.flows.extract.cholesky import Matrix, solve_positive
from ecg2gds.flows.extract.levels import BOTTOM_UM, THICKNESS_UM, Coefficients, Floats
from ecg2gds.flows.extract.panels import (
    BOX,
    LEVEL,
    LOWER_LEFT,
    UPPER_RIGHT,
    X_SIDES,
    Y_SIDES,
    sizes_nm,
)
from ecg2gds.pdk.layers import DBU_UM
from ecg2gds.pdk.stack import OXIDE_FF_PER_UM

type Indexes = NDArray[np.intp]
type Mask = NDArray[np.bool_]

# The rates of the Gaussians are evenly spaced on a logarithmic scale.
_LOG_STEP = 0.85
_RATES_PER_UM = 0.04 * np.exp(_LOG_STEP * np.arange(8))
_TABLE_STEP_UM = 0.005
_TABLE_LENGTH = 40_000
_KEY_BASE = 1 << 20  # more than any length in table steps
_NEGLIGIBLE_FACTOR = 1e-7  # smaller ones would lead to denormal numbers, which are very slow
_WINDOW_PANELS = 450  # a window with more is crowded
_LARGEST_CORE_NM = 150_000
_SMALLEST_CORE_NM = 14_000
_MARGIN_NM = 6_000
_CROWDED_MARGIN_NM = 3_000  # where wiring is that dense, it screens what lies further off
# Panels that are far narrower than their smear are nearly dependent, which this factor mends.
_DIAGONAL_BOOST = 1.002


def windows(panels: Floats) -> Iterator[tuple[Indexes, Floats]]:
    """Divide the layout into overlapping windows that are small enough to solve.

    A window is a core with a margin around it. The cores tile the layout, and only results in a
    core are used, as the margin lacks its outer neighbours. Yields the indexes of each window's
    panels, and the share of each one's area that lies in the core.
    """
    if not len(panels):
        return
    whole = np.r_[panels[:, LOWER_LEFT].min(axis=0), panels[:, UPPER_RIGHT].max(axis=0)]
    pending = [(whole, np.arange(len(panels)))]
    while pending:
        core, candidates = pending.pop()
        boxes = panels[candidates, BOX]
        core_shares = _shares_inside(boxes, core)
        if not core_shares.any():
            continue
        is_near = _is_near(boxes, core, _MARGIN_NM)
        is_crowded = is_near.sum() > _WINDOW_PANELS
        longer_side_nm = (core[UPPER_RIGHT] - core[LOWER_LEFT]).max()
        if longer_side_nm > (_SMALLEST_CORE_NM if is_crowded else _LARGEST_CORE_NM):
            pending += [(half, candidates[is_near]) for half in _halves(core)]
        else:
            if is_crowded:
                is_near = _is_near(boxes, core, _CROWDED_MARGIN_NM)
            yield candidates[is_near], core_shares[is_near]


def _shares_inside(boxes: Floats, core: Floats) -> Floats:
    """The share of each box's area that lies inside the core."""
    upper_right = np.minimum(boxes[:, UPPER_RIGHT], core[UPPER_RIGHT])
    lower_left = np.maximum(boxes[:, LOWER_LEFT], core[LOWER_LEFT])
    overlaps_nm = np.clip(upper_right - lower_left, 0, None)
    shares: Floats = (overlaps_nm / sizes_nm(boxes)).prod(axis=1)
    return shares


def _is_near(boxes: Floats, core: Floats, margin_nm: int) -> Mask:
    """Whether each box reaches into the core or the margin around it."""
    ends_after_start = boxes[:, UPPER_RIGHT] > core[LOWER_LEFT] - margin_nm
    starts_before_end = boxes[:, LOWER_LEFT] < core[UPPER_RIGHT] + margin_nm
    return np.asarray((ends_after_start & starts_before_end).all(axis=1))


def _halves(core: Floats) -> tuple[Floats, Floats]:
    """Cut a core in two across its longer side."""
    width_nm, height_nm = core[UPPER_RIGHT] - core[LOWER_LEFT]
    low, high = X_SIDES if width_nm >= height_nm else Y_SIDES
    lower, upper = core.copy(), core.copy()
    lower[high] = upper[low] = core[low] + (core[high] - core[low]) / 2
    return lower, upper


class _Block(NamedTuple):
    """A run of panels that are on one level and have the same faces.

    Each face of each panel has one unknown charge. A block's unknowns are those of all its top
    faces, followed by those of all its undersides.
    """

    panels: slice
    faces: list[int]  # the top face of level n is 2n, and its underside is 2n + 1
    first_unknowns: list[int]  # for each of `faces`


def charges_ff(
    panels: Floats, groups: Indexes, has_underside: Mask, coefficients: Coefficients
) -> Floats:
    """The charge on each panel (rows) with one group (columns) at 1 V and all others grounded.

    The panels must be in order of level, and within a level those without an underside first.
    """
    blocks, panel_of_unknown = _blocks(panels, has_underside)
    potentials = _potential_matrix(panels, blocks, len(panel_of_unknown), coefficients)
    voltages = np.eye(groups.max() + 1, dtype=np.float32)[groups[panel_of_unknown]]
    face_charges = solve_positive(potentials, voltages)
    charges = np.zeros((len(panels), voltages.shape[1]))
    for block in blocks:
        count = block.panels.stop - block.panels.start
        charges[block.panels] = sum(
            face_charges[first : first + count] for first in block.first_unknowns
        )
    return charges


def _blocks(panels: Floats, has_underside: Mask) -> tuple[list[_Block], list[int]]:
    """Divide sorted panels into blocks. Also returns the panel of each unknown."""
    top_faces = 2 * panels[:, LEVEL].astype(np.intp)
    lowest_faces = np.where(has_underside, top_faces + 1, top_faces)
    _, firsts, counts = np.unique(lowest_faces, return_index=True, return_counts=True)
    blocks = []
    panel_of_unknown: list[int] = []
    for first, count in zip(firsts, counts, strict=True):
        faces = list(range(top_faces[first], lowest_faces[first] + 1))
        first_unknowns = []
        for _ in faces:
            first_unknowns.append(len(panel_of_unknown))
            panel_of_unknown += range(first, first + count)
        blocks.append(_Block(slice(first, first + count), faces, first_unknowns))
    return blocks, panel_of_unknown


def _potential_matrix(
    panels: Floats, blocks: list[_Block], size: int, coefficients: Coefficients
) -> Matrix:
    """The potential on each face from a unit charge on each other. Only the lower triangle counts.

    Most of the extraction's time is spent here. All faces of two blocks share their factors in x
    and y, so one matrix product sums the Gaussians for every pair of those faces.
    """
    x_factors, x_interval = _lateral_factors(panels[:, X_SIDES])
    y_factors, y_interval = _lateral_factors(panels[:, Y_SIDES])
    z_factors = _vertical_factors(coefficients)
    gaussians = len(_RATES_PER_UM)
    potentials = np.zeros((size, size), dtype=np.float32)
    for number, rows in enumerate(blocks):
        x_rows = x_factors.take(x_interval[rows.panels], axis=1)
        y_rows = y_factors.take(y_interval[rows.panels], axis=1)
        for columns in blocks[: number + 1]:
            lateral = x_rows.take(x_interval[columns.panels], axis=2)  # Gaussian, row, column
            lateral *= y_rows.take(y_interval[columns.panels], axis=2)
            _, height, width = lateral.shape
            vertical = z_factors[np.ix_(rows.faces, columns.faces)].reshape(-1, gaussians)
            by_face_pair = (vertical @ lateral.reshape(gaussians, -1)).reshape(-1, height, width)
            corners = product(rows.first_unknowns, columns.first_unknowns)
            for values, (top, left) in zip(by_face_pair, corners, strict=True):
                potentials[top : top + height, left : left + width] = values
    potentials[np.diag_indices(size)] *= _DIAGONAL_BOOST
    return potentials


@cache
def _vertical_factors(coefficients: Coefficients) -> Matrix:
    """Each Gaussian's factor in z, with its weight in the sum. Indexed by face, face and Gaussian.

    It is the potential of a face less that of its image in the ground plane. The smear adds to
    the distances in z, which leaves parallel plates and their shielding exact.
    """
    heights_um = np.c_[BOTTOM_UM + THICKNESS_UM, BOTTOM_UM].ravel()
    face_smears_um = np.repeat(coefficients.smear * THICKNESS_UM, 2)
    smears_um = np.add.outer(face_smears_um, face_smears_um) / 2

    def gaussians_at(distances_um: Floats) -> Floats:
        scaled: Floats = np.multiply.outer(distances_um + smears_um, _RATES_PER_UM)
        return np.exp(-(scaled**2))

    direct = gaussians_at(np.abs(np.subtract.outer(heights_um, heights_um)))
    image = gaussians_at(np.add.outer(heights_um, heights_um))
    weights = 2 / np.sqrt(np.pi) * _RATES_PER_UM * _LOG_STEP / (4 * np.pi * OXIDE_FF_PER_UM)
    factors = np.where(direct < _NEGLIGIBLE_FACTOR, 0, weights * (direct - image))
    return factors.astype(np.float32)


def _lateral_factors(intervals_nm: Floats) -> tuple[Matrix, Indexes]:
    """Each Gaussian's factor along one axis, given the panels' intervals on that axis.

    The factor is the Gaussian's mean between two intervals. Many panels have the same interval, so
    the result is indexed by Gaussian and two distinct intervals. Also returns the index of each
    panel's interval.
    """
    # They are rounded to table steps about the middle, so that mirror images round alike.
    middle_nm = (intervals_nm.min() + intervals_nm.max()) / 2
    steps = np.round((intervals_nm - middle_nm) * DBU_UM / _TABLE_STEP_UM).astype(np.intp)
    # Start and length are packed into one integer, because `unique` is slow on rows.
    keys = steps[:, 0] * _KEY_BASE + (steps[:, 1] - steps[:, 0])
    distinct_keys, interval_of_panel = np.unique(keys, return_inverse=True)
    starts, lengths = np.divmod(distinct_keys, _KEY_BASE)
    ends, end_index = np.unique(np.r_[starts, starts + lengths], return_inverse=True)
    low, high = np.split(end_index, 2)
    # The integral over two intervals is a signed sum over the four distances between their ends.
    between_ends = _double_integrals().take(np.abs(np.subtract.outer(ends, ends)), axis=1)
    over_first = between_ends.take(high, axis=1) - between_ends.take(low, axis=1)
    over_both = over_first.take(low, axis=2) - over_first.take(high, axis=2)
    means = over_both / np.outer(lengths, lengths) / _TABLE_STEP_UM**2
    return np.where(means < _NEGLIGIBLE_FACTOR, 0, means).astype(np.float32), interval_of_panel


@cache
def _double_integrals() -> Floats:
    """The second antiderivative of each Gaussian (rows) at each step of distance (columns)."""
    rates = _RATES_PER_UM[:, None]
    scaled = rates * np.arange(_TABLE_LENGTH) * _TABLE_STEP_UM
    erf = np.ones_like(scaled)
    is_below_one = scaled < 6  # from there on, erf is 1 in double precision
    erf[is_below_one] = list(map(math.erf, scaled[is_below_one].tolist()))
    table: Floats = (np.sqrt(np.pi) * scaled * erf + np.exp(-(scaled**2))) / (2 * rates**2)
    return table
