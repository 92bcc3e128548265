"""The geometry of guard rings: substrate taps, and an Nwell ring that collects stray electrons."""

from functools import cache

from ecg2gds.cells.circuit import Primitive
from ecg2gds.cells.devices.junction import SHORTEST_SIDE_UM
from ecg2gds.cells.devices.shapes import (
    CONTACT_NM,
    LANDING_NM,
    SIZE_STEP_NM,
    add_taps,
    snapped_nm,
    strap,
)
from ecg2gds.cells.drawing import Box, Drawing
from ecg2gds.cells.naming import stable_name
from ecg2gds.pdk import layers
from ecg2gds.pdk.grid import DEVICE_GAP_PITCHES, PITCH_NM
from ecg2gds.pdk.rules import limit_nm

DIODE_SIDE_NM = snapped_nm(SHORTEST_SIDE_UM) + SIZE_STEP_NM
_WELL_BEYOND_OUTLINE_NM = LANDING_NM // 2 + limit_nm("DF.4d", thick=True)
_WELL_WIDTH_NM = limit_nm("NW.1a")


@cache
def ring_around(inside: Box, *, with_well: bool) -> Primitive:
    """Return the ring that `Circuit.guard` puts around the box `inside`, which is in pitches.

    Its size follows from the placement, so no schematic lists a device for its well.
    """
    ports = ("sub", "well") if with_well else ("sub",)
    name = stable_name("ring", inside, with_well)
    taps = inside.grown(DEVICE_GAP_PITCHES)
    outline = taps.grown(DEVICE_GAP_PITCHES) if with_well else taps
    return Primitive(ports, (), lambda: _draw_rings(taps, outline, with_well=with_well), name)


def draw_rings_with_diode(inside: Box) -> Drawing:
    """Draw both rings around `inside`, with a small N+ diode between them at the bottom."""
    taps = inside.grown(DEVICE_GAP_PITCHES)
    diode_row = taps.bottom - 1
    outline = taps.grown(DEVICE_GAP_PITCHES)._replace(bottom=diode_row - DEVICE_GAP_PITCHES)
    drawing = _draw_rings(taps, outline, with_well=True)

    y_nm = diode_row * PITCH_NM
    comp = Box.around(0, y_nm, DIODE_SIDE_NM, DIODE_SIDE_NM)
    implant = comp.grown(limit_nm("NP.5b"))
    drawing.add(layers.COMP, comp)
    drawing.add(layers.DIODE_MK, comp)
    drawing.add(layers.NPLUS, implant)
    drawing.add(layers.CONTACT, Box.around(0, y_nm, CONTACT_NM, CONTACT_NM))
    drawing.add(layers.METAL1, strap(0, y_nm, outline.bottom * PITCH_NM))
    # The foundry's LVS finds the anode on this layer only, so it reaches over the taps above.
    drawing.add(layers.LVPWELL, implant._replace(top=taps.bottom * PITCH_NM + LANDING_NM // 2))
    return drawing


def _draw_rings(taps: Box, outline: Box, *, with_well: bool) -> Drawing:
    """Draw substrate taps along the box `taps`, and if `with_well` an Nwell along `outline`."""
    drawing = Drawing(outline=outline)
    add_taps(drawing, "sub", layers.PPLUS, [taps.bottom, taps.top], inset=outline.top - taps.top)
    if with_well:
        add_taps(drawing, "well", layers.NPLUS, [outline.bottom, outline.top])
        outer = outline.in_nm().grown(_WELL_BEYOND_OUTLINE_NM)
        inner = outer.grown(-_WELL_WIDTH_NM)
        drawing.add(
            layers.NWELL,
            outer._replace(top=inner.bottom),
            outer._replace(bottom=inner.top),
            outer._replace(right=inner.left),
            outer._replace(left=inner.right),
        )
    return drawing
