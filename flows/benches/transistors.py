"""Transistor arrays, differential pairs, current mirrors and the current reference."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ecg2gds.flows.benches.bench import Bench, Chart, DeviceUnderTest, Measurement, finger_of
from ecg2gds.flows.benches.curves import first_fall, last_outside
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.benches.terminals import follow, pinned, sweep
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results
from ecg2gds.pdk.devices import Kind

GRADIENT_UV_PER_UM = 10.0
PAIR_TAIL_UA, MIRROR_REFERENCE_UA = 2.0, 1.0
_THRESHOLD_A_PER_SQUARE = 1e-7
_RAMP_S, _START_UP_S = 1e-3, 50e-3


def _worst_percent(values: Sequence[float], wanted: Sequence[float]) -> float:
    return float(np.abs(np.divide(values, wanted) - 1).max() * 100)


def diode_connected(
    rig: Rig,
    dut: DeviceUnderTest,
    ratios: Mapping[str, int],
    gates: Sequence[str],
    squares: float,
    p_channel: bool,
) -> Bench:
    """All gates and drains move together, from the source."""
    drains, units = list(ratios), list(ratios.values())

    def measure(results: Results, _: Measurement) -> Measurement:
        volts = np.abs(results["dc"]["drive"])
        currents_a = [np.maximum(np.abs(results["dc"][f"v{drain}"]), 1e-18) for drain in drains]
        level_a = _THRESHOLD_A_PER_SQUARE * squares
        threshold_v = first_fall(volts, -np.log(currents_a[0]), -math.log(level_a))
        metrics = {"threshold_v": threshold_v, "on_current_ua": float(currents_a[0][-1]) * 1e6}
        if len(units) > 1:
            at_threshold = np.array([np.interp(threshold_v, volts, i) for i in currents_a])
            metrics["ratio_error_percent"] = _worst_percent(
                at_threshold / at_threshold[0] * units[0], units
            )
        curves = {
            d: (volts[1:], current_a[1:]) for d, current_a in zip(drains, currents_a, strict=True)
        }
        return Measurement(
            metrics,
            charts=[Chart("Drain current", "Gate and drain to source, V", "A", curves, log_y=True)],
        )

    moving = dict.fromkeys((*drains, *gates))
    circuit = pinned("diode-connected", dut, moving)
    circuit.V("drive", "drive", circuit.gnd, 0)
    for port in moving:
        follow(circuit, port, "drive")
    vectors = ("v(drive)", *(f"i(v{drain})" for drain in drains))
    analysis = Analysis(sweep("vdrive", 0, -rig.supply_v if p_channel else rig.supply_v), vectors)
    return Bench("current", circuit, {"dc": analysis}, measure)


def pair_offset(rig: Rig, dut: DeviceUnderTest, p_channel: bool) -> Bench:
    """Each finger's threshold is shifted by where it lies on a diagonal gradient.

    For comparison, the same fingers are then dealt out again: the left half to one side.
    """
    sides = [
        [
            d.name
            for d in dut.netlist.devices
            if d.model.kind is Kind.MOSFET and dut.net_of.get(d.nets[1]) == gate
        ]
        for gate in ("ga", "gb")
    ]
    names = [*sides[0], *sides[1]]
    drawn = [dut.positions_um[name] for name in names]
    layouts = {"gradient": drawn, "side_by_side": sorted(drawn)} if drawn else {}

    def measure(results: Results, _: Measurement) -> Measurement:
        difference_a = {name: found["vdb"][0] - found["vda"][0] for name, found in results.items()}
        gm_s = abs(difference_a["gm"])
        metrics = {
            "gm_us": float(gm_s) * 1e6,
            "offset_uv": abs(float(difference_a["op"] / gm_s)) * 1e6,
        }
        for name in layouts:
            metrics[f"{name}_offset_uv"] = (
                abs(float((difference_a[name] - difference_a["op"]) / gm_s)) * 1e6
            )
        return Measurement(metrics)

    def shifted(positions_um: Sequence[tuple[float, float]]) -> tuple[str, ...]:
        along_um = np.sum(positions_um, axis=1) / math.sqrt(2)
        shifts_v = (along_um - along_um.mean()) * GRADIENT_UV_PER_UM * 1e-6
        return tuple(
            f"alter {finger_of(n)}[delvto]={v:.9g}" for n, v in zip(names, shifts_v, strict=True)
        )

    half_v, currents = rig.supply_v / 2, ("i(vda)", "i(vdb)")
    levels = dict.fromkeys(("ga", "gb", "da", "db"), half_v) | {"b": rig.supply_v * p_channel}
    circuit = pinned("pair", dut, {**levels, "s": None})
    circuit.I("tail", *("s", circuit.gnd)[:: -1 if p_channel else 1], f"{PAIR_TAIL_UA:g}u")
    analyses = {"gm": Analysis("ac lin 1 1 1", currents, "vga"), "op": Analysis("op", currents)}
    analyses |= {
        name: Analysis("op", currents, prepare=shifted(at)) for name, at in layouts.items()
    }
    return Bench("offset", circuit, analyses, measure)


def mirror(rig: Rig, dut: DeviceUnderTest, ratios: Mapping[str, int], p_channel: bool) -> Bench:
    """`ratios` is by drain, the reference first. Voltages count from the common source."""
    reference, *outputs = ratios

    def measure(results: Results, _: Measurement) -> Measurement:
        volts, reference_v = np.abs(results["dc"]["drive"]), abs(results["dc"][reference][-1])
        currents_ua = [np.abs(results["dc"][f"v{port}"]) * 1e6 for port in outputs]
        at_reference = [float(np.interp(reference_v, volts, i)) for i in currents_ua]
        wanted_ua = [MIRROR_REFERENCE_UA * ratios[port] / ratios[reference] for port in outputs]
        slope_us = np.interp(0.7 * rig.supply_v, volts, np.gradient(currents_ua[0], volts))
        metrics = {
            "ratio_error_percent": _worst_percent(at_reference, wanted_ua),
            "output_resistance_mohm": float(1 / slope_us),
            "compliance_v": first_fall(volts, -currents_ua[0], -0.95 * at_reference[0]),
        }
        curves = {port: (volts, i) for port, i in zip(outputs, currents_ua, strict=True)}
        return Measurement(
            metrics, charts=[Chart("Output current", "Output to source, V", "µA", curves)]
        )

    circuit = pinned("mirror", dut, dict.fromkeys(ratios))
    circuit.I(
        "reference",
        *(circuit.gnd, reference)[:: -1 if p_channel else 1],
        f"{MIRROR_REFERENCE_UA:g}u",
    )
    circuit.V("drive", "drive", circuit.gnd, 0)
    for port in outputs:
        follow(circuit, port, "drive")
    vectors = ("v(drive)", f"v({reference})", *(f"i(v{port})" for port in outputs))
    analysis = Analysis(sweep("vdrive", 0, -rig.supply_v if p_channel else rig.supply_v), vectors)
    return Bench("mirror", circuit, {"dc": analysis}, measure)


def reference(rig: Rig, dut: DeviceUnderTest) -> Bench:
    def measure(results: Results, _: Measurement) -> Measurement:
        op, line, heat, start = (results[name] for name in analyses)
        source_na = float(op["vsource"][0]) * 1e9
        error = np.abs(start["vsource"] * 1e9 / source_na - 1)
        metrics = {
            "source_current_na": source_na,
            "sink_current_na": -float(op["vsink"][0]) * 1e9,
            "supply_current_ua": -float(op["vvdd"][0]) * 1e6,
            "line_percent_per_v": float(np.polyfit(line["vdd"], line["vsource"], 1)[0])
            * 1e11
            / source_na,
            "drift_percent_per_k": float(np.polyfit(heat["temp-sweep"], heat["vsource"], 1)[0])
            * 1e11
            / source_na,
            "startup_ms": last_outside(start["time"], error, 0.05) * 1e3,
        }
        early = start["time"] <= 5 * _RAMP_S
        charts = [
            Chart(
                "Against temperature", "°C", "nA", {"": (heat["temp-sweep"], heat["vsource"] * 1e9)}
            ),
            Chart(
                "Start-up",
                "Time, ms",
                "nA",
                {"": (start["time"][early] * 1e3, start["vsource"][early] * 1e9)},
            ),
        ]
        return Measurement(metrics, charts=charts)

    ramp = f"dc {rig.supply_v:g} pwl(0 0 {_RAMP_S:g} {rig.supply_v:g})"
    circuit = pinned("reference", dut, {"vdd": ramp, "source": None, "sink": None})
    circuit.VCVS("half", "half", circuit.gnd, "vdd", circuit.gnd, 0.5)
    for port in ("source", "sink"):
        follow(circuit, port, "half")
    analyses = {
        "op": Analysis("op", ("i(vsource)", "i(vsink)", "i(vvdd)")),
        "line": Analysis(
            sweep("vvdd", 0.9 * rig.supply_v, 1.1 * rig.supply_v, 10), ("v(vdd)", "i(vsource)")
        ),
        "heat": Analysis("dc temp 0 70 5", ("i(vsource)",), until=70),
        "start": Analysis(f"tran 50u {_START_UP_S:g}", ("i(vsource)",), until=_START_UP_S),
    }
    return Bench("reference", circuit, analyses, measure, lumped=True)
