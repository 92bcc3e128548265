"""The MOS array: one transistor, or several matched ones on a common source."""

from collections import Counter

from ecg2gds.cells.circuit import Primitive
from ecg2gds.cells.devices.mos_layout import draw_array
from ecg2gds.cells.devices.mos_params import MosArray
from ecg2gds.cells.devices.mos_plan import MosPlan, plan_array, shared_junctions
from ecg2gds.cells.generator import cell
from ecg2gds.cells.netlist import Device
from ecg2gds.pdk.devices import mosfet_model
from ecg2gds.pdk.layers import DBU_UM


@cell
def mos_array(p: MosArray) -> Primitive:
    """Single, interdigitated or common-centroid transistors, with dummies and a guard ring."""
    plan = plan_array(p)
    return Primitive(p.ports, _schematic(plan), lambda: draw_array(plan))


def _schematic(plan: MosPlan) -> tuple[Device, ...]:
    """List the array's transistors and dummies.

    Each is `m` single fingers, so that it falls in the same model bin as its layout.
    """
    p = plan.params
    w_um = plan.finger_nm * DBU_UM
    model = mosfet_model(p_channel=p.polarity == "p", thick=p.thick)
    junctions = shared_junctions(w_um)

    def device(name: str, drain: str, gate: str, source: str, count: int) -> Device:
        nets = (drain, gate, source, "b")
        return Device(name, model, nets, w_um, plan.length_nm * DBU_UM, count, junctions)

    devices = [
        device(f"m{letter}", drain, gate, p.source, ratio * plan.fingers)
        for letter, drain, gate, ratio in zip(p.letters, p.drains, p.gates, p.ratios, strict=True)
    ]
    if p.dummies:
        # A row starts on the source, and ends on a drain if its number of fingers is odd.
        last_net = p.drains[0] if plan.fingers_per_row % 2 else p.source
        for net, row_ends in Counter((p.source, last_net)).items():
            devices.append(device(f"dummy_{net}", net, "b", net, row_ends * p.dummies * plan.rows))
    return tuple(devices)
