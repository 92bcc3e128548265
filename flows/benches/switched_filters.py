"""What stands in for switched capacitors in the analyses that cannot have a clock."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from PySpice.Spice.Netlist import Circuit

from ecg2gds.cells.devices.capacitor import capacitance_ff
from ecg2gds.flows.benches.bench import DeviceUnderTest, inner
from ecg2gds.pdk.devices import Kind
from ecg2gds.pdk.models import MIM_SCALE


class LowPassNets(NamedTuple):
    """The three inner nets of a first-order switched-capacitor low-pass."""

    source: str
    switched: str
    output: str


@dataclass(frozen=True)
class SwitchedFilters:
    """The switched-capacitor low-passes of a design, which share one clock."""

    clock_hz: float
    filters: Sequence[LowPassNets]

    def add_equivalent_resistors(self, circuit: Circuit, dut: DeviceUnderTest) -> None:
        """Feed each filter through a resistor that gives it the pole that it has when clocked.

        With the clock low, the switched capacitor is in parallel with the output's. The resistor's
        thermal noise on the two is the clocked filter's kT/C noise.
        """
        for index, nets in enumerate(self.filters):
            switched_f = _capacitance_f(dut, nets.switched)
            holding_f = _capacitance_f(dut, nets.output)
            pole_per_s = self.clock_hz * math.log1p(switched_f / holding_f)
            nominal_ohm = 1 / pole_per_s / (switched_f + holding_f)
            # The pole is a ratio of capacitors, so it must not move with their corner.
            r_ohm = f"{{{nominal_ohm:.9g}/{MIM_SCALE}}}"
            circuit.R(f"switched{index}", inner(nets.source), inner(nets.switched), r_ohm)


def _capacitance_f(dut: DeviceUnderTest, net: str) -> float:
    """Return the capacitance on a net: that of its MIM capacitors and of its wiring."""
    plates_ff = sum(
        capacitance_ff(device.w_um, device.l_um) * device.count
        for device in dut.netlist.devices
        if device.model.kind is Kind.CAPACITOR and net in dut.nets_of(device)
    )
    return (plates_ff + dut.wiring_ff.get(net, 0)) * 1e-15
