"""The manufacturing grid and the allowed angles, on every layer of the process."""

import klayout.db as kdb

from ecg2gds.pdk.expressions import drawn
from ecg2gds.pdk.layers import GRID_NM, Layer, known_layers
from ecg2gds.pdk.rules.checks import Markers, found_by, rule


def _odd_angles(shapes: kdb.Region) -> Markers:
    return shapes.non_rectilinear().edges().with_angle(kdb.Edges.OrthoDiagonalEdges, True)


_LAYERS: list[Layer] = sorted(known_layers().values())

# fmt: off
RULES = (
    *(rule("OFFGRID", f"{layer.name} vertices lie on the {GRID_NM} nm grid",
           found_by(kdb.Region.grid_check, drawn(layer), GRID_NM, GRID_NM))
      for layer in _LAYERS),
    *(rule("ACUTE", f"{layer.name} edges run at multiples of 45°",
           found_by(_odd_angles, drawn(layer)))
      for layer in _LAYERS),
)
