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

# Vias have an antenna ratio of their own. Overstating the metal by this factor covers it.
_VIA_ALLOWANCE = 1.6
_LEAST_DIFFUSION_UM = limit("DF.6")
_LEAST_TAP_UM2 = 0.5


def _gate_area_needed_um2(net: Net) -> list[float]:
    """Return, for each routing level, the least gate area that the net's metal there allows."""
    edges_um = [0.0] * len(ROUTING_METALS)
    for track in {*net.pin_tracks, *net.tracks}:
        edges_um[track.level] += 2 * (track.metal_nm.width + track.metal_nm.height) * DBU_UM
    return [
        oxide_needed_um2(metal, edge_um * _VIA_ALLOWANCE)
        for metal, edge_um in zip(ROUTING_METALS, edges_um, strict=True)
    ]


def pins_at_risk(net: Net, gates_um2: Mapping[Track, float]) -> set[int]:
    """Return the indexes of the pins whose gates are so small that they need a jumper."""
    *below_top_level_um2, _ = _gate_area_needed_um2(net)
    needed_um2 = max(below_top_level_um2)
    return {
        index
        for index, pin in enumerate(net.pins)
        if any(track in gates_um2 and gates_um2[track] < needed_um2 for track in pin)
    }


def diode_needed_um2(net: Net, top_metal_edge_um: float, devices: Iterable[Device]) -> float:
    """Return the diode area that the net lacks on the top levels, where no jumper can help."""
    gates_um2: dict[str, float] = {}  # by oxide, since the rule takes each oxide alone
    diffusion_um2 = 0.0
    for device in devices:
        if device.model.kind is not Kind.MOSFET:
            continue
        drain, gate, source, bulk = device.nets
        width_um = device.w_um * device.count
        if net.name == gate:
            _, _, oxide = device.model.name.partition("_")
            gates_um2[oxide] = gates_um2.get(oxide, 0) + width_um * device.l_um
        # The foundry's runset credits only N+ diffusion: an NMOS's ends, or a PMOS's tap.
        if device.model.is_p_channel and net.name == bulk:
            diffusion_um2 += _LEAST_TAP_UM2
        elif not device.model.is_p_channel and net.name in (drain, source):
            diffusion_um2 += width_um * _LEAST_DIFFUSION_UM
    if not gates_um2:
        return 0
    *_, top_level_um2 = _gate_area_needed_um2(net)
    needed_um2 = max(top_level_um2, oxide_needed_um2(METAL5, top_metal_edge_um))
    lacking_um2 = needed_um2 - min(gates_um2.values())
    return max(lacking_um2 / LEAST_DIODE_CREDIT - diffusion_um2, 0)
