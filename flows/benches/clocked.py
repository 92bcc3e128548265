"""A front end with its clock running."""

import math
from collections.abc import Sequence

import numpy as np

from ecg2gds.flows.benches.bench import Bench, Chart, DeviceUnderTest, Measurement, Reach, inner
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.benches.switching import clock_gaps_ns, settling
from ecg2gds.flows.benches.terminals import square
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results

_CYCLES = 9  # in each of the two parts of the step
_SKIPPED = 2  # while the stages before the filter settle
_STEP_V = 0.75  # at the output
_EDGE_S = 10e-9
# The trapezoidal rule rings on floating nodes, and femtoamps do not matter in a millisecond.
_FOR_SWITCHING = ("option method=gear", "option abstol=1e-12")
_PHASES = ("p1", "p1n", "p2", "p2n")


def clocked_step(rig: Rig, dut: DeviceUnderTest, phases: Sequence[str]) -> Bench:
    """The input steps up, then back. Each part is fitted as first-order settling.

    It follows `response` and `operating_point`, and replaces their corner and output level.
    """
    switched = rig.switched_filters
    if switched is None:
        raise InputError("the clocked bench needs a clock pin, and switched_filters in the hints")
    period_s, step_v = 1 / switched.clock_hz, _STEP_V / rig.gain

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
                -math.log(ratio) * switched.clock_hz / (2 * math.pi) if 0 < ratio < 1 else math.nan
            )
            levels_v.append(level_v)
            gains_db.append(20 * math.log10(abs(high_v - level_v) / step_v + 1e-12))
        phases_v = {role: run[inner(net)] for role, net in zip(_PHASES, phases, strict=True)}
        equivalent_hz = earlier.metrics["f_high_hz"]
        metrics = {
            "f_high_hz": _farthest(corners_hz, rig.band_hz[1]),
            "output_dc_v": _farthest(levels_v, rig.output_rest_v),
            "clocked_gain_db": _farthest(gains_db, 20 * math.log10(rig.gain)),
            "equivalent_error_percent": abs(equivalent_hz / corners_hz[0] - 1) * 100,
            "clock_gap_ns": float(np.min(clock_gaps_ns(run["time"], phases_v, rig.supply_v))),
        }
        curves = {"": (run["time"] * 1e3, run["out"])}
        return Measurement(
            metrics,
            charts=[Chart("Step response with the clock running", "Time, ms", "Lead I, V", curves)],
        )

    clock = square(rig.supply_v, period_s / 4, period_s / 2 - _EDGE_S, period_s, _EDGE_S)
    signal = square(step_v, period_s / 100, _CYCLES * period_s, 1, period_s / 100)
    circuit = rig.driven("clocked step", dut, signal, clock=clock)
    # Until the first clock edge nothing else sets the capacitors, so they start at rest.
    circuit.raw_spice += "".join(
        f".ic v({inner(output)})={rig.output_rest_v:g}\n" for *_, output in switched.filters
    )
    vectors = tuple(f"v({node})" for node in (*rig.outputs, *map(inner, phases)))
    end_s = 2 * _CYCLES * period_s
    analysis = Analysis(
        f"tran {period_s / 20:g} {end_s:g}", vectors, until=end_s, prepare=_FOR_SWITCHING
    )
    return Bench("clocked", circuit, {"step": analysis}, measure, lumped=True, reach=Reach.CORNERS)


def _farthest(values: Sequence[float], wanted: float) -> float:
    return float(values[int(np.argmax(np.abs(np.subtract(values, wanted))))])
