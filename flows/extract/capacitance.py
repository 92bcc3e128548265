"""Capacitance between patches of conductor, and from each to the ground plane.

The layout is solved window by window. Side walls have no panels; where two face each other
closely, a parallel-plate term adds what the top and bottom faces miss.
"""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_array

from ecg2gds.flows.extract.field import Indexes, charges_ff, windows
from ecg2gds.flows.extract.levels import FITTED, THICKNESS_UM, Coefficients, Floats, Ints
from ecg2gds.flows.extract.panels import (
    BOTTOM,
    BOX,
    LEFT,
    LEVEL,
    PATCH,
    RIGHT,
    TOP,
    Outlines,
    Rectangles,
    centres_nm,
    panels_of,
    rectangles_of,
)
from ecg2gds.pdk.layers import DBU_UM
from ecg2gds.pdk.stack import OXIDE_FF_PER_UM

_NEGLIGIBLE_FF = 1e-6
_MOST_THREADS = 8


class Couplings(NamedTuple):
    """A table of capacitors, with one array for each column.

    `first` and `second` are the ids of the two plates, and `x_nm` and `y_nm` say where the
    capacitance arises.
    """

    first: Ints
    second: Ints
    x_nm: Floats
    y_nm: Floats
    ff: Floats

    @classmethod
    def joined(cls, tables: Sequence["Couplings"]) -> "Couplings":
        """The rows of several tables in one."""
        no_ids, no_floats = np.empty(0, np.int64), np.empty(0)
        empty = cls(no_ids, no_ids, no_floats, no_floats, no_floats)
        return cls(*(np.concatenate(columns) for columns in zip(empty, *tables, strict=True)))

    def where(self, mask: np.ndarray) -> "Couplings":
        """The rows that a mask selects."""
        return Couplings(*(column[mask] for column in self))


class Field(NamedTuple):
    """A solved field: the panels, each one's capacitance to ground, and the patches' couplings."""

    panels: Floats
    to_ground_ff: Floats
    couplings: Couplings


def solve_field(
    levels: Sequence[Outlines], groups: Ints, top_only: Ints, coefficients: Coefficients = FITTED
) -> Field:
    """Find the capacitances of the patches that `levels` has for each level of the stack.

    `groups` gives a group for each patch, and the patches of a group share a potential. The
    patches in `top_only` have no underside.
    """
    rectangles = [rectangles_of(outlines) for outlines in levels]
    panels = panels_of(rectangles, without_rim=top_only)
    has_underside = ~np.isin(panels[:, PATCH], top_only)
    order = np.lexsort((has_underside, panels[:, LEVEL]))  # as `charges_ff` needs them
    panels, has_underside = panels[order], has_underside[order]

    def solve_window(window: tuple[Indexes, Floats]) -> tuple[Indexes, Floats, Couplings]:
        members, core_shares = window
        member_groups = groups[panels[members, PATCH].astype(np.intp)]
        _, local_groups = np.unique(member_groups, return_inverse=True)
        charges = charges_ff(panels[members], local_groups, has_underside[members], coefficients)
        # With every group at 1 V, all the flux goes to ground.
        grounded_ff = charges.sum(axis=1) * core_shares
        couplings = _face_couplings(panels[members], local_groups, charges, core_shares)
        return members, grounded_ff, couplings

    to_ground_ff = np.zeros(len(panels))
    tables = []
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        for members, grounded_ff, couplings in pool.map(solve_window, windows(panels)):
            to_ground_ff[members] += grounded_ff
            tables.append(couplings)
    for level, outlines in enumerate(levels):
        tables.append(_wall_couplings(rectangles[level], level, coefficients))
        transposed = _wall_couplings(rectangles_of(outlines, transposed=True), level, coefficients)
        tables.append(transposed._replace(x_nm=transposed.y_nm, y_nm=transposed.x_nm))
    couplings = Couplings.joined(tables)
    is_between_groups = groups[couplings.first] != groups[couplings.second]
    return Field(panels, to_ground_ff, couplings.where(is_between_groups))


def _face_couplings(
    panels: Floats, groups: Indexes, charges: Floats, core_shares: Floats
) -> Couplings:
    """The coupling of each patch in a window's core to each group in the window.

    Every coupling is found twice, once from each of its plates, so each time counts for half.
    """
    core = np.flatnonzero(core_shares)
    patches, first_panel, patch_index = np.unique(
        panels[core, PATCH], return_index=True, return_inverse=True
    )
    # Multiplying by this matrix adds up the panels of each patch, as far as they are in the core.
    sum_by_patch = csr_array((core_shares[core], (patch_index, np.arange(len(core)))))
    ff = -(sum_by_patch @ charges[core]) / 2  # patch by group

    # A coupling is placed at the centroid of the charge that it induces.
    centres = centres_nm(panels[core])
    weights = np.abs(charges[core]) + 1e-30
    total_weights = sum_by_patch @ weights
    x_nm, y_nm = (sum_by_patch @ (weights * centres[:, [axis]]) / total_weights for axis in (0, 1))

    # The other plate is the patch of that group's panel on which this group induces most charge.
    group_ends = np.cumsum(np.bincount(groups))[:-1]
    panels_by_group = np.split(np.argsort(groups, kind="stable"), group_ends)
    most_charged = np.array(
        [members[charges[members].argmin(axis=0)] for members in panels_by_group]
    )
    patch, other_group = np.nonzero(np.abs(ff) > _NEGLIGIBLE_FF)
    own_group = groups[core[first_panel[patch]]]
    other_patches = panels[most_charged[other_group, own_group], PATCH]
    return Couplings(
        patches[patch].astype(np.int64),
        other_patches.astype(np.int64),
        x_nm[patch, other_group],
        y_nm[patch, other_group],
        ff[patch, other_group],
    )


def _wall_couplings(rectangles: Rectangles, level: int, coefficients: Coefficients) -> Couplings:
    """The parallel-plate term between each right wall and the left walls that face it closely.

    The rectangles must be as wide as they can be, so that their left and right sides are walls.
    """
    reach_nm = coefficients.wall_reach * THICKNESS_UM[level] / DBU_UM
    tree = shapely.STRtree(shapely.box(*rectangles[:, BOX].T))
    _, bottom, right, top, _ = rectangles.T
    # The search boxes are 1 nm smaller, so as not to find what only touches them.
    west_index, east_index = tree.query(
        shapely.box(right + 1, bottom + 1, right + reach_nm, top - 1)
    )
    west, east = rectangles[west_index], rectangles[east_index]
    gap_nm = east[:, LEFT] - west[:, RIGHT]
    low = np.maximum(west[:, BOTTOM], east[:, BOTTOM])
    high = np.minimum(west[:, TOP], east[:, TOP])

    # A rectangle in the gap screens the stretch of the walls that it lies between.
    pair, screen = tree.query(shapely.box(west[:, RIGHT] + 1, low + 1, east[:, LEFT] - 1, high - 1))
    screen_top = np.minimum(rectangles[screen, TOP], high[pair])
    screen_bottom = np.maximum(rectangles[screen, BOTTOM], low[pair])
    screened_nm = np.bincount(pair, weights=screen_top - screen_bottom, minlength=len(west))
    length_nm = np.clip(high - low - screened_nm, 0, None)

    # The term falls to zero as the gap grows to the reach.
    area_over_gap_um = length_nm * THICKNESS_UM[level] * (1 / np.maximum(gap_nm, 1) - 1 / reach_nm)
    ff = coefficients.wall_gain * OXIDE_FF_PER_UM * area_over_gap_um
    x_nm = west[:, RIGHT] + gap_nm / 2
    y_nm = (low + high) / 2
    return Couplings(west[:, PATCH], east[:, PATCH], x_nm, y_nm, ff).where((gap_nm > 0) & (ff > 0))
