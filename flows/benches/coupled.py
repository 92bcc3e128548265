"""The large-signal benches of an AC-coupled front end, on which a DC sweep shows nothing."""

import math
from collections.abc import Sequence

import numpy as np

from ecg2gds.flows.benches.analyses import SWITCHING_OPTIONS, dc_sweep, transient, voltages
from ecg2gds.flows.benches.bench import Bench, Chart, Coverage, DeviceUnderTest, Measurement, inner
from ecg2gds.flows.benches.curves import (
    HALF_POWER,
    first_fall,
    largest,
    overshoot_percent,
    smallest,
)
from ecg2gds.flows.benches.large_signal import linear_range_v, tolerated_offset_mv
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.benches.waveforms import pulse
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results, Vectors

_RAMP_S = 0.06
_RAMP_HIGH_PASS_HZ = 0.7  # the highest lower corner for which that ramp is fast enough
_RAMP_OVERDRIVE = 1.3  # the ramp's height, over what would take the output to the rail
_SETTLED_SHARE = 0.15  # of the ramp: by then the low-pass has caught up
_SQUARE_PERIOD_S = 0.025
_SQUARE_V = 1e-3


def swing(rig: Rig, dut: DeviceUnderTest, *, switches: bool = False) -> Bench:
    """Measure the output swing on a ramp each way from rest, until the gain has fallen by 3 dB."""
    high_pass_hz, _ = rig.band_hz
    ramp_s = _RAMP_S
    if high_pass_hz > _RAMP_HIGH_PASS_HZ:  # The high-pass's droop must not pass for clipping.
        ramp_s *= _RAMP_HIGH_PASS_HZ / high_pass_hz

    def measure(results: Results, _: Measurement) -> Measurement:
        ends_v = [_clipping_level_v(run, ramp_s) for run in results.values()]
        metrics = {"output_min_v": smallest(ends_v), "output_max_v": largest(ends_v)}
        curves = {name: (run["signal"] * 1e3, run["out"]) for name, run in results.items()}
        chart = Chart("Output swing on a ramp", "Input, mV", "V", curves)
        return Measurement(metrics, charts=[chart])

    def ramp_towards(rail_v: float) -> Analysis:
        end_v = _RAMP_OVERDRIVE * (rail_v - rig.output_rest_v) / rig.gain
        set_ramp = f"alter @vsignal[pwl]=[ 0 0 {ramp_s:g} {end_v:g} ]"
        prepare = (*SWITCHING_OPTIONS, set_ramp) if switches else (set_ramp,)
        return transient(ramp_s / 150, ramp_s, voltages("out", "signal"), prepare=prepare)

    lowest_v, highest_v = rig.output_range_v
    analyses = {"falling": ramp_towards(lowest_v), "rising": ramp_towards(highest_v)}
    circuit = rig.driven("swing", dut, "pwl(0 0 1 0)")
    return Bench("swing", circuit, analyses, measure, lumped=True, coverage=Coverage.CORNERS)


def _clipping_level_v(run: Vectors, ramp_s: float) -> float:
    """Return the output voltage at which the response to a ramp has lost 3 dB of its slope."""
    times_s = np.linspace(_SETTLED_SHARE, 1, 200) * ramp_s
    output_v = np.interp(times_s, run["time"], run["out"])
    slope = np.gradient(output_v)
    if not slope[0]:
        return math.nan
    return first_fall(output_v, slope / slope[0], HALF_POWER)


def offset_tolerance(
    rig: Rig, dut: DeviceUnderTest, nets: Sequence[str], supply_share: float
) -> Bench:
    """Measure the tolerated electrode offset from the DC gain up to the coupling capacitors.

    `nets` is the output of the stage before them, or its two outputs.
    """
    positive, *negative = map(inner, nets)

    def measure(results: Results, _: Measurement) -> Measurement:
        ranges_v = []
        for run in results.values():
            output_v = run[positive] - sum(run[node] for node in negative)
            gain = np.gradient(output_v, run["signal"], edge_order=2)
            ranges_v.append(linear_range_v(run["signal"], gain / gain[0]))
        return Measurement({"electrode_offset_mv": tolerated_offset_mv(ranges_v)})

    span_v = supply_share * rig.supply_v
    vectors = voltages("signal", positive, *negative)
    analyses = {
        "down": Analysis(dc_sweep("vsignal", 0, -span_v, steps=100), vectors),
        "up": Analysis(dc_sweep("vsignal", 0, span_v, steps=100), vectors),
    }
    circuit = rig.driven("electrode offset", dut)
    return Bench("offset", circuit, analyses, measure, lumped=True, coverage=Coverage.CORNERS)


def square_wave(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """Measure the overshoot on a 1 mV square wave.

    Every loop is closed, so it shows ringing that the margin of one loop alone would not.
    """

    def measure(results: Results, _: Measurement) -> Measurement:
        time_s, output_v = results["square"]["time"], results["square"]["out"]
        metrics = {"square_overshoot_percent": overshoot_percent(output_v, rig.gain * _SQUARE_V)}
        chart = Chart("A 1 mV square wave", "Time, ms", "Output, V", {"": (time_s * 1e3, output_v)})
        return Measurement(metrics, charts=[chart])

    period_s = _SQUARE_PERIOD_S
    signal = pulse(
        _SQUARE_V, delay_s=period_s / 5, width_s=period_s / 2, period_s=period_s, edge_s=1e-5
    )
    analyses = {"square": transient(period_s / 200, 2.2 * period_s, voltages("out"))}
    circuit = rig.driven("square wave", dut, signal)
    return Bench("square", circuit, analyses, measure, lumped=True, coverage=Coverage.CORNERS)
