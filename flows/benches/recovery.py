"""How a front end with a reset pin starts and recovers, and what offset it takes."""

import math
from collections.abc import Sequence

import numpy as np

from ecg2gds.flows.benches.bench import Bench, Chart, DeviceUnderTest, Measurement, Reach
from ecg2gds.flows.benches.body import on_body
from ecg2gds.flows.benches.curves import last_outside
from ecg2gds.flows.benches.response import MID_BAND_HZ
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results

RESET_S, USABLE_MV = 0.4, 0.2
_RISE_S, _WATCHED_S = 1e-3, 1.3
_OVERLOAD_S, _OVERLOAD_V, _SINE_V = 0.2, 1.0, 1e-3
OFFSETS_MV: tuple[float, ...] = (1, 2, 5, 10, 20, *range(50, 501, 50))


def start_up(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """Power-on, then an overload, each followed by a reset. A 1 mV sine is there throughout."""
    starts_s = (0.0, _WATCHED_S + _OVERLOAD_S)

    def measure(results: Results, earlier: Measurement) -> Measurement:
        time_s, gain = results["start"]["time"], 10 ** (earlier.metrics["gain_db"] / 20)
        trace_mv = (results["start"]["out"] - rig.output_rest_v) / gain * 1e3
        error_mv = np.abs(trace_mv - _SINE_V * 1e3 * np.sin(2 * math.pi * MID_BAND_HZ * time_s))
        parts = ((start, (time_s >= start) & (time_s <= start + _WATCHED_S)) for start in starts_s)
        waits_s = [
            last_outside(time_s[part], error_mv[part], USABLE_MV) - start for start, part in parts
        ]
        chart = Chart(
            "Power-on, then a 1 V overload", "Time, s", "At the input, mV", {"": (time_s, trace_mv)}
        )
        return Measurement({"startup_s": float(np.max(waits_s))}, charts=[chart])

    def pwl(*points: tuple[float, float]) -> str:
        return f"pwl({' '.join(f'{at_s:g} {volts:g}' for at_s, volts in points)})"

    circuit = on_body(
        rig, "start-up", dut, {"inp": "v(heart,overload)/2", "inn": "-v(heart,overload)/2"}
    )
    circuit.V("heart", "heart", circuit.gnd, f"sin(0 {_SINE_V:g} {MID_BAND_HZ:g})")
    (_, again_s), supply_v = starts_s, rig.supply_v
    circuit.V(
        "overload",
        "overload",
        circuit.gnd,
        pwl(
            (_WATCHED_S, 0),
            (_WATCHED_S + _RISE_S, _OVERLOAD_V),
            (again_s - _RISE_S, _OVERLOAD_V),
            (again_s, 0),
        ),
    )
    rising_v = {"supply": supply_v, **rig.held_v}
    if rig.has("ref"):
        rising_v["ref"] = rig.ref_pin_v
    for source, volts in rising_v.items():
        circuit[f"V{source}"].dc_value = pwl((0, 0), (_RISE_S, volts))
    circuit["Imains"].dc_value = 0
    # It lies between the supply and the pin, so that its voltage asserts the reset.
    circuit["Vreset"].dc_value = pwl(
        *((0, 0), (_RISE_S, supply_v), (RESET_S, supply_v), (RESET_S + _RISE_S, 0)),
        *(
            (again_s, 0),
            (again_s + _RISE_S, supply_v),
            (again_s + RESET_S, supply_v),
            (again_s + RESET_S + _RISE_S, 0),
        ),
    )
    end_s = again_s + _WATCHED_S
    analysis = Analysis(
        f"tran 1m {end_s:g} 0 4m uic", ("v(out)",), until=end_s, prepare=("option method=gear",)
    )
    return Bench(
        "start_up", circuit, {"start": analysis}, measure, lumped=True, reach=Reach.TYPICAL
    )


def offset_by_gain(rig: Rig, dut: DeviceUnderTest, offsets_mv: Sequence[float]) -> Bench:
    """In steps, once the leakage of the input capacitors has had all the time it needs."""

    def measure(results: Results, earlier: Measurement) -> Measurement:
        gain, taken_mv = 10 ** (earlier.metrics["gain_db"] / 20), 0.0
        for step, offset_mv in enumerate(offsets_mv):
            if not all(
                abs(abs(results[f"{way}{step}"]["out"][0]) / gain - 1) <= 0.1
                for way in ("up", "down")
            ):
                break
            taken_mv = float(offset_mv)
        return Measurement({"electrode_offset_mv": taken_mv})

    sweep = f"ac lin 1 {MID_BAND_HZ:g} {MID_BAND_HZ:g}"
    analyses = {
        f"{way}{step}": Analysis(
            sweep, ("v(out)",), "vsignal", prepare=(f"alter vsignal dc={sign * offset_mv / 1e3:g}",)
        )
        for way, sign in (("up", 1), ("down", -1))
        for step, offset_mv in enumerate(offsets_mv)
    }
    return Bench(
        "offset",
        rig.driven("electrode offset", dut),
        analyses,
        measure,
        lumped=True,
        reach=Reach.TYPICAL,
    )
