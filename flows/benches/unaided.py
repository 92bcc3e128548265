"""How soon a front end gives a usable trace with no reset: after power-on, and after a bump.

A trace is usable while it shows a 1 mV sine faithfully, on a baseline that drifts only slowly. An
amplifier that is clipped, muted or restoring itself is therefore not usable.
"""

import math
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from PySpice.Spice.Netlist import Circuit

from ecg2gds.cells.units import with_prefix
from ecg2gds.flows.benches.analyses import GEAR, MOST_STEPS, voltages
from ecg2gds.flows.benches.bench import (
    Bench,
    Chart,
    Coverage,
    DeviceUnderTest,
    Floats,
    Measurement,
)
from ecg2gds.flows.benches.body import on_body
from ecg2gds.flows.benches.curves import largest, settling_time
from ecg2gds.flows.benches.loops import BODY_TO_EARTH_F
from ecg2gds.flows.benches.recovery import (
    OVERLOAD_S,
    OVERLOAD_V,
    SINE_V,
    USABLE_MV,
    ramp_supplies,
)
from ecg2gds.flows.benches.response import MID_BAND_HZ
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.benches.waveforms import piecewise_linear
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results

STARTUP, RECOVERY = "startup_s", "recovery_s"
WANDER = "baseline_wander_mv"
FOLLOWED_S = 200.0  # without the sine, which makes a long time quick to simulate
_WATCHED_S = {STARTUP: 3.0, RECOVERY: 2.0}  # with the sine
_HELD_S = 0.5  # A trace counts as usable only if it is seen to stay so for this long.
_STEEPEST_MV_PER_S = 10.0  # The baseline then moves by the sine's height in one period of it.
_NEAR_RAIL_SHARE = 0.05  # of the supply; an output that is nearer to a rail counts as clipped
_SAMPLES_PER_PERIOD = 25
_EDGE_S = 1e-3
_STEPS_WITHOUT_SINE = 500


@dataclass(frozen=True)
class Upset:
    """What a front end must get over. It begins at the time zero.

    With `ramp_s`, the supply rises from nothing in that time. Without, the amplifier is at rest.
    `offset_v` appears between the electrodes. It goes again if `is_overload`.
    """

    offset_v: float
    ramp_s: float = 0
    is_overload: bool = False

    @property
    def metric(self) -> str:
        return STARTUP if self.ramp_s else RECOVERY

    @property
    def end_s(self) -> float:
        """The time from which the wait is counted."""
        return self.ramp_s or (OVERLOAD_S if self.is_overload else 0)

    @property
    def name(self) -> str:
        """A name for its bench, such as `bump_minus_20mv`."""
        offset = f"{'plus' if self.offset_v > 0 else 'minus'}_{abs(self.offset_v) * 1e3:.0f}mv"
        if self.ramp_s:
            return f"ramp_{self.ramp_s * 1e6:.0f}us_{offset}"
        return f"{'overload' if self.is_overload else 'bump'}_{offset}"

    def __str__(self) -> str:
        if self.ramp_s:
            return f"a ramp of {with_prefix(self.ramp_s, 's')} on {self.offset_v * 1e3:+g} mV"
        if self.is_overload:
            return f"an overload of {self.offset_v:+g} V"
        return f"a step of {self.offset_v * 1e3:+g} mV"


_SIGNS = (1, -1)
POWER_ONS = [Upset(sign * 0.3, ramp_s) for ramp_s, sign in product((1e-5, 1e-2, 1), _SIGNS)]
BUMPS = [
    *(Upset(sign * offset_v) for offset_v, sign in product((0.02, 0.05, 0.3), _SIGNS)),
    *(Upset(sign * OVERLOAD_V, is_overload=True) for sign in _SIGNS),
]


class _Trace(NamedTuple):
    """One output from the end of an upset on, and the gain that refers it to the input."""

    time_s: Floats
    volts: Floats
    gain: float

    @property
    def input_mv(self) -> Floats:
        return self.volts / self.gain * 1e3


def getting_over(rig: Rig, dut: DeviceUnderTest, upset: Upset) -> Bench:
    """Measure the wait for a usable trace, which is NaN if there is none. It needs `response`.

    The first seconds are watched with the sine. Then the baseline alone is followed for minutes,
    since it may drift into a rail much later. Earlier benches' worse figures are kept.
    """
    watched_s = _WATCHED_S[upset.metric]

    def measure(results: Results, earlier: Measurement) -> Measurement:
        def trace(analysis: str, output: str) -> _Trace:
            time_s = results[analysis]["time"] - upset.end_s
            return _Trace(time_s[time_s >= 0], results[analysis][output][time_s >= 0], earlier.gain)

        waits_s, wanders_mv = [], []
        for output in rig.outputs:
            followed = trace("followed", output)
            wait_s = _baseline_wait_s(rig, followed)
            if wait_s <= watched_s:
                sine_wait_s = _sine_wait_s(trace("watched", output))
                wait_s = max(wait_s, sine_wait_s) if sine_wait_s <= watched_s else math.nan
            waits_s.append(wait_s)
            usable_mv = followed.input_mv[followed.time_s >= wait_s]
            wanders_mv.append(float(np.ptp(usable_mv)) if usable_mv.size else math.nan)
        metrics = {
            metric: largest([*found, earlier.metrics.get(metric, 0)])
            for metric, found in ((upset.metric, waits_s), (WANDER, wanders_mv))
        }
        shown = "watched" if largest(waits_s) <= watched_s else "followed"
        time_s = results[shown]["time"] - upset.end_s
        curves = {rig.port_on(output): (time_s, results[shown][output]) for output in rig.outputs}
        return Measurement(
            metrics, charts=[Chart(f"After {upset}", "Time, s", "Output, V", curves)]
        )

    edge_s = min(upset.ramp_s or _EDGE_S, _EDGE_S)

    def transient(length_s: float, step_s: float, sine_v: float) -> Analysis:
        end_s = upset.end_s + length_s
        start = " uic" if upset.ramp_s else ""
        return Analysis(
            f"tran {edge_s:g} {end_s:g} 0 {step_s:g}{start}",
            voltages(*rig.outputs),
            until=end_s,
            prepare=(GEAR, f"alter @vheart[sin]=[ 0 {sine_v:g} {MID_BAND_HZ:g} ]"),
            most_steps=MOST_STEPS,
        )

    analyses = {
        "watched": transient(watched_s + _HELD_S, 1 / MID_BAND_HZ / _SAMPLES_PER_PERIOD, SINE_V),
        "followed": transient(FOLLOWED_S, FOLLOWED_S / _STEPS_WITHOUT_SINE, 0),
    }
    circuit = _upset_circuit(rig, dut, upset, edge_s)
    return Bench(upset.name, circuit, analyses, measure, lumped=True, coverage=Coverage.CORNERS)


def _baseline_wait_s(rig: Rig, trace: _Trace) -> float:
    """Return the time from which the baseline stays clear of the rails, and drifts only slowly."""
    low_v, high_v = rig.output_range_v
    is_clipped = np.minimum(trace.volts - low_v, high_v - trace.volts) < (
        _NEAR_RAIL_SHARE * rig.supply_v
    )
    period_s = 1 / MID_BAND_HZ
    later_mv = np.interp(trace.time_s + period_s, trace.time_s, trace.input_mv)
    is_steep = np.abs(later_mv - trace.input_mv) / period_s > _STEEPEST_MV_PER_S
    return settling_time(trace.time_s, (is_clipped | is_steep).astype(float), 0)


def _sine_wait_s(trace: _Trace) -> float:
    """Return the time from which the trace, less its baseline, stays close to the sine."""
    samples = _SAMPLES_PER_PERIOD
    time_s = np.arange(0, trace.time_s[-1], 1 / MID_BAND_HZ / samples)
    trace_mv = np.interp(time_s, trace.time_s, trace.input_mv)
    baseline_mv = np.convolve(trace_mv, np.ones(samples) / samples, "valid")
    middle = slice(samples // 2, -(samples // 2))
    time_s, signal_mv = time_s[middle], trace_mv[middle] - baseline_mv
    # The amplifier's own delay is no error, so the phase is that of the last period.
    turning = np.exp(2j * math.pi * MID_BAND_HZ * time_s)
    phase = np.angle(np.sum(signal_mv[-samples:] / turning[-samples:]))
    sine_mv = SINE_V * 1e3 * np.real(turning * np.exp(1j * phase))
    return settling_time(time_s, np.abs(signal_mv - sine_mv), USABLE_MV)


def _upset_circuit(rig: Rig, dut: DeviceUnderTest, upset: Upset, edge_s: float) -> Circuit:
    skin_v = dict.fromkeys(rig.inputs, "-v(heart)/2") | {"inp": "v(heart)/2"}
    circuit = on_body(rig, f"after {upset}", dut, skin_v)
    circuit["Imains"].dc_value = 0
    circuit.C("body", "body", circuit.gnd, BODY_TO_EARTH_F)
    points = [(0.0, 0.0), (edge_s, upset.offset_v)]
    if upset.is_overload:
        points += [(OVERLOAD_S - edge_s, upset.offset_v), (OVERLOAD_S, 0)]
    circuit.V("heart", "heart", "offset", "sin(0 0 1)")
    circuit.V("offset", "offset", circuit.gnd, piecewise_linear(*points))
    if upset.ramp_s:
        ramp_supplies(circuit, rig, upset.ramp_s)
    return circuit
