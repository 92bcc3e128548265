"""Checking that the substrate is on a ground, as it is one net for the whole chip."""

from collections.abc import Iterator

from ecg2gds.flows.verify.electrical.nets import Finding, Nets
from ecg2gds.flows.verify.wording import position
from ecg2gds.pdk.connectivity import SUBSTRATE_TAP
from ecg2gds.pdk.devices import Kind


def substrate_off_ground(nets: Nets) -> Iterator[Finding]:
    """Report a substrate that has no wired tap, or whose taps are not on a known ground."""
    substrate = nets.circuit.substrate_net
    wiring = nets.circuit.wiring
    is_labelled = substrate in nets.labelled
    wired_taps, _ = wiring.links(SUBSTRATE_TAP, "contact")
    if not wired_taps.size:
        has_transistors = any(
            device.model.kind is Kind.MOSFET for device, _ in nets.terminals[substrate]
        )
        if has_transistors and not is_labelled:
            yield Finding("the substrate has no wired tap in this cell", is_certain=False)
        return
    if substrate in nets.rails and nets.is_ground(substrate):
        return
    point = wiring.shape_of(int(wired_taps[0])).representative_point()
    name = nets.name(substrate) if is_labelled else "an inner net"
    tied = f"a tap at {position(point.x, point.y)} puts the substrate on {name}"
    has_other_ground = any(map(nets.is_ground, nets.rails))
    carries_current = not nets.only_biases_wells(substrate)
    if nets.is_supply(substrate):
        yield Finding(f"{tied}, which is a supply", is_certain=has_other_ground or carries_current)
    elif carries_current:
        is_signal = has_other_ground or not is_labelled or _is_output(nets, substrate)
        pin = name if is_labelled else "PIN"
        yield Finding(
            f"{tied}, which must then be the chip's lowest supply. If it is, say so with "
            f"--supply {pin}=0",
            is_certain=is_signal,
        )
    elif has_other_ground and substrate in nets.pins:
        yield Finding(f"{tied}, so that pin must be grounded too", is_certain=False)


def _is_output(nets: Nets, net: int) -> bool:
    """Whether a PMOS and an NMOS with a common gate drive a net, as in an inverter."""
    pmos_gates = set()
    nmos_gates = set()
    for device, terminal in nets.terminals[net]:
        if device.model.kind is Kind.MOSFET and terminal in device.model.kind.interchangeable:
            _, gate, _, _ = nets.of(device)
            if device.model.is_p_channel:
                pmos_gates.add(gate)
            else:
                nmos_gates.add(gate)
    return not pmos_gates.isdisjoint(nmos_gates)
