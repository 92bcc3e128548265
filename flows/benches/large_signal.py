"""Distortion, output swing, tolerated offset and step response."""

import math
from collections.abc import Sequence

import numpy as np
from PySpice.Spice.Netlist import Circuit

from ecg2gds.flows.benches.analyses import transient, voltages
from ecg2gds.flows.benches.bench import Bench, Chart, Coverage, DeviceUnderTest, Floats, Measurement
from ecg2gds.flows.benches.curves import (
    HALF_POWER,
    first_fall,
    first_rise,
    largest,
    overshoot_percent,
    smallest,
)
from ecg2gds.flows.benches.response import MID_BAND_HZ
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results, Vectors

GAIN_TOLERANCE = 0.1  # An offset is tolerated while the gain stays within this share.
_ECG_PEAK_V = 1e-3
_SAMPLES_PER_PERIOD = 256
_HIGHEST_HARMONIC = 9
_STEP_V = 0.1
_OPEN_LOOP_SPAN_V = 0.05


def distortion(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """Measure the harmonic distortion of a 10 Hz sine.

    Its peak is 1 mV for an amplifier, and a tenth of the supply for an op-amp as a follower.
    """
    peak_v = rig.supply_v / 10 if rig.is_op_amp else _ECG_PEAK_V
    period_s = 1 / MID_BAND_HZ
    has_fixed_gain = bool(rig.gain)

    def measure(results: Results, _: Measurement) -> Measurement:
        run = results["sine"]
        period_v = second_period(run, "out", period_s, _SAMPLES_PER_PERIOD)
        found = Measurement({"thd_percent": harmonic_distortion(period_v) * 100})
        if has_fixed_gain:
            curves = {"": (run["time"] * 1e3, run["out"])}
            found.charts.append(Chart("A 1 mV sine", "Time, ms", "Output, V", curves))
        return found

    step_s = period_s / _SAMPLES_PER_PERIOD
    analyses = {"sine": transient(step_s, 2 * period_s, voltages("out"), limits_step=True)}
    circuit = rig.driven("distortion", dut, f"sin(0 {peak_v:g} {MID_BAND_HZ:g})")
    return Bench(
        "distortion", circuit, analyses, measure, lumped=has_fixed_gain, coverage=Coverage.CORNERS
    )


def second_period(run: Vectors, node: str, period_s: float, samples: int) -> Floats:
    """Return evenly spaced samples of a transient's second period, by when it has settled."""
    times_s = period_s * (1 + np.arange(samples) / samples)
    samples_v: Floats = np.interp(times_s, run["time"], run[node])
    return samples_v


def harmonic_distortion(period_v: Floats) -> float:
    """Return the total harmonic distortion, as a ratio, of the samples of exactly one period."""
    _dc, fundamental, *harmonics = np.abs(np.fft.rfft(period_v))[: _HIGHEST_HARMONIC + 1]
    return math.hypot(*harmonics) / fundamental if fundamental else math.nan


def transfer(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """Measure the output swing and the tolerated offset on a DC sweep each way from rest."""
    lowest_v, highest_v = rig.output_range_v
    steps = 200
    if rig.is_op_amp:
        span_v = rig.reference_v
    elif rig.gain:
        span_v = 0.7 * (highest_v - lowest_v) / rig.gain
    else:
        span_v = _OPEN_LOOP_SPAN_V
        steps = 1000

    def measure(results: Results, _: Measurement) -> Measurement:
        down, up = results["down"], results["up"]
        ends_v, ranges_v = [], []
        for run in (down, up):
            relative_gain = _relative_gain(run["signal"], run["out"])
            if relative_gain.min() >= HALF_POWER:  # The sweep ended before the output clipped.
                ends_v.append(run["out"][-1])
            else:
                ends_v.append(first_fall(run["out"], relative_gain, HALF_POWER))
            ranges_v.append(linear_range_v(run["signal"], relative_gain))
        metrics = {"output_min_v": smallest(ends_v), "output_max_v": largest(ends_v)}
        if rig.is_op_amp:  # Its sweep moves the output, and so is no transfer curve.
            return Measurement(metrics)
        metrics["electrode_offset_mv"] = tolerated_offset_mv(ranges_v)
        input_v = np.concatenate([down["signal"][::-1], up["signal"]])
        output_v = np.concatenate([down["out"][::-1], up["out"]])
        return Measurement(metrics, {"transfer": (input_v, output_v)})

    analyses = {
        name: Analysis(f"dc vsignal 0 {end_v:g} {end_v / steps:g}", voltages("signal", "out"))
        for name, end_v in (("down", -span_v), ("up", span_v))
    }
    circuit = _level_shifter(rig, dut) if rig.is_op_amp else rig.driven("DC transfer", dut)
    return Bench(
        "transfer", circuit, analyses, measure, lumped=not rig.is_op_amp, coverage=Coverage.CORNERS
    )


def _relative_gain(input_v: Floats, output_v: Floats) -> Floats:
    """Return the slope along a DC sweep, over the slope at its start."""
    gain = np.gradient(output_v, input_v, edge_order=2)
    relative: Floats = gain / gain[0] if gain[0] else np.full(len(gain), math.nan)
    return relative


def linear_range_v(input_v: Floats, relative_gain: Floats) -> float:
    """Return how far a sweep from 0 V gets before the gain leaves its tolerance."""
    return abs(first_rise(input_v, np.abs(relative_gain - 1), GAIN_TOLERANCE))


def tolerated_offset_mv(ranges_v: Sequence[float]) -> float:
    """Return the narrowest linear range, passing over a sweep that found no end to its range."""
    return float(np.fmin.reduce(ranges_v)) * 1e3


def _level_shifter(rig: Rig, dut: DeviceUnderTest) -> Circuit:
    """Wire an op-amp so that its output follows `Vsignal` while both inputs stay at mid-supply."""
    circuit = rig.powered("DC transfer", dut)
    circuit.V("signal", "signal", circuit.gnd, 0)
    circuit.V("p", "inp", "reference", 0)
    circuit.VCVS("n", "out", "inn", "signal", circuit.gnd, 1)
    return circuit


def step(rig: Rig, dut: DeviceUnderTest, duration_s: float) -> Bench:
    """Measure the overshoot of an op-amp, wired as a follower, on a 100 mV step."""

    def measure(results: Results, _: Measurement) -> Measurement:
        time_s, output_v = results["step"]["time"], results["step"]["out"]
        metrics = {"overshoot_percent": overshoot_percent(output_v, _STEP_V)}
        return Measurement(metrics, {"step": (time_s, output_v)})

    signal = f"pulse(0 {_STEP_V:g} {duration_s / 10:g} {duration_s / 1000:g})"
    analyses = {"step": transient(duration_s / 500, duration_s, voltages("out"))}
    circuit = rig.driven("step", dut, signal)
    return Bench("step", circuit, analyses, measure, coverage=Coverage.CORNERS)
