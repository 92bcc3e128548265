"""A front end with its clock running, and what stands in for its switches in other benches."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PySpice.Spice.Netlist import Circuit

from ecg2gds.cells.devices.capacitor import capacitance_ff
from ecg2gds.flows.benches.bench import Bench, Chart, DeviceUnderTest, Measurement, Reach, inner
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.benches.switching import clock_gaps_ns, settling
from ecg2gds.flows.benches.terminals import square
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results
from ecg2gds.pdk.devices import Kind
from ecg2gds.pdk.models import MIM_SCALE

_CYCLES = 9  # in each of the two parts of the step
_SKIPPED = 2  # while the stages before the filter settle
_STEP_V = 0.75  # at the output
_EDGE_S = 10e-9
# The trapezoidal rule rings on floating nodes, and femtoamps do not matter in a millisecond.
_FOR_SWITCHING = ("option method=gear", "option abstol=1e-12")
_PHASES = ("p1", "p1n", "p2", "p2n")


@dataclass(frozen=True)
class Switched:
    """`filters` gives the input, the switched node and the output of each low-pass."""

    clock_hz: float
    filters: Sequence[tuple[str, str, str]]

    def add_equivalent(self, circuit: Circuit, dut: DeviceUnderTest) -> None:
        """With the clock low, the switched capacitor lies on the output. A resistor feeds both.

        It gives the clocked filter's pole, and its thermal noise is that filter's kT/C.
        """
        for index, (source, switched, output) in enumerate(self.filters):
            small_f, large_f = (_capacitance_f(dut, net) for net in (switched, output))
            pole_per_s = self.clock_hz * math.log1p(small_f / large_f)
            r_ohm = f"{{{1 / pole_per_s / (small_f + large_f):.9g}/{MIM_SCALE}}}"
            circuit.R(f"switched{index}", inner(source), inner(switched), r_ohm)

    def step(self, rig: Rig, dut: DeviceUnderTest) -> Bench:
        """The input steps up, then back. Each part is fitted as first-order settling.

        It follows `response` and `operating_point`, and replaces their corner and output level.
        """
        period_s, step_v = 1 / self.clock_hz, _STEP_V / rig.gain

        def measure(results: Results, earlier: Measurement) -> Measurement:
            run, corners_hz, levels_v, gains_db = results["step"], [], [], []
            for output in rig.outputs:
                samples_v = np.interp(
                    (np.arange(2 * _CYCLES) + 0.9) * period_s, run["time"], run[output]
                )
                (ratio, high_v), (_, level_v) = (
                    settling(part[_SKIPPED:]) for part in np.split(samples_v, 2)
                )
                corners_hz.append(
                    -math.log(ratio) * self.clock_hz / (2 * math.pi) if 0 < ratio < 1 else math.nan
                )
                levels_v.append(level_v)
                gains_db.append(20 * math.log10(abs(high_v - level_v) / step_v + 1e-12))
            phases = {phase: run[inner(phase)] for phase in _PHASES}
            equivalent_hz = earlier.metrics["f_high_hz"]
            metrics = {
                "f_high_hz": _farthest(corners_hz, rig.band_hz[1]),
                "output_dc_v": _farthest(levels_v, rig.reference_v),
                "clocked_gain_db": _farthest(gains_db, 20 * math.log10(rig.gain)),
                "equivalent_error_percent": abs(equivalent_hz / corners_hz[0] - 1) * 100,
                "clock_gap_ns": float(np.min(clock_gaps_ns(run["time"], phases, rig.supply_v))),
            }
            curves = {"": (run["time"] * 1e3, run["out"])}
            return Measurement(
                metrics,
                charts=[
                    Chart("Step response with the clock running", "Time, ms", "Lead I, V", curves)
                ],
            )

        clock = square(rig.supply_v, period_s / 4, period_s / 2 - _EDGE_S, period_s, _EDGE_S)
        signal = square(step_v, period_s / 100, _CYCLES * period_s, 1, period_s / 100)
        circuit = rig.driven("clocked step", dut, signal, clock=clock)
        # Until the first clock edge nothing else sets the capacitors, so they start at rest.
        circuit.raw_spice += "".join(
            f".ic v({inner(output)})={rig.reference_v:g}\n" for *_, output in self.filters
        )
        vectors = tuple(f"v({node})" for node in (*rig.outputs, *map(inner, _PHASES)))
        end_s = 2 * _CYCLES * period_s
        analysis = Analysis(
            f"tran {period_s / 20:g} {end_s:g}", vectors, until=end_s, prepare=_FOR_SWITCHING
        )
        return Bench(
            "clocked", circuit, {"step": analysis}, measure, lumped=True, reach=Reach.CORNERS
        )


def _farthest(values: Sequence[float], wanted: float) -> float:
    return float(values[int(np.argmax(np.abs(np.subtract(values, wanted))))])


def _capacitance_f(dut: DeviceUnderTest, net: str) -> float:
    plates_ff = sum(
        capacitance_ff(device.w_um, device.l_um) * device.count
        for device in dut.netlist.devices
        if device.model.kind is Kind.CAPACITOR
        and net in (dut.net_of.get(node, node) for node in device.nets)
    )
    return (plates_ff + dut.wiring_ff.get(net, 0)) * 1e-15
