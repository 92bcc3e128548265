"""Keeping wires within the antenna rules: by jumpers where they help, else by a diode.

The estimates err on the safe side. All of a net's metal on a level is taken to hang on its
smallest gate, unless a jumper keeps it off until the top routing level is made.
"""

from collections.abc import Iterable, Mapping

from ecg2gds.cells.assembly.net import Net
from ecg2gds.cells.drawing import Track
from ecg2gds.cells.netlist import Device
from ecg2gds.pdk.devices import Kind
from ecg2gds.pdk.grid import ROUTING_METALS
from ecg2gds.pdk.layers import DBU_UM, METAL5
from ecg2gds.pdk.rules import limit
from ecg2gds.pdk.rules.antenna import LEAST_DIODE_CREDIT, oxide_needed_um2

# Vias have a ratio of their own. Counting the metal at each this much over covers it.
_VIA_ALLOWANCE = 1.6
_LEAST_DIFFUSION_UM = limit("DF.6")
_LEAST_TAP_UM2 = 0.5


def _needed_um2(net: Net) -> list[float]:
    edges_um = [0.0] * len(ROUTING_METALS)
    for track in {*net.pin_tracks, *net.tracks}:
        edges_um[track.level] += 2 * (track.metal_nm.width + track.metal_nm.height) * DBU_UM
    return [
        oxide_needed_um2(metal, edge_um * _VIA_ALLOWANCE)
        for metal, edge_um in zip(ROUTING_METALS, edges_um, strict=True)
    ]


def pins_at_risk(net: Net, gates_um2: Mapping[Track, float]) -> set[int]:
    """The pins that need a jumper."""
    needed_um2 = max(_needed_um2(net)[:-1])
    return {
        index
        for index, pin in enumerate(net.pins)
        if any(gates_um2.get(track, needed_um2) < needed_um2 for track in pin)
    }


def diode_needed_um2(net: Net, top_metal_edge_um: float, devices: Iterable[Device]) -> float:
    """The diffusion that the whole net lacks, for the levels that no jumper gets above."""
    gates_um2: dict[str, float] = {}  # the rule takes each oxide alone
    diffusion_um2 = 0.0
    for device in devices:
        if device.model.kind is Kind.MOSFET:
            drain, gate, source, bulk = (name == net.name for name in device.nets)
            width_um, oxide = device.w_um * device.count, device.model.name.partition("_")[2]
            if gate:
                gates_um2[oxide] = gates_um2.get(oxide, 0) + width_um * device.l_um
            # The foundry's runset credits only N+ diffusion: an NMOS's ends, or a PMOS's tap.
            if device.model.is_p_channel and bulk:
                diffusion_um2 += _LEAST_TAP_UM2
            elif not device.model.is_p_channel and (drain or source):
                diffusion_um2 += width_um * _LEAST_DIFFUSION_UM
    needed_um2 = max(_needed_um2(net)[-1], oxide_needed_um2(METAL5, top_metal_edge_um))
    lacking_um2 = needed_um2 - min(gates_um2.values(), default=needed_um2)
    return max(lacking_um2 / LEAST_DIODE_CREDIT - diffusion_um2, 0)
