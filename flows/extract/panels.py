"""Conductors cut into panels of uniform charge: small near edges, large where nothing changes."""

from collections.abc import Sequence

import klayout.db as kdb
import numpy as np
import shapely

from ecg2gds.flows.extract.levels import Floats, Ints
from ecg2gds.flows.extract.staircase import rectilinear

type Rectangles = Ints  # rows of left, bottom, right, top in nm, and the id of a piece
type Outlines = Sequence[tuple[kdb.Polygon, int]]  # each with the id of its piece

_LARGEST_NM = 8000
_NEAR_EDGE_NM = 1600
_EDGE_REACH_NM = 800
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
        edges = np.vstack([whole[:, :4], whole[:, :4]])
        edges[:, axis] = edges[:, axis + 2] = np.r_[whole[:, axis], whole[:, axis + 2]]
        panels = _split(panels, axis, shapely.STRtree(shapely.box(*edges.T)))
    return np.asarray(panels)


def _with_rim(panels: Floats) -> Floats:
    """Charge gathers on the rim of a wide conductor, so that gets panels of its own."""
    rim = []
    for axis in (0, 1):
        low, high, panels = panels.copy(), panels.copy(), panels.copy()
        low[:, axis + 2] = panels[:, axis] = panels[:, axis] + _RIM_NM
        high[:, axis] = panels[:, axis + 2] = panels[:, axis + 2] - _RIM_NM
        rim += [low, high]
    return np.vstack([panels, *rim])


def _split(panels: Floats, axis: int, edges: shapely.STRtree) -> Floats:
    """Halve along `axis` until each panel is small enough for the edges that cross that axis."""
    done = []
    while len(panels):
        size = panels[:, axis + 2] - panels[:, axis]
        too_large = size > _LARGEST_NM
        (doubtful,) = np.nonzero(~too_large & (size > _NEAR_EDGE_NM))
        reach = panels[doubtful, :4] + np.array([-1, -1, 1, 1]) * _EDGE_REACH_NM
        too_large[doubtful[edges.query(shapely.box(*reach.T))[0]]] = True
        done.append(panels[~too_large])
        lower, upper = panels[too_large], panels[too_large]
        lower[:, axis + 2] = upper[:, axis] = (lower[:, axis] + lower[:, axis + 2]) / 2
        panels = np.vstack([lower, upper])
    return np.vstack([panels, *done])
