"""Distortion, output swing, tolerated offset and step response."""

import math

import numpy as np
from PySpice.Spice.Netlist import Circuit

from ecg2gds.flows.benches.bench import Bench, Chart, DeviceUnderTest, Floats, Measurement, Reach
from ecg2gds.flows.benches.curves import first_fall
from ecg2gds.flows.benches.response import MID_BAND_HZ
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results

_ECG_PEAK_V = 1e-3
_SAMPLES = 256  # a period
_HARMONICS = 9
_STEP_V = 0.1
_OPEN_LOOP_SPAN_V = 0.05


def distortion(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """A 10 Hz sine: 1 mV peak into an amplifier, a tenth of the supply into a follower."""
    peak_v, period_s = rig.supply_v / 10 if rig.is_op_amp else _ECG_PEAK_V, 1 / MID_BAND_HZ

    def measure(results: Results, _: Measurement) -> Measurement:
        sine = results["sine"]
        second_period = np.interp(
            period_s * (1 + np.arange(_SAMPLES) / _SAMPLES), sine["time"], sine["out"]
        )
        chart = Chart(
            "A 1 mV sine", "Time, ms", "Output, V", {"": (sine["time"] * 1e3, sine["out"])}
        )
        return Measurement(
            {"thd_percent": harmonic_distortion(second_period) * 100},
            charts=[chart] * bool(rig.gain),
        )

    step_s = period_s / _SAMPLES
    analysis = Analysis(
        f"tran {step_s:g} {2 * period_s:g} 0 {step_s:g}", ("v(out)",), until=2 * period_s
    )
    circuit = rig.driven("distortion", dut, f"sin(0 {peak_v:g} {MID_BAND_HZ:g})")
    return Bench(
        "distortion",
        circuit,
        {"sine": analysis},
        measure,
        lumped=bool(rig.gain),
        reach=Reach.CORNERS,
    )


def harmonic_distortion(period: Floats) -> float:
    _, fundamental, *harmonics = np.abs(np.fft.rfft(period))[: _HARMONICS + 1]
    return math.hypot(*harmonics) / fundamental if fundamental else math.nan


def transfer(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """A DC sweep each way from the operating point, until the gain has fallen."""
    lowest_v, highest_v = rig.output_range_v
    if rig.is_op_amp:
        span_v = rig.reference_v
    elif rig.gain:
        span_v = 0.7 * (highest_v - lowest_v) / rig.gain
    else:
        span_v = _OPEN_LOOP_SPAN_V
    steps = 200 if rig.is_op_amp or rig.gain else 1000

    def measure(results: Results, _: Measurement) -> Measurement:
        sweeps = [(results[name]["signal"], results[name]["out"]) for name in ("down", "up")]
        ends_v, offsets_v = [], []
        for input_v, output_v in sweeps:
            slope = np.gradient(output_v, input_v, edge_order=2)
            relative = slope / slope[0] if slope[0] else np.full(len(slope), math.nan)
            end_v = first_fall(output_v, relative, math.sqrt(0.5))
            ends_v.append(output_v[-1] if relative.min() >= math.sqrt(0.5) else end_v)
            offsets_v.append(abs(first_fall(input_v, -np.abs(relative - 1), -0.1)))
        metrics = {"output_min_v": float(np.min(ends_v)), "output_max_v": float(np.max(ends_v))}
        if not rig.is_op_amp:
            metrics["electrode_offset_mv"] = float(np.fmin.reduce(offsets_v)) * 1e3
        (down_in, down_out), (up_in, up_out) = sweeps
        return Measurement(
            metrics, {"transfer": (np.r_[down_in[::-1], up_in], np.r_[down_out[::-1], up_out])}
        )

    analyses = {
        name: Analysis(
            f"dc vsignal 0 {sign * span_v:g} {sign * span_v / steps:g}", ("v(signal)", "v(out)")
        )
        for name, sign in (("down", -1), ("up", 1))
    }
    circuit = _level_shifter(rig, dut) if rig.is_op_amp else rig.driven("DC transfer", dut)
    return Bench(
        "transfer", circuit, analyses, measure, lumped=not rig.is_op_amp, reach=Reach.CORNERS
    )


def _level_shifter(rig: Rig, dut: DeviceUnderTest) -> Circuit:
    """The output follows `Vsignal` while both inputs stay at mid-supply."""
    circuit = rig.powered("DC transfer", dut)
    circuit.V("signal", "signal", circuit.gnd, 0)
    circuit.V("p", "inp", "reference", 0)
    circuit.VCVS("n", "out", "inn", "signal", circuit.gnd, 1)
    return circuit


def step(rig: Rig, dut: DeviceUnderTest, duration_s: float) -> Bench:
    """A follower's answer to a 100 mV step."""

    def measure(results: Results, _: Measurement) -> Measurement:
        time_s, output_v = results["step"]["time"], results["step"]["out"]
        overshoot = max(float(output_v.max() - output_v[0]) / _STEP_V - 1, 0)
        return Measurement({"overshoot_percent": overshoot * 100}, {"step": (time_s, output_v)})

    edge = f"pulse(0 {_STEP_V:g} {duration_s / 10:g} {duration_s / 1000:g})"
    analysis = Analysis(f"tran {duration_s / 500:g} {duration_s:g}", ("v(out)",), until=duration_s)
    return Bench(
        "step", rig.driven("step", dut, edge), {"step": analysis}, measure, reach=Reach.CORNERS
    )
