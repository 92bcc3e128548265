"""The ECG tests. Each follows `response`, whose gain refers its figures to the input."""

import math
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
from PySpice.Spice.Netlist import Circuit

from ecg2gds.flows.benches.bench import Bench, Chart, DeviceUnderTest, Floats, Measurement, Reach
from ecg2gds.flows.benches.curves import rms_in_band, value_at
from ecg2gds.flows.benches.large_signal import harmonic_distortion
from ecg2gds.flows.benches.response import MID_BAND_HZ
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results, Vectors

type _Impedance = tuple[float, float]  # ohms in parallel with farads

_SHORT, _IMBALANCE, _DRY_SKIN = (10.0, 0.0), (51e3, 47e-9), (620e3, 4.7e-9)
_LEG = "leg"
_PEAK_TO_PEAK_OVER_RMS = 6.6
_MAINS_PEAK_V, _MAINS_F, _MAINS_HZ = 10 * math.sqrt(2), 200e-12, (50, 60)
_MAINS_RISE, _MAINS_CYCLES = 2, 5  # it fades in over the first, and the last two count
_RANGE_V, _OFFSETS_V = 5e-3, {"plain": 0.0, "plus": 0.3, "minus": -0.3}
_IMPULSE_V, _IMPULSE_S, _EDGE_S = 3e-3, 0.1, 1e-3
_BEFORE_S, _AFTER_S = 0.02, np.arange(0.02, 0.201, 0.02)  # the first 20 ms are the low-pass's

_test = partial(Bench, lumped=True, reach=Reach.CORNERS, is_ecg_test=True)


def _on_tester(
    rig: Rig, title: str, dut: DeviceUnderTest, signal: str = "", mains: str = ""
) -> Circuit:
    """Each electrode lies on the body through an impedance that an analysis may set.

    The one on the leg goes to the driver, or else to the reference.
    """
    circuit = rig.powered(title, dut)
    circuit.V("signal", "signal", circuit.gnd, f"dc 0 ac 0 {signal}")
    for lead in _leads(rig):
        end = lead if lead != _LEG else "rl" if rig.has_right_leg else "reference"
        share = {"inp": 0.5, _LEG: 0}.get(lead, -0.5)
        circuit.VCVS(lead, f"skin_{lead}", "body", "signal", circuit.gnd, share)
        circuit.R(lead, f"skin_{lead}", end, _SHORT[0])
        circuit.C(lead, f"skin_{lead}", end, _SHORT[1])
    if mains:
        circuit.V("mains", "mains", "fading", "dc 0 ac 0")
        circuit.B("mains", "fading", circuit.gnd, v=mains)
        circuit.C("mains", "mains", "body", _MAINS_F)
    return circuit


def _leads(rig: Rig) -> tuple[str, ...]:
    return (*rig.inputs, _LEG)


def _set(rig: Rig, impedances: Mapping[str, _Impedance]) -> tuple[str, ...]:
    """Every other lead is shorted."""
    return tuple(
        f"alter {part}{lead}={value:g}"
        for lead in _leads(rig)
        for part, value in zip("rc", impedances.get(lead, _SHORT), strict=True)
    )


def _outputs(rig: Rig) -> tuple[str, ...]:
    return tuple(f"v({node})" for node in rig.outputs)


def _gain(earlier: Measurement) -> float:
    return float(10 ** (earlier.metrics["gain_db"] / 20))


def _worst(values: Iterator[float]) -> float:
    """Unlike `max`, it never passes over a figure that was not found."""
    return float(np.max([*values]))


def small_signal(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """Lead currents, response, input impedance and noise."""

    def sizes(run: Vectors, output: str, frequencies_hz: Floats) -> Floats:
        return np.array(
            [value_at(run["frequency"], np.abs(run[output]), f) for f in frequencies_hz]
        )

    def measure(results: Results, earlier: Measurement) -> Measurement:
        plain, rest, edges_hz = results["plain"], results["rest"], np.array([0.67, 40])
        low, high = (
            np.array(
                [
                    sizes(plain, o, np.geomspace(*band, 40))
                    / sizes(plain, o, np.array([MID_BAND_HZ]))
                    for o in rig.outputs
                ]
            )
            for band in ((0.67, 40.0), (40.0, 150.0))
        )
        losses = (
            float(np.abs(1 - sizes(results[lead], o, edges_hz) / sizes(plain, o, edges_hz)).max())
            for lead in rig.inputs
            for o in rig.outputs
        )
        spectra = (results[f"noise_{output}"] for output in rig.outputs)
        noise_v = _worst(
            rms_in_band(s["frequency"], s["onoise_spectrum"], 0.05, 150) for s in spectra
        )
        return Measurement(
            {
                "lead_noise_uvpp": _PEAK_TO_PEAK_OVER_RMS * noise_v / _gain(earlier) * 1e6,
                "impedance_loss_percent": _worst(losses) * 100,
                "passband_error_percent": float(np.abs(low - 1).max()) * 100,
                "upper_rise_percent": float(np.maximum(high.max() - 1, 0)) * 100,
                "upper_drop_percent": float(np.maximum(1 - high.min(), 0)) * 100,
                "input_current_ua": _worst(abs(rest[f"e{lead}"][0]) for lead in rig.inputs) * 1e6,
                "electrode_current_ua": float(abs(rest[f"e{_LEG}"][0])) * 1e6,
            }
        )

    sweep = partial(Analysis, "ac dec 30 0.1 1000", _outputs(rig), "vsignal", 1000)
    in_all = _set(rig, dict.fromkeys(_leads(rig), _IMBALANCE))
    analyses = {
        "rest": Analysis("op", tuple(f"i(e{lead})" for lead in _leads(rig))),
        "plain": sweep(),
        **{lead: sweep(_set(rig, {lead: _DRY_SKIN})) for lead in rig.inputs},
        **{
            f"noise_{o}": Analysis(
                f"noise v({o}) vsignal dec 15 0.01 1000", (), "vsignal", 1000, in_all
            )
            for o in rig.outputs
        },
    }
    return _test("ecg_small_signal", _on_tester(rig, "ECG tests", dut), analyses, measure)


def common_mode(rig: Rig, dut: DeviceUnderTest, reach: Reach = Reach.CORNERS) -> Bench:
    """AC at both frequencies, and a transient at 60 Hz, which asks the most current of a driver.

    The transient counts twice the farthest excursion from rest, so an output on a rail fails.
    An amplifier whose inputs are beyond a rail is quiet too, and the headroom tells that.
    """
    hz = _MAINS_HZ[-1]

    def measure(results: Results, earlier: Measurement) -> Measurement:
        to_mvpp, curves = 2e3 / _gain(earlier), {}
        for lead in _leads(rig):
            run = results[f"tran_{lead}"]
            away_v = np.array([run[output] - run[output][0] for output in rig.outputs])
            curves[lead] = (
                run["time"] * 1e3,
                away_v[np.abs(away_v).max(axis=1).argmax()] * to_mvpp / 2,
            )
        from_ms = (_MAINS_CYCLES - 2) / hz * 1e3
        linear = (
            np.abs(results[f"ac_{lead}"][o]).max() for lead in _leads(rig) for o in rig.outputs
        )
        inputs_v = np.concatenate(
            [results[f"tran_{lead}"][n] for lead in _leads(rig) for n in rig.inputs]
        )
        metrics = {
            "common_mode_headroom_v": float(np.minimum(inputs_v, rig.supply_v - inputs_v).min()),
            "common_mode_ac_mvpp": _worst(linear) * _MAINS_PEAK_V * to_mvpp,
            "common_mode_mvpp": 2
            * _worst(np.abs(mv[ms >= from_ms]).max() for ms, mv in curves.values()),
        }
        chart = Chart(
            "Common-mode test, by the lead with the impedance",
            "Time, ms",
            "At the input, mV",
            curves,
        )
        return Measurement(metrics, charts=[chart])

    end_s, step_s, analyses = _MAINS_CYCLES / hz, 1 / hz / 40, {}
    for lead in _leads(rig):
        in_lead = _set(rig, {lead: _IMBALANCE})
        sweep = "ac lin 3 {} {}".format(*_MAINS_HZ)
        analyses[f"ac_{lead}"] = Analysis(sweep, _outputs(rig), "vmains", hz, in_lead)
        analyses[f"tran_{lead}"] = Analysis(
            f"tran {step_s:g} {end_s:g} 0 {step_s:g}",
            (*_outputs(rig), *(f"v({n})" for n in rig.inputs)),
            until=end_s,
        )
    fade = f"(1-cos(pi*min(time*{hz / _MAINS_RISE:g},1)))/2"
    mains = f"{_MAINS_PEAK_V:.6g}*{fade}*sin(2*pi*{hz}*time)"
    circuit = _on_tester(rig, "common-mode test", dut, mains=mains)
    return _test("ecg_common_mode", circuit, analyses, measure, reach=reach)


def dynamic_range(rig: Rig, dut: DeviceUnderTest, thd_metric: str = "range_thd_percent") -> Bench:
    """A 10 Hz sine on each offset, against what the small-signal gain would make of it."""
    period_s, samples = 1 / MID_BAND_HZ, 64

    def measure(results: Results, earlier: Measurement) -> Measurement:
        times_s = period_s * (1 + np.arange(samples) / samples)
        periods_v = [
            np.interp(times_s, run["time"], run[o]) for run in results.values() for o in rig.outputs
        ]
        wanted_v = 2 * _RANGE_V * _gain(earlier)
        metrics = {
            "range_error_percent": _worst(abs(np.ptp(v) / wanted_v - 1) for v in periods_v) * 100,
            thd_metric: _worst(map(harmonic_distortion, periods_v)) * 100,
        }
        curves = {
            f"{offset_v * 1e3:+.0f} mV": (results[name]["time"] * 1e3, results[name]["out"])
            for name, offset_v in _OFFSETS_V.items()
        }
        return Measurement(
            metrics, charts=[Chart("Range test, by offset", "Time, ms", "Output, V", curves)]
        )

    step_s = period_s / samples / 2
    analyses = {
        name: Analysis(
            f"tran {step_s:g} {2 * period_s:g} 0 {step_s:g}",
            _outputs(rig),
            until=2 * period_s,
            prepare=(f"alter @vsignal[sin]=[ {offset_v:g} {_RANGE_V:g} {MID_BAND_HZ:g} ]",),
        )
        for name, offset_v in _OFFSETS_V.items()
    }
    return _test("ecg_range", _on_tester(rig, "range test", dut, "sin(0 0 1)"), analyses, measure)


def impulse(rig: Rig, dut: DeviceUnderTest) -> Bench:
    over_s = _BEFORE_S + _IMPULSE_S + _EDGE_S

    def measure(results: Results, earlier: Measurement) -> Measurement:
        run = results["impulse"]
        traces_mv = [(run[o] - run[o][0]) / _gain(earlier) * 1e3 for o in rig.outputs]
        after_mv = np.array([np.interp(over_s + _AFTER_S, run["time"], mv) for mv in traces_mv])
        metrics = {
            "impulse_shift_mv": float(np.abs(after_mv).max()),
            "impulse_slope_mv_per_s": float(np.abs(np.diff(after_mv) / np.diff(_AFTER_S)).max()),
        }
        chart = Chart(
            "Impulse test", "Time, ms", "At the input, mV", {"": (run["time"] * 1e3, traces_mv[0])}
        )
        return Measurement(metrics, charts=[chart])

    shape = (
        f"pulse(0 {_IMPULSE_V:g} {_BEFORE_S:g} {_EDGE_S:g} {_EDGE_S:g} {_IMPULSE_S - _EDGE_S:g} 10)"
    )
    end_s = over_s + _AFTER_S[-1]
    analysis = Analysis(f"tran 1m {end_s:g} 0 2m", _outputs(rig), until=end_s)
    circuit = _on_tester(rig, "impulse test", dut, shape)
    return _test("ecg_impulse", circuit, {"impulse": analysis}, measure)
