"""Capacitance between patches of conductor, and from each to the ground plane.

The layout is solved window by window. Side walls have no panels; where two face each other
closely, a parallel-plate term adds what the top and bottom faces miss.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ecg2gds.flows.extract.field import Indexes, Mask, Matrix, charges_ff
from ecg2gds.flows.extract.levels import FITTED, THICKNESS_UM, Coefficients, Floats, Ints
from ecg2gds.flows.extract.panels import (
    BOTTOM,
    BOX,
    LEFT,
    PATCH,
    RIGHT,
    TOP,
    Outlines,
    Rectangles,
    centres_nm,
    panels_of,
    rectangles_of,
)
from ecg2gds.flows.extract.solutions import Solutions, fingerprint
from ecg2gds.flows.extract.window_problem import WindowProblem, window_problem
from ecg2gds.flows.extract.windows import Window, windows
from ecg2gds.flows.runtime.forked import forked_map
from ecg2gds.pdk.layers import DBU_UM
from ecg2gds.pdk.stack import OXIDE_FF_PER_UM

_NEGLIGIBLE_FF = 1e-6
_PROBLEMS_PER_JOB = 40  # fewer are solved sooner than a worker starts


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
    levels: Sequence[Outlines],
    groups: Ints,
    top_only: Ints,
    coefficients: Coefficients = FITTED,
    solutions: Solutions | None = None,
) -> Field:
    """Find the capacitances of the patches that `levels` has for each level of the stack.

    `groups` gives a group for each patch, and the patches of a group share a potential. The
    patches in `top_only` have no underside. `solutions` must come from the same coefficients.
    """
    solutions = solutions or Solutions()
    rectangles = [rectangles_of(outlines) for outlines in levels]
    panels = panels_of(rectangles, without_rim=top_only)
    has_underside = ~np.isin(panels[:, PATCH], top_only)
    panel_groups = groups[panels[:, PATCH].astype(np.intp)]
    problems = list(_windows_by_problem(panels, has_underside, panel_groups).values())
    job_count = 1 + len(problems) // _PROBLEMS_PER_JOB
    known = solutions.charges
    solved = forked_map(
        lambda job: _solve_windows(problems[job::job_count], panels, coefficients, known), job_count
    )
    solutions.charges = {key: matrix for part in solved for key, matrix in part.charges.items()}
    to_ground_ff = sum((part.to_ground_ff for part in solved), np.zeros(len(panels)))
    tables = [part.couplings for part in solved]
    for level, outlines in enumerate(levels):
        tables.append(_wall_couplings(rectangles[level], level, coefficients))
        transposed = _wall_couplings(rectangles_of(outlines, transposed=True), level, coefficients)
        tables.append(transposed._replace(x_nm=transposed.y_nm, y_nm=transposed.x_nm))
    couplings = Couplings.joined(tables)
    is_between_groups = groups[couplings.first] != groups[couplings.second]
    return Field(panels, to_ground_ff, couplings.where(is_between_groups))


class _EqualWindows(NamedTuple):
    """The windows that have one problem. Each lists its panels in the problem's order."""

    problem: WindowProblem
    windows: list[Window]


def _windows_by_problem(
    panels: Floats, has_underside: Mask, groups: Ints
) -> dict[bytes, _EqualWindows]:
    found: dict[bytes, _EqualWindows] = {}
    for members, core_shares in windows(panels):
        problem, order = window_problem(panels[members], has_underside[members], groups[members])
        equal = found.setdefault(problem.key, _EqualWindows(problem, []))
        equal.windows.append(Window(members[order], core_shares[order]))
    return found


class _SolvedWindows(NamedTuple):
    """What some windows add to each panel's capacitance to ground, and their couplings."""

    to_ground_ff: Floats
    couplings: Couplings
    charges: dict[bytes, bytes]  # as `Solutions` keeps them


def _solve_windows(
    problems: Sequence[_EqualWindows],
    panels: Floats,
    coefficients: Coefficients,
    known: Mapping[bytes, bytes],
) -> _SolvedWindows:
    to_ground_ff = np.zeros(len(panels))
    tables = []
    used = {}
    for problem, equal_windows in problems:
        key = fingerprint(problem.key)
        if key in known:
            used[key] = known[key]
        else:
            used[key] = charges_ff(problem.panels(), problem.groups, coefficients).tobytes()
        charges = np.frombuffer(used[key], np.float32).reshape(len(problem.groups), -1)
        # With every group at 1 V, all the flux goes to ground.
        grounded_ff = charges.sum(axis=1, dtype=float)
        most_charged = _most_charged(problem.groups, charges)
        for members, core_shares in equal_windows:
            to_ground_ff[members] += grounded_ff * core_shares
            tables.append(
                _face_couplings(panels[members], core_shares, problem.groups, charges, most_charged)
            )
    return _SolvedWindows(to_ground_ff, Couplings.joined(tables), used)


def _most_charged(groups: Indexes, charges: Matrix) -> Indexes:
    """For each group (rows), its panel on which each other group (columns) induces most charge."""
    panels_by_group = (np.flatnonzero(groups == group) for group in range(charges.shape[1]))
    return np.array([members[charges[members].argmin(axis=0)] for members in panels_by_group])


def _face_couplings(
    panels: Floats, core_shares: Floats, groups: Indexes, charges: Matrix, most_charged: Indexes
) -> Couplings:
    """The coupling of each patch in a window's core to each group in the window.

    Every coupling is found twice, once from each of its plates, so each time counts for half.
    """
    core = np.flatnonzero(core_shares)
    core = core[panels[core, PATCH].argsort(kind="stable")]
    patches = panels[:, PATCH].astype(np.int64)
    patch_starts = np.flatnonzero(np.diff(patches[core], prepend=-1))
    in_core = charges[core] * core_shares[core, None]
    # A coupling is placed at the centroid of the charge that it induces.
    weights = np.abs(in_core) + 1e-30
    x_nm, y_nm = centres_nm(panels[core]).T[:, :, None]
    by_panel = np.array([in_core, weights, weights * x_nm, weights * y_nm])
    sums = np.add.reduceat(by_panel, patch_starts, axis=1)  # each is by patch and group

    patch, other_group = np.nonzero(np.abs(sums[0]) > 2 * _NEGLIGIBLE_FF)
    charge, weight, x_moment, y_moment = sums[:, patch, other_group]
    own_panel = core[patch_starts[patch]]
    # The other plate is the patch of that group's panel on which this group induces most charge.
    other_panel = most_charged[other_group, groups[own_panel]]
    return Couplings(
        patches[own_panel], patches[other_panel], x_moment / weight, y_moment / weight, -charge / 2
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
