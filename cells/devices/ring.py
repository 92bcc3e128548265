"""Guard rings: substrate taps, and an Nwell around them that collects stray electrons."""

from functools import cache

from ecg2gds.cells.circuit import Primitive
from ecg2gds.cells.devices.diode import SHORTEST_SIDE_UM
from ecg2gds.cells.devices.shapes import (
    CONTACT_NM,
    LANDING_NM,
    SIZE_STEP_NM,
    add_taps,
    snapped_nm,
    strap,
)
from ecg2gds.cells.drawing import Box, Drawing, pitches_up
from ecg2gds.cells.generator import cell, stable_name
from ecg2gds.cells.netlist import Device
from ecg2gds.cells.params import Params, param
from ecg2gds.pdk import layers
from ecg2gds.pdk.devices import diode_model
from ecg2gds.pdk.expressions import to_nm
from ecg2gds.pdk.grid import DEVICE_GAP_PITCHES, PITCH_NM
from ecg2gds.pdk.layers import DBU_UM
from ecg2gds.pdk.rules import limit_nm

_WELL_OUTSIDE_NM = LANDING_NM // 2 + limit_nm("DF.4d", thick=True)
_WELL_NM = limit_nm("NW.1a")
_DIODE_NM = snapped_nm(SHORTEST_SIDE_UM) + SIZE_STEP_NM  # the side of a square


class GuardRing(Params):
    width_um: float = param(30.0, "width of the space inside", 2, 1000)
    height_um: float = param(20.0, "height of the space inside", 2, 1000)


@cell
def guard_ring(p: GuardRing) -> Primitive:
    """A ring of substrate taps inside an Nwell ring, to put around a layout of your own."""
    # The well's own junction cannot be the cell's device: Magic does not extract it, and the
    # foundry's LVS sizes it by the P+ nearby. With no device at all, LVS has nothing to compare.
    # A small N+ diode in parallel with the well is one that every tool reads alike.
    half = pitches_up(to_nm(p.width_um) // 2)
    inside = Box(-half, 0, half, pitches_up(to_nm(p.height_um)))
    model, side_um = diode_model(p_type=False, thick=False), _DIODE_NM * DBU_UM
    diode = Device("well", model, ("sub", "well"), side_um, side_um)
    return Primitive(diode.nets, (diode,), lambda: _draw_with_diode(inside))


@cache
def ring_around(inside: Box, *, with_well: bool) -> Primitive:
    """For `Circuit.guard`. Its size follows from the placement, so no schematic lists its well."""
    ports = ("sub", "well") if with_well else ("sub",)
    name = stable_name("ring", inside, with_well)
    taps = inside.grown(DEVICE_GAP_PITCHES)
    outline = taps.grown(DEVICE_GAP_PITCHES) if with_well else taps
    return Primitive(ports, (), lambda: _draw(taps, outline, with_well=with_well), name)


def _draw(taps: Box, outline: Box, *, with_well: bool) -> Drawing:
    """The substrate taps lie on `taps`, and those of the well on `outline`."""
    drawing = Drawing(outline=outline)
    add_taps(drawing, "sub", layers.PPLUS, [taps.bottom, taps.top], inset=outline.top - taps.top)
    if with_well:
        add_taps(drawing, "well", layers.NPLUS, [outline.bottom, outline.top])
        outer = outline.in_nm().grown(_WELL_OUTSIDE_NM)
        inner = outer.grown(-_WELL_NM)
        sides = (
            *(outer._replace(top=inner.bottom), outer._replace(bottom=inner.top)),
            *(outer._replace(right=inner.left), outer._replace(left=inner.right)),
        )
        drawing.add(layers.NWELL, *sides)
    return drawing


def _draw_with_diode(inside: Box) -> Drawing:
    """The diode takes one more grid row, between the two rings at the bottom."""
    taps = inside.grown(DEVICE_GAP_PITCHES)
    diode_row = taps.bottom - 1
    outline = taps.grown(DEVICE_GAP_PITCHES)._replace(bottom=diode_row - DEVICE_GAP_PITCHES)
    drawing, y = _draw(taps, outline, with_well=True), diode_row * PITCH_NM
    comp = Box.around(0, y, _DIODE_NM, _DIODE_NM)
    implant = comp.grown(limit_nm("NP.5b"))
    drawing.add(layers.COMP, comp)
    drawing.add(layers.DIODE_MK, comp)
    drawing.add(layers.NPLUS, implant)
    drawing.add(layers.CONTACT, Box.around(0, y, CONTACT_NM, CONTACT_NM))
    drawing.add(layers.METAL1, strap(0, y, outline.bottom * PITCH_NM))
    # The foundry's LVS finds the anode on this layer only, so it reaches over the taps above.
    drawing.add(layers.LVPWELL, implant._replace(top=taps.bottom * PITCH_NM + LANDING_NM // 2))
    return drawing
