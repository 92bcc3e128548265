"""The geometry of junction diodes: as a device in a tap ring, or bare to discharge an antenna."""

import math
from functools import cache

from ecg2gds.cells.circuit import Primitive
from ecg2gds.cells.devices import shapes
from ecg2gds.cells.devices.shapes import CONTACT_NM, LANDING_NM, STRAP_NM, snapped_nm
from ecg2gds.cells.drawing import Box, Drawing, Track, pitches_up
from ecg2gds.cells.naming import stable_name
from ecg2gds.cells.netlist import Device
from ecg2gds.pdk import layers
from ecg2gds.pdk.devices import diode_model
from ecg2gds.pdk.grid import PITCH_NM
from ecg2gds.pdk.layers import DBU_UM
from ecg2gds.pdk.rules import limit, limit_nm

SHORTEST_SIDE_UM = round(math.sqrt(limit("DF.9")), 3)
WIDEST_UM = 20.0  # every point is then within reach of the ring (DF.13, DF.14)
LONGEST_UM = limit("DF.2b")
_CLEARANCE_NM = PITCH_NM  # from the junction to the middle of a tap
_ROUNDING_UM = 0.01  # added to a side, so that snapping it to the grid never loses area


def junction_diode(length_nm: int, width_nm: int, *, p_type: bool, thick: bool) -> Primitive:
    """Return a diode in a ring of taps: P+ in an Nwell if `p_type`, else N+ in the substrate."""
    model = diode_model(p_type=p_type, thick=thick)
    device = Device("d", model, ("anode", "cathode"), width_nm * DBU_UM, length_nm * DBU_UM)
    inner_port, ring_port = ("anode", "cathode") if p_type else ("cathode", "anode")

    def draw() -> Drawing:
        drawing, comp = _contacted_diffusion(length_nm, width_nm, inner_port, p_type=p_type)
        drawing.add(layers.DIODE_MK, comp)
        shapes.add_taps(drawing, ring_port, shapes.tap_implant(p_type), [0, drawing.outline.top])
        shapes.add_well(drawing, p_channel=p_type, thick=thick)
        if not p_type:  # the foundry's LVS finds the anode on this layer only
            drawing.add(layers.LVPWELL, drawing.outline.in_nm().grown(LANDING_NM // 2))
        return drawing

    return Primitive(device.nets, (device,), draw, stable_name("diode", device))


@cache
def antenna_diode(area_um2: float) -> Primitive:
    """Return an N+ diode of at least this area, which protects a gate from its wiring.

    It has no diode mark, so LVS sees no device. Extraction still finds its junction.
    """
    width_um = min(max(math.sqrt(area_um2), SHORTEST_SIDE_UM), WIDEST_UM / 2)
    length_um = max(area_um2 / width_um, width_um)
    length_nm = snapped_nm(length_um + _ROUNDING_UM)
    width_nm = snapped_nm(width_um + _ROUNDING_UM)

    def draw() -> Drawing:
        drawing, _ = _contacted_diffusion(length_nm, width_nm, "cathode", p_type=False)
        # DF.14 asks for a tap nearby. It is left unwired, as the circuit may have no net for it.
        tap = drawing.outline._replace(top=0).in_nm().grown(LANDING_NM // 2)
        drawing.add(layers.COMP, tap)
        drawing.add(layers.PPLUS, tap.grown(shapes.TAP_IMPLANT_NM))
        return drawing

    return Primitive(("cathode",), (), draw, stable_name("antenna_diode", (length_nm, width_nm)))


def _contacted_diffusion(
    length_nm: int, width_nm: int, port: str, *, p_type: bool
) -> tuple[Drawing, Box]:
    """Draw a diffusion with its contacts and its pin. Return the drawing and the COMP's box."""
    half_width = pitches_up(length_nm // 2 + _CLEARANCE_NM)
    middle_row = pitches_up(width_nm // 2 + _CLEARANCE_NM)
    drawing = Drawing(outline=Box(-half_width, 0, half_width, 2 * middle_row))

    left = shapes.on_grid(-length_nm // 2)
    bottom = shapes.on_grid(middle_row * PITCH_NM - width_nm // 2)
    comp = Box(left, bottom, left + length_nm, bottom + width_nm)
    drawing.add(layers.COMP, comp)
    drawing.add(shapes.tap_implant(not p_type), comp.grown(limit_nm("NP.5b")))

    # Every grid node on the diffusion gets a contact, and those of the middle row a via too.
    reach_x = (length_nm - LANDING_NM) // 2 // PITCH_NM
    reach_y = (width_nm - LANDING_NM) // 2 // PITCH_NM
    nodes = Box(0, middle_row, 0, middle_row).grown(reach_x, reach_y)
    drawing.add(layers.METAL1, nodes.in_nm().grown(STRAP_NM // 2))
    for x in range(nodes.left, nodes.right + 1):
        drawing.add(layers.VIA1, shapes.via(x * PITCH_NM, middle_row * PITCH_NM))
        for y in range(nodes.bottom, nodes.top + 1):
            contact = Box.around(x * PITCH_NM, y * PITCH_NM, CONTACT_NM, CONTACT_NM)
            drawing.add(layers.CONTACT, contact)
    drawing.add_pin(port, Track(0, Box(-half_width, middle_row, half_width, middle_row)))
    return drawing, comp
