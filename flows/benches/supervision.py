"""The benches of the comparator and the timer."""

import math

from PySpice.Spice.Netlist import Circuit

from ecg2gds.flows.benches.analyses import GEAR, dc_sweep, transient, voltages
from ecg2gds.flows.benches.bench import Bench, Chart, DeviceUnderTest, Floats, Measurement
from ecg2gds.flows.benches.curves import crossings, largest
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.benches.terminals import PinDrive, with_pin_sources
from ecg2gds.flows.benches.waveforms import piecewise_linear
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results

FROM_RAIL_V = 0.2  # where the comparator's threshold is put
OVERDRIVE_V = 0.05
GATE_LOAD_F = 50e-15
_STEP_S = 2e-3  # how long the comparator's input stays on each side
_EDGE_S = 1e-6
_RAMP_S = 1e-3
_TRIGGER_S = 1e-3


def comparator(rig: Rig, dut: DeviceUnderTest, bias_na: float, *, p_channel: bool) -> Bench:
    """Measure the offset and the delay, with the threshold near the rail that the pair suits."""
    threshold_v = FROM_RAIL_V if p_channel else rig.supply_v - FROM_RAIL_V
    below_v, above_v = threshold_v - OVERDRIVE_V, threshold_v + OVERDRIVE_V

    def measure(results: Results, _: Measurement) -> Measurement:
        sweep, step = results["sweep"], results["step"]
        switching_v = _first(crossings(sweep["inp"], sweep["out"], rig.supply_v / 2).rising)
        rising_s, falling_s = crossings(step["time"], step["out"], rig.supply_v / 2)
        delay_s = largest((_first(rising_s) - _STEP_S, _first(falling_s) - 2 * _STEP_S))
        metrics = {"input_offset_mv": (switching_v - threshold_v) * 1e3, "delay_ms": delay_s * 1e3}
        curves = {"": (step["time"] * 1e3, step["out"])}
        return Measurement(metrics, charts=[Chart("Step each way", "Time, ms", "out, V", curves)])

    steps = piecewise_linear(
        *((_STEP_S, below_v), (_STEP_S + _EDGE_S, above_v)),
        *((2 * _STEP_S, above_v), (2 * _STEP_S + _EDGE_S, below_v)),
    )
    drives: dict[str, PinDrive] = {"vdd": rig.supply_v, "inn": threshold_v, "inp": steps}
    # Any further inputs rest at the other rail, where they have no say.
    further = set(dut.netlist.ports) - {*drives, "out", "bias", "vss"}
    drives |= dict.fromkeys(further, rig.supply_v if p_channel else 0)
    circuit = with_pin_sources("comparator", dut, drives | {"out": None, "bias": None})
    circuit.C("load", "out", circuit.gnd, GATE_LOAD_F)
    _add_bias(circuit, f"{bias_na:g}n", flows_out=p_channel)
    analyses = {
        "sweep": Analysis(dc_sweep("vinp", below_v, above_v), voltages("inp", "out")),
        "step": transient(_STEP_S / 200, 3 * _STEP_S, voltages("out")),
    }
    return Bench("comparator", circuit, analyses, measure)


def timer(rig: Rig, dut: DeviceUnderTest, bias_na: float, hold_s: float) -> Bench:
    """Measure how long `active` stays high after power-on, and after a short trigger."""
    trigger_s, end_s = 3 * hold_s, 6 * hold_s

    def measure(results: Results, _: Measurement) -> Measurement:
        run = results["run"]
        time_s, active_v = run["time"], run["active"]
        falling_s = crossings(time_s, active_v, rig.supply_v / 2).falling
        metrics = {
            "reset_s": _first(falling_s[falling_s < trigger_s]) - _RAMP_S,
            "hold_s": _first(falling_s[falling_s > trigger_s]) - trigger_s - _TRIGGER_S,
        }
        chart = Chart("Power-on, then a trigger", "Time, s", "active, V", {"": (time_s, active_v)})
        return Measurement(metrics, charts=[chart])

    trigger = piecewise_linear(
        *((trigger_s, 0), (trigger_s + _EDGE_S, rig.supply_v)),
        *((trigger_s + _TRIGGER_S, rig.supply_v), (trigger_s + _TRIGGER_S + _EDGE_S, 0)),
    )
    drives: dict[str, PinDrive] = dict.fromkeys(("active", "active_n", "bias"))
    drives |= {"vdd": piecewise_linear((0, 0), (_RAMP_S, rig.supply_v)), "trigger": trigger}
    circuit = with_pin_sources("timer", dut, drives)
    _add_bias(circuit, piecewise_linear((0, 0), (_RAMP_S, bias_na * 1e-9)), flows_out=False)
    command = f"tran {_RAMP_S:g} {end_s:g} 0 {hold_s / 50:g} uic"
    analysis = Analysis(command, voltages("active"), until=end_s, prepare=(GEAR,))
    return Bench("timer", circuit, {"run": analysis}, measure, lumped=True)


def _add_bias(circuit: Circuit, current: str, *, flows_out: bool) -> None:
    ends = ("bias", circuit.gnd) if flows_out else ("vdd", "bias")
    circuit.I("bias", *ends, current)


def _first(values: Floats) -> float:
    return float(values[0]) if values.size else math.nan
