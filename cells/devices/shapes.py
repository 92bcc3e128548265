"""Pieces that every device draws: rows of cuts, Metal1 straps and tap rings."""

from itertools import pairwise

from ecg2gds.cells.drawing import Box, Drawing, Track
from ecg2gds.pdk import layers
from ecg2gds.pdk.expressions import to_nm
from ecg2gds.pdk.grid import PITCH_NM, VIA_NM
from ecg2gds.pdk.magic import CONTACT_MERGE_NM
from ecg2gds.pdk.rules import limit_nm

SIZE_STEP_NM = 2 * layers.GRID_NM  # so that half of any size is on the grid
CONTACT_NM = limit_nm("CO.1")
CONTACT_PITCH_NM = CONTACT_NM + limit_nm("CO.2b")
LANDING_NM = CONTACT_NM + 2 * limit_nm("CO.4")  # COMP or Poly2 under one row of contacts
STRAP_NM = VIA_NM + 2 * limit_nm("V1.3d")  # Metal1 that takes a contact or a via anywhere
TAP_IMPLANT_NM = limit_nm("NP.5di")
# From a ring's bar to the first contact of its side. The two rows of contacts are not in line, so
# they keep far enough apart that Magic does not join them.
_CORNER_PITCH_NM = max(CONTACT_PITCH_NM, CONTACT_NM + CONTACT_MERGE_NM + SIZE_STEP_NM)


def snapped_nm(length_um: float) -> int:
    """Convert a size to nm, rounded so that half of it lies on the manufacturing grid."""
    return round(to_nm(length_um) / SIZE_STEP_NM) * SIZE_STEP_NM


def on_grid(position_nm: int) -> int:
    """Round a position down to the manufacturing grid."""
    return position_nm - position_nm % layers.GRID_NM


def centred_positions(low: int, high: int, size: int, pitch: int) -> list[int]:
    """Return the centres of as many cuts as fit between `low` and `high`, all in nm."""
    count = (high - low - size) // pitch + 1
    first = on_grid((low + high - (count - 1) * pitch) // 2)
    return [first + index * pitch for index in range(count)]


def contacts_in(landing: Box) -> list[Box]:
    """Return one row of contacts along the longer side of a piece of COMP or Poly2."""
    room = landing.grown((CONTACT_NM - LANDING_NM) // 2)
    centre_x, centre_y = map(on_grid, landing.centre)
    if landing.width >= landing.height:
        xs = centred_positions(room.left, room.right, CONTACT_NM, CONTACT_PITCH_NM)
        return [Box.around(x, centre_y, CONTACT_NM, CONTACT_NM) for x in xs]
    ys = centred_positions(room.bottom, room.top, CONTACT_NM, CONTACT_PITCH_NM)
    return [Box.around(centre_x, y, CONTACT_NM, CONTACT_NM) for y in ys]


def gate_head_gap_nm(*, thick: bool) -> int:
    """Return the gap from a transistor's COMP to the Poly2 head that holds its gate contacts.

    It keeps the Poly2 clear of the COMP, and the head's Metal1 clear of the diffusions' straps.
    """
    return max(limit_nm("PL.5b", thick=thick), limit_nm("M1.2a") + 20)


def strap(x: int, from_y: int, to_y: int) -> Box:
    """Return an upright Metal1 wire with room for a contact or via on each end point."""
    return Box(x, min(from_y, to_y), x, max(from_y, to_y)).grown(STRAP_NM // 2)


def via(x: int, y: int) -> Box:
    """Return a via that is centred on (x, y), in nm."""
    return Box.around(x, y, VIA_NM, VIA_NM)


def add_taps(
    drawing: Drawing,
    port: str,
    implant: layers.Layer,
    bar_rows: list[int],
    *,
    sides: bool = True,
    inset: int = 0,
) -> None:
    """Draw tap bars across the outline on the given grid rows, closed to a ring if `sides`.

    A Metal1 frame joins the bars either way. The outer two are the pin of `port`. The frame lies
    `inset` pitches inside the outline.
    """
    nodes = drawing.outline.grown(-inset)
    frame = nodes.in_nm()
    bars = [Box(frame.left, row * PITCH_NM, frame.right, row * PITCH_NM) for row in bar_rows]
    posts = [
        Box(x, lower.top, x, upper.top)
        for x in (frame.left, frame.right)
        for lower, upper in pairwise(bars)
    ]
    drawing.add(layers.METAL1, *(line.grown(STRAP_NM // 2) for line in bars + posts))
    tapped = bars + posts if sides else bars
    for line in tapped:
        tap = line.grown(LANDING_NM // 2)
        drawing.add(layers.COMP, tap)
        drawing.add(implant, tap.grown(TAP_IMPLANT_NM))
        corners_nm = _CORNER_PITCH_NM if line in posts else 0
        drawing.add(layers.CONTACT, *contacts_in(tap.grown(0, -corners_nm)))
    outer_rows = dict.fromkeys((bar_rows[-1], bar_rows[0]))  # a lone bar is both of them
    for row in outer_rows:
        drawing.add_pin(port, Track(0, Box(nodes.left, row, nodes.right, row)))
        for column in range(nodes.left, nodes.right + 1):
            drawing.add(layers.VIA1, via(column * PITCH_NM, row * PITCH_NM))


def tap_implant(in_nwell: bool) -> layers.Layer:
    return layers.NPLUS if in_nwell else layers.PPLUS


def add_well(drawing: Drawing, *, p_channel: bool, thick: bool) -> None:
    """Draw the Nwell and the thick oxide, where needed, over taps that lie on the outline."""
    taps = drawing.outline.in_nm().grown(LANDING_NM // 2)
    if p_channel:
        drawing.add(layers.NWELL, taps.grown(limit_nm("DF.4d", thick=True)))
    if thick:
        drawing.add(layers.DUALGATE, taps.grown(limit_nm("DV.6")))
