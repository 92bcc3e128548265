"""The benches of capacitors, resistors and diodes."""

import math
from collections.abc import Sequence

import numpy as np

from ecg2gds.flows.benches.analyses import ac_at, currents, dc_sweep
from ecg2gds.flows.benches.bench import Bench, Chart, DeviceUnderTest, Measurement
from ecg2gds.flows.benches.curves import first_rise
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.benches.terminals import with_pin_sources
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results

type Ends = Sequence[tuple[str, str]]  # the two pins of each part

_PROBE_HZ = 1e3
_PROBE_V = 0.1
_FORWARD_A = 1e-6  # the current at which a diode's forward voltage is read
_MOST_FORWARD_V = 0.9


def capacitors(rig: Rig, dut: DeviceUnderTest, ends: Ends, wanted_pf: Sequence[float]) -> Bench:
    """Measure each capacitor by driving its bottom plate and reading all the top plates."""
    tops = [top for top, _ in ends]
    bottoms = [bottom for _, bottom in ends]

    def measure(results: Results, _: Measurement) -> Measurement:
        def capacitance_pf(driven: str, sensed: str) -> float:
            return _capacitance_pf(results[driven][f"v{sensed}"])

        values_pf = [sum(capacitance_pf(bottom, top) for top in tops) for bottom in bottoms]
        with_stray_pf = [capacitance_pf(bottom, bottom) for bottom in bottoms]
        metrics = _values_and_errors("c{}_pf", values_pf, wanted_pf)
        stray_shares = np.divide(with_stray_pf, values_pf) - 1
        metrics["bottom_stray_percent"] = float(stray_shares.max() * 100)
        return Measurement(metrics)

    analyses = {bottom: _admittance(bottom, sensed=[bottom, *tops]) for bottom in bottoms}
    return Bench("capacitance", with_pin_sources("capacitance", dut, {}), analyses, measure)


def resistors(rig: Rig, dut: DeviceUnderTest, ends: Ends, wanted_kohm: Sequence[float]) -> Bench:
    """Measure each resistor at 27 °C, and the drift of the first from there to 37 °C."""
    driven = [first for first, _ in ends]
    sources = [f"v{pin}" for pin in driven]

    def measure(results: Results, _: Measurement) -> Measurement:
        by_resistor_kohm = [-_PROBE_V / results["dc"][source] / 1e3 for source in sources]
        at_27_kohm, at_37_kohm = np.transpose(by_resistor_kohm)
        metrics = _values_and_errors("r{}_kohm", at_27_kohm.tolist(), wanted_kohm)
        drift_in_10_k = at_37_kohm[0] / at_27_kohm[0] - 1
        metrics["drift_percent_per_k"] = float(drift_in_10_k * 10)  # × 100 % / 10 K
        return Measurement(metrics)

    analysis = Analysis("dc temp 27 37 10", currents(*sources), until=37)
    circuit = with_pin_sources("resistance", dut, dict.fromkeys(driven, _PROBE_V))
    return Bench("resistance", circuit, {"dc": analysis}, measure)


def gate_capacitor(rig: Rig, dut: DeviceUnderTest, wanted_pf: float) -> Bench:
    """Measure the capacitance and series resistance from `vdd` to `vss`, with the supply on."""

    def measure(results: Results, _: Measurement) -> Measurement:
        current_a = results["ac"]["vvdd"]
        impedance_ohm = -1 / current_a[0]
        metrics = _values_and_errors("c{}_pf", [_capacitance_pf(current_a)], [wanted_pf])
        metrics["series_kohm"] = float(impedance_ohm.real) / 1e3
        return Measurement(metrics)

    circuit = with_pin_sources("decoupling", dut, {"vdd": rig.supply_v})
    return Bench("capacitance", circuit, {"ac": _admittance("vdd", sensed=["vdd"])}, measure)


def junction(rig: Rig, dut: DeviceUnderTest, anode: str, cathode: str) -> Bench:
    """Measure a diode's forward voltage, leakage and capacitance.

    Only the cathode is swept, since the anode may be the substrate.
    """

    def measure(results: Results, _: Measurement) -> Measurement:
        forward_v = -results["dc"][cathode]
        current_a = np.abs(results["dc"][f"v{anode}"])
        is_forward = forward_v > 0.01
        log_current = np.log(current_a[is_forward])
        metrics = {
            "forward_v": first_rise(forward_v[is_forward], log_current, math.log(_FORWARD_A)),
            "leakage_pa": float(current_a[0]) * 1e12,
            "junction_ff": _capacitance_pf(results["ac"][f"v{anode}"]) * 1e3,
        }
        curves = {"": (forward_v, np.maximum(current_a, 1e-18))}
        chart = Chart("Current", "Anode to cathode, V", "A", curves, log_y=True)
        return Measurement(metrics, charts=[chart])

    sweep = dc_sweep(f"v{cathode}", rig.supply_v, -_MOST_FORWARD_V)
    analyses = {
        "ac": _admittance(cathode, sensed=[anode]),
        "dc": Analysis(sweep, (f"v({cathode})", f"i(v{anode})")),
    }
    return Bench("junction", with_pin_sources("junction", dut, {}), analyses, measure, lumped=True)


def _admittance(driven: str, sensed: Sequence[str]) -> Analysis:
    """Return the analysis that puts 1 V AC on one pin and reads the currents of the `sensed`."""
    return Analysis(ac_at(_PROBE_HZ), currents(*(f"v{pin}" for pin in sensed)), f"v{driven}")


def _capacitance_pf(current_a: np.ndarray) -> float:
    """Return the capacitance that draws this current in an `_admittance` analysis."""
    return abs(float(current_a[0].imag)) / (2 * math.pi * _PROBE_HZ) * 1e12


def _values_and_errors(
    name_pattern: str, values: Sequence[float], wanted: Sequence[float]
) -> dict[str, float]:
    """Return the metrics of each value, the worst error of any, and that of any ratio of two.

    If there are several values, each one's number fills the braces in `name_pattern`.
    """
    shares = np.divide(values, wanted)
    value_error_percent = float(np.abs(shares - 1).max() * 100)
    if len(values) == 1:
        return {name_pattern.format(""): values[0], "value_error_percent": value_error_percent}
    metrics = {name_pattern.format(number): value for number, value in enumerate(values, 1)}
    metrics["value_error_percent"] = value_error_percent
    metrics["ratio_error_percent"] = float((shares.max() / shares.min() - 1) * 100)
    return metrics
