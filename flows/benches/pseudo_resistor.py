"""A pseudo-resistor against voltage, temperature and process corner."""

import numpy as np
from PySpice.Spice.Netlist import Circuit

from ecg2gds.flows.benches.bench import Bench, Chart, DeviceUnderTest, Measurement, Reach
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.benches.terminals import pinned, sweep
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results, Vectors
from ecg2gds.pdk.models import Corner

CORNERS = (Corner("ss", diode="ss"), Corner("ff", diode="ff"), Corner("sf"), Corner("fs"))
_TEMPERATURES_C = (0, 10, 27, 37, 50, 70, 85)
_SMALL_V, _LARGE_V = 5e-3, 0.5
_VECTORS = ("v(a)", "i(va)")


def typical(rig: Rig, dut: DeviceUnderTest, bias_na: float) -> Bench:
    def measure(results: Results, _: Measurement) -> Measurement:
        r_gohm = {t: _gohm(results[f"at_{t}"]) for t in _TEMPERATURES_C}
        leak_pa = {t: abs(float(results[f"at_{t}"]["va"][1])) * 1e12 for t in _TEMPERATURES_C}
        volts = results["wide"]["a"] - rig.supply_v / 2
        slope_gohm = 1e-9 / np.maximum(np.gradient(-results["wide"]["va"], volts), 1e-20)
        metrics = {"r_gohm": r_gohm[27], "r_50c_gohm": r_gohm[50]}
        metrics |= {
            "r_100mv_gohm": float(np.interp([-0.1, 0.1], volts, slope_gohm).min()),
            "leakage_pa": leak_pa[27],
            "leakage_50c_pa": leak_pa[50],
        }
        heat = np.array(_TEMPERATURES_C, dtype=float)
        charts = [
            Chart(title, x_label, y_label, {"": (x, np.maximum(y, 1e-9))}, log_y=True)
            for title, x_label, x, y_label, y in (
                ("Resistance against voltage", "a to b, V", volts, "dV/dI, GΩ", slope_gohm),
                ("Resistance against temperature", "°C", heat, "GΩ", [*r_gohm.values()]),
                (
                    "Leakage at a, with the well's after layout",
                    "°C",
                    heat,
                    "pA",
                    [*leak_pa.values()],
                ),
            )
        ]
        return Measurement(metrics, charts=charts)

    analyses = {"wide": Analysis(_around(rig, _LARGE_V, 200), _VECTORS)}
    analyses |= {
        f"at_{t}": Analysis(_around(rig, _SMALL_V, 2), _VECTORS, prepare=(f"option temp={t}",))
        for t in _TEMPERATURES_C
    }
    return Bench("typical", _circuit(rig, dut, bias_na), analyses, measure, lumped=True)


def at_corner(rig: Rig, dut: DeviceUnderTest, bias_na: float, corner: Corner) -> Bench:
    def measure(results: Results, _: Measurement) -> Measurement:
        return Measurement({f"r_{corner.mos}_gohm": _gohm(results["dc"])})

    analyses = {"dc": Analysis(_around(rig, _SMALL_V, 2), _VECTORS)}
    return Bench(
        corner.mos,
        _circuit(rig, dut, bias_na),
        analyses,
        measure,
        lumped=True,
        corner=corner,
        reach=Reach.TYPICAL,
    )


def _around(rig: Rig, reach_v: float, steps: int) -> str:
    return sweep("va", rig.supply_v / 2 - reach_v, rig.supply_v / 2 + reach_v, steps)


def _circuit(rig: Rig, dut: DeviceUnderTest, bias_na: float) -> Circuit:
    """`b` is at mid-supply, and `a` moves around it. The current is read at `a`."""
    half_v = rig.supply_v / 2
    circuit = pinned("pseudo-resistor", dut, {"a": half_v, "b": half_v, "bias": None})
    if bias_na:
        circuit.I("bias", "bias", circuit.gnd, f"{bias_na:.9g}n")
    return circuit


def _gohm(swept: Vectors) -> float:
    change_a = float(swept["va"][0] - swept["va"][-1])
    return float(swept["a"][-1] - swept["a"][0]) / change_a * 1e-9 if change_a else np.inf
