"""The MIM capacitor.

Both plates may be contacted from above only (MIMTM.10), so each leaves on Metal5 and comes down
to a Metal4 pin beyond the bottom plate's keep-out.
"""

import math

from ecg2gds.cells.circuit import Primitive
from ecg2gds.cells.devices.shapes import SIZE_STEP_NM, centred_positions, snapped_nm, via
from ecg2gds.cells.drawing import Box, Drawing, Track, pitches_up
from ecg2gds.cells.generator import cell
from ecg2gds.cells.netlist import Device
from ecg2gds.cells.params import Params, param
from ecg2gds.pdk import layers
from ecg2gds.pdk.devices import MIM_AREA_FF_PER_UM2, MIM_CAPACITOR, MIM_EDGE_FF_PER_UM
from ecg2gds.pdk.grid import PITCH_NM, ROUTING_METALS, VIA_NM, WIRE_NM
from ecg2gds.pdk.magic import VIA_GROWTH_NM
from ecg2gds.pdk.rules import limit, limit_nm

SMALLEST_SIDE_UM = math.sqrt(limit("MIMTM.8a"))
_LONGEST_SIDE_UM = math.sqrt(limit("MIMTM.8b"))
PLATE_LEVEL = ROUTING_METALS.index(layers.METAL4)
RIM_NM = limit_nm("MIMTM.3")  # how far the bottom plate reaches beyond the top plate
CLEARANCE_NM = limit_nm("MIMTM.1")  # from the bottom plate to other metal
# The bottom plate has a ledge for its vias. Magic allows none in the rim, so they lie beyond it.
_LEDGE_VIA_GAP_NM = max(limit_nm("MIMTM.5"), RIM_NM + VIA_GROWTH_NM)
LEDGE_NM = _LEDGE_VIA_GAP_NM + VIA_NM + limit_nm("MIMTM.2")
_STRAP_NM = 1000
_STRAP_PITCH_NM = 4000
_VIA_PITCH_NM = 2000


class MimCapacitor(Params):
    """The parameters of `mim_capacitor`."""

    c_pf: float = param(1.0, "capacitance", 0.055, 200)
    aspect: float = param(1.0, "width over height of a plate to aim for", 0.1, 10)


@cell
def mim_capacitor(p: MimCapacitor) -> Primitive:
    """MIM capacitor, as a row of equal plates where one would be too large."""
    count = math.ceil(p.c_pf * 1e3 / capacitance_ff(_LONGEST_SIDE_UM, _LONGEST_SIDE_UM))
    width_nm, height_nm = plate_nm(p.c_pf * 1e3 / count, p.aspect)
    sizes_um = width_nm * layers.DBU_UM, height_nm * layers.DBU_UM
    device = Device("c", MIM_CAPACITOR, ("top", "bottom"), *sizes_um, count)
    return Primitive(device.nets, (device,), lambda: _draw(width_nm, height_nm, count))


def capacitance_ff(width_um: float, height_um: float) -> float:
    """Return the capacitance of one plate, from its area and its edge."""
    area_ff = MIM_AREA_FF_PER_UM2 * width_um * height_um
    edge_ff = 2 * MIM_EDGE_FF_PER_UM * (width_um + height_um)
    return area_ff + edge_ff


def plate_nm(c_ff: float, aspect: float) -> tuple[int, int]:
    """Return the width and height of a legal plate of this capacitance, near `aspect`."""

    def other_side_um(side_um: float) -> float:
        """Solve `capacitance_ff` for the second side."""
        edges_ff_per_um = 2 * MIM_EDGE_FF_PER_UM
        remaining_ff = c_ff - edges_ff_per_um * side_um
        return remaining_ff / (MIM_AREA_FF_PER_UM2 * side_um + edges_ff_per_um)

    least_um = max(SMALLEST_SIDE_UM, other_side_um(_LONGEST_SIDE_UM))
    most_um = min(_LONGEST_SIDE_UM, other_side_um(SMALLEST_SIDE_UM))
    wanted_um = math.sqrt(c_ff / MIM_AREA_FF_PER_UM2 * aspect)
    width_nm = snapped_nm(min(max(wanted_um, least_um), most_um))
    height_um = other_side_um(width_nm * layers.DBU_UM)
    return width_nm, snapped_nm(min(max(height_um, SMALLEST_SIDE_UM), _LONGEST_SIDE_UM))


def add_plate(drawing: Drawing, plate: Box) -> None:
    """Draw a top plate, its marks and its bottom plate, and keep wires away from them."""
    bottom = plate.grown(RIM_NM)._replace(bottom=plate.bottom - LEDGE_NM)
    drawing.add(layers.FUSETOP, plate)
    drawing.add(layers.CAP_MK, plate)  # Magic would drop the vias of a marked ledge
    drawing.add(layers.MIM_L_MK, plate._replace(right=plate.left + 10 * SIZE_STEP_NM))
    drawing.add(layers.METAL4, bottom)
    drawing.keep_out(bottom)
    drawing.obstacles.append(Track(PLATE_LEVEL, bottom.grown(CLEARANCE_NM).nodes_under()))


def ledge_via_y(plate: Box) -> int:
    """Return the y, in nm, of the vias that contact the bottom plate under this top plate."""
    return plate.bottom - _LEDGE_VIA_GAP_NM - VIA_NM // 2


def _draw(width_nm: int, height_nm: int, count: int) -> Drawing:
    """Draw `count` plates in a row, with the `top` pin above them and the `bottom` pin below."""
    plate_y_nm = WIRE_NM // 2 + CLEARANCE_NM + LEDGE_NM
    top_row = pitches_up(plate_y_nm + height_nm + RIM_NM + CLEARANCE_NM + WIRE_NM // 2)
    pitch_nm = width_nm + 2 * RIM_NM + CLEARANCE_NM
    half_width = pitches_up((count * pitch_nm - CLEARANCE_NM) // 2)
    drawing = Drawing(outline=Box(-half_width, 0, half_width, top_row))
    for index in range(count):
        left = index * pitch_nm - ((count - 1) * pitch_nm + width_nm) // 2
        plate = Box(left, plate_y_nm, left + width_nm, plate_y_nm + height_nm)
        add_plate(drawing, plate)
        _add_straps(drawing, plate, top_row * PITCH_NM)
    for port, row in (("top", top_row), ("bottom", 0)):
        pin = Track(PLATE_LEVEL, Box(-half_width, row, half_width, row))
        drawing.add_pin(port, pin)
        drawing.add(layers.METAL5, pin.nodes.in_nm().grown(limit_nm("MT.1") // 2))
        for column in range(-half_width, half_width + 1):
            drawing.add(layers.VIA4, via(column * PITCH_NM, row * PITCH_NM))
    # Each port is charged with all of the Metal5, which errs on the safe side.
    top_metal = [box for layer, box in drawing.boxes if layer is layers.METAL5]
    perimeter_nm = 2 * sum(box.width + box.height for box in top_metal)
    drawing.top_metal_edge_um = dict.fromkeys(drawing.pins, perimeter_nm * layers.DBU_UM)
    return drawing


def _add_straps(drawing: Drawing, plate: Box, top_pin_y_nm: int) -> None:
    """Draw the upright Metal5 straps, with their vias, from both plates to their pins."""
    room = plate.grown(-limit_nm("MIMTM.4"))
    ys = centred_positions(room.bottom, room.top, VIA_NM, _VIA_PITCH_NM)
    ledge_y = ledge_via_y(plate)
    for x in centred_positions(room.left, room.right, _STRAP_NM, _STRAP_PITCH_NM):
        drawing.add(layers.VIA4, *(via(x, y) for y in (ledge_y, *ys)))
        to_bottom_pin = Box(x, 0, x, ledge_y)
        to_top_pin = Box(x, ys[0], x, top_pin_y_nm)
        for line in (to_bottom_pin, to_top_pin):
            drawing.add(layers.METAL5, line.grown(_STRAP_NM // 2, limit_nm("MT.1") // 2))
