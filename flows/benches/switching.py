"""The benches of switches, logic gates, the clock generator and the switched-capacitor low-pass."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ecg2gds.flows.benches.analyses import dc_sweep, transient, voltages
from ecg2gds.flows.benches.bench import LOAD_F, Bench, Chart, DeviceUnderTest, Floats, Measurement
from ecg2gds.flows.benches.curves import Crossings, crossings, smallest
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.benches.terminals import PinDrive, tie_pin, with_pin_sources
from ecg2gds.flows.benches.waveforms import piecewise_linear, pulse
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results

PHASES = ("p1", "p1n", "p2", "p2n")  # the two phases of a clock, each with its complement
CONDUCTS_FROM = 0.15  # of the supply: where a switch's transistor begins to conduct
_GATE_LOAD_F = 50e-15
_EDGE_S = 1e-9
_STATE_S = 1e-6  # how long a logic gate's inputs stay in each state
_ACROSS_SWITCH_V = 1e-3
_FILTER_STEP_V = 0.2
_FILTER_CYCLES = 24


class Settling(NamedTuple):
    """The step response of a first-order filter that is sampled once a clock cycle."""

    decay: float  # the share of the error that is left after each cycle
    final_v: float

    def corner_hz(self, clock_hz: float) -> float:
        if not 0 < self.decay < 1:
            return math.nan
        return -math.log(self.decay) * clock_hz / (2 * math.pi)


def fit_settling(samples_v: Floats) -> Settling:
    """Fit first-order settling, in which each sample is a linear function of the one before."""
    decay, intercept_v = np.polyfit(samples_v[:-1], samples_v[1:], 1)
    return Settling(float(decay), float(intercept_v / (1 - decay)))


def switch_resistance(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """Measure a switch's highest on resistance and highest leakage, over the signal's level."""

    def measure(results: Results, _: Measurement) -> Measurement:
        r_kohm = _ACROSS_SWITCH_V / np.abs(results["on"]["vb"]) / 1e3
        metrics = {
            "on_resistance_kohm": float(r_kohm.max()),
            "leakage_pa": float(np.abs(results["off"]["vb"]).max()) * 1e12,
        }
        chart = Chart("On resistance", "Signal, V", "kΩ", {"": (results["on"]["a"], r_kohm)})
        return Measurement(metrics, charts=[chart])

    circuit = with_pin_sources("switch", dut, {"vdd": rig.supply_v, "on": rig.supply_v, "b": None})
    tie_pin(circuit, "b", "a", _ACROSS_SWITCH_V)
    half_v = rig.supply_v / 2
    open_switch = ("alter von dc=0", f"alter voff dc={rig.supply_v:g}", f"alter vb dc={half_v:g}")
    analyses = {
        "on": Analysis(dc_sweep("va", 0, rig.supply_v), ("v(a)", "i(vb)")),
        "off": Analysis(dc_sweep("va", 0, half_v, steps=10), ("i(vb)",), prepare=open_switch),
    }
    return Bench("resistance", circuit, analyses, measure)


def switch_charge(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """Measure the charge that a switch injects into its load when it opens at mid-supply."""

    def measure(results: Results, _: Measurement) -> Measurement:
        held_v = results["open"]["b"]
        return Measurement({"injected_fc": float(held_v[-1] - held_v[0]) * LOAD_F * 1e15})

    one_edge = partial(
        pulse, rig.supply_v, delay_s=20 * _EDGE_S, width_s=1, period_s=2, edge_s=_EDGE_S
    )
    drives: dict[str, PinDrive] = {
        "vdd": rig.supply_v,
        "a": rig.supply_v / 2,
        "on": one_edge(inverted=True),
        "off": one_edge(),
        "b": None,
    }
    circuit = with_pin_sources("charge", dut, drives)
    circuit.C("load", "b", circuit.gnd, LOAD_F)
    return Bench("charge", circuit, {"open": _transient(60 * _EDGE_S, 600, "b")}, measure)


def logic(rig: Rig, dut: DeviceUnderTest, inputs: Sequence[str], is_nand: bool) -> Bench:
    """Check a NAND or NOR gate's truth table and delay, as its inputs count through every state."""
    states = 2 ** len(inputs)
    steps = np.arange(states + 1)  # The last step returns to the first state.

    def measure(results: Results, _: Measurement) -> Measurement:
        time_s, output_v = results["count"]["time"], results["count"]["y"]
        input_state = steps % states
        all_high, all_low = input_state == states - 1, input_state == 0
        should_be_high = ~all_high if is_nand else all_low
        wanted_level = np.where(should_be_high, 1, 0)
        settled_level = np.interp((steps + 0.95) * _STATE_S, time_s, output_v) / rig.supply_v
        metrics = {
            "wrong_states": int((np.abs(settled_level - wanted_level) > 0.1).sum()),
            "delay_ns": _longest_delay_s(time_s, output_v, rig.supply_v) * 1e9,
        }
        chart = Chart("Output as the inputs count", "Time, µs", "V", {"": (time_s * 1e6, output_v)})
        return Measurement(metrics, charts=[chart])

    drives: dict[str, PinDrive] = {"vdd": rig.supply_v, "y": None}
    for bit, port in enumerate(inputs):
        half_s = 2**bit * _STATE_S
        drives[port] = pulse(
            rig.supply_v,
            delay_s=half_s,
            width_s=half_s - _EDGE_S,
            period_s=2 * half_s,
            edge_s=_EDGE_S,
        )
    circuit = with_pin_sources("logic", dut, drives)
    circuit.C("load", "y", circuit.gnd, _GATE_LOAD_F)
    return Bench("logic", circuit, {"count": _transient(len(steps) * _STATE_S, 500, "y")}, measure)


def _longest_delay_s(time_s: Floats, output_v: Floats, supply_v: float) -> float:
    """Return the longest time from the middle of an input's edge to that of the output's."""
    output_edges_s = np.concatenate(crossings(time_s, output_v, supply_v / 2))
    if not output_edges_s.size:
        return math.nan
    delays_s = (output_edges_s - _EDGE_S / 2) % _STATE_S
    # An output that switches just before its input's midpoint has no delay.
    delays_s[delays_s > 0.99 * _STATE_S] = 0
    return float(delays_s.max())


def clock_gaps_ns(time_s: Floats, volts: Mapping[str, Floats], supply_v: float) -> list[float]:
    """Return the shortest time from the end of `p1` to the start of `p2`, and from `p2` to `p1`.

    A phase lasts while either it or its complement could make a switch conduct. An overlap is a
    negative gap.
    """

    def edges_of(phase: str) -> Crossings:
        drive_v = np.maximum(volts[phase], supply_v - volts[f"{phase}n"])
        return crossings(time_s, drive_v, CONDUCTS_FROM * supply_v)

    p1, p2 = edges_of("p1"), edges_of("p2")
    return [_shortest_gap_ns(p1.falling, p2.rising), _shortest_gap_ns(p2.falling, p1.rising)]


def _shortest_gap_ns(ends_s: Floats, starts_s: Floats) -> float:
    if not (ends_s.size and starts_s.size):
        return math.nan
    to_nearest_start_s = [min(starts_s - end_s, key=abs) for end_s in ends_s]
    return float(min(to_nearest_start_s)) * 1e9


def clock(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """Measure the gap between the two phases of a non-overlapping clock generator."""
    half_s = 5 * _STATE_S

    def measure(results: Results, _: Measurement) -> Measurement:
        run = results["run"]
        time_s = run["time"]
        gaps_ns = clock_gaps_ns(time_s, run, rig.supply_v)
        shown_ns = np.fmax(4 * np.max(gaps_ns), 20)
        is_shown = (time_s >= half_s) & (time_s <= half_s + shown_ns * 1e-9)
        after_edge_ns = (time_s[is_shown] - half_s) * 1e9
        curves = {phase: (after_edge_ns, run[phase][is_shown]) for phase in ("p1", "p2")}
        chart = Chart("After the clock rises", "Time, ns", "V", curves)
        return Measurement({"clock_gap_ns": smallest(gaps_ns)}, charts=[chart])

    clk = pulse(rig.supply_v, delay_s=half_s, width_s=half_s, period_s=2 * half_s, edge_s=_EDGE_S)
    open_pins = dict.fromkeys(PHASES, None)
    circuit = with_pin_sources("clock", dut, {"vdd": rig.supply_v, "clk": clk, **open_pins})
    for phase in PHASES:
        circuit.C(phase, phase, circuit.gnd, LOAD_F)
    return Bench("clock", circuit, {"run": _transient(2.9 * half_s, 3000, *PHASES)}, measure)


def clocked_step(rig: Rig, dut: DeviceUnderTest, clock_hz: float) -> Bench:
    """Measure a switched-capacitor low-pass's corner and offset from its step response.

    Both switches are closed at first, so that the capacitors start at the input's level.
    """
    period_s = 1 / clock_hz
    start_v = rig.supply_v / 2

    def measure(results: Results, _: Measurement) -> Measurement:
        time_s, output_v = results["step"]["time"], results["step"]["out"]
        sample_times_s = (np.arange(2, _FILTER_CYCLES) + 0.25) * period_s
        settling = fit_settling(np.interp(sample_times_s, time_s, output_v))
        metrics = {
            "f_high_hz": settling.corner_hz(clock_hz),
            "output_offset_mv": (settling.final_v - start_v - _FILTER_STEP_V) * 1e3,
        }
        chart = Chart("Step response", "Time, ms", "V", {"": (time_s * 1e3, output_v)})
        return Measurement(metrics, charts=[chart])

    step = piecewise_linear(
        (0, start_v), (period_s, start_v), (1.01 * period_s, start_v + _FILTER_STEP_V)
    )
    drives: dict[str, PinDrive] = {"vdd": rig.supply_v, "ref": start_v, "inp": step, "out": None}
    off_pulse = partial(
        pulse, rig.supply_v, width_s=0.55 * period_s, period_s=period_s, edge_s=5 * _EDGE_S
    )
    for phase, turns_off_s in (("p1", 0.45 * period_s), ("p2", 0.95 * period_s)):
        drives[phase] = off_pulse(delay_s=turns_off_s, inverted=True)
        drives[f"{phase}n"] = off_pulse(delay_s=turns_off_s)
    circuit = with_pin_sources("clocked step", dut, drives)
    analysis = _transient(_FILTER_CYCLES * period_s, 20 * _FILTER_CYCLES, "out")
    return Bench("step", circuit, {"step": analysis}, measure, lumped=True)


def _transient(end_s: float, steps: int, *nodes: str) -> Analysis:
    return transient(end_s / steps, end_s, voltages(*nodes))
