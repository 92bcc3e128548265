"""The benches of the ECG tests.

Each must run after the `response` bench, whose gain refers its figures to the input.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from PySpice.Spice.Netlist import Circuit

from ecg2gds.flows.benches.analyses import currents, dc_sweep, transient, voltages
from ecg2gds.flows.benches.bench import (
    Bench,
    Chart,
    Coverage,
    DeviceUnderTest,
    Floats,
    Measurement,
    Shortcut,
)
from ecg2gds.flows.benches.curves import largest, rms_in_band, value_at
from ecg2gds.flows.benches.large_signal import harmonic_distortion, second_period
from ecg2gds.flows.benches.response import MID_BAND_HZ
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results, Vectors


class _Impedance(NamedTuple):
    """A resistor in parallel with a capacitor."""

    r_ohm: float
    c_f: float


class _MainsRun(NamedTuple):
    """The length of a transient with mains, which fades in at its start and is read at its end."""

    cycles: float
    fade_in_cycles: float
    measured_cycles: float


_SHORT = _Impedance(10.0, 0.0)
_IMBALANCE = _Impedance(51e3, 47e-9)
_DRY_SKIN = _Impedance(620e3, 4.7e-9)
_LEG = "leg"

_PASSBAND_HZ = (0.67, 40.0)
_UPPER_BAND_HZ = (40.0, 150.0)
_NOISE_BAND_HZ = (0.05, 150)
_PEAK_TO_PEAK_OVER_RMS = 6.6

_MAINS_PEAK_V = 10 * math.sqrt(2)
_MAINS_COUPLING_F = 200e-12
_LOW_MAINS_HZ, _HIGH_MAINS_HZ = 50, 60
_FULL_RUN = _MainsRun(cycles=5, fade_in_cycles=2, measured_cycles=2)
_SHORT_RUN = _MainsRun(cycles=2.5, fade_in_cycles=0.5, measured_cycles=1)
_STEADY_SHARE = 0.03  # the most by which the peaks of two cycles differ, if a run has settled

_RANGE_PEAK_V = 5e-3
_RANGE_OFFSETS_V = {"plain": 0.0, "plus": 0.3, "minus": -0.3}  # by analysis
_RANGE_SAMPLES = 64  # in a period

_IMPULSE_V = 3e-3
_IMPULSE_DELAY_S = 0.02
_IMPULSE_WIDTH_S = 0.1
_IMPULSE_EDGE_S = 1e-3
# When the baseline is read after the impulse. For the first 20 ms the low-pass is still settling.
_AFTER_IMPULSE_S = np.arange(0.02, 0.201, 0.02)

_ecg_test = partial(Bench, lumped=True, coverage=Coverage.CORNERS, is_ecg_test=True)


def small_signal(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """Measure the noise, input impedance, frequency response and DC lead currents."""

    def measure(results: Results, earlier: Measurement) -> Measurement:
        plain, rest = results["plain"], results["rest"]
        spectra = [results[f"noise_{output}"] for output in rig.outputs]
        noise_v = largest(
            rms_in_band(spectrum["frequency"], spectrum["onoise_spectrum"], *_NOISE_BAND_HZ)
            for spectrum in spectra
        )
        impedance_loss = largest(
            _gain_change(plain, results[lead], output)
            for lead, output in product(rig.inputs, rig.outputs)
        )
        passband = np.array([_flatness(plain, output, _PASSBAND_HZ) for output in rig.outputs])
        upper_band = np.array([_flatness(plain, output, _UPPER_BAND_HZ) for output in rig.outputs])
        metrics = {
            "lead_noise_uvpp": _PEAK_TO_PEAK_OVER_RMS * noise_v / earlier.gain * 1e6,
            "impedance_loss_percent": impedance_loss * 100,
            "passband_error_percent": float(np.abs(passband - 1).max()) * 100,
            "upper_rise_percent": float(np.maximum(upper_band.max() - 1, 0)) * 100,
            "upper_drop_percent": float(np.maximum(1 - upper_band.min(), 0)) * 100,
            "input_current_ua": largest(abs(rest[f"e{lead}"][0]) for lead in rig.inputs) * 1e6,
            "electrode_current_ua": float(abs(rest[f"e{_LEG}"][0])) * 1e6,
        }
        return Measurement(metrics)

    sweep = partial(Analysis, "ac dec 30 0.1 1000", voltages(*rig.outputs), "vsignal", until=1000)
    analyses = {
        "rest": Analysis("op", currents(*(f"e{lead}" for lead in _leads(rig)))),
        "plain": sweep(),
    }
    for lead in rig.inputs:
        analyses[lead] = sweep(prepare=_set_impedances(rig, {lead: _DRY_SKIN}))
    in_every_lead = _set_impedances(rig, dict.fromkeys(_leads(rig), _IMBALANCE))
    for output in rig.outputs:
        command = f"noise v({output}) vsignal dec 15 0.01 1000"
        analyses[f"noise_{output}"] = Analysis(
            command, (), "vsignal", until=1000, prepare=in_every_lead
        )
    return _ecg_test("ecg_small_signal", _on_tester(rig, "ECG tests", dut), analyses, measure)


def _gains(run: Vectors, output: str, frequencies_hz: Floats) -> Floats:
    magnitude = np.abs(run[output])
    return np.array([value_at(run["frequency"], magnitude, hz) for hz in frequencies_hz])


def _flatness(run: Vectors, output: str, band_hz: tuple[float, float]) -> Floats:
    """Return the gain across a band, relative to the gain at mid-band."""
    mid_band_gain = value_at(run["frequency"], np.abs(run[output]), MID_BAND_HZ)
    return _gains(run, output, np.geomspace(*band_hz, 40)) / mid_band_gain


def _gain_change(plain: Vectors, changed: Vectors, output: str) -> float:
    """Return the share by which the gains of two runs differ, at the passband's worse edge."""
    edges_hz = np.array(_PASSBAND_HZ)
    ratio = _gains(changed, output, edges_hz) / _gains(plain, output, edges_hz)
    return float(np.abs(1 - ratio).max())


def common_mode(rig: Rig, dut: DeviceUnderTest, coverage: Coverage = Coverage.CORNERS) -> Bench:
    """Measure what 10 V rms of mains leaves at the output, with an imbalance in each lead in turn.

    AC analyses cover both mains frequencies. A transient runs at 60 Hz, which takes the most
    current from a right-leg driver. Its figure is twice the farthest excursion from rest, so an
    output that sticks to a rail fails. An amplifier whose inputs are beyond a rail is quiet too,
    which the headroom reveals. Corners and dies take a shorter transient, if it ends steady.
    """

    def is_steady(results: Results) -> bool:
        return all(_has_equal_last_cycles(rig, results[f"tran_{lead}"]) for lead in _leads(rig))

    shortcut = Shortcut(_common_mode(rig, dut, _SHORT_RUN), is_steady)
    return replace(_common_mode(rig, dut, _FULL_RUN), coverage=coverage, shortcut=shortcut)


def _has_equal_last_cycles(rig: Rig, run: Vectors) -> bool:
    """Whether the output's peak in the last mains cycle is that of the cycle before."""
    cycles_to_end = (run["time"][-1] - run["time"]) * _HIGH_MAINS_HZ
    excursion_v = np.abs(_largest_excursion_v(rig, run))
    last_v = excursion_v[cycles_to_end <= 1].max()
    before_v = excursion_v[(cycles_to_end > 1) & (cycles_to_end <= 2)].max()
    return math.isclose(last_v, before_v, rel_tol=_STEADY_SHARE)


def _common_mode(rig: Rig, dut: DeviceUnderTest, length: _MainsRun) -> Bench:
    leads, mains_hz = _leads(rig), _HIGH_MAINS_HZ

    def measure(results: Results, earlier: Measurement) -> Measurement:
        input_mv_per_v = 1e3 / earlier.gain
        runs = {lead: results[f"tran_{lead}"] for lead in leads}
        curves = {
            lead: (run["time"] * 1e3, _largest_excursion_v(rig, run) * input_mv_per_v)
            for lead, run in runs.items()
        }
        from_ms = (length.cycles - length.measured_cycles) / mains_hz * 1e3
        peak_mv = largest(np.abs(mv[time_ms >= from_ms]).max() for time_ms, mv in curves.values())
        ac_gain = largest(
            np.abs(results[f"ac_{lead}"][output]).max()
            for lead, output in product(leads, rig.outputs)
        )
        inputs_v = np.concatenate([run[node] for run in runs.values() for node in rig.inputs])
        metrics = {
            "common_mode_headroom_v": float(np.minimum(inputs_v, rig.supply_v - inputs_v).min()),
            "common_mode_ac_mvpp": 2 * ac_gain * _MAINS_PEAK_V * input_mv_per_v,
            "common_mode_mvpp": 2 * peak_mv,
        }
        title = "Common-mode test, by the lead with the impedance"
        return Measurement(metrics, charts=[Chart(title, "Time, ms", "At the input, mV", curves)])

    analyses = {}
    for lead in leads:
        analyses[f"ac_{lead}"] = Analysis(
            f"ac lin 3 {_LOW_MAINS_HZ} {_HIGH_MAINS_HZ}",
            voltages(*rig.outputs),
            "vmains",
            until=_HIGH_MAINS_HZ,
            prepare=_set_impedances(rig, {lead: _IMBALANCE}),  # It lasts for the transient too.
        )
        analyses[f"tran_{lead}"] = transient(
            1 / mains_hz / 40,
            length.cycles / mains_hz,
            voltages(*rig.outputs, *rig.inputs),
            limits_step=True,
        )
    fade_in = f"(1-cos(pi*min(time*{mains_hz / length.fade_in_cycles:g},1)))/2"
    mains = f"{_MAINS_PEAK_V:.6g}*{fade_in}*sin(2*pi*{mains_hz}*time)"
    circuit = _on_tester(rig, "common-mode test", dut, mains=mains)
    return _ecg_test("ecg_common_mode", circuit, analyses, measure)


def _largest_excursion_v(rig: Rig, run: Vectors) -> Floats:
    """Return the output that strays farthest from where it starts, less that starting level."""
    excursions_v = np.array([run[output] - run[output][0] for output in rig.outputs])
    peaks_v = np.abs(excursions_v).max(axis=1)
    farthest_v: Floats = excursions_v[peaks_v.argmax()]
    return farthest_v


def dynamic_range(rig: Rig, dut: DeviceUnderTest, thd_metric: str = "range_thd_percent") -> Bench:
    """Measure the amplitude error and distortion of a 10 Hz sine on each electrode offset."""
    period_s = 1 / MID_BAND_HZ

    def measure(results: Results, earlier: Measurement) -> Measurement:
        periods_v = [
            second_period(run, output, period_s, _RANGE_SAMPLES)
            for run, output in product(results.values(), rig.outputs)
        ]
        wanted_vpp = 2 * _RANGE_PEAK_V * earlier.gain
        error = largest(abs(np.ptp(period_v) / wanted_vpp - 1) for period_v in periods_v)
        distortion = largest(harmonic_distortion(period_v) for period_v in periods_v)
        metrics = {"range_error_percent": error * 100, thd_metric: distortion * 100}
        curves = {
            f"{offset_v * 1e3:+.0f} mV": (results[name]["time"] * 1e3, results[name]["out"])
            for name, offset_v in _RANGE_OFFSETS_V.items()
        }
        chart = Chart("Range test, by offset", "Time, ms", "Output, V", curves)
        return Measurement(metrics, charts=[chart])

    step_s = period_s / _RANGE_SAMPLES / 2
    analyses = {}
    for name, offset_v in _RANGE_OFFSETS_V.items():
        set_sine = f"alter @vsignal[sin]=[ {offset_v:g} {_RANGE_PEAK_V:g} {MID_BAND_HZ:g} ]"
        sine = transient(
            step_s, 2 * period_s, voltages(*rig.outputs), limits_step=True, prepare=(set_sine,)
        )
        approach = dc_sweep("vsignal", 0, offset_v, steps=100) if offset_v else None
        analyses[name] = replace(sine, approach=approach)
    circuit = _on_tester(rig, "range test", dut, "sin(0 0 1)")
    return _ecg_test("ecg_range", circuit, analyses, measure)


def impulse(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """Measure the shift and the slope of the baseline after an impulse of 3 mV for 100 ms."""
    impulse_end_s = _IMPULSE_DELAY_S + _IMPULSE_WIDTH_S + _IMPULSE_EDGE_S
    reading_times_s = impulse_end_s + _AFTER_IMPULSE_S

    def measure(results: Results, earlier: Measurement) -> Measurement:
        run = results["impulse"]
        traces_mv = [(run[output] - run[output][0]) / earlier.gain * 1e3 for output in rig.outputs]
        baselines_mv = np.array([np.interp(reading_times_s, run["time"], mv) for mv in traces_mv])
        slopes_mv_per_s = np.diff(baselines_mv) / np.diff(_AFTER_IMPULSE_S)
        metrics = {
            "impulse_shift_mv": float(np.abs(baselines_mv).max()),
            "impulse_slope_mv_per_s": float(np.abs(slopes_mv_per_s).max()),
        }
        curves = {"": (run["time"] * 1e3, traces_mv[0])}
        chart = Chart("Impulse test", "Time, ms", "At the input, mV", curves)
        return Measurement(metrics, charts=[chart])

    edges = f"{_IMPULSE_EDGE_S:g} {_IMPULSE_EDGE_S:g}"
    top_s = _IMPULSE_WIDTH_S - _IMPULSE_EDGE_S
    signal = f"pulse(0 {_IMPULSE_V:g} {_IMPULSE_DELAY_S:g} {edges} {top_s:g} 10)"
    end_s = reading_times_s[-1]
    analysis = Analysis(f"tran 1m {end_s:g} 0 2m", voltages(*rig.outputs), until=end_s)
    circuit = _on_tester(rig, "impulse test", dut, signal)
    return _ecg_test("ecg_impulse", circuit, {"impulse": analysis}, measure)


def _on_tester(
    rig: Rig, title: str, dut: DeviceUnderTest, signal: str = "", mains: str = ""
) -> Circuit:
    """Make the powered circuit, with each lead on the body through an impedance of its own.

    The impedances are shorts until an analysis sets them. The leg's lead goes to the right-leg
    driver, or else to the reference. `mains` is an expression for a voltage that is coupled to the
    body through a capacitor.
    """
    circuit = rig.powered(title, dut)
    circuit.V("signal", "signal", circuit.gnd, f"dc 0 ac 0 {signal}")

    def add_lead(lead: str, node: str, signal_share: float) -> None:
        skin = f"skin_{lead}"
        circuit.VCVS(lead, skin, "body", "signal", circuit.gnd, signal_share)
        circuit.R(lead, skin, node, _SHORT.r_ohm)
        circuit.C(lead, skin, node, _SHORT.c_f)

    for node in rig.inputs:
        add_lead(node, node, signal_share=0.5 if node == "inp" else -0.5)
    add_lead(_LEG, "rl" if rig.has_right_leg else "reference", signal_share=0)
    if mains:
        circuit.V("mains", "mains", "fading", "dc 0 ac 0")
        circuit.B("mains", "fading", circuit.gnd, v=mains)
        circuit.C("mains", "mains", "body", _MAINS_COUPLING_F)
    return circuit


def _leads(rig: Rig) -> tuple[str, ...]:
    return (*rig.inputs, _LEG)


def _set_impedances(rig: Rig, impedances: Mapping[str, _Impedance]) -> tuple[str, ...]:
    """Return the commands that give these leads their impedances, and short every other."""
    commands = []
    for lead in _leads(rig):
        impedance = impedances.get(lead, _SHORT)
        commands += [f"alter r{lead}={impedance.r_ohm:g}", f"alter c{lead}={impedance.c_f:g}"]
    return tuple(commands)
