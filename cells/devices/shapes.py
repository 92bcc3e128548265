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
    return round(to_nm(length_um) / SIZE_STEP_NM) * SIZE_STEP_NM


def on_grid(position_nm: int) -> int:
    return position_nm - position_nm % layers.GRID_NM


def centred_positions(low: int, high: int, size: int, pitch: int) -> list[int]:
    """Centres of as many cuts as fit between `low` and `high`."""
    count = (high - low - size) // pitch + 1
    first = on_grid((low + high - (count - 1) * pitch) // 2)
    return [first + index * pitch for index in range(count)]


def contacts_in(landing: Box) -> list[Box]:
    """One row of contacts along the longer side of a piece of COMP or Poly2."""
    room, (x, y) = landing.grown((CONTACT_NM - LANDING_NM) // 2), map(on_grid, landing.centre)
    if landing.width >= landing.height:
        xs = centred_positions(room.left, room.right, CONTACT_NM, CONTACT_PITCH_NM)
        return [Box.around(x, y, CONTACT_NM, CONTACT_NM) for x in xs]
    ys = centred_positions(room.bottom, room.top, CONTACT_NM, CONTACT_PITCH_NM)
    return [Box.around(x, y, CONTACT_NM, CONTACT_NM) for y in ys]


def strap(x: int, from_y: int, to_y: int) -> Box:
    """Upright Metal1 with room for a cut on each end point."""
    return Box(x, min(from_y, to_y), x, max(from_y, to_y)).grown(STRAP_NM // 2)


def via(x: int, y: int) -> Box:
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
    """Tap bars across the outline on the given grid rows, closed to a ring if `sides`.

    A Metal1 frame joins them either way. The outer two are the pin.
    """
    left, _, right, _ = drawing.outline.grown(-inset)
    frame = drawing.outline.grown(-inset).in_nm()
    bars = [Box(frame.left, row * PITCH_NM, frame.right, row * PITCH_NM) for row in bar_rows]
    posts = [
        Box(x, lower.top, x, upper.top)
        for x in (frame.left, frame.right)
        for lower, upper in pairwise(bars)
    ]
    drawing.add(layers.METAL1, *(line.grown(STRAP_NM // 2) for line in bars + posts))
    for line in bars + posts if sides else bars:
        tap = line.grown(LANDING_NM // 2)
        drawing.add(layers.COMP, tap)
        drawing.add(implant, tap.grown(TAP_IMPLANT_NM))
        corners_nm = _CORNER_PITCH_NM if line in posts else 0
        drawing.add(layers.CONTACT, *contacts_in(tap.grown(0, -corners_nm)))
    for row in dict.fromkeys((bar_rows[-1], bar_rows[0])):
        drawing.add_pin(port, Track(0, Box(left, row, right, row)))
        drawing.add(
            layers.VIA1, *(via(x * PITCH_NM, row * PITCH_NM) for x in range(left, right + 1))
        )


def tap_implant(in_nwell: bool) -> layers.Layer:
    return layers.NPLUS if in_nwell else layers.PPLUS


def add_well(drawing: Drawing, *, p_channel: bool, thick: bool) -> None:
    """Nwell and thick oxide, over taps that lie on the outline."""
    taps = drawing.outline.in_nm().grown(LANDING_NM // 2)
    if p_channel:
        drawing.add(layers.NWELL, taps.grown(limit_nm("DF.4d", thick=True)))
    if thick:
        drawing.add(layers.DUALGATE, taps.grown(limit_nm("DV.6")))
