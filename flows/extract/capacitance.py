"""Capacitance between patches of conductor, and from each to the ground plane.

The layout is solved window by window. Side walls have no panels; where two face each other
closely, a plate term adds what the faces miss.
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
from ecg2gds.flows.extract.panels import Outlines, Rectangles, panels_of, rectangles_of
from ecg2gds.pdk.layers import DBU_UM
from ecg2gds.pdk.stack import OXIDE_FF_PER_UM

_NEGLIGIBLE_FF = 1e-6


class Couplings(NamedTuple):
    """Capacitors between two ids, each with the place where it arises."""

    first: Ints
    second: Ints
    x: Floats
    y: Floats
    ff: Floats

    @classmethod
    def joined(cls, parts: Sequence["Couplings"]) -> "Couplings":
        empty = cls(*(np.empty(0, np.int64),) * 2, *(np.empty(0),) * 3)
        return cls(*(np.concatenate(values) for values in zip(empty, *parts, strict=True)))

    def where(self, chosen: np.ndarray) -> "Couplings":
        return Couplings(*(values[chosen] for values in self))


class Field(NamedTuple):
    panels: Floats  # left, bottom, right, top, patch and level
    to_ground_ff: Floats  # of each panel
    couplings: Couplings


def solve_field(
    levels: Sequence[Outlines], groups: Ints, top_only: Ints, coefficients: Coefficients = FITTED
) -> Field:
    """Patches of one of `groups` share a potential. The undersides of `top_only` are left out."""
    rectangles = [rectangles_of(outlines) for outlines in levels]
    panels = panels_of(rectangles, top_only)
    two_faced = ~np.isin(panels[:, 4], top_only)
    order = np.lexsort((two_faced, panels[:, 5]))
    panels, two_faced = panels[order], two_faced[order]

    def solve(window: tuple[Indexes, Floats]) -> tuple[Indexes, Floats, Couplings]:
        members, shares = window
        _, local = np.unique(groups[panels[members, 4].astype(np.intp)], return_inverse=True)
        charges = charges_ff(panels[members], local, two_faced[members], coefficients)
        return (
            members,
            charges.sum(axis=1) * shares,
            _between(panels[members], local, charges, shares),
        )

    to_ground_ff, parts = np.zeros(len(panels)), []
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
        for members, grounded_ff, couplings in pool.map(solve, windows(panels)):
            to_ground_ff[members] += grounded_ff
            parts.append(couplings)
    for level, outlines in enumerate(levels):
        parts.append(_walls(rectangles[level], level, coefficients))
        turned = _walls(rectangles_of(outlines, transposed=True), level, coefficients)
        parts.append(turned._replace(x=turned.y, y=turned.x))
    couplings = Couplings.joined(parts)
    return Field(
        panels, to_ground_ff, couplings.where(groups[couplings.first] != groups[couplings.second])
    )


def _between(panels: Floats, groups: Indexes, charges: Floats, shares: Floats) -> Couplings:
    """Each patch with each other group. The two sides of a coupling each give half of it."""
    (core,) = np.nonzero(shares)
    patches, first_panel, index = np.unique(panels[core, 4], return_index=True, return_inverse=True)
    summing = csr_array((shares[core], (index, np.arange(len(core)))))
    centres, weights = (panels[core, :2] + panels[core, 2:4]) / 2, np.abs(charges[core]) + 1e-30
    ff, total = -(summing @ charges[core]) / 2, summing @ weights
    x, y = (summing @ (weights * centres[:, [axis]]) / total for axis in (0, 1))
    # Of the other group, the panel that feels this one most says which patch the far plate is.
    members = np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])
    most_felt = np.array([group[charges[group].argmin(axis=0)] for group in members])
    patch, group = np.nonzero(np.abs(ff) > _NEGLIGIBLE_FF)
    far = panels[most_felt[group, groups[core[first_panel[patch]]]], 4]
    ends = (ids.astype(np.int64) for ids in (patches[patch], far))
    return Couplings(next(ends), next(ends), x[patch, group], y[patch, group], ff[patch, group])


def _walls(rectangles: Rectangles, level: int, coefficients: Coefficients) -> Couplings:
    """Between left and right walls. The rectangles must be as wide as they can be."""
    reach_nm = coefficients.wall_reach * THICKNESS_UM[level] / DBU_UM
    _, bottom, right, top, _ = rectangles.T
    tree = shapely.STRtree(shapely.box(*rectangles[:, :4].T))
    a, b = tree.query(shapely.box(right + 1, bottom + 1, right + reach_nm, top - 1))
    first, second = rectangles[a], rectangles[b]
    low, high = np.maximum(first[:, 1], second[:, 1]), np.minimum(first[:, 3], second[:, 3])
    gap_nm = second[:, 0] - first[:, 2]
    # Only the stretch of a wall that nothing nearer hides counts.
    pair, hider = tree.query(shapely.box(first[:, 2] + 1, low + 1, second[:, 0] - 1, high - 1))
    hidden = np.minimum(rectangles[hider, 3], high[pair]) - np.maximum(
        rectangles[hider, 1], low[pair]
    )
    length_nm = np.clip(high - low - np.bincount(pair, hidden, len(a)), 0, None)
    squares = length_nm * THICKNESS_UM[level] * (1 / np.maximum(gap_nm, 1) - 1 / reach_nm)
    ff = coefficients.wall_gain * OXIDE_FF_PER_UM * squares
    found = Couplings(first[:, 4], second[:, 4], first[:, 2] + gap_nm / 2, (low + high) / 2, ff)
    return found.where((gap_nm > 0) & (ff > 0))
