"""The manufacturing grid and the allowed angles."""

import klayout.db as kdb

from ecg2gds.pdk.expressions import drawn
from ecg2gds.pdk.layers import CHECKED_LAYERS, GRID_NM
from ecg2gds.pdk.rules.checks import Markers, found_by, rule


def _odd_angles(shapes: kdb.Region) -> Markers:
    slanted = shapes.non_rectangles().edges().with_angle(kdb.Edges.OrthoDiagonalEdges, True)
    return slanted + shapes.non_rectangles().with_angle(0.0, 89.9, False).edges()


# fmt: off
RULES = (
    *(rule("OFFGRID", f"{layer.name} vertices lie on the {GRID_NM} nm grid",
           found_by(kdb.Region.grid_check, drawn(layer), GRID_NM, GRID_NM))
      for layer in CHECKED_LAYERS),
    *(rule("ACUTE", f"{layer.name} edges run at multiples of 45°, with no acute corner",
           found_by(_odd_angles, drawn(layer)))
      for layer in CHECKED_LAYERS),
)
