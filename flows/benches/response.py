"""Small-signal response to the inputs, their common mode and the supply."""

import math

import numpy as np

from ecg2gds.flows.benches.bench import MAINS_HZ, Bench, DeviceUnderTest, Floats, Measurement
from ecg2gds.flows.benches.curves import decibels, first_fall, value_at
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results

MID_BAND_HZ = 10.0
_LOWEST_HZ, _HIGHEST_HZ = 1e-3, 1e9
_HIGHEST_NARROW_HZ = 1e5  # A shorter sweep saves much time on a front end's large netlist.
_FLAT_TO_HZ = 5e3


def response(rig: Rig, dut: DeviceUnderTest) -> Bench:
    def measure(results: Results, _: Measurement) -> Measurement:
        f, transfer = results["differential"]["frequency"], results["differential"]["out"]
        gain, common, supply = (decibels(results[name]["out"]) for name in sources)
        phase_deg = np.degrees(np.unwrap(np.angle(transfer)))
        metrics = _op_amp(f, gain, phase_deg) if rig.is_op_amp else _amplifier(f, gain, common)
        # The input next to the output carries a Miller capacitance, so the two differ.
        currents_a = (np.abs(results["differential"][source]) for source in ("ep", "en"))
        input_a = value_at(f, np.maximum(*currents_a), MID_BAND_HZ)
        metrics |= {
            "cmrr_db": value_at(f, gain - common, MAINS_HZ),
            "psrr_db": value_at(f, gain - supply, MAINS_HZ),
        }
        if not rig.is_op_amp:
            metrics["input_impedance_mohm"] = 1e-6 / input_a
            metrics["cmrr_1hz_db"] = value_at(f, gain - common, 1)
        if "out2" in rig.outputs:
            other, other_common = (decibels(results[name]["out2"]) for name in [*sources][:2])
            metrics["gain_lead3_db"] = value_at(f, other, MID_BAND_HZ)
            metrics["cmrr_db"] = min(
                metrics["cmrr_db"], value_at(f, other - other_common, MAINS_HZ)
            )
        if rig.loops:  # these two are for an open-loop amplifier's wide band
            del metrics["gain_5khz_db"], metrics["cm_gain_db"]
        curves = {"gain": gain, "phase": phase_deg, "cmrr": gain - common, "psrr": gain - supply}
        return Measurement(metrics, {name: (f, values) for name, values in curves.items()})

    sources = {"differential": "vsignal", "common_mode": "vreference", "supply": "vsupply"}
    is_narrow = 10 * rig.band_hz[1] <= _HIGHEST_NARROW_HZ
    highest_hz = _HIGHEST_NARROW_HZ if is_narrow else _HIGHEST_HZ
    sweep = f"ac dec {12 if rig.gain else 20} {_LOWEST_HZ:g} {highest_hz:g}"
    analyses = {
        name: Analysis(
            sweep, (*(f"v({node})" for node in rig.outputs), "i(ep)", "i(en)"), source, highest_hz
        )
        for name, source in sources.items()
    }
    return Bench(
        "response", rig.driven("small-signal response", dut, open_loop=True), analyses, measure
    )


def _fall_hz(f: Floats, gain_db: Floats, level_db: float) -> float:
    return math.exp(first_fall(np.log(f), gain_db, level_db))


def _amplifier(f: Floats, gain: Floats, common: Floats) -> dict[str, float]:
    gain_db = value_at(f, gain, MID_BAND_HZ)
    edge_db, above, below = gain_db - 10 * math.log10(2), f >= MID_BAND_HZ, f <= MID_BAND_HZ
    is_dc_coupled = gain[below].min() >= edge_db
    flat = f <= _FLAT_TO_HZ
    return {
        "gain_db": gain_db,
        "f_low_hz": 0.0 if is_dc_coupled else _fall_hz(f[below][::-1], gain[below][::-1], edge_db),
        "f_high_hz": _fall_hz(f[above], gain[above], edge_db),
        "gain_5khz_db": min(float(gain[flat].min()), value_at(f, gain, _FLAT_TO_HZ)),
        "cm_gain_db": max(float(common[flat].max()), value_at(f, common, _FLAT_TO_HZ)),
    }


def _op_amp(f: Floats, gain: Floats, phase_deg: Floats) -> dict[str, float]:
    """The gain may cross unity more than once; the worst crossing is the margin."""
    (crossings,) = np.nonzero(np.diff(gain > 0))
    has_margin = crossings.size and gain[-1] < 0 and abs(phase_deg[0]) < 90
    share = gain[crossings] / (gain[crossings] - gain[crossings + 1])
    lags_deg = np.abs(phase_deg[crossings] + share * np.diff(phase_deg)[crossings])
    return {
        "gain_db": float(gain[0]),
        "f_high_hz": _fall_hz(f, gain, gain[0] - 10 * math.log10(2)),
        "unity_gain_hz": _fall_hz(f, gain, 0),
        "phase_margin_deg": 180 - float(lags_deg.max()) if has_margin else math.nan,
    }


def output_resistance(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """With the loop open."""

    def measure(results: Results, _: Measurement) -> Measurement:
        return Measurement({"output_resistance_kohm": abs(results["ac"]["out"][0]) / 1e3})

    circuit = rig.driven("output resistance", dut, open_loop=True)
    circuit.I("probe", circuit.gnd, "out", "dc 0 ac 0")
    analysis = Analysis(f"ac lin 1 {_LOWEST_HZ:g} {_LOWEST_HZ:g}", ("v(out)",), "iprobe")
    return Bench("output_resistance", circuit, {"ac": analysis}, measure)
