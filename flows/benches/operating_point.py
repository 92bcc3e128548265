"""The operating point: current, power, output level and the state of each transistor."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain, product

from ecg2gds.cells.devices.capacitor import capacitance_ff
from ecg2gds.cells.netlist import Device
from ecg2gds.flows.benches.analyses import currents, voltages
from ecg2gds.flows.benches.bench import (
    Bench,
    DeviceUnderTest,
    Measurement,
    TransistorState,
    WiringKey,
    inner_transistor,
)
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results
from ecg2gds.pdk.devices import Kind

_QUANTITIES = ("id", "gm", "vds", "vdsat")


def wiring_key(device: Device, net_of: Mapping[str, str]) -> WiringKey:
    """Return the key that a schematic's transistor shares with its fingers in the layout."""
    drain, gate, source, _ = (net_of.get(node, node) for node in device.nets)
    return WiringKey(device.model.name, gate, frozenset((drain, source)))


def operating_point(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """Measure the supply current, the output level and the state of every transistor."""
    simulated = dut.lumped if rig.is_large and dut.lumped else dut
    fingers: defaultdict[WiringKey, list[str]] = defaultdict(list)
    for device in simulated.netlist.devices:
        if device.model.kind is Kind.MOSFET:
            fingers[wiring_key(device, dut.net_of)].append(inner_transistor(device.name))

    def measure(results: Results, _: Measurement) -> Measurement:
        values = {name: float(vector[0]) for name, vector in results["op"].items()}
        from_other_pins_a = sum(abs(values[source]) for source in rig.fixed_sources)
        # SPICE counts the current that a source delivers as negative.
        current_ua = (from_other_pins_a - values["vsupply"]) * 1e6
        metrics = {
            "supply_current_ua": current_ua,
            "power_uw": current_ua * rig.supply_v,
            "output_dc_v": values["out"],
        }
        if rig.is_op_amp:
            metrics["input_offset_mv"] = (values["out"] - rig.reference_v) * 1e3
        states = {key: _state_of(names, values) for key, names in fingers.items()}
        if rig.right_leg_feeds:
            metrics["right_leg_supply_ua"] = _right_leg_supply_ua(rig, states)
        if capacitors := [d for d in dut.netlist.devices if d.model.kind is Kind.CAPACITOR]:
            total_ff = sum(capacitance_ff(c.w_um, c.l_um) * c.count for c in capacitors)
            metrics["capacitance_pf"] = total_ff / 1e3
        return Measurement(metrics, transistors=states)

    every_finger = chain.from_iterable(fingers.values())
    probes = [f"{finger}[{quantity}]" for finger, quantity in product(every_finger, _QUANTITIES)]
    analysis = Analysis("op", ("v(out)", *currents("vsupply", *rig.fixed_sources), *probes))
    circuit = rig.driven("operating point", dut)
    return Bench("operating_point", circuit, {"op": analysis}, measure, lumped=rig.is_large)


def centring(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """Measure the distance from its reference of the output that rests farthest from it."""

    def measure(results: Results, _: Measurement) -> Measurement:
        errors_v = [float(results["op"][output][0]) - rig.output_rest_v for output in rig.outputs]
        return Measurement({"output_error_mv": max(errors_v, key=abs) * 1e3})

    analyses = {"op": Analysis("op", voltages(*rig.outputs))}
    return Bench("centring", rig.driven("output level", dut), analyses, measure, lumped=True)


def _state_of(fingers: Sequence[str], values: Mapping[str, float]) -> TransistorState:
    def size(finger: str, quantity: str) -> float:
        return abs(values[f"{finger}[{quantity}]"])

    return TransistorState(
        current_ua=sum(size(finger, "id") for finger in fingers) * 1e6,
        gm_us=sum(size(finger, "gm") for finger in fingers) * 1e6,
        saturation_margin_v=min(size(finger, "vds") - size(finger, "vdsat") for finger in fingers),
    )


def _right_leg_supply_ua(rig: Rig, states: Mapping[WiringKey, TransistorState]) -> float:
    """Return the current of the transistors between a supply and the right-leg driver's nets."""
    channels = {frozenset(ends) for ends in product(rig.supply_ports, rig.right_leg_feeds)}
    return sum(state.current_ua for key, state in states.items() if key.channel in channels)
