"""Junction diodes: in a tap ring as a device, and bare as an antenna's discharge path."""

import math
from functools import cache

from ecg2gds.cells.circuit import Primitive
from ecg2gds.cells.devices import shapes
from ecg2gds.cells.devices.mos_params import Oxide, Polarity
from ecg2gds.cells.devices.shapes import CONTACT_NM, LANDING_NM, STRAP_NM, snapped_nm
from ecg2gds.cells.drawing import Box, Drawing, Track, pitches_up
from ecg2gds.cells.generator import cell, stable_name
from ecg2gds.cells.netlist import Device
from ecg2gds.cells.params import Params, param
from ecg2gds.pdk import layers
from ecg2gds.pdk.devices import diode_model
from ecg2gds.pdk.grid import PITCH_NM
from ecg2gds.pdk.layers import DBU_UM
from ecg2gds.pdk.rules import limit, limit_nm

SHORTEST_SIDE_UM = round(math.sqrt(limit("DF.9")), 3)
WIDEST_UM = 20.0  # every point is then within reach of the ring (DF.13, DF.14)
LONGEST_UM = limit("DF.2b")
_CLEARANCE_NM = PITCH_NM  # from the junction to the middle of a tap


class Diode(Params):
    polarity: Polarity = param("n", "n: N+ in the substrate; p: P+ in an Nwell")
    oxide: Oxide = param("thin", "3.3 V or 5 and 6 V junction")
    w_um: float = param(2.0, "width", SHORTEST_SIDE_UM, WIDEST_UM)
    l_um: float = param(2.0, "length", SHORTEST_SIDE_UM, LONGEST_UM)


@cell
def diode(p: Diode) -> Primitive:
    """Junction diode in a ring of taps. The anode of an N+ diode is the substrate."""
    size_nm = snapped_nm(p.l_um), snapped_nm(p.w_um)
    return junction(*size_nm, p_type=p.polarity == "p", thick=p.oxide == "thick")


def junction(length_nm: int, width_nm: int, *, p_type: bool, thick: bool) -> Primitive:
    model = diode_model(p_type=p_type, thick=thick)
    device = Device("d", model, ("anode", "cathode"), width_nm * DBU_UM, length_nm * DBU_UM)
    inner, ring = device.nets if p_type else device.nets[::-1]

    def draw() -> Drawing:
        drawing, comp = _diffusion(length_nm, width_nm, inner, p_type=p_type)
        drawing.add(layers.DIODE_MK, comp)
        shapes.add_taps(drawing, ring, shapes.tap_implant(p_type), [0, drawing.outline.top])
        shapes.add_well(drawing, p_channel=p_type, thick=thick)
        if not p_type:  # the foundry's LVS finds the anode on this layer only
            drawing.add(layers.LVPWELL, drawing.outline.in_nm().grown(LANDING_NM // 2))
        return drawing

    return Primitive(device.nets, (device,), draw, stable_name("diode", device))


@cache
def antenna_diode(area_um2: float) -> Primitive:
    """Unmarked, so that it is no device to LVS. Extraction finds its junction."""
    width_um = min(max(math.sqrt(area_um2), SHORTEST_SIDE_UM), WIDEST_UM / 2)
    size_nm = snapped_nm(max(area_um2 / width_um, width_um) + 0.01), snapped_nm(width_um + 0.01)

    def draw() -> Drawing:
        drawing, _ = _diffusion(*size_nm, "cathode", p_type=False)
        # DF.14 wants a tap nearby. The circuit may have no net for it, and it needs none.
        tap = drawing.outline._replace(top=0).in_nm().grown(LANDING_NM // 2)
        drawing.add(layers.COMP, tap)
        drawing.add(layers.PPLUS, tap.grown(shapes.TAP_IMPLANT_NM))
        return drawing

    return Primitive(("cathode",), (), draw, stable_name("antenna_diode", size_nm))


def _diffusion(length_nm: int, width_nm: int, port: str, *, p_type: bool) -> tuple[Drawing, Box]:
    half, row = (pitches_up(side // 2 + _CLEARANCE_NM) for side in (length_nm, width_nm))
    drawing = Drawing(outline=Box(-half, 0, half, 2 * row))
    left, bottom = shapes.on_grid(-length_nm // 2), shapes.on_grid(row * PITCH_NM - width_nm // 2)
    comp = Box(left, bottom, left + length_nm, bottom + width_nm)
    drawing.add(layers.COMP, comp)
    drawing.add(shapes.tap_implant(not p_type), comp.grown(limit_nm("NP.5b")))
    reach_x, reach_y = ((side - LANDING_NM) // 2 // PITCH_NM for side in (length_nm, width_nm))
    nodes = Box(0, row, 0, row).grown(reach_x, reach_y)
    drawing.add(layers.METAL1, nodes.in_nm().grown(STRAP_NM // 2))
    for x in range(nodes.left, nodes.right + 1):
        drawing.add(layers.VIA1, shapes.via(x * PITCH_NM, row * PITCH_NM))
        for y in range(nodes.bottom, nodes.top + 1):
            drawing.add(
                layers.CONTACT, Box.around(x * PITCH_NM, y * PITCH_NM, CONTACT_NM, CONTACT_NM)
            )
    drawing.add_pin(port, Track(0, Box(-half, row, half, row)))
    return drawing, comp
