"""Cutting conductors into panels of uniform charge: small near edges, and large elsewhere.

A "patch" is one polygon of a conductor, known by its id. Rectangles and panels are rows of an
array, with lengths in nm and the columns that are named below. A rectangle has no `LEVEL`.
"""

from collections.abc import Callable, Sequence

import klayout.db as kdb
import numpy as np
import shapely

from ecg2gds.flows.extract.levels import BOTTOM_UM, Floats, Ints
from ecg2gds.flows.extract.staircase import rectilinear

type Rectangles = Ints
type Outlines = Sequence[tuple[kdb.Polygon, int]]  # each polygon with the id of its patch

LEFT, BOTTOM, RIGHT, TOP, PATCH, LEVEL = range(6)
LOWER_LEFT = slice(LEFT, BOTTOM + 1)
UPPER_RIGHT = slice(RIGHT, TOP + 1)
BOX = slice(LEFT, TOP + 1)
# The columns of the low side and the high side along each axis.
X_SIDES = (LEFT, RIGHT)
Y_SIDES = (BOTTOM, TOP)

_LARGEST_NM = 16_000
_LARGEST_NEAR_EDGE_NM = 1600
# A panel is near an edge that is within these distances of it, sideways and in height.
_EDGE_REACH_NM = 500
_EDGE_HEIGHT_UM = 3.0
_WIDE_NM = 900  # a wider conductor gets panels of their own along its rim
_RIM_NM = 250
_SLIVER_NM = 70  # a rectangle that is no wider is left out


def rectangles_of(outlines: Outlines, *, transposed: bool = False) -> Rectangles:
    """Cut polygons into rectangles, each as wide as it can be and then as tall.

    Mirror images are cut alike. With `transposed`, x and y are swapped first.
    """
    rows: list[list[int]] = []
    for polygon, patch in outlines:
        turned = polygon.transformed(kdb.Trans.M45) if transposed else polygon
        strips = [turned] if turned.is_box() else rectilinear(turned).decompose_trapezoids()
        # A strip that sits exactly on the top edge of a rectangle makes that one taller.
        rows_by_top_edge: dict[tuple[int, int, int], list[int]] = {}
        for strip in strips:
            box = strip.bbox()
            row = rows_by_top_edge.pop((box.left, box.bottom, box.right), None)
            if row is None:
                row = [box.left, box.bottom, box.right, box.top, patch]
                rows.append(row)
            row[TOP] = box.top
            rows_by_top_edge[box.left, box.top, box.right] = row
    return np.array(rows, dtype=np.int64).reshape(-1, PATCH + 1)


def panels_of(levels: Sequence[Rectangles], without_rim: Ints) -> Floats:
    """Cut the rectangles of each level into panels. The patches in `without_rim` get no rim."""
    with_levels = [np.c_[rows, np.full(len(rows), level)] for level, rows in enumerate(levels)]
    rectangles = np.vstack(with_levels).astype(float)
    rectangles = rectangles[sizes_nm(rectangles).min(axis=1) > _SLIVER_NM]
    is_wide = sizes_nm(rectangles).min(axis=1) > _WIDE_NM
    gets_rim = is_wide & ~np.isin(rectangles[:, PATCH], without_rim)
    panels = np.vstack([rectangles[~gets_rim], _split_off_rim(rectangles[gets_rim])])
    for sides in (X_SIDES, Y_SIDES):
        panels = _halve(panels, sides, _LARGEST_NM)
    for sides in (X_SIDES, Y_SIDES):
        panels = _halve(panels, sides, _LARGEST_NEAR_EDGE_NM, _near_edges(rectangles, sides))
    return panels


def sizes_nm(panels: Floats) -> Floats:
    """The width and height of each panel."""
    return panels[:, UPPER_RIGHT] - panels[:, LOWER_LEFT]


def centres_nm(panels: Floats) -> Floats:
    """The x and y of each panel's centre."""
    return (panels[:, LOWER_LEFT] + panels[:, UPPER_RIGHT]) / 2


def heights_um(panels: Floats) -> Floats:
    """The height of each panel's underside above the ground plane."""
    return BOTTOM_UM[panels[:, LEVEL].astype(np.intp)]


def _near_edges(rectangles: Floats, sides: tuple[int, int]) -> Callable[[Floats], Ints]:
    """A function that gives the indexes of the panels which lie near these sides of a rectangle."""
    low, high = sides
    # Each rectangle gives two edges, which are rectangles without thickness.
    edges = np.vstack([rectangles, rectangles])
    edges[:, low] = edges[:, high] = np.r_[rectangles[:, low], rectangles[:, high]]
    tree = shapely.STRtree(shapely.box(*edges[:, BOX].T))

    def near(panels: Floats) -> Ints:
        reach = panels[:, BOX] + np.array([-1, -1, 1, 1]) * _EDGE_REACH_NM
        panel, edge = tree.query(shapely.box(*reach.T))
        apart_um = np.abs(heights_um(panels[panel]) - heights_um(edges[edge]))
        return np.asarray(panel[apart_um < _EDGE_HEIGHT_UM])

    return near


def _split_off_rim(panels: Floats) -> Floats:
    """Cut a narrow panel off each side, because charge gathers on the rim of a wide conductor."""
    inner = panels.copy()
    rims = []
    for low, high in (X_SIDES, Y_SIDES):
        low_rim, high_rim = inner.copy(), inner.copy()
        inner[:, low] += _RIM_NM
        inner[:, high] -= _RIM_NM
        low_rim[:, high] = inner[:, low]
        high_rim[:, low] = inner[:, high]
        rims += [low_rim, high_rim]
    return np.vstack([inner, *rims])


def _halve(
    panels: Floats,
    sides: tuple[int, int],
    largest_nm: int,
    select: Callable[[Floats], Ints] | None = None,
) -> Floats:
    """Halve panels again and again, until none is longer than `largest_nm` between `sides`.

    With `select`, only the panels whose indexes it returns are halved.
    """
    low, high = sides
    finished = []
    while len(panels):
        to_halve = panels[:, high] - panels[:, low] > largest_nm
        if select:
            too_long = np.flatnonzero(to_halve)
            to_halve[:] = False
            to_halve[too_long[select(panels[too_long])]] = True
        finished.append(panels[~to_halve])
        lower, upper = panels[to_halve], panels[to_halve]  # indexing by a mask makes copies
        lower[:, high] = upper[:, low] = (lower[:, low] + lower[:, high]) / 2
        panels = np.vstack([lower, upper])
    return np.vstack([panels, *finished])
