"""The loop gain of every op-amp in a design, each with all other loops closed.

A probe goes in front of the inverting input's gates. A voltage and a current are injected in turn,
since neither side has a high or low impedance (Middlebrook, "Measurement of Loop Gain in Feedback
Systems").
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ecg2gds.flows.benches.bench import (
    Bench,
    Chart,
    DeviceUnderTest,
    Floats,
    Measurement,
    Reach,
    inner,
)
from ecg2gds.flows.benches.body import on_body
from ecg2gds.flows.benches.curves import decibels
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results

BODY_F = 200e-12  # to earth
_MIRROR_SIDE = "__diode"  # the drain of an op-amp's inverting input
_LOWEST_HZ, _HIGHEST_HZ = 1e-4, 1e9


def margin_deg(loop_gain: np.ndarray) -> float:
    """The least at any unity crossing; negative if the Nyquist curve turns clockwise around −1."""
    gain_db, phase_deg = decibels(loop_gain), np.degrees(np.unwrap(np.angle(loop_gain)))
    (before,) = np.nonzero(np.diff(gain_db > 0))
    if not before.size or gain_db[-1] > 0:
        return math.nan
    share = gain_db[before] / (gain_db[before] - gain_db[before + 1])
    at_unity_deg: Floats = phase_deg[before] + share * np.diff(phase_deg)[before]
    least_deg = float(np.abs(at_unity_deg % 360 - 180).min())
    winding = np.unwrap(np.angle(1 + loop_gain))
    is_stable = winding[-1] - winding[0] > -np.pi / 2
    return least_deg if is_stable else -least_deg


def _with_probes(text: str, further: Mapping[str, tuple[str, str]]) -> tuple[str, dict[str, str]]:
    """The netlist with each inverting input on a node of its own, and the net that it was on."""
    lines, nets = [], {}
    for words in map(str.split, text.splitlines()):
        if len(words) > 5 and "fet_" in words[5]:
            drain = next((net for net in words[1:4:2] if net.endswith(_MIRROR_SIDE)), "")
            if drain and words[2] not in (drain, words[4]):
                loop = drain.removesuffix(_MIRROR_SIDE)
                nets[loop], words[2] = words[2], f"{loop}__probe"
            for loop, (gate, drain) in further.items():
                if words[2] == gate and drain in words[1:4:2]:
                    nets[loop], words[2] = gate, f"{loop}__probe"
        lines.append(" ".join(words))
    return "\n".join([*lines, ""]), dict(sorted(nets.items()))


def loops(rig: Rig, dut: DeviceUnderTest, body_f: float = 0) -> Bench:
    """With `body_f`, only the right leg's loop, and the body that far from earth."""
    text, nets = _with_probes(dut.lumped_text, rig.further_loops)
    shown = [loop for loop in nets if not body_f or "right_leg" in loop]

    def measure(results: Results, earlier: Measurement) -> Measurement:
        margins_deg, curves = {}, {}
        for loop in shown:
            volts, amperes = results[f"v_{loop}"], results[f"i_{loop}"][f"v{loop}"]
            gate = volts[inner(f"{loop}__probe")]
            by_voltage, by_current = (1 - gate) / gate, (1 + amperes) / -amperes
            gain = (by_voltage * by_current - 1) / (by_voltage + by_current + 2)
            margins_deg[loop] = margin_deg(gain)
            name = loop.removesuffix("__ota").replace("__", "/")
            curves[f"{name}, {margins_deg[loop]:.0f}°"] = (
                volts["frequency"],
                np.maximum(decibels(gain), -40),
            )
        leg = [margin for loop, margin in margins_deg.items() if "right_leg" in loop]
        metrics = {"loop_margin_deg": [*margins_deg.values()] or [math.nan]} | (
            {"right_leg_margin_deg": leg} if leg else {}
        )
        worst = {
            name: float(np.min([*found, earlier.metrics.get(name, math.inf)]))
            for name, found in metrics.items()
        }
        title = (
            f"Right-leg loop with {body_f * 1e12:g} pF from body to earth"
            if body_f
            else "Loop gains and phase margins"
        )
        return Measurement(worst, charts=[Chart(title, "Frequency, Hz", "dB", curves, log_x=True)])

    circuit, analyses = on_body(rig, "loop gain", dut), {}
    circuit.C("body", "body", circuit.gnd, body_f)
    sweep = Analysis(f"ac dec 15 {_LOWEST_HZ:g} {_HIGHEST_HZ:g}", (), until=_HIGHEST_HZ)
    for loop, net in nets.items():
        node = rig.nodes.get(net, net) if net in dut.netlist.ports else inner(net)
        circuit.V(loop, inner(f"{loop}__probe"), node, "dc 0 ac 0")
        circuit.I(loop, circuit.gnd, node, "dc 0 ac 0")
    for loop in shown:
        analyses[f"v_{loop}"] = replace(
            sweep, vectors=(f"v({inner(f'{loop}__probe')})",), excite=f"v{loop}"
        )
        analyses[f"i_{loop}"] = replace(sweep, vectors=(f"i(v{loop})",), excite=f"i{loop}")
    name = "right_leg_loop" if body_f else "loops"
    return Bench(
        name, circuit, analyses, measure, lumped=True, design_text=text, reach=Reach.CORNERS
    )
