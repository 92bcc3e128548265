"""Guard rings: substrate taps, and an Nwell around them that collects stray electrons."""

from functools import cache

from ecg2gds.cells.circuit import Primitive
from ecg2gds.cells.devices.shapes import LANDING_NM, add_taps
from ecg2gds.cells.drawing import Box, Drawing, pitches_up
from ecg2gds.cells.generator import cell, stable_name
from ecg2gds.cells.netlist import Device, equivalent_width
from ecg2gds.cells.params import Params, param
from ecg2gds.pdk import layers
from ecg2gds.pdk.devices import WELL_DIODE_03V3
from ecg2gds.pdk.expressions import to_nm
from ecg2gds.pdk.grid import DEVICE_GAP_PITCHES
from ecg2gds.pdk.layers import DBU_UM
from ecg2gds.pdk.rules import limit_nm

_WELL_OUTSIDE_NM = LANDING_NM // 2 + limit_nm("DF.4d", thick=True)
_WELL_NM = limit_nm("NW.1a")


class GuardRing(Params):
    width_um: float = param(30.0, "width of the space inside", 2, 1000)
    height_um: float = param(20.0, "height of the space inside", 2, 1000)


@cell
def guard_ring(p: GuardRing) -> Primitive:
    """A ring of substrate taps inside an Nwell ring, to put around a layout of your own."""
    half = pitches_up(to_nm(p.width_um) // 2)
    inside = Box(-half, 0, half, pitches_up(to_nm(p.height_um)))
    outer = _well_edge(inside.grown(2 * DEVICE_GAP_PITCHES))
    length_um = 2 * (outer.width + outer.height - 2 * _WELL_NM) * DBU_UM
    area_um2 = length_um * _WELL_NM * DBU_UM
    width_um = equivalent_width(area_um2, 2 * length_um)
    diode = Device("well", WELL_DIODE_03V3, ("sub", "well"), width_um, area_um2 / width_um)
    return Primitive(diode.nets, (diode,), lambda: _draw(inside, with_well=True, marked=True))


@cache
def ring_around(inside: Box, *, with_well: bool) -> Primitive:
    """For `Circuit.guard`. Its size follows from the placement, so no schematic lists its well."""
    ports = ("sub", "well") if with_well else ("sub",)
    name = stable_name("ring", inside, with_well)
    return Primitive(ports, (), lambda: _draw(inside, with_well=with_well), name)


def _well_edge(outline: Box) -> Box:
    return outline.in_nm().grown(_WELL_OUTSIDE_NM)


def _draw(inside: Box, *, with_well: bool, marked: bool = False) -> Drawing:
    outline = inside.grown(DEVICE_GAP_PITCHES * (1 + with_well))
    drawing, taps = Drawing(outline=outline), inside.grown(DEVICE_GAP_PITCHES)
    add_taps(drawing, "sub", layers.PPLUS, [taps.bottom, taps.top], inset=outline.top - taps.top)
    if with_well:
        add_taps(drawing, "well", layers.NPLUS, [outline.bottom, outline.top])
        outer = _well_edge(outline)
        inner = outer.grown(-_WELL_NM)
        sides = (
            *(outer._replace(top=inner.bottom), outer._replace(bottom=inner.top)),
            *(outer._replace(right=inner.left), outer._replace(left=inner.right)),
        )
        drawing.add(layers.NWELL, *sides)
        drawing.add(layers.WELL_DIODE_MK, *sides * marked)
    return drawing
