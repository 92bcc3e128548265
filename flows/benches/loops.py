"""The loop gain of each feedback loop in a design, with all other loops closed.

A probe goes in front of the gates that close the loop. A voltage and a current are injected in
turn, since neither side has a very high or very low impedance (Middlebrook, "Measurement of Loop
Gain in Feedback Systems").
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from PySpice.Spice.Netlist import Circuit

from ecg2gds.flows.benches.bench import Bench, Chart, Coverage, DeviceUnderTest, Measurement, inner
from ecg2gds.flows.benches.body import NO_CABLE, Cable, on_body
from ecg2gds.flows.benches.curves import decibels
from ecg2gds.flows.benches.net_names import flat_name
from ecg2gds.flows.benches.rig import AT_RIGHT_LEG_PIN, Probe, Rig
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results

BODY_TO_EARTH_F = 200e-12
RIGHT_LEG = "right_leg"  # how the name of the right leg's loop starts
_LOWEST_HZ, _HIGHEST_HZ = 1e-4, 1e9
_LOWEST_SHOWN_DB = -40


def margin_deg(loop_gain: np.ndarray) -> float:
    """Return the least phase margin at any unity crossing.

    It is negative if the Nyquist curve turns clockwise around −1, and NaN if there is no crossing.
    """
    gain_db = decibels(loop_gain)
    phase_deg = np.degrees(np.unwrap(np.angle(loop_gain)))
    (before,) = np.nonzero(np.diff(gain_db > 0))
    if not before.size or gain_db[-1] > 0:
        return math.nan
    share = gain_db[before] / (gain_db[before] - gain_db[before + 1])
    at_unity_deg = phase_deg[before] + share * np.diff(phase_deg)[before]
    least_deg = float(np.abs(at_unity_deg % 360 - 180).min())
    winding = np.unwrap(np.angle(1 + loop_gain))
    is_stable = winding[-1] - winding[0] > -np.pi / 2
    return least_deg if is_stable else -least_deg


@dataclass(frozen=True)
class ProbedCircuit:
    """The design on the body model, with a voltage and a current source at each probe."""

    circuit: Circuit
    design_text: str
    names: Mapping[Probe, str]

    @classmethod
    def of(
        cls,
        rig: Rig,
        dut: DeviceUnderTest,
        probes: Sequence[Probe],
        body_f: float = 0,
        *,
        leg_is_driven: bool = True,
        cable: Cable = NO_CABLE,
    ) -> "ProbedCircuit":
        places = dict.fromkeys(probe.place for probe in probes)
        names = {place: f"probe{number}" for number, place in enumerate(places, 1)}
        design_text, cut_nets = _with_gates_cut(dut, names)
        nodes = {
            probe: rig.nodes.get(net, net) if net in dut.netlist.ports else inner(net)
            for probe, net in cut_nets.items()
        }
        leg_node = "rl"
        if AT_RIGHT_LEG_PIN in names:
            nodes[AT_RIGHT_LEG_PIN] = "rl"
            leg_node = _gate_node(names[AT_RIGHT_LEG_PIN])
        circuit = on_body(
            rig, "loop gain", dut, leg_is_driven=leg_is_driven, leg_node=leg_node, cable=cable
        )
        circuit.C("body", "body", circuit.gnd, body_f)
        for probe, name in names.items():
            if probe not in nodes:
                nets = " and ".join(filter(None, (probe.gate, *probe.channel_nets)))
                raise InputError(f"hints: a loop cannot be broken at {nets}: no transistor fits")
            node = nodes[probe]
            circuit.V(name, _gate_node(name), node, "dc 0 ac 0")
            circuit.I(name, circuit.gnd, node, "dc 0 ac 0")
        return cls(circuit, design_text, names)

    def analyses(self, probes: Sequence[Probe]) -> dict[str, Analysis]:
        """Return the sweeps that excite each of these probes in turn. Each reads every probe."""
        voltages = tuple(f"v({_gate_node(name)})" for name in self.names.values())
        currents = tuple(f"i(v{name})" for name in self.names.values())
        sweep = f"ac dec 15 {_LOWEST_HZ:g} {_HIGHEST_HZ:g}"
        analyses = {}
        for name in (self.names[probe.place] for probe in probes):
            analyses[f"v_{name}"] = Analysis(sweep, voltages, f"v{name}", _HIGHEST_HZ)
            analyses[f"i_{name}"] = Analysis(sweep, currents, f"i{name}", _HIGHEST_HZ)
        return analyses

    def loop_gain(self, results: Results, probes: Sequence[Probe]) -> np.ndarray:
        """Return the gain of the loop that these probes break together.

        The circuit is linear, so the answer to all of them at once is the sum of its answers to
        each.
        """
        gate_v, gate_a = np.zeros(1), np.zeros(1)
        for excited in probes:
            for read in probes:
                source, name = self.names[excited.place], self.names[read.place]
                weight = excited.sign * read.sign / len(probes)
                gate_v = gate_v + weight * results[f"v_{source}"][_gate_node(name)]
                gate_a = gate_a + weight * results[f"i_{source}"][f"v{name}"]
        by_voltage = (1 - gate_v) / gate_v
        by_current = (1 + gate_a) / -gate_a
        return np.asarray((by_voltage * by_current - 1) / (by_voltage + by_current + 2))


def all_loops(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """Measure the phase margin of every loop."""
    return _margins("loops", "Loop gains and phase margins", rig, dut, sorted(rig.loops), 0)


def right_leg_loop(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """Measure the right leg's margin again, with the body's capacitance to earth."""
    title = f"Right-leg loop with {BODY_TO_EARTH_F * 1e12:g} pF from body to earth"
    loops = [loop for loop in sorted(rig.loops) if loop.startswith(RIGHT_LEG)]
    return _margins("right_leg_loop", title, rig, dut, loops, BODY_TO_EARTH_F)


def right_leg_on_cable(rig: Rig, dut: DeviceUnderTest, cable: Cable) -> Bench:
    """Measure the right leg's margin with a cable on every lead. Its loop need not be named."""
    loops = {name: probes for name, probes in rig.loops.items() if name.startswith(RIGHT_LEG)}
    rig = replace(rig, loops=loops or {RIGHT_LEG: (AT_RIGHT_LEG_PIN,)})
    return _margins("cable", str(cable), rig, dut, sorted(rig.loops), BODY_TO_EARTH_F, cable)


def _margins(
    name: str,
    title: str,
    rig: Rig,
    dut: DeviceUnderTest,
    loops: Sequence[str],
    body_f: float,
    cable: Cable = NO_CABLE,
) -> Bench:
    every_probe = [probe for loop in sorted(rig.loops) for probe in rig.loops[loop]]
    probed = ProbedCircuit.of(rig, dut, every_probe, body_f, cable=cable)

    def measure(results: Results, earlier: Measurement) -> Measurement:
        frequency_hz = next(iter(results.values()))["frequency"]
        margins_deg, curves = {}, {}
        for loop in loops:
            gain = probed.loop_gain(results, rig.loops[loop])
            margins_deg[loop] = margin_deg(gain)
            shown_db = np.maximum(decibels(gain), _LOWEST_SHOWN_DB)
            curves[f"{loop}, {margins_deg[loop]:.0f}°"] = (frequency_hz, shown_db)
        by_metric = {
            "loop_margin_deg": list(margins_deg.values()),
            "right_leg_margin_deg": [margins_deg[n] for n in loops if n.startswith(RIGHT_LEG)],
        }
        # Unlike `min`, numpy's never passes over a margin that was not found.
        worst = {
            metric: float(np.min([*found, earlier.metrics.get(metric, math.inf)]))
            for metric, found in by_metric.items()
            if found
        }
        return Measurement(worst, charts=[Chart(title, "Frequency, Hz", "dB", curves, log_x=True)])

    analyses: dict[str, Analysis] = {}
    for loop in loops:
        analyses |= probed.analyses(rig.loops[loop])
    return Bench(
        name,
        probed.circuit,
        analyses,
        measure,
        lumped=True,
        design_text=probed.design_text,
        coverage=Coverage.CORNERS,
    )


def _gate_node(probe_name: str) -> str:
    return inner(f"loop__{probe_name}")


def _with_gates_cut(
    dut: DeviceUnderTest, names: Mapping[Probe, str]
) -> tuple[str, dict[Probe, str]]:
    """Move the probed gates to nodes of their own. Also return the net that each was cut from."""
    # On a die, a port's transistors lie behind its ESD resistor, on a net of another name.
    ports = {flat_name(f"{port}_gate"): port for port in dut.netlist.ports}
    lines, cut_nets = [], {}
    for line in dut.lumped_text.splitlines():
        words = line.split()
        if len(words) > 5 and "fet_" in words[5]:
            drain, gate, source, bulk = (ports.get(net, net) for net in words[1:5])
            for probe, name in names.items():
                if _is_probed(probe, gate, (drain, source), bulk):
                    cut_nets[probe] = line.split()[2]
                    words[2] = _gate_node(name).removeprefix(inner(""))
        lines.append(" ".join(words))
    return "\n".join([*lines, ""]), cut_nets


def _is_probed(probe: Probe, gate: str, channel: tuple[str, str], bulk: str) -> bool:
    if not set(channel) & set(probe.channel_nets):
        return False
    if probe.gate:
        return gate == probe.gate
    return gate != bulk and gate not in probe.channel_nets
