"""A small boundary-element field solver for the top and bottom faces of conductors over ground.

The kernel 1/r is written as a sum of Gaussians, exp(-(rate * r)²). A Gaussian is a product of one
factor for each axis, so the potential between two rectangles is a sum of such products. The factors
in x and y come from a table, and those in z depend only on the two faces.
"""

import math
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import sposv

from ecg2gds.flows.extract.levels import BOTTOM_UM, THICKNESS_UM, Coefficients, Floats, Ints
from ecg2gds.pdk.layers import DBU_UM
from ecg2gds.pdk.stack import OXIDE_FF_PER_UM

type Indexes = NDArray[np.intp]
type Mask = NDArray[np.bool_]
type Matrix = NDArray[np.float32]

STEP_NM = 5  # the unit of the panels' coordinates, and of the table of distances
_STEP_UM = STEP_NM * DBU_UM
_TABLE_LENGTH = 40_000
# The rates of the Gaussians are evenly spaced on a logarithmic scale.
_LOG_STEP = 0.85
_RATES_PER_UM = 0.04 * np.exp(_LOG_STEP * np.arange(8))
_NEGLIGIBLE_FACTOR = 1e-7  # smaller ones would lead to denormal numbers, which are very slow
# Panels that are far narrower than their smear are nearly dependent, which this factor mends.
_DIAGONAL_BOOST = 1.002


class Intervals(NamedTuple):
    """The extents of panels along one axis, in steps. Many panels have the same extent."""

    starts: Ints
    ends: Ints
    of_panel: Indexes  # into `starts` and `ends`


class SortedPanels(NamedTuple):
    """Panels in the order of their lowest faces.

    The top face of level n has the number 2n, and its underside 2n + 1.
    """

    lowest_faces: Ints
    x: Intervals
    y: Intervals


class _Block(NamedTuple):
    """A run of panels that are on one level and have the same faces.

    Each face of each panel has one unknown charge. A block's unknowns are those of all its top
    faces, followed by those of all its undersides.
    """

    panels: slice
    faces: slice
    unknowns: list[slice]  # for each of the faces


def charges_ff(panels: SortedPanels, groups: Indexes, coefficients: Coefficients) -> Matrix:
    """The charge on each panel (rows) with one group (columns) at 1 V and all others grounded."""
    blocks = _blocks(panels.lowest_faces)
    unknown_groups = np.concatenate([groups[b.panels] for b in blocks for _ in b.unknowns])
    voltages = np.eye(groups.max() + 1, dtype=np.float32)[unknown_groups]
    potentials = _potential_matrix(panels, blocks, len(voltages), coefficients)
    # LAPACK goes by columns, so it takes the transpose without a copy.
    _, face_charges, status = sposv(potentials.T, voltages, lower=True, overwrite_a=True)
    if status:
        raise ArithmeticError("the potential matrix is not positive definite")
    return np.concatenate([sum(face_charges[face] for face in b.unknowns) for b in blocks])


def _blocks(lowest_faces: Ints) -> list[_Block]:
    blocks = []
    first_panel = first_unknown = 0
    for lowest_face, count in enumerate(np.bincount(lowest_faces).tolist()):
        if not count:
            continue
        top_face = lowest_face - lowest_face % 2
        unknowns = []
        for _ in range(top_face, lowest_face + 1):
            unknowns.append(slice(first_unknown, first_unknown + count))
            first_unknown += count
        panels = slice(first_panel, first_panel + count)
        blocks.append(_Block(panels, slice(top_face, lowest_face + 1), unknowns))
        first_panel += count
    return blocks


def _potential_matrix(
    panels: SortedPanels, blocks: list[_Block], size: int, coefficients: Coefficients
) -> Matrix:
    """The potential on each face from a unit charge on each other. Only the upper triangle is set.

    All faces of two blocks share their factors in x and y, so one matrix product sums the
    Gaussians for every pair of those faces.
    """
    x_factors, y_factors = _lateral_factors(panels.x), _lateral_factors(panels.y)
    z_factors = _vertical_factors(coefficients)
    gaussians = len(_RATES_PER_UM)
    potentials = np.empty((size, size), dtype=np.float32)
    for number, columns in enumerate(blocks):
        x_columns = x_factors.take(panels.x.of_panel[columns.panels], axis=1)
        y_columns = y_factors.take(panels.y.of_panel[columns.panels], axis=1)
        for rows in blocks[: number + 1]:
            lateral = x_columns.take(panels.x.of_panel[rows.panels], axis=0)  # row, column, rate
            lateral *= y_columns.take(panels.y.of_panel[rows.panels], axis=0)
            height, width, _ = lateral.shape
            vertical = z_factors[rows.faces, columns.faces].reshape(-1, gaussians)
            by_face_pair = (vertical @ lateral.reshape(-1, gaussians).T).reshape(-1, height, width)
            places = product(rows.unknowns, columns.unknowns)
            for values, place in zip(by_face_pair, places, strict=True):
                potentials[place] = values
    potentials.ravel()[:: size + 1] *= _DIAGONAL_BOOST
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


def _lateral_factors(intervals: Intervals) -> Matrix:
    """Each Gaussian's mean between two intervals. Indexed by interval, interval and Gaussian."""
    starts, ends, _ = intervals
    points, point_index = np.unique(np.concatenate((starts, ends)), return_inverse=True)
    low, high = point_index.reshape(2, -1)
    # The integral over two intervals is a signed sum over the four distances between their ends.
    between_points = _double_integrals().take(np.abs(np.subtract.outer(points, points)), axis=0)
    over_first = between_points.take(high, axis=0)
    over_first -= between_points.take(low, axis=0)
    # The first difference has cancelled the large terms, so single precision will do from here on.
    per_um = (1 / _STEP_UM / (ends - starts)).astype(np.float32)
    mean_over_first = over_first.astype(np.float32)
    mean_over_first *= per_um[:, None, None]
    means: Matrix = mean_over_first.take(low, axis=1)
    means -= mean_over_first.take(high, axis=1)
    by_first_interval = means.reshape(len(starts), -1)
    by_first_interval *= per_um.repeat(len(_RATES_PER_UM))
    np.maximum(means, _NEGLIGIBLE_FACTOR, out=means)
    return means


@cache
def _double_integrals() -> Floats:
    """The second antiderivative of each Gaussian (columns) at each step of distance (rows)."""
    scaled = np.outer(np.arange(_TABLE_LENGTH) * _STEP_UM, _RATES_PER_UM)
    erf = np.ones_like(scaled)
    is_below_one = scaled < 6  # from there on, erf is 1 in double precision
    erf[is_below_one] = list(map(math.erf, scaled[is_below_one].tolist()))
    table: Floats = (np.sqrt(np.pi) * scaled * erf + np.exp(-(scaled**2))) / (2 * _RATES_PER_UM**2)
    return table
