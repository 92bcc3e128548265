"""Conductors cut into panels of uniform charge: small near edges, large where nothing changes."""

from collections.abc import Callable, Sequence

import klayout.db as kdb
import numpy as np
import shapely

from ecg2gds.flows.extract.levels import BOTTOM_UM, Floats, Ints
from ecg2gds.flows.extract.staircase import rectilinear

type Rectangles = Ints  # rows of left, bottom, right, top in nm, and the id of a piece
type Outlines = Sequence[tuple[kdb.Polygon, int]]  # each with the id of its piece

_LARGEST_NM = 16_000
_NEAR_EDGE_NM = 1600
_EDGE_REACH_NM = 500
_EDGE_HEIGHT_UM = 3.0
_WIDE_NM = 900
_RIM_NM = 250
_SLIVER_NM = 70


def rectangles_of(outlines: Outlines, *, transposed: bool = False) -> Rectangles:
    """Each as wide as it can be, then as tall. Mirror images are cut alike."""
    rows: list[list[int]] = []
    for polygon, piece in outlines:
        turned = polygon.transformed(kdb.Trans.M45) if transposed else polygon
        parts = [turned] if turned.is_box() else rectilinear(turned).decompose_trapezoids()
        growing: dict[tuple[int, int, int], list[int]] = {}
        for box in (part.bbox() for part in parts):
            row = growing.pop((box.left, box.bottom, box.right), None)
            if row is None:
                rows.append(row := [box.left, box.bottom, box.right, box.top, piece])
            row[3] = box.top
            growing[box.left, box.top, box.right] = row
    return np.array(rows, dtype=np.int64).reshape(-1, 5)


def panels_of(levels: Sequence[Rectangles], plain: Ints) -> Floats:
    """Rows of left, bottom, right, top, piece and level. `plain` pieces get no rim."""
    panels = np.vstack([np.c_[r, np.full(len(r), level)] for level, r in enumerate(levels)]).astype(
        float
    )
    panels = panels[(panels[:, 2:4] - panels[:, :2]).min(axis=1) > _SLIVER_NM]
    whole = panels
    wide = ((whole[:, 2:4] - whole[:, :2]).min(axis=1) > _WIDE_NM) & ~np.isin(whole[:, 4], plain)
    panels = np.vstack([whole[~wide], _with_rim(whole[wide])])
    for axis in (0, 1):
        panels = _split(panels, axis, _LARGEST_NM)
    for axis in (0, 1):
        panels = _split(panels, axis, _NEAR_EDGE_NM, _near_edges(whole, axis))
    return panels


def _near_edges(rectangles: Floats, axis: int) -> Callable[[Floats], Ints]:
    """Which of some panels lie near an edge that crosses `axis`, on a level not far from theirs."""
    edges = np.vstack([rectangles, rectangles])
    edges[:, axis] = edges[:, axis + 2] = np.r_[rectangles[:, axis], rectangles[:, axis + 2]]
    tree = shapely.STRtree(shapely.box(*edges[:, :4].T))

    def near(panels: Floats) -> Ints:
        reach = panels[:, :4] + np.array([-1, -1, 1, 1]) * _EDGE_REACH_NM
        panel, edge = tree.query(shapely.box(*reach.T))
        ours, theirs = (
            BOTTOM_UM[rows[:, 5].astype(np.intp)] for rows in (panels[panel], edges[edge])
        )
        return np.asarray(panel[np.abs(ours - theirs) < _EDGE_HEIGHT_UM])

    return near


def _with_rim(panels: Floats) -> Floats:
    """Charge gathers on the rim of a wide conductor, so that gets panels of its own."""
    rim = []
    for axis in (0, 1):
        low, high, panels = panels.copy(), panels.copy(), panels.copy()
        low[:, axis + 2] = panels[:, axis] = panels[:, axis] + _RIM_NM
        high[:, axis] = panels[:, axis + 2] = panels[:, axis + 2] - _RIM_NM
        rim += [low, high]
    return np.vstack([panels, *rim])


def _split(
    panels: Floats, axis: int, largest_nm: int, among: Callable[[Floats], Ints] | None = None
) -> Floats:
    """Halve along `axis` each panel that is too large, or only those that `among` picks."""
    done = []
    while len(panels):
        too_large = panels[:, axis + 2] - panels[:, axis] > largest_nm
        if among:
            (doubtful,) = np.nonzero(too_large)
            too_large[:] = False
            too_large[doubtful[among(panels[doubtful])]] = True
        done.append(panels[~too_large])
        lower, upper = panels[too_large], panels[too_large]
        lower[:, axis + 2] = upper[:, axis] = (lower[:, axis] + lower[:, axis + 2]) / 2
        panels = np.vstack([lower, upper])
    return np.vstack([panels, *done])
