"""A pseudo-resistor against voltage, temperature and process corner."""

import numpy as np
from numpy.typing import ArrayLike
from PySpice.Spice.Netlist import Circuit

from ecg2gds.flows.benches.analyses import dc_sweep
from ecg2gds.flows.benches.bench import Bench, Chart, Coverage, DeviceUnderTest, Floats, Measurement
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.benches.terminals import with_pin_sources
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results, Vectors
from ecg2gds.pdk.models import Corner

CORNERS = (Corner("ss", diode="ss"), Corner("ff", diode="ff"), Corner("sf"), Corner("fs"))
_TEMPERATURES_C = (0, 10, 27, 37, 50, 70, 85)
_SMALL_SIGNAL_V = 5e-3
_LARGE_SIGNAL_V = 0.5
_VECTORS = ("v(a)", "i(va)")


def typical(rig: Rig, dut: DeviceUnderTest, bias_na: float) -> Bench:
    """Measure the resistance against voltage, and resistance and leakage against temperature."""

    def measure(results: Results, _: Measurement) -> Measurement:
        runs = {celsius: results[f"at_{celsius}"] for celsius in _TEMPERATURES_C}
        r_gohm = {celsius: _resistance_gohm(run) for celsius, run in runs.items()}
        leakage_pa = {celsius: _leakage_pa(run) for celsius, run in runs.items()}
        across_v = results["wide"]["a"] - rig.supply_v / 2
        conductance_s = np.gradient(-results["wide"]["va"], across_v)
        slope_gohm = 1e-9 / np.maximum(conductance_s, 1e-20)
        metrics = {
            "r_gohm": r_gohm[27],
            "r_50c_gohm": r_gohm[50],
            "r_100mv_gohm": float(np.interp([-0.1, 0.1], across_v, slope_gohm).min()),
            "leakage_pa": leakage_pa[27],
            "leakage_50c_pa": leakage_pa[50],
        }
        temperatures_c = np.array(_TEMPERATURES_C, dtype=float)
        resistances_gohm, leakages_pa = list(r_gohm.values()), list(leakage_pa.values())
        leakage_title = "Leakage at a, which includes the well's after layout"
        charts = [
            _chart("Resistance against voltage", "a to b, V", "dV/dI, GΩ", across_v, slope_gohm),
            _chart("Resistance against temperature", "°C", "GΩ", temperatures_c, resistances_gohm),
            _chart(leakage_title, "°C", "pA", temperatures_c, leakages_pa),
        ]
        return Measurement(metrics, charts=charts)

    analyses = {"wide": Analysis(_sweep(rig, _LARGE_SIGNAL_V, steps=200), _VECTORS)}
    for celsius in _TEMPERATURES_C:
        analyses[f"at_{celsius}"] = Analysis(
            _sweep(rig, _SMALL_SIGNAL_V, steps=2), _VECTORS, prepare=(f"option temp={celsius}",)
        )
    return Bench("typical", _circuit(rig, dut, bias_na), analyses, measure, lumped=True)


def at_corner(rig: Rig, dut: DeviceUnderTest, bias_na: float, corner: Corner) -> Bench:
    """Measure the small-signal resistance at one process corner."""

    def measure(results: Results, _: Measurement) -> Measurement:
        return Measurement({f"r_{corner.mos}_gohm": _resistance_gohm(results["dc"])})

    return Bench(
        corner.mos,
        _circuit(rig, dut, bias_na),
        {"dc": Analysis(_sweep(rig, _SMALL_SIGNAL_V, steps=2), _VECTORS)},
        measure,
        lumped=True,
        corner=corner,
        coverage=Coverage.TYPICAL,
    )


def _circuit(rig: Rig, dut: DeviceUnderTest, bias_na: float) -> Circuit:
    """Make the circuit with both ends at mid-supply. The analyses sweep and read the end `a`."""
    half_v = rig.supply_v / 2
    circuit = with_pin_sources("pseudo-resistor", dut, {"a": half_v, "b": half_v, "bias": None})
    if bias_na:
        circuit.I("bias", "bias", circuit.gnd, f"{bias_na:.9g}n")
    return circuit


def _sweep(rig: Rig, peak_v: float, steps: int) -> str:
    """Return the command that sweeps `a` from `peak_v` below mid-supply to as far above it."""
    return dc_sweep("va", rig.supply_v / 2 - peak_v, rig.supply_v / 2 + peak_v, steps)


def _resistance_gohm(run: Vectors) -> float:
    """Return the resistance between the two ends of a sweep."""
    change_v = float(run["a"][-1] - run["a"][0])
    change_a = float(run["va"][0] - run["va"][-1])
    return change_v / change_a * 1e-9 if change_a else np.inf


def _leakage_pa(run: Vectors) -> float:
    """Return the current at the middle of a three-point sweep, where no voltage is across it."""
    return abs(float(run["va"][1])) * 1e12


def _chart(title: str, x_label: str, y_label: str, x: Floats, y: ArrayLike) -> Chart:
    return Chart(title, x_label, y_label, {"": (x, np.maximum(y, 1e-9))}, log_y=True)
