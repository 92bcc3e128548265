"""Switches, logic gates, the clock generator and the switched-capacitor low-pass."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ecg2gds.flows.benches.bench import LOAD_F, Bench, Chart, DeviceUnderTest, Floats, Measurement
from ecg2gds.flows.benches.curves import crossings
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.benches.terminals import follow, pinned, square, sweep
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results

GATE_LOAD_F = 50e-15
CONDUCTS_FROM = 0.15  # of the supply: where a switch's transistor begins to conduct
_EDGE_S = 1e-9
_STATE_S = 1e-6
_ACROSS_V = 1e-3
_STEP_V, _CYCLES = 0.2, 24


def _transient(stop_s: float, steps: int, *nodes: str) -> Analysis:
    return Analysis(
        f"tran {stop_s / steps:g} {stop_s:g}", tuple(f"v({n})" for n in nodes), until=stop_s
    )


def switch_resistance(rig: Rig, dut: DeviceUnderTest) -> Bench:
    def measure(results: Results, _: Measurement) -> Measurement:
        r_kohm = _ACROSS_V / np.abs(results["on"]["vb"]) / 1e3
        metrics = {
            "on_resistance_kohm": float(r_kohm.max()),
            "leakage_pa": float(np.abs(results["off"]["vb"]).max()) * 1e12,
        }
        return Measurement(
            metrics,
            charts=[Chart("On resistance", "Signal, V", "kΩ", {"": (results["on"]["a"], r_kohm)})],
        )

    circuit = pinned("switch", dut, {"vdd": rig.supply_v, "on": rig.supply_v, "b": None})
    follow(circuit, "b", "a", _ACROSS_V)
    opened = (
        "alter von dc=0",
        f"alter voff dc={rig.supply_v:g}",
        f"alter vb dc={rig.supply_v / 2:g}",
    )
    analyses = {
        "on": Analysis(sweep("va", 0, rig.supply_v), ("v(a)", "i(vb)")),
        "off": Analysis(sweep("va", 0, rig.supply_v / 2, 10), ("i(vb)",), prepare=opened),
    }
    return Bench("resistance", circuit, analyses, measure)


def switch_charge(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """What the switch leaves on its load when it opens at mid-supply."""

    def measure(results: Results, _: Measurement) -> Measurement:
        held_v = results["open"]["b"]
        return Measurement({"injected_fc": float(held_v[-1] - held_v[0]) * LOAD_F * 1e15})

    on, off = (square(rig.supply_v, 20 * _EDGE_S, 1, 2, _EDGE_S, inverted=i) for i in (True, False))
    circuit = pinned(
        "charge", dut, {"vdd": rig.supply_v, "a": rig.supply_v / 2, "on": on, "off": off, "b": None}
    )
    circuit.C("load", "b", circuit.gnd, LOAD_F)
    return Bench("charge", circuit, {"open": _transient(60 * _EDGE_S, 600, "b")}, measure)


def logic(rig: Rig, dut: DeviceUnderTest, inputs: Sequence[str], is_nand: bool) -> Bench:
    """The inputs count through every state."""
    states = 2 ** len(inputs)

    def measure(results: Results, _: Measurement) -> Measurement:
        time_s, output_v = results["count"]["time"], results["count"]["y"]
        counts = np.arange(states + 1) % states
        wanted = counts != states - 1 if is_nand else counts == 0
        settled = (
            np.interp((np.arange(states + 1) + 0.95) * _STATE_S, time_s, output_v) / rig.supply_v
        )
        delays_s = (
            np.concatenate(crossings(time_s, output_v, rig.supply_v / 2)) - _EDGE_S / 2
        ) % _STATE_S
        metrics = {
            "wrong_states": int((np.abs(settled - wanted) > 0.1).sum()),
            "delay_ns": float(np.where(delays_s > 0.99 * _STATE_S, 0, delays_s).max()) * 1e9
            if delays_s.size
            else math.nan,
        }
        return Measurement(
            metrics,
            charts=[
                Chart("Output as the inputs count", "Time, µs", "V", {"": (time_s * 1e6, output_v)})
            ],
        )

    sources: dict[str, float | str | None] = {"vdd": rig.supply_v, "y": None}
    for bit, port in enumerate(inputs):
        half_s = 2**bit * _STATE_S
        sources[port] = square(rig.supply_v, half_s, half_s - _EDGE_S, 2 * half_s, _EDGE_S)
    circuit = pinned("logic", dut, sources)
    circuit.C("load", "y", circuit.gnd, GATE_LOAD_F)
    return Bench(
        "logic", circuit, {"count": _transient((states + 1) * _STATE_S, 500, "y")}, measure
    )


def clock_gaps_ns(time_s: Floats, volts: Mapping[str, Floats], supply_v: float) -> list[float]:
    """The shortest time from the end of `p1` to the start of `p2`, and the other way.

    A phase lasts while either it or its complement could make a switch conduct.
    """
    edges = [
        crossings(
            time_s,
            np.maximum(volts[phase], supply_v - volts[f"{phase}n"]),
            CONDUCTS_FROM * supply_v,
        )
        for phase in ("p1", "p2")
    ]
    gaps_ns = []
    for (_, ends), (starts, _) in (edges, edges[::-1]):
        nearest = [min(starts - end, key=abs) for end in ends] if starts.size else []
        gaps_ns.append(float(min(nearest, default=math.nan)) * 1e9)
    return gaps_ns


def clock(rig: Rig, dut: DeviceUnderTest) -> Bench:
    phases, half_s = ("p1", "p1n", "p2", "p2n"), 5 * _STATE_S

    def measure(results: Results, _: Measurement) -> Measurement:
        time_s, volts = results["run"]["time"], results["run"]
        gaps_ns = clock_gaps_ns(time_s, volts, rig.supply_v)
        shown = (time_s >= half_s) & (time_s <= half_s + np.fmax(4 * np.max(gaps_ns), 20) * 1e-9)
        curves = {
            phase: ((time_s[shown] - half_s) * 1e9, volts[phase][shown]) for phase in phases[::2]
        }
        chart = Chart("After the clock rises", "Time, ns", "V", curves)
        return Measurement({"clock_gap_ns": float(np.min(gaps_ns))}, charts=[chart])

    clk = square(rig.supply_v, half_s, half_s, 2 * half_s, _EDGE_S)
    circuit = pinned("clock", dut, {"vdd": rig.supply_v, "clk": clk, **dict.fromkeys(phases)})
    for phase in phases:
        circuit.C(phase, phase, circuit.gnd, LOAD_F)
    return Bench("clock", circuit, {"run": _transient(2.9 * half_s, 3000, *phases)}, measure)


def settling(samples: Floats) -> tuple[float, float]:
    """Of a first-order step, sampled once a clock: what is left after each, and the final value."""
    ratio, rest = np.polyfit(samples[:-1], samples[1:], 1)
    return float(ratio), float(rest / (1 - ratio))


def clocked_step(rig: Rig, dut: DeviceUnderTest, clock_hz: float) -> Bench:
    """Both switches are closed at first, so that the capacitors start at the input."""
    period_s, start_v = 1 / clock_hz, rig.supply_v / 2

    def measure(results: Results, _: Measurement) -> Measurement:
        time_s, output_v = results["step"]["time"], results["step"]["out"]
        ratio, final_v = settling(
            np.interp((np.arange(2, _CYCLES) + 0.25) * period_s, time_s, output_v)
        )
        metrics = {
            "f_high_hz": -math.log(ratio) * clock_hz / (2 * math.pi) if 0 < ratio < 1 else math.nan,
            "output_offset_mv": (final_v - start_v - _STEP_V) * 1e3,
        }
        return Measurement(
            metrics,
            charts=[Chart("Step response", "Time, ms", "V", {"": (time_s * 1e3, output_v)})],
        )

    step = f"pwl(0 {start_v:g} {period_s:g} {start_v:g} {1.01 * period_s:g} {start_v + _STEP_V:g})"
    sources: dict[str, float | str | None] = {
        "vdd": rig.supply_v,
        "ref": start_v,
        "inp": step,
        "out": None,
    }
    for phase, opens in (("p1", 0.45), ("p2", 0.95)):
        timing = (opens * period_s, 0.55 * period_s, period_s, 5 * _EDGE_S)
        sources[phase] = square(rig.supply_v, *timing, inverted=True)
        sources[f"{phase}n"] = square(rig.supply_v, *timing)
    analysis = _transient(_CYCLES * period_s, 20 * _CYCLES, "out")
    return Bench(
        "step", pinned("clocked step", dut, sources), {"step": analysis}, measure, lumped=True
    )
