"""A front end with its clock running."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecg2gds.flows.benches.analyses import SWITCHING_OPTIONS, transient, voltages
from ecg2gds.flows.benches.bench import (
    Bench,
    Chart,
    Coverage,
    DeviceUnderTest,
    Floats,
    Measurement,
    inner,
)
from ecg2gds.flows.benches.curves import smallest
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.benches.switching import PHASES, clock_gaps_ns, fit_settling
from ecg2gds.flows.benches.waveforms import pulse
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.simulate.raw import Results

_CYCLES = 9  # of the clock, after the step up and again after the step back
_SKIPPED_CYCLES = 2  # while the stages before the filter settle
_OUTPUT_STEP_V = 0.75
_EDGE_S = 10e-9
# Charge is conserved whatever the step. With this, steps of picoseconds no longer trace the edges
# inside the logic, and so the clock's gaps are measured in a short run of their own.
_COARSE_EDGES = ("option chgtol=1e-12",)


class _Channel(NamedTuple):
    """What the step response shows of one output."""

    corner_hz: float
    rest_v: float
    gain_db: float


def clocked_step(rig: Rig, dut: DeviceUnderTest, phases: Sequence[str]) -> Bench:
    """Measure the upper corner, gain and output level from a step up and back.

    It must run after `response` and `operating_point`. They measure the corner and the output
    level with the clock stopped, and this bench replaces those figures.
    """
    switched = rig.switched_filters
    if switched is None:
        raise InputError("the clocked bench needs a clock pin, and switched_filters in the hints")
    period_s = 1 / switched.clock_hz
    step_v = _OUTPUT_STEP_V / rig.gain

    def measure(results: Results, earlier: Measurement) -> Measurement:
        run = results["step"]
        sample_times_s = (np.arange(2 * _CYCLES) + 0.9) * period_s
        channels = [
            _fit_channel(
                np.interp(sample_times_s, run["time"], run[out]), step_v, switched.clock_hz
            )
            for out in rig.outputs
        ]
        corners_hz, rests_v, gains_db = zip(*channels, strict=True)
        edges = results["edges"]
        phases_v = {role: edges[inner(net)] for role, net in zip(PHASES, phases, strict=True)}
        unclocked_corner_hz = earlier.metrics["f_high_hz"]
        metrics = {
            "f_high_hz": _farthest(corners_hz, rig.band_hz[1]),
            "output_dc_v": _farthest(rests_v, rig.output_rest_v),
            "clocked_gain_db": _farthest(gains_db, 20 * math.log10(rig.gain)),
            "equivalent_error_percent": abs(unclocked_corner_hz / corners_hz[0] - 1) * 100,
            "clock_gap_ns": smallest(clock_gaps_ns(edges["time"], phases_v, rig.supply_v)),
        }
        curves = {"": (run["time"] * 1e3, run["out"])}
        chart = Chart("Step response with the clock running", "Time, ms", "Lead I, V", curves)
        return Measurement(metrics, charts=[chart])

    clock = pulse(
        rig.supply_v,
        delay_s=period_s / 4,
        width_s=period_s / 2 - _EDGE_S,
        period_s=period_s,
        edge_s=_EDGE_S,
    )
    signal = pulse(
        step_v,
        delay_s=period_s / 100,
        width_s=_CYCLES * period_s,
        period_s=1,
        edge_s=period_s / 100,
    )
    circuit = rig.driven("clocked step", dut, signal, clock=clock)
    # Until the first clock edge nothing else sets the capacitors, so they start at rest.
    for *_, filter_output in switched.filters:
        circuit.raw_spice += f".ic v({inner(filter_output)})={rig.output_rest_v:g}\n"
    step_s = period_s / 20
    analyses = {
        "edges": transient(
            step_s, period_s, voltages(*map(inner, phases)), prepare=SWITCHING_OPTIONS
        ),
        "step": transient(
            step_s, 2 * _CYCLES * period_s, voltages(*rig.outputs), prepare=_COARSE_EDGES
        ),
    }
    return Bench("clocked", circuit, analyses, measure, lumped=True, coverage=Coverage.CORNERS)


def _fit_channel(samples_v: Floats, step_v: float, clock_hz: float) -> _Channel:
    """Fit first-order settling to both halves of an output that is sampled once a clock cycle."""
    up_v, back_v = np.split(samples_v, 2)
    up = fit_settling(up_v[_SKIPPED_CYCLES:])
    back = fit_settling(back_v[_SKIPPED_CYCLES:])
    gain = abs(up.final_v - back.final_v) / step_v
    return _Channel(up.corner_hz(clock_hz), back.final_v, 20 * math.log10(gain + 1e-12))


def _farthest(values: Sequence[float], wanted: float) -> float:
    """Return the value that is farthest from `wanted`, or NaN if there is one among them."""
    errors = np.abs(np.subtract(values, wanted))
    return float(values[int(np.argmax(errors))])
