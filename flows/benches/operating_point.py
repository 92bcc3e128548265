"""The operating point: current, power, output level and the state of each transistor."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import product

from ecg2gds.cells.devices.capacitor import capacitance_ff
from ecg2gds.cells.netlist import Device
from ecg2gds.flows.benches.bench import (
    Bench,
    DeviceUnderTest,
    Measurement,
    TransistorState,
    WiringKey,
    finger_of,
)
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results
from ecg2gds.pdk.devices import Kind

_QUANTITIES = ("id", "gm", "vds", "vdsat")


def wiring_key(device: Device, net_of: Mapping[str, str]) -> WiringKey:
    """The same for a schematic's transistor and for each of its fingers in the layout."""
    drain, gate, source, _ = (net_of.get(node, node) for node in device.nets)
    return device.model.name, gate, frozenset((drain, source))


def operating_point(rig: Rig, dut: DeviceUnderTest) -> Bench:
    fingers = defaultdict(list)
    for device in (dut.lumped if rig.is_large and dut.lumped else dut).netlist.devices:
        if device.model.kind is Kind.MOSFET:
            fingers[wiring_key(device, dut.net_of)].append(finger_of(device.name))
    probes = [
        f"{finger}[{q}]" for group in fingers.values() for finger in group for q in _QUANTITIES
    ]

    def measure(results: Results, _: Measurement) -> Measurement:
        values = {name: float(vector[0]) for name, vector in results["op"].items()}
        from_other_pins_a = sum(abs(values[source]) for source in rig.fixed_sources)
        current_ua = (from_other_pins_a - values["vsupply"]) * 1e6
        metrics = {
            "supply_current_ua": current_ua,
            "power_uw": current_ua * rig.supply_v,
            "output_dc_v": values["out"],
        }
        if rig.is_op_amp:
            metrics["input_offset_mv"] = (values["out"] - rig.reference_v) * 1e3
        states = {
            key: TransistorState(
                sum(abs(values[f"{finger}[id]"]) for finger in group) * 1e6,
                sum(abs(values[f"{finger}[gm]"]) for finger in group) * 1e6,
                min(abs(values[f"{f}[vds]"]) - abs(values[f"{f}[vdsat]"]) for f in group),
            )
            for key, group in fingers.items()
        }
        if rig.right_leg_feeds:
            feeds = {frozenset(ends) for ends in product(rig.supply_ports, rig.right_leg_feeds)}
            metrics["right_leg_supply_ua"] = sum(
                state.current_ua for (_, _, channel), state in states.items() if channel in feeds
            )
        if plates := [d for d in dut.netlist.devices if d.model.kind is Kind.CAPACITOR]:
            metrics["capacitance_pf"] = (
                sum(capacitance_ff(d.w_um, d.l_um) * d.count for d in plates) / 1e3
            )
        return Measurement(metrics, transistors=states)

    currents = [f"i({source})" for source in ("vsupply", *rig.fixed_sources)]
    analysis = Analysis("op", ("v(out)", *currents, *probes))
    return Bench(
        "operating_point",
        rig.driven("operating point", dut),
        {"op": analysis},
        measure,
        lumped=rig.is_large,
    )
