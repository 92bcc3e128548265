"""The seal ring of a wire-bonded die, from the design manual's chapter 12.

Distances are in µm, and count outward from the ring's inner edge.
"""

from ecg2gds.pdk import layers

WIDTH_UM = 16.0  # GR.6
CLEARANCE_UM = 10.0  # GR.2
METAL_WIDTH_UM = 12.0  # GR.4
CUT_SPACE_UM = 0.7  # GR.7, GR.8
CHAMFER_UM = 9.0  # of the outer corners, as on the shuttle's own ring
# The opening on Pad is cut at its inner corners too, as in the shuttle's pad masks.
INNER_CHAMFERS_UM = {layers.PAD: 4.0}

# From where to where each layer runs.
BANDS_UM = {
    # GR.1 and GR.3 want these three to be the same shape.
    **dict.fromkeys((layers.GUARD_RING_MK, layers.COMP, layers.PPLUS), (0.0, WIDTH_UM)),
    **dict.fromkeys(layers.METALS[::2], (1.0, WIDTH_UM)),
    **dict.fromkeys(layers.METALS[1::2], (0.0, WIDTH_UM)),
    layers.PAD: (4.0, 13.0),
}
# Where the first row of cuts starts, the pitch of the rows, their number, and a cut's side.
CUT_ROWS = {
    layers.CONTACT: (3.7, 1.6, 7, 0.22),
    layers.VIA1: (4.44, 1.8, 6, 0.26),
    layers.VIA2: (3.0, 1.8, 6, 0.26),
    layers.VIA3: (4.08, 1.8, 6, 0.26),
    layers.VIA4: (3.36, 1.8, 6, 0.26),
}
