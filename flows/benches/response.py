"""Small-signal response to the inputs, their common mode and the supply."""

import math

import numpy as np

from ecg2gds.flows.benches.analyses import ac_at, currents, voltages
from ecg2gds.flows.benches.bench import MAINS_HZ, Bench, DeviceUnderTest, Floats, Measurement
from ecg2gds.flows.benches.curves import decibels, first_fall, value_at
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results

MID_BAND_HZ = 10.0
_LOWEST_HZ, _HIGHEST_HZ = 1e-3, 1e9
_HIGHEST_NARROW_HZ = 1e5  # A shorter sweep saves much time on a front end's large netlist.
_WIDE_BAND_HZ = 5e3
_HALF_POWER_DB = 10 * math.log10(2)
# The source that each analysis excites.
_SOURCES = {"differential": "vsignal", "common_mode": "vreference", "supply": "vsupply"}


def response(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """Measure the gain and bandwidth, and the rejection of the common mode and of the supply."""

    def measure(results: Results, _: Measurement) -> Measurement:
        differential = results["differential"]
        frequency_hz = differential["frequency"]
        gain_db = decibels(differential["out"])
        phase_deg = np.degrees(np.unwrap(np.angle(differential["out"])))
        common_db = decibels(results["common_mode"]["out"])
        cmrr_db = gain_db - common_db
        psrr_db = gain_db - decibels(results["supply"]["out"])

        metrics = gain_and_band(rig, frequency_hz, differential["out"])
        if not (rig.is_op_amp or rig.loops):
            metrics |= _wide_band_metrics(frequency_hz, gain_db, common_db)
        metrics["cmrr_db"] = value_at(frequency_hz, cmrr_db, MAINS_HZ)
        metrics["psrr_db"] = value_at(frequency_hz, psrr_db, MAINS_HZ)
        if not rig.is_op_amp:
            # The input next to the output carries a Miller capacitance, so the two differ.
            input_a = np.maximum(np.abs(differential["ep"]), np.abs(differential["en"]))
            metrics["input_impedance_mohm"] = 1e-6 / value_at(frequency_hz, input_a, MID_BAND_HZ)
            metrics["cmrr_1hz_db"] = value_at(frequency_hz, cmrr_db, 1)
        if "out2" in rig.outputs:
            lead3_db = decibels(differential["out2"])
            lead3_cmrr_db = lead3_db - decibels(results["common_mode"]["out2"])
            metrics["gain_lead3_db"] = value_at(frequency_hz, lead3_db, MID_BAND_HZ)
            metrics["cmrr_db"] = min(
                metrics["cmrr_db"], value_at(frequency_hz, lead3_cmrr_db, MAINS_HZ)
            )
        curves = {"gain": gain_db, "phase": phase_deg, "cmrr": cmrr_db, "psrr": psrr_db}
        return Measurement(metrics, {name: (frequency_hz, y) for name, y in curves.items()})

    vectors = voltages(*rig.outputs) + currents("ep", "en")
    analyses = {name: frequency_sweep(rig, vectors, source) for name, source in _SOURCES.items()}
    circuit = rig.driven("small-signal response", dut, open_loop=True)
    return Bench("response", circuit, analyses, measure)


def frequency_sweep(rig: Rig, vectors: tuple[str, ...], source: str) -> Analysis:
    """Return the AC analysis that covers an amplifier's band."""
    is_narrow = 10 * rig.band_hz[1] <= _HIGHEST_NARROW_HZ
    highest_hz = _HIGHEST_NARROW_HZ if is_narrow else _HIGHEST_HZ
    points_per_decade = 12 if rig.gain else 20
    sweep = f"ac dec {points_per_decade} {_LOWEST_HZ:g} {highest_hz:g}"
    return Analysis(sweep, vectors, source, until=highest_hz)


def gain_and_band(rig: Rig, frequency_hz: Floats, gain: np.ndarray) -> dict[str, float]:
    """Return the figures of one output's complex gain."""
    if rig.is_op_amp:
        return _op_amp_metrics(frequency_hz, decibels(gain), np.degrees(np.unwrap(np.angle(gain))))
    return _band_metrics(frequency_hz, decibels(gain))


def _fall_hz(frequency_hz: Floats, gain_db: Floats, level_db: float) -> float:
    """Return the frequency at which the gain first falls to a level."""
    return math.exp(first_fall(np.log(frequency_hz), gain_db, level_db))


def _band_metrics(frequency_hz: Floats, gain_db: Floats) -> dict[str, float]:
    """Return the mid-band gain, and the −3 dB corner on each side of it."""
    mid_band_db = value_at(frequency_hz, gain_db, MID_BAND_HZ)
    corner_db = mid_band_db - _HALF_POWER_DB
    below = frequency_hz <= MID_BAND_HZ
    above = frequency_hz >= MID_BAND_HZ
    if gain_db[below].min() >= corner_db:  # The amplifier is DC-coupled.
        low_hz = 0.0
    else:
        low_hz = _fall_hz(frequency_hz[below][::-1], gain_db[below][::-1], corner_db)
    high_hz = _fall_hz(frequency_hz[above], gain_db[above], corner_db)
    return {"gain_db": mid_band_db, "f_low_hz": low_hz, "f_high_hz": high_hz}


def _wide_band_metrics(
    frequency_hz: Floats, gain_db: Floats, common_db: Floats
) -> dict[str, float]:
    """Return an open-loop amplifier's least gain and greatest common-mode gain, up to 5 kHz."""
    in_band = frequency_hz <= _WIDE_BAND_HZ
    gain_at_edge_db = value_at(frequency_hz, gain_db, _WIDE_BAND_HZ)
    common_at_edge_db = value_at(frequency_hz, common_db, _WIDE_BAND_HZ)
    return {
        "gain_5khz_db": min(float(gain_db[in_band].min()), gain_at_edge_db),
        "cm_gain_db": max(float(common_db[in_band].max()), common_at_edge_db),
    }


def _op_amp_metrics(frequency_hz: Floats, gain_db: Floats, phase_deg: Floats) -> dict[str, float]:
    return {
        "gain_db": float(gain_db[0]),
        "f_high_hz": _fall_hz(frequency_hz, gain_db, gain_db[0] - _HALF_POWER_DB),
        "unity_gain_hz": _fall_hz(frequency_hz, gain_db, 0),
        "phase_margin_deg": _phase_margin_deg(gain_db, phase_deg),
    }


def _phase_margin_deg(gain_db: Floats, phase_deg: Floats) -> float:
    """Return the margin at the worst unity crossing. An inverting op-amp has none."""
    (before,) = np.nonzero(np.diff(gain_db > 0))
    has_margin = before.size > 0 and gain_db[-1] < 0 and abs(phase_deg[0]) < 90
    if not has_margin:
        return math.nan
    share = gain_db[before] / (gain_db[before] - gain_db[before + 1])
    lags_deg = np.abs(phase_deg[before] + share * np.diff(phase_deg)[before])
    return 180 - float(lags_deg.max())


def output_resistance(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """Measure an op-amp's output resistance with its loop open."""

    def measure(results: Results, _: Measurement) -> Measurement:
        return Measurement({"output_resistance_kohm": abs(results["ac"]["out"][0]) / 1e3})

    circuit = rig.driven("output resistance", dut, open_loop=True)
    circuit.I("probe", circuit.gnd, "out", "dc 0 ac 0")
    analysis = Analysis(ac_at(_LOWEST_HZ), ("v(out)",), "iprobe")
    return Bench("output_resistance", circuit, {"ac": analysis}, measure)
