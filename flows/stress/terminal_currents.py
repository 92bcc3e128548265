"""The current into each terminal of a simulated device.

It is read from the device's own model, and from the voltages. Ammeters in the netlist would be
simpler, but with hundreds of them ngspice often finds no solution.
"""

from collections.abc import Mapping

import numpy as np

from ecg2gds.cells.devices.capacitor import capacitance_ff
from ecg2gds.cells.netlist import Device
from ecg2gds.flows.benches.bench import Floats, inner_transistor
from ecg2gds.flows.simulate.raw import Vectors
from ecg2gds.pdk.devices import BIPOLARS, GATE_FF_PER_UM2, Kind


def current_vectors(device: Device) -> tuple[str, ...]:
    """Return the vectors that ngspice must keep for a device."""
    name, kind = device.name.lower(), device.model.kind
    if kind is Kind.MOSFET:
        return (f"{inner_transistor(name)}[id]",)
    if kind is Kind.DIODE:
        return (f"@d.xdut.d{name}[id]",)
    if kind in BIPOLARS:
        return (f"@q.xdut.x{name}.q0[ic]", f"@q.xdut.x{name}.q0[ib]")
    return ()


def terminal_currents(
    device: Device, vectors: Vectors, volts: Mapping[str, Floats], time_s: Floats | None
) -> list[Floats]:
    """Return the current into each terminal but the last. The device must be no resistor.

    `time_s` is None unless the vectors are a transient's. A gate is taken to have its oxide's
    whole capacitance to the channel, which errs on the safe side.
    """
    kind = device.model.kind
    own_a = [vectors[vector] for vector in current_vectors(device)]
    terminals_v = [volts[net] for net in device.nets]

    def charging_a(across_v: Floats) -> Floats:
        if time_s is None:
            return np.zeros_like(across_v)
        slope: Floats = np.gradient(across_v, time_s)
        return slope * _capacitance_ff(device) * device.count * 1e-15

    if kind is Kind.MOSFET:
        drain_v, gate_v, source_v, _ = terminals_v
        channel_a = np.copysign(own_a[0], drain_v - source_v)
        gate_a = charging_a(gate_v - (drain_v + source_v) / 2)
        return [channel_a - gate_a / 2, gate_a, -channel_a - gate_a / 2]
    if kind in (Kind.DIODE, Kind.PNP):
        return own_a
    if kind is Kind.NPN:
        collector_a, base_a = own_a
        return [collector_a, base_a, -collector_a - base_a]
    return [charging_a(terminals_v[0] - terminals_v[1])]


def _capacitance_ff(device: Device) -> float:
    if device.model.kind is Kind.CAPACITOR:
        return capacitance_ff(device.w_um, device.l_um)
    oxide = "thin" if device.model.has_thin_oxide else "thick"
    return GATE_FF_PER_UM2[oxide] * device.w_um * device.l_um
