"""The benches of transistor arrays, differential pairs, current mirrors and the reference."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from PySpice.Spice.Netlist import Circuit

from ecg2gds.flows.benches.analyses import currents, dc_sweep, voltages
from ecg2gds.flows.benches.bench import (
    Bench,
    Chart,
    DeviceUnderTest,
    Floats,
    Measurement,
    inner_transistor,
)
from ecg2gds.flows.benches.curves import first_rise, settling_time
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.benches.terminals import PinDrive, tie_pin, with_pin_sources
from ecg2gds.flows.benches.waveforms import piecewise_linear
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results
from ecg2gds.pdk.devices import Kind

GRADIENT_UV_PER_UM = 10.0
PAIR_TAIL_UA = 2.0
MIRROR_REFERENCE_UA = 1.0
_THRESHOLD_A_PER_SQUARE = 1e-7
_COMPLIANT_SHARE = 0.95  # of a mirror's output current
_SUPPLY_RAMP_S = 1e-3
_START_UP_S = 50e-3
_START_UP_TOLERANCE = 0.05


def diode_connected(
    rig: Rig,
    dut: DeviceUnderTest,
    ratios: Mapping[str, int],
    gates: Sequence[str],
    squares: float,
    p_channel: bool,
) -> Bench:
    """Measure an array's threshold, on current and matching, sweeping gates and drains together.

    `ratios` gives the transistors' sizes by drain, and `squares` is W/L of the first.
    """
    drains, sizes = list(ratios), list(ratios.values())

    def measure(results: Results, _: Measurement) -> Measurement:
        run = results["dc"]
        gate_v = np.abs(run["drive"])
        currents_a = {drain: np.maximum(np.abs(run[f"v{drain}"]), 1e-18) for drain in drains}
        first_a = currents_a[drains[0]]
        threshold_a = _THRESHOLD_A_PER_SQUARE * squares
        threshold_v = first_rise(gate_v, np.log(first_a), math.log(threshold_a))
        metrics = {"threshold_v": threshold_v, "on_current_ua": float(first_a[-1]) * 1e6}
        if len(drains) > 1:
            at_threshold_a = np.array(
                [np.interp(threshold_v, gate_v, current_a) for current_a in currents_a.values()]
            )
            measured_sizes = at_threshold_a / at_threshold_a[0] * sizes[0]
            metrics["ratio_error_percent"] = _worst_error_percent(measured_sizes, sizes)
        # The first point has no current, which a logarithmic axis cannot show.
        curves = {drain: (gate_v[1:], current_a[1:]) for drain, current_a in currents_a.items()}
        chart = Chart("Drain current", "Gate and drain to source, V", "A", curves, log_y=True)
        return Measurement(metrics, charts=[chart])

    swept_pins = dict.fromkeys((*drains, *gates), None)
    circuit = with_pin_sources("diode-connected", dut, swept_pins)
    _add_drive(circuit, list(swept_pins))
    vectors = voltages("drive") + _pin_currents(drains)
    analysis = Analysis(_drive_sweep(rig, p_channel), vectors)
    return Bench("current", circuit, {"dc": analysis}, measure)


def pair_offset(rig: Rig, dut: DeviceUnderTest, p_channel: bool) -> Bench:
    """Measure a differential pair's transconductance, and its offset with and without a gradient.

    The gradient shifts each finger's threshold by its position along the diagonal, so it needs an
    extracted netlist. For comparison, it is also applied as if one transistor had the left half of
    those positions and the other had the right half.
    """
    fingers = _fingers_with_gate(dut, "ga") + _fingers_with_gate(dut, "gb")
    drawn_um = [dut.positions_um[finger] for finger in fingers]
    placements = {"gradient": drawn_um, "side_by_side": sorted(drawn_um)} if fingers else {}

    def measure(results: Results, _: Measurement) -> Measurement:
        difference_a = {name: run["vdb"][0] - run["vda"][0] for name, run in results.items()}
        gm_s = abs(difference_a["gm"])

        def at_input_uv(current_a: float) -> float:
            return abs(float(current_a / gm_s)) * 1e6

        metrics = {"gm_us": float(gm_s) * 1e6, "offset_uv": at_input_uv(difference_a["op"])}
        for name in placements:
            metrics[f"{name}_offset_uv"] = at_input_uv(difference_a[name] - difference_a["op"])
        return Measurement(metrics)

    drives: dict[str, PinDrive] = dict.fromkeys(("ga", "gb", "da", "db"), rig.supply_v / 2)
    drives["b"] = rig.supply_v if p_channel else 0
    drives["s"] = None
    circuit = with_pin_sources("pair", dut, drives)
    tail_ends = (circuit.gnd, "s") if p_channel else ("s", circuit.gnd)
    circuit.I("tail", *tail_ends, f"{PAIR_TAIL_UA:g}u")
    vectors = _pin_currents(["da", "db"])
    analyses = {"gm": Analysis("ac lin 1 1 1", vectors, "vga"), "op": Analysis("op", vectors)}
    for name, positions_um in placements.items():
        analyses[name] = Analysis("op", vectors, prepare=_apply_gradient(fingers, positions_um))
    return Bench("offset", circuit, analyses, measure)


def _fingers_with_gate(dut: DeviceUnderTest, gate: str) -> list[str]:
    """Return the names of the extracted transistors with this gate. A schematic has none."""
    transistors = [device for device in dut.netlist.devices if device.model.kind is Kind.MOSFET]
    return [device.name for device in transistors if dut.net_of.get(device.nets[1]) == gate]


def _apply_gradient(
    fingers: Sequence[str], positions_um: Sequence[tuple[float, float]]
) -> tuple[str, ...]:
    """Return the commands that shift each finger's threshold by its position."""
    along_diagonal_um = np.sum(positions_um, axis=1) / math.sqrt(2)
    shifts_v = (along_diagonal_um - along_diagonal_um.mean()) * GRADIENT_UV_PER_UM * 1e-6
    return tuple(
        f"alter {inner_transistor(finger)}[delvto]={shift_v:.9g}"
        for finger, shift_v in zip(fingers, shifts_v, strict=True)
    )


def mirror(rig: Rig, dut: DeviceUnderTest, ratios: Mapping[str, int], p_channel: bool) -> Bench:
    """Measure a current mirror's ratios, and its first output's resistance and compliance.

    `ratios` is by drain, with the reference first. Voltages count from the common source.
    """
    reference, *outputs = ratios

    def measure(results: Results, _: Measurement) -> Measurement:
        run = results["dc"]
        output_v = np.abs(run["drive"])
        reference_v = abs(run[reference][-1])
        currents_ua = [np.abs(run[f"v{port}"]) * 1e6 for port in outputs]
        at_reference_ua = [float(np.interp(reference_v, output_v, ua)) for ua in currents_ua]
        wanted_ua = [MIRROR_REFERENCE_UA * ratios[port] / ratios[reference] for port in outputs]
        first_ua = currents_ua[0]
        conductance_us = np.interp(0.7 * rig.supply_v, output_v, np.gradient(first_ua, output_v))
        metrics = {
            "ratio_error_percent": _worst_error_percent(at_reference_ua, wanted_ua),
            "output_resistance_mohm": float(1 / conductance_us),
            "compliance_v": first_rise(output_v, first_ua, _COMPLIANT_SHARE * at_reference_ua[0]),
        }
        curves = {port: (output_v, ua) for port, ua in zip(outputs, currents_ua, strict=True)}
        chart = Chart("Output current", "Output to source, V", "µA", curves)
        return Measurement(metrics, charts=[chart])

    circuit = with_pin_sources("mirror", dut, dict.fromkeys(ratios, None))
    source_ends = (reference, circuit.gnd) if p_channel else (circuit.gnd, reference)
    circuit.I("reference", *source_ends, f"{MIRROR_REFERENCE_UA:g}u")
    _add_drive(circuit, outputs)
    vectors = voltages("drive", reference) + _pin_currents(outputs)
    analysis = Analysis(_drive_sweep(rig, p_channel), vectors)
    return Bench("mirror", circuit, {"dc": analysis}, measure)


def reference(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """Measure a reference's currents, their change with supply and temperature, and start-up."""

    def measure(results: Results, _: Measurement) -> Measurement:
        op, line, heat, start = results["op"], results["line"], results["heat"], results["start"]
        source_na = float(op["vsource"][0]) * 1e9

        def slope_percent(x: Floats, current_a: Floats) -> float:
            slope_a, _intercept = np.polyfit(x, current_a, 1)
            return float(slope_a) * 1e11 / source_na  # 1e9 nA per A, times 100 %

        start_na = start["vsource"] * 1e9
        start_error = np.abs(start_na / source_na - 1)
        metrics = {
            "source_current_na": source_na,
            "sink_current_na": -float(op["vsink"][0]) * 1e9,
            "supply_current_ua": -float(op["vvdd"][0]) * 1e6,
            "line_percent_per_v": slope_percent(line["vdd"], line["vsource"]),
            "drift_percent_per_k": slope_percent(heat["temp-sweep"], heat["vsource"]),
            "startup_ms": settling_time(start["time"], start_error, _START_UP_TOLERANCE) * 1e3,
        }
        is_early = start["time"] <= 5 * _SUPPLY_RAMP_S
        drift_curve = (heat["temp-sweep"], heat["vsource"] * 1e9)
        start_curve = (start["time"][is_early] * 1e3, start_na[is_early])
        charts = [
            Chart("Against temperature", "°C", "nA", {"": drift_curve}),
            Chart("Start-up", "Time, ms", "nA", {"": start_curve}),
        ]
        return Measurement(metrics, charts=charts)

    ramp = piecewise_linear((0, 0), (_SUPPLY_RAMP_S, rig.supply_v))
    drives = {"vdd": f"dc {rig.supply_v:g} {ramp}", "source": None, "sink": None}
    circuit = with_pin_sources("reference", dut, drives)
    circuit.VCVS("half", "half", circuit.gnd, "vdd", circuit.gnd, 0.5)
    for port in ("source", "sink"):
        tie_pin(circuit, port, "half")
    supply_sweep = dc_sweep("vvdd", 0.9 * rig.supply_v, 1.1 * rig.supply_v, steps=10)
    analyses = {
        "op": Analysis("op", _pin_currents(["source", "sink", "vdd"])),
        "line": Analysis(supply_sweep, ("v(vdd)", "i(vsource)")),
        "heat": Analysis("dc temp 0 70 5", ("i(vsource)",), until=70),
        "start": Analysis(f"tran 50u {_START_UP_S:g}", ("i(vsource)",), until=_START_UP_S),
    }
    return Bench("reference", circuit, analyses, measure, lumped=True)


def _add_drive(circuit: Circuit, pins: Sequence[str]) -> None:
    """Tie open pins to the node `drive`, which `_drive_sweep` sweeps."""
    circuit.V("drive", "drive", circuit.gnd, 0)
    for pin in pins:
        tie_pin(circuit, pin, "drive")


def _drive_sweep(rig: Rig, p_channel: bool) -> str:
    return dc_sweep("vdrive", 0, -rig.supply_v if p_channel else rig.supply_v)


def _pin_currents(pins: Sequence[str]) -> tuple[str, ...]:
    return currents(*(f"v{pin}" for pin in pins))


def _worst_error_percent(values: Sequence[float], wanted: Sequence[float]) -> float:
    return float(np.abs(np.divide(values, wanted) - 1).max() * 100)
