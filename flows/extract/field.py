"""A small boundary-element field solver: the top and bottom faces of conductors, over ground.

1/r is written as a sum of Gaussians. The potential between two rectangles is then a sum of
products of one factor in x and one in y, both from a table.
"""

import math
from collections.abc import Iterator
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from ecg2gds.flows.extract.cholesky import solve_positive
from ecg2gds.flows.extract.levels import BOTTOM_UM, THICKNESS_UM, Coefficients, Floats
from ecg2gds.pdk.layers import DBU_UM
from ecg2gds.pdk.stack import OXIDE_FF_PER_UM

type Indexes = NDArray[np.intp]

_LOG_STEP = 0.85
_RATES_PER_UM = 0.04 * np.exp(_LOG_STEP * np.arange(8))
_TABLE_STEP_UM = 0.005
_TABLE_LENGTH = 40_000
_WINDOW_PANELS = 450
_LARGEST_CORE_NM = 150_000
_SMALLEST_CORE_NM = 14_000
_MARGIN_NM = 6_000
_CROWDED_MARGIN_NM = 3_000  # where wiring is that dense, it screens what lies further off
_STIFFENING = 1.002  # of the diagonal: panels far narrower than their smear are nearly dependent


def windows(panels: Floats) -> Iterator[tuple[Indexes, Floats]]:
    """Panels to solve together, and the share of each that lies in the core of the window.

    Only the core is far enough from the cut-off rim to be believed.
    """
    if not len(panels):
        return
    pending = [(np.r_[panels[:, :2].min(0), panels[:, 2:4].max(0)], np.arange(len(panels)))]
    while pending:
        core, candidates = pending.pop()
        boxes = panels[candidates, :4]
        sizes = core[2:] - core[:2]
        inside = np.clip(
            np.minimum(boxes[:, 2:], core[2:]) - np.maximum(boxes[:, :2], core[:2]), 0, None
        )
        shares = (inside / (boxes[:, 2:] - boxes[:, :2])).prod(axis=1)
        near = _within(boxes, core, _MARGIN_NM)
        if not shares.any():
            continue
        crowded = near.sum() > _WINDOW_PANELS and sizes.max() > _SMALLEST_CORE_NM
        if crowded or sizes.max() > _LARGEST_CORE_NM:
            axis = int(sizes.argmax())
            lower, upper = core.copy(), core.copy()
            lower[axis + 2] = upper[axis] = core[axis] + sizes[axis] / 2
            pending += [(lower, candidates[near]), (upper, candidates[near])]
        else:
            if near.sum() > _WINDOW_PANELS:
                near = _within(boxes, core, _CROWDED_MARGIN_NM)
            yield candidates[near], shares[near]


def _within(boxes: Floats, core: Floats, margin_nm: int) -> NDArray[np.bool_]:
    return np.asarray(
        ((boxes[:, 2:] > core[:2] - margin_nm) & (boxes[:, :2] < core[2:] + margin_nm)).all(1)
    )


def charges_ff(
    panels: Floats, groups: Indexes, two_faced: NDArray[np.bool_], coefficients: Coefficients
) -> Floats:
    """Panel by group: the charge on each panel with one group at 1 V and all else grounded.

    Panels must be in order of level, and those that are not `two_faced` first within theirs.
    """
    (in_x, x_index), (in_y, y_index) = (_factors(panels[:, (axis, axis + 2)]) for axis in (0, 1))
    kinds, firsts, counts = np.unique(
        2 * panels[:, 5].astype(np.intp) + two_faced, return_index=True, return_counts=True
    )
    # The unknowns of each kind of panel: all its top faces, then all its bottom faces.
    blocks, owners = [], list[int]()
    for kind, first, count in zip(kinds, firsts, counts, strict=True):
        faces = [2 * (kind // 2) + face for face in range(1 + kind % 2)]
        starts = [len(owners) + index * count for index in range(len(faces))]
        blocks.append((slice(first, first + count), faces, starts))
        owners += [*range(first, first + count)] * len(faces)

    potentials, weights = np.zeros((len(owners),) * 2, dtype=np.float32), _weights(coefficients)
    for number, (rows, row_faces, row_starts) in enumerate(blocks):
        x_rows, y_rows = in_x.take(x_index[rows], 1), in_y.take(y_index[rows], 1)
        for columns, column_faces, column_starts in blocks[: number + 1]:
            products = x_rows.take(x_index[columns], 2)
            products *= y_rows.take(y_index[columns], 2)
            height, width = products.shape[1:]
            pairs = weights[np.ix_(row_faces, column_faces)].reshape(-1, len(products))
            values = (pairs @ products.reshape(len(products), -1)).reshape(-1, height, width)
            for block, (top, left) in zip(values, product(row_starts, column_starts), strict=True):
                potentials[top : top + height, left : left + width] = block
    potentials[np.diag_indices(len(owners))] *= _STIFFENING
    voltages = np.eye(groups.max() + 1, dtype=np.float32)[groups[owners]]
    on_faces = solve_positive(potentials, voltages)
    charges = np.zeros((len(panels), voltages.shape[1]))
    for rows, _, starts in blocks:
        charges[rows] = sum(on_faces[start : start + rows.stop - rows.start] for start in starts)
    return charges


@cache
def _weights(coefficients: Coefficients) -> NDArray[np.float32]:
    """Face by face by Gaussian: a face's potential, less that of its image in the ground.

    The smear adds to distances in z, which leaves parallel plates and their shielding exact.
    """
    heights = np.c_[BOTTOM_UM + THICKNESS_UM, BOTTOM_UM].ravel()
    smear = np.repeat(coefficients.smear * THICKNESS_UM, 2)
    blur = np.add.outer(smear, smear) / 2
    direct, image = (
        np.exp(-((np.multiply.outer(distance + blur, _RATES_PER_UM)) ** 2))
        for distance in (
            np.abs(np.subtract.outer(heights, heights)),
            np.add.outer(heights, heights),
        )
    )
    scale = 2 / np.sqrt(np.pi) * _RATES_PER_UM * _LOG_STEP / (4 * np.pi * OXIDE_FF_PER_UM)
    weights: NDArray[np.float32] = np.where(direct < 1e-7, 0, scale * (direct - image)).astype(
        np.float32
    )
    return weights


@cache
def _twice_integrated() -> Floats:
    """Gaussian by distance."""
    rates = _RATES_PER_UM[:, None]
    u = rates * np.arange(_TABLE_LENGTH) * _TABLE_STEP_UM
    erf = np.ones_like(u)
    erf[u < 6] = list(map(math.erf, u[u < 6].tolist()))
    table: Floats = (np.sqrt(np.pi) * u * erf + np.exp(-(u**2))) / (2 * rates**2)
    return table


def _factors(intervals_nm: Floats) -> tuple[NDArray[np.float32], Indexes]:
    """The mean of each Gaussian between each two distinct intervals, and each panel's interval."""
    # Rounded about the middle, so that mirror images round alike.
    middle = (intervals_nm.min() + intervals_nm.max()) / 2
    steps = np.round((intervals_nm - middle) * DBU_UM / _TABLE_STEP_UM).astype(np.intp)
    distinct, index = np.unique(
        steps[:, 0] * (1 << 20) + (steps[:, 1] - steps[:, 0]), return_inverse=True
    )
    starts, lengths = np.divmod(distinct, 1 << 20)
    ends, end_index = np.unique(np.r_[starts, starts + lengths], return_inverse=True)
    low, high = np.split(end_index, 2)
    table = _twice_integrated().take(np.abs(np.subtract.outer(ends, ends)), 1)
    across = table.take(high, 1) - table.take(low, 1)
    means = (
        (across.take(low, 2) - across.take(high, 2))
        / np.outer(lengths, lengths)
        / _TABLE_STEP_UM**2
    )
    # Far tails would be denormal numbers, which are very slow.
    return np.where(means < 1e-7, 0, means).astype(np.float32), index
