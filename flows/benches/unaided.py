"""How soon a front end gives a usable trace with no reset: after power-on, and after a bump.

A trace is usable once it stays close to a 1 mV sine, around the level at which the output finally
rests. An amplifier that is clipped, muted or still drifting is therefore not usable.
"""

import math
from dataclasses import dataclass

import numpy as np
from PySpice.Spice.Netlist import Circuit

from ecg2gds.cells.units import with_prefix
from ecg2gds.flows.benches.analyses import GEAR, ac_at, dc_sweep, voltages
from ecg2gds.flows.benches.bench import Bench, Chart, Coverage, DeviceUnderTest, Measurement
from ecg2gds.flows.benches.body import on_body
from ecg2gds.flows.benches.curves import largest, settling_time
from ecg2gds.flows.benches.recovery import OVERLOAD_S, SINE_V, USABLE_MV, ramp_supplies
from ecg2gds.flows.benches.response import MID_BAND_HZ
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.benches.waveforms import piecewise_linear
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results

STARTUP, RECOVERY = "startup_s", "recovery_s"
FINAL_REST = "final_rest"  # the curve of `at_final_rest`: the level and the gain of each output
HELD_S = 0.5  # A trace counts as usable only if it is seen to stay so for this long.
_EDGE_S = 1e-3
_STEP_S = 4e-3
_STEPS_WITHOUT_SINE = 1000


@dataclass(frozen=True)
class Upset:
    """What a front end must get over. It begins at the time zero.

    With `ramp_s`, the supply rises from nothing in that time. Without, the amplifier is at rest.
    `offset_v` appears between the electrodes. It goes again if `is_overload`.
    """

    offset_v: float
    ramp_s: float = 0
    is_overload: bool = False

    @property
    def metric(self) -> str:
        return STARTUP if self.ramp_s else RECOVERY

    @property
    def end_s(self) -> float:
        """The time from which the wait is counted."""
        return self.ramp_s or (OVERLOAD_S if self.is_overload else 0)

    @property
    def lasting_offset_v(self) -> float:
        return 0 if self.is_overload else self.offset_v

    @property
    def name(self) -> str:
        """A name for its bench, such as `bump_minus_20mv`."""
        offset = f"{'plus' if self.offset_v > 0 else 'minus'}_{abs(self.offset_v) * 1e3:.0f}mv"
        if self.ramp_s:
            return f"ramp_{self.ramp_s * 1e6:.0f}us_{offset}"
        return f"{'overload' if self.is_overload else 'bump'}_{offset}"

    def __str__(self) -> str:
        if self.ramp_s:
            return f"a ramp of {with_prefix(self.ramp_s, 's')} on {self.offset_v * 1e3:+g} mV"
        if self.is_overload:
            return f"an overload of {self.offset_v:+g} V"
        return f"a step of {self.offset_v * 1e3:+g} mV"


def at_final_rest(rig: Rig, dut: DeviceUnderTest, upset: Upset) -> Bench:
    """Find the level and the complex gain of each output, long after an upset."""
    offset_v = upset.lasting_offset_v

    def measure(results: Results, _: Measurement) -> Measurement:
        levels_v = np.array([results["op"][output][0] for output in rig.outputs])
        gains = np.array([results["ac"][output][0] for output in rig.outputs])
        return Measurement(curves={FINAL_REST: (levels_v, gains)})

    prepare = (f"alter voffset dc={offset_v:g}",)
    approach = dc_sweep("voffset", 0, offset_v, steps=100) if offset_v else None
    outputs = voltages(*rig.outputs)
    analyses = {
        "op": Analysis("op", outputs, prepare=prepare, approach=approach),
        "ac": Analysis(ac_at(MID_BAND_HZ), outputs, "vheart", approach=approach),
    }
    circuit = _on_electrodes(rig, "at rest on an offset", dut, heart="", offset="dc 0")
    name = f"{upset.name}_rest"
    return Bench(name, circuit, analyses, measure, lumped=True, coverage=Coverage.CORNERS)


def getting_over(
    rig: Rig, dut: DeviceUnderTest, upset: Upset, watched_s: float, *, has_sine: bool = True
) -> Bench:
    """Measure the wait for a usable trace. It must run after `response` and `at_final_rest`.

    The wait is NaN if the trace is not usable within `watched_s`. Without the sine only the
    baseline is followed, which makes a long wait quick to simulate.
    """
    end_s = upset.end_s + watched_s + HELD_S

    def measure(results: Results, earlier: Measurement) -> Measurement:
        run = results["upset"]
        time_s = run["time"]
        is_after = time_s >= upset.end_s
        waits_s, curves = [], {}
        for output, level_v, gain in zip(rig.outputs, *earlier.curves[FINAL_REST], strict=True):
            trace_mv = (run[output] - level_v) / earlier.gain * 1e3
            sine_mv = SINE_V * 1e3 * np.sin(2 * math.pi * MID_BAND_HZ * time_s + np.angle(gain))
            error_mv = np.abs(trace_mv - sine_mv if has_sine else trace_mv)
            wait_s = settling_time(time_s[is_after], error_mv[is_after], USABLE_MV) - upset.end_s
            waits_s.append(wait_s if wait_s <= watched_s else math.nan)
            curves[output] = (time_s - upset.end_s, run[output])
        wait_s = largest([*waits_s, earlier.metrics.get(upset.metric, 0)])
        chart = Chart(f"After {upset}", "Time, s", "Output, V", curves)
        return Measurement({upset.metric: wait_s}, charts=[chart])

    edge_s = min(upset.ramp_s or _EDGE_S, _EDGE_S)
    points = [(0.0, 0.0), (edge_s, upset.offset_v)]
    if upset.is_overload:
        points += [(OVERLOAD_S - edge_s, upset.offset_v), (OVERLOAD_S, 0)]
    heart = f"sin(0 {SINE_V:g} {MID_BAND_HZ:g})" if has_sine else ""
    circuit = _on_electrodes(rig, f"after {upset}", dut, heart, piecewise_linear(*points))
    step_s = _STEP_S if has_sine else end_s / _STEPS_WITHOUT_SINE
    command = f"tran {edge_s:g} {end_s:g} 0 {step_s:g}"
    if upset.ramp_s:
        ramp_supplies(circuit, rig, upset.ramp_s)
        command += " uic"
    analysis = Analysis(command, voltages(*rig.outputs), until=end_s, prepare=(GEAR,))
    analyses = {"upset": analysis}
    return Bench(upset.name, circuit, analyses, measure, lumped=True, coverage=Coverage.CORNERS)


def _on_electrodes(rig: Rig, title: str, dut: DeviceUnderTest, heart: str, offset: str) -> Circuit:
    """Make the design on a body without mains, with these two waveforms between its electrodes."""
    skin_v = dict.fromkeys(rig.inputs, "-v(heart)/2") | {"inp": "v(heart)/2"}
    circuit = on_body(rig, title, dut, skin_v)
    circuit["Imains"].dc_value = 0
    circuit.V("heart", "heart", "offset", f"dc 0 ac 0 {heart}")
    circuit.V("offset", "offset", circuit.gnd, offset)
    return circuit
