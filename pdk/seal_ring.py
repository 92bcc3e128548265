"""The seal ring of a wire-bonded die, from the design manual's chapter 12.

Distances are in µm, and count outward from the ring's inner edge.
"""

from typing import NamedTuple

from ecg2gds.pdk import layers


class CutRows(NamedTuple):
    """The rows of contacts or vias of one layer, which run along the ring."""

    first_um: float  # where the innermost row starts
    pitch_um: float
    rows: int
    side_um: float  # of a cut


WIDTH_UM = 16.0  # GR.6
CLEARANCE_UM = 10.0  # GR.2
METAL_WIDTH_UM = 12.0  # GR.4
CUT_SPACE_UM = 0.7  # GR.7, GR.8
CHAMFER_UM = 9.0  # of the outer corners, as on the shuttle's own ring
# The opening on Pad is cut at its inner corners too, as in the shuttle's pad masks.
INNER_CHAMFERS_UM = {layers.PAD: 4.0}

# The inner and the outer edge of each layer.
BANDS_UM = {
    # GR.1 and GR.3 want these three to be the same shape.
    **dict.fromkeys((layers.GUARD_RING_MK, layers.COMP, layers.PPLUS), (0.0, WIDTH_UM)),
    **dict.fromkeys(layers.METALS[::2], (1.0, WIDTH_UM)),
    **dict.fromkeys(layers.METALS[1::2], (0.0, WIDTH_UM)),
    layers.PAD: (4.0, 13.0),
}
CUT_ROWS = {
    layers.CONTACT: CutRows(first_um=3.7, pitch_um=1.6, rows=7, side_um=0.22),
    layers.VIA1: CutRows(first_um=4.44, pitch_um=1.8, rows=6, side_um=0.26),
    layers.VIA2: CutRows(first_um=3.0, pitch_um=1.8, rows=6, side_um=0.26),
    layers.VIA3: CutRows(first_um=4.08, pitch_um=1.8, rows=6, side_um=0.26),
    layers.VIA4: CutRows(first_um=3.36, pitch_um=1.8, rows=6, side_um=0.26),
}
