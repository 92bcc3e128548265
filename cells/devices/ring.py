"""The guard ring generator."""

from ecg2gds.cells.circuit import Primitive
from ecg2gds.cells.devices.ring_layout import DIODE_SIDE_NM, draw_rings_with_diode
from ecg2gds.cells.drawing import Box, pitches_up
from ecg2gds.cells.generator import cell
from ecg2gds.cells.netlist import Device
from ecg2gds.cells.params import Params, param
from ecg2gds.pdk.devices import diode_model
from ecg2gds.pdk.expressions import to_nm
from ecg2gds.pdk.layers import DBU_UM


class GuardRing(Params):
    """The parameters of `guard_ring`."""

    width_um: float = param(30.0, "width of the space inside", 2, 1000)
    height_um: float = param(20.0, "height of the space inside", 2, 1000)


@cell
def guard_ring(p: GuardRing) -> Primitive:
    """A ring of substrate taps inside an Nwell ring, to put around a layout of your own."""
    half_width = pitches_up(to_nm(p.width_um) // 2)
    inside = Box(-half_width, 0, half_width, pitches_up(to_nm(p.height_um)))
    # The well's own junction cannot be the cell's device: Magic does not extract it, and the
    # foundry's LVS sizes it by the P+ nearby. With no device at all, LVS has nothing to compare.
    # A small N+ diode in parallel with the well is one that every tool reads alike.
    side_um = DIODE_SIDE_NM * DBU_UM
    model = diode_model(p_type=False, thick=False)
    diode = Device("well", model, ("sub", "well"), side_um, side_um)
    return Primitive(diode.nets, (diode,), lambda: draw_rings_with_diode(inside))
