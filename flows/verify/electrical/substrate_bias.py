"""The substrate is one net for the whole chip, so a block may only put it on a ground."""

from collections.abc import Iterator

from ecg2gds.flows.verify.coverage import position
from ecg2gds.flows.verify.electrical.nets import Finding, Nets
from ecg2gds.pdk.connectivity import SUBSTRATE_TAP
from ecg2gds.pdk.devices import Kind


def substrate_off_ground(nets: Nets) -> Iterator[Finding]:
    substrate = nets.circuit.substrate_net
    wiring = nets.circuit.wiring
    wired, _ = wiring.links(SUBSTRATE_TAP, "contact")
    if not wired.size:
        has_transistors = any(d.model.kind is Kind.MOSFET for d, _ in nets.terminals[substrate])
        if has_transistors and substrate not in nets.labelled:
            yield Finding("the substrate has no wired tap in this cell", is_certain=False)
        return
    if substrate in nets.rails and nets.is_ground(substrate):
        return
    point = wiring.shape_of(int(wired[0])).representative_point()
    name = nets.name(substrate) if substrate in nets.labelled else "an inner net"
    tied = f"a tap at {position(point.x, point.y)} puts the substrate on {name}"
    has_ground = any(map(nets.is_ground, nets.rails))
    carries_current = not nets.only_biases_wells(substrate)
    if nets.is_supply(substrate):
        yield Finding(f"{tied}, which is a supply", is_certain=has_ground or carries_current)
    elif carries_current:
        is_signal = has_ground or substrate not in nets.labelled or _is_output(nets, substrate)
        yield Finding(
            f"{tied}, which must then be the chip's lowest supply. If it is, say so with "
            f"--supply {name if substrate in nets.labelled else 'PIN'}=0",
            is_certain=is_signal,
        )
    elif has_ground and substrate in nets.pins:
        yield Finding(f"{tied}, so that pin must be grounded too", is_certain=False)


def _is_output(nets: Nets, net: int) -> bool:
    """Whether a PMOS and an NMOS with one gate drive it, as in an inverter."""
    gates: dict[bool, set[int]] = {True: set(), False: set()}
    for device, terminal in nets.terminals[net]:
        if device.model.kind is Kind.MOSFET and terminal in device.model.kind.interchangeable:
            gates[device.model.is_p_channel].add(nets.of(device)[1])
    return bool(gates[True] & gates[False])
