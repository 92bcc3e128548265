"""Output swing and tolerated offset of a front end that passes no DC, and test waveforms."""

import math
from collections.abc import Sequence

import numpy as np

from ecg2gds.flows.benches.bench import Bench, Chart, DeviceUnderTest, Measurement, Reach, inner
from ecg2gds.flows.benches.curves import first_fall
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.benches.terminals import square, sweep
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results

_RAMP_S = 0.06
_SLOW_HIGH_PASS_HZ = 0.7
_SETTLED = 0.15  # of the ramp: by then the low-pass has caught up
_SQUARE_S, _SQUARE_V = 0.025, 1e-3


def swing(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """Measure the output swing on a ramp each way from rest, until the gain has fallen by 3 dB."""
    ramp_s = _RAMP_S
    if rig.band_hz[0] > _SLOW_HIGH_PASS_HZ:  # The high-pass's droop must not pass for clipping.
        ramp_s *= _SLOW_HIGH_PASS_HZ / rig.band_hz[0]

    def measure(results: Results, _: Measurement) -> Measurement:
        ends_v, curves = [], {}
        for name, run in results.items():
            share = np.linspace(_SETTLED, 1, 200)
            output_v = np.interp(share * ramp_s, run["time"], run["out"])
            slope = np.gradient(output_v)
            ends_v.append(
                first_fall(output_v, slope / slope[0], math.sqrt(0.5)) if slope[0] else math.nan
            )
            curves[name] = (run["signal"] * 1e3, run["out"])
        metrics = {"output_min_v": float(np.min(ends_v)), "output_max_v": float(np.max(ends_v))}
        return Measurement(
            metrics, charts=[Chart("Output swing on a ramp", "Input, mV", "V", curves)]
        )

    def ramp(sign: int) -> Analysis:
        lowest_v, highest_v = rig.output_range_v
        room_v = highest_v - rig.output_rest_v if sign > 0 else rig.output_rest_v - lowest_v
        shape = f"alter @vsignal[pwl]=[ 0 0 {ramp_s:g} {sign * 1.3 * room_v / rig.gain:g} ]"
        return Analysis(
            f"tran {ramp_s / 150:g} {ramp_s:g}",
            ("v(out)", "v(signal)"),
            until=ramp_s,
            prepare=(shape,),
        )

    circuit = rig.driven("swing", dut, "pwl(0 0 1 0)")
    return Bench(
        "swing",
        circuit,
        {"falling": ramp(-1), "rising": ramp(1)},
        measure,
        lumped=True,
        reach=Reach.CORNERS,
    )


def offset_tolerance(
    rig: Rig, dut: DeviceUnderTest, nets: Sequence[str], supply_share: float
) -> Bench:
    """From the DC gain up to the coupling capacitors: on one net, or between two."""
    largest_v = supply_share * rig.supply_v

    def measure(results: Results, _: Measurement) -> Measurement:
        limits_v = []
        for run in results.values():
            output_v = run[inner(nets[0])] - sum(run[inner(net)] for net in nets[1:])
            slope = np.gradient(output_v, run["signal"], edge_order=2)
            limits_v.append(abs(first_fall(run["signal"], -np.abs(slope / slope[0] - 1), -0.1)))
        return Measurement({"electrode_offset_mv": float(np.fmin.reduce(limits_v)) * 1e3})

    vectors = ("v(signal)", *(f"v({inner(net)})" for net in nets))
    analyses = {
        name: Analysis(sweep("vsignal", 0, sign * largest_v, 100), vectors)
        for name, sign in (("down", -1), ("up", 1))
    }
    return Bench(
        "offset",
        rig.driven("electrode offset", dut),
        analyses,
        measure,
        lumped=True,
        reach=Reach.CORNERS,
    )


def square_wave(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """With every loop closed, it would show ringing that one loop alone does not."""

    def measure(results: Results, _: Measurement) -> Measurement:
        time_s, output_v = results["square"]["time"], results["square"]["out"]
        nominal_v = rig.gain * _SQUARE_V
        overshoot = max(float(output_v.max() - output_v[0]) / nominal_v - 1, 0)
        chart = Chart("A 1 mV square wave", "Time, ms", "Output, V", {"": (time_s * 1e3, output_v)})
        return Measurement({"square_overshoot_percent": overshoot * 100}, charts=[chart])

    signal = square(_SQUARE_V, _SQUARE_S / 5, _SQUARE_S / 2, _SQUARE_S, 1e-5)
    analysis = Analysis(
        f"tran {_SQUARE_S / 200:g} {2.2 * _SQUARE_S:g}", ("v(out)",), until=2.2 * _SQUARE_S
    )
    return Bench(
        "square",
        rig.driven("square wave", dut, signal),
        {"square": analysis},
        measure,
        lumped=True,
        reach=Reach.CORNERS,
    )
