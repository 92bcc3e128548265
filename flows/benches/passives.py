"""Capacitors, resistors and diodes."""

import math
from collections.abc import Sequence

import numpy as np

from ecg2gds.flows.benches.bench import Bench, Chart, DeviceUnderTest, Measurement
from ecg2gds.flows.benches.curves import first_fall
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.benches.terminals import pinned, sweep
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results

type Ends = Sequence[tuple[str, str]]

_PROBE_HZ = 1e3
_PROBE_V = 0.1


def _admittance(driven: str, *sensed: str) -> Analysis:
    currents = tuple(f"i(v{port})" for port in sensed)
    return Analysis(f"ac lin 1 {_PROBE_HZ:g} {_PROBE_HZ:g}", currents, f"v{driven}")


def _pf(current_a: np.ndarray) -> float:
    return abs(float(current_a[0].imag)) / (2 * math.pi * _PROBE_HZ) * 1e12


def _against(name: str, values: Sequence[float], wanted: Sequence[float]) -> dict[str, float]:
    """Each value, the worst error of any, and the worst error of any ratio."""
    shares = np.divide(values, wanted)
    numbers = [""] if len(values) == 1 else range(1, len(values) + 1)
    metrics = {name.format(number): value for number, value in zip(numbers, values, strict=True)}
    metrics["value_error_percent"] = float(np.abs(shares - 1).max() * 100)
    if len(values) > 1:
        metrics["ratio_error_percent"] = float((shares.max() / shares.min() - 1) * 100)
    return metrics


def capacitors(rig: Rig, dut: DeviceUnderTest, ends: Ends, wanted_pf: Sequence[float]) -> Bench:
    """Each bottom plate is driven in turn, and the charge on all the top plates is read."""

    def measure(results: Results, _: Measurement) -> Measurement:
        values = [sum(_pf(results[bottom][f"v{top}"]) for top, _ in ends) for _, bottom in ends]
        own = [_pf(results[bottom][f"v{bottom}"]) for _, bottom in ends]
        stray = float(np.max(np.divide(own, values) - 1) * 100)
        return Measurement(_against("c{}_pf", values, wanted_pf) | {"bottom_stray_percent": stray})

    analyses = {
        bottom: _admittance(bottom, bottom, *(top for top, _ in ends)) for _, bottom in ends
    }
    return Bench("capacitance", pinned("capacitance", dut, {}), analyses, measure)


def resistors(rig: Rig, dut: DeviceUnderTest, ends: Ends, wanted_kohm: Sequence[float]) -> Bench:
    def measure(results: Results, _: Measurement) -> Measurement:
        at_27, at_37 = np.transpose([-_PROBE_V / results["dc"][f"v{a}"] / 1e3 for a, _ in ends])
        drift = float((at_37[0] / at_27[0] - 1) * 10)
        return Measurement(
            _against("r{}_kohm", at_27.tolist(), wanted_kohm) | {"drift_percent_per_k": drift}
        )

    analysis = Analysis("dc temp 27 37 10", tuple(f"i(v{a})" for a, _ in ends), until=37)
    circuit = pinned("resistance", dut, {a: _PROBE_V for a, _ in ends})
    return Bench("resistance", circuit, {"dc": analysis}, measure)


def gate_capacitor(rig: Rig, dut: DeviceUnderTest, wanted_pf: float) -> Bench:
    def measure(results: Results, _: Measurement) -> Measurement:
        current_a = results["ac"]["vvdd"]
        series_kohm = float((-1 / current_a[0]).real) / 1e3
        return Measurement(
            _against("c{}_pf", [_pf(current_a)], [wanted_pf]) | {"series_kohm": series_kohm}
        )

    circuit = pinned("decoupling", dut, {"vdd": rig.supply_v})
    return Bench("capacitance", circuit, {"ac": _admittance("vdd", "vdd")}, measure)


def junction(rig: Rig, dut: DeviceUnderTest, anode: str, cathode: str) -> Bench:
    """The anode stays at 0 V, as the substrate must."""

    def measure(results: Results, _: Measurement) -> Measurement:
        forward_v, current_a = -results["dc"][cathode], np.abs(results["dc"][f"v{anode}"])
        is_forward = forward_v > 0.01
        metrics = {
            "forward_v": first_fall(
                forward_v[is_forward], -np.log(current_a[is_forward]), -math.log(1e-6)
            ),
            "leakage_pa": float(current_a[0]) * 1e12,
            "junction_ff": _pf(results["ac"][f"v{anode}"]) * 1e3,
        }
        curve = {"": (forward_v, np.maximum(current_a, 1e-18))}
        return Measurement(
            metrics, charts=[Chart("Current", "Anode to cathode, V", "A", curve, log_y=True)]
        )

    analyses = {
        "ac": _admittance(cathode, anode),
        "dc": Analysis(sweep(f"v{cathode}", rig.supply_v, -0.9), (f"v({cathode})", f"i(v{anode})")),
    }
    return Bench("junction", pinned("junction", dut, {}), analyses, measure, lumped=True)
