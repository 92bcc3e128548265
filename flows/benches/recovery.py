"""How a front end starts and recovers from an overload, and what electrode offset it tolerates."""

import math
from collections.abc import Sequence

import numpy as np
from PySpice.Spice.Netlist import Circuit

from ecg2gds.flows.benches.analyses import GEAR, ac_at, dc_sweep
from ecg2gds.flows.benches.bench import Bench, Chart, Coverage, DeviceUnderTest, Measurement
from ecg2gds.flows.benches.body import on_body
from ecg2gds.flows.benches.curves import largest, settling_time
from ecg2gds.flows.benches.large_signal import GAIN_TOLERANCE
from ecg2gds.flows.benches.response import MID_BAND_HZ
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.benches.waveforms import piecewise_linear
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results

RESET_S = 0.4
USABLE_MV = 0.2  # the largest error of a usable trace, at the input
OFFSETS_MV: tuple[float, ...] = (1, 2, 5, 10, 20, *range(50, 501, 50))
_EDGE_S = 1e-3
_POWER_UP_RAMP_S = 0.01
SINE_V = 1e-3
OVERLOAD_V = 1.0
OVERLOAD_S = 0.2
_WATCHED_S = 1.3  # after power-on, and again after the overload
_OVERLOAD_END_S = _WATCHED_S + OVERLOAD_S


def start_up(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """Measure the time until a 1 mV sine is usable, after power-on and after an overload.

    Each of the two is followed by a reset.
    """

    def measure(results: Results, earlier: Measurement) -> Measurement:
        time_s = results["start"]["time"]
        trace_mv = (results["start"]["out"] - rig.output_rest_v) / earlier.gain * 1e3
        sine_mv = SINE_V * 1e3 * np.sin(2 * math.pi * MID_BAND_HZ * time_s)
        error_mv = np.abs(trace_mv - sine_mv)
        waits_s = []
        for start_s in (0.0, _OVERLOAD_END_S):
            watched = (time_s >= start_s) & (time_s <= start_s + _WATCHED_S)
            waits_s.append(settling_time(time_s[watched], error_mv[watched], USABLE_MV) - start_s)
        curves = {"": (time_s, trace_mv)}
        chart = Chart("Power-on, then a 1 V overload", "Time, s", "At the input, mV", curves)
        return Measurement({"startup_s": largest(waits_s)}, charts=[chart])

    end_s = _OVERLOAD_END_S + _WATCHED_S
    analysis = Analysis(f"tran 1m {end_s:g} 0 4m uic", ("v(out)",), until=end_s, prepare=(GEAR,))
    circuit = _start_up_circuit(rig, dut)
    return Bench(
        "start_up", circuit, {"start": analysis}, measure, lumped=True, coverage=Coverage.TYPICAL
    )


def _start_up_circuit(rig: Rig, dut: DeviceUnderTest) -> Circuit:
    skin_v = dict.fromkeys(rig.inputs, "-v(heart,overload)/2") | {"inp": "v(heart,overload)/2"}
    circuit = on_body(rig, "start-up", dut, skin_v)
    circuit["Imains"].dc_value = 0
    circuit.V("heart", "heart", circuit.gnd, f"sin(0 {SINE_V:g} {MID_BAND_HZ:g})")
    overload = piecewise_linear(
        (_WATCHED_S, 0),
        (_WATCHED_S + _EDGE_S, OVERLOAD_V),
        (_OVERLOAD_END_S - _EDGE_S, OVERLOAD_V),
        (_OVERLOAD_END_S, 0),
    )
    circuit.V("overload", "overload", circuit.gnd, overload)

    ramp_supplies(circuit, rig, _EDGE_S)

    # This source lies between the supply and the active-low pin, so its voltage asserts the reset.
    reset_points: list[tuple[float, float]] = []
    for start_s in (0, _OVERLOAD_END_S):
        reset_points += [
            (start_s, 0),
            (start_s + _EDGE_S, rig.supply_v),
            (start_s + RESET_S, rig.supply_v),
            (start_s + RESET_S + _EDGE_S, 0),
        ]
    circuit["Vreset"].dc_value = piecewise_linear(*reset_points)
    return circuit


def ramp_supplies(circuit: Circuit, rig: Rig, ramp_s: float) -> None:
    """Make the supply, and every voltage and current that a powered circuit gives, rise from 0."""
    values = {"Vsupply": rig.supply_v, "Vreference": rig.reference_v}
    values |= {f"V{node}": volts for node, volts in rig.held_v.items()}
    values |= {f"I{node}": abs(current_ua) * 1e-6 for node, current_ua in rig.bias_ua.items()}
    if rig.has("ref"):
        values["Vref"] = rig.ref_pin_v
    for source, value in values.items():
        circuit[source].dc_value = piecewise_linear((0, 0), (ramp_s, value))


def powering_up(rig: Rig, dut: DeviceUnderTest) -> Circuit:
    """Make the circuit at rest, with a supply that rises from nothing."""
    circuit = rig.driven("powering up", dut)
    ramp_supplies(circuit, rig, _POWER_UP_RAMP_S)
    return circuit


def offset_by_gain(
    rig: Rig, dut: DeviceUnderTest, offsets_mv: Sequence[float], name: str = "offset"
) -> Bench:
    """Find the last of a rising series of offsets at which the gain holds, for both polarities.

    Each offset is an operating point, so leakage into the input capacitors has fully settled.
    The series goes on from any offset that an earlier bench has found.
    """
    signs = {"up": 1, "down": -1}

    def measure(results: Results, earlier: Measurement) -> Measurement:
        tolerated_mv = earlier.metrics.get("electrode_offset_mv", 0.0)
        for index, offset_mv in enumerate(offsets_mv):
            gains = [abs(results[f"{direction}{index}"]["out"][0]) for direction in signs]
            if not all(abs(gain / earlier.gain - 1) <= GAIN_TOLERANCE for gain in gains):
                break
            tolerated_mv = float(offset_mv)
        return Measurement({"electrode_offset_mv": tolerated_mv})

    analyses = {}
    for direction, sign in signs.items():
        for index, offset_mv in enumerate(offsets_mv):
            offset_v = sign * offset_mv / 1e3
            analyses[f"{direction}{index}"] = Analysis(
                ac_at(MID_BAND_HZ),
                ("v(out)",),
                "vsignal",
                prepare=(f"alter vsignal dc={offset_v:g}",),
                approach=dc_sweep("vsignal", 0, offset_v, steps=25),
            )
    circuit = rig.driven("electrode offset", dut)
    return Bench(name, circuit, analyses, measure, lumped=True, coverage=Coverage.TYPICAL)
