"""A first simulation of a front end's schematic, which finds what its benches need to know."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ecg2gds.flows.benches.bench import Bench, DeviceUnderTest, Measurement, Plan
from ecg2gds.flows.benches.curves import decibels
from ecg2gds.flows.benches.loops import RIGHT_LEG, ProbedCircuit
from ecg2gds.flows.benches.operating_point import operating_point
from ecg2gds.flows.benches.response import MID_BAND_HZ, response
from ecg2gds.flows.benches.rig import AT_RIGHT_LEG_PIN, Probe, Rig
from ecg2gds.flows.benches.running import measure_all
from ecg2gds.flows.benches.topology import DifferentialPair, differential_pairs
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.simulate.deck import Analysis, Settings
from ecg2gds.flows.simulate.raw import Results
from ecg2gds.flows.simulate.simulator import Simulator
from ecg2gds.pdk.devices import RESISTORS, Kind

FOLDER = "survey"
_LEAST_GAIN_DB = -6  # A buffer passes. Anything weaker is no amplifier, or is not running.
_NEARLY_DC_HZ = 1e-9  # below the corner of any pseudo-resistor
_LEAKAGE_UA = 1e-5
_NEARLY_SATURATED_V = -0.02  # of Vds − Vdsat
# If one gate shows a loop within this of what both show together, the loop passes through it.
_SINGLE_ENDED_DB = 6


@dataclass(frozen=True)
class Survey:
    """What the schematic turned out to do. `loops` is empty if none was found, or sought."""

    gain: float
    band_hz: tuple[float, float]
    is_inverting: bool
    loops: Mapping[str, tuple[Probe, ...]]
    teraohm_nets: tuple[str, ...]


def survey(
    rig: Rig,
    schematic: DeviceUnderTest,
    simulator: Simulator,
    settings: Settings,
    folder: Path,
    *,
    seeks_loops: bool,
) -> Survey:
    """Simulate a front end of which only the pins are known. The decks go to `folder/survey`."""
    lumped = schematic.lumped or schematic

    def measured(*benches: Callable[[Rig, DeviceUnderTest], Bench]) -> Measurement:
        makers = tuple(partial(bench, rig) for bench in benches)
        plan = Plan(makers, at_rest=partial(rig.driven, "at rest"))
        return measure_all(plan, {FOLDER: lumped}, simulator, folder, settings)[FOLDER]

    found = measured(operating_point, response, _gain_near_dc)
    gain_db = found.metrics["gain_db"]
    if not gain_db >= _LEAST_GAIN_DB:
        levels = [
            f"{port} rests at {found.levels_v[node]:.3g} V"
            for port, node in rig.nodes.items()
            if node.startswith("out")
        ]
        raise InputError(
            f"the schematic does not amplify: its gain at {MID_BAND_HZ:g} Hz is {gain_db:.0f} dB, "
            f"and {' and '.join(levels)}. Check the roles of the pins, the supply and the bias, "
            "and whether the circuit can latch at a rail"
        )
    candidates = differential_pairs(lumped.netlist, rig.rail_ports) if seeks_loops else []
    pairs = [pair for pair in candidates if _amplifies(pair, found)]
    peaks_db = measured(partial(_peak_loop_gains, pairs=pairs)).metrics if pairs else {}
    loops = _loops(pairs, peaks_db)
    if seeks_loops and rig.has_right_leg:
        loops[f"{RIGHT_LEG}, at its pin"] = (AT_RIGHT_LEG_PIN,)
    _, curve_db = found.curves["gain"]
    _, phase_deg = found.curves["phase"]
    return Survey(
        gain=10 ** (gain_db / 20),
        band_hz=_band_hz(found.metrics),
        is_inverting=math.cos(math.radians(phase_deg[np.argmax(curve_db)])) < 0,
        loops=loops,
        teraohm_nets=_held_by_leakage(lumped, found),
    )


def _gain_near_dc(rig: Rig, dut: DeviceUnderTest) -> Bench:
    def measure(results: Results, _: Measurement) -> Measurement:
        return Measurement({"dc_gain_db": float(decibels(results["ac"]["out"])[0])})

    analysis = Analysis(f"ac lin 1 {_NEARLY_DC_HZ:g} {_NEARLY_DC_HZ:g}", ("v(out)",), "vsignal")
    return Bench("dc_gain", rig.driven("gain near DC", dut), {"ac": analysis}, measure)


def _band_hz(metrics: Mapping[str, float]) -> tuple[float, float]:
    """The lower edge is 0 only if DC itself is amplified, and not just the sweep's first point."""
    low_hz, high_hz = metrics["f_low_hz"], metrics["f_high_hz"]
    if low_hz == 0 and metrics["dc_gain_db"] < metrics["gain_db"] - 3:
        low_hz = _NEARLY_DC_HZ
    return low_hz, high_hz if math.isfinite(high_hz) else math.inf


def _amplifies(pair: DifferentialPair, at_rest: Measurement) -> bool:
    """Tell a pair from switches and pseudo-resistors: both sides conduct, and one is saturated."""
    sides = [
        [
            state
            for (_model, state_gate, channel), state in at_rest.transistors.items()
            if state_gate == gate and not channel.isdisjoint(pair.tails)
        ]
        for gate in pair.gates
    ]
    conducting = [[state for state in side if state.current_ua > _LEAKAGE_UA] for side in sides]
    margins_v = [state.saturation_margin_v for side in conducting for state in side]
    return all(conducting) and max(margins_v) > _NEARLY_SATURATED_V


def _ways_to_break(pair: DifferentialPair) -> list[tuple[Probe, ...]]:
    """Return the probes for one gate, for the other, and for the difference of the two."""
    first, second = (Probe(gate, pair.tails) for gate in pair.gates)
    return [(first,), (second,), (first, second._replace(sign=-1))]


def _peak_loop_gains(rig: Rig, dut: DeviceUnderTest, pairs: Sequence[DifferentialPair]) -> Bench:
    """Measure the highest loop gain for each way to break each pair, as `peak_PAIR_WAY_db`."""
    probes = [probe for pair in pairs for probe in _ways_to_break(pair)[-1]]
    # The right leg's loop passes through many gates, in parallel paths. It is opened here, so that
    # only each pair's own loop shows, and is later measured whole at the driver's pin.
    probed = ProbedCircuit.of(rig, dut, probes, leg_is_driven=False)

    def measure(results: Results, _: Measurement) -> Measurement:
        peaks_db = {}
        for index, pair in enumerate(pairs):
            for way, breaking in enumerate(_ways_to_break(pair)):
                gain_db = decibels(np.nan_to_num(probed.loop_gain(results, breaking)))
                peaks_db[f"peak_{index}_{way}_db"] = float(gain_db.max())
        return Measurement(peaks_db)

    analyses: dict[str, Analysis] = {}
    for pair in pairs:
        analyses |= probed.analyses(_ways_to_break(pair)[-1])
    return Bench("loops", probed.circuit, analyses, measure, design_text=probed.design_text)


def _loops(
    pairs: Sequence[DifferentialPair], metrics: Mapping[str, float]
) -> dict[str, tuple[Probe, ...]]:
    """Keep each way to break a pair at which the loop gain passes unity.

    Both gates of a pair may be in loops, such as an op-amp's own and a servo loop around it.
    """
    loops = {}
    for index, pair in enumerate(pairs):
        first_db, second_db, both_db = (metrics[f"peak_{index}_{way}_db"] for way in range(3))
        at_first, at_second, at_both = _ways_to_break(pair)
        if max(first_db, second_db) < both_db - _SINGLE_ENDED_DB:
            peaks_db = {at_both: both_db}
        else:
            peaks_db = {at_first: first_db, at_second: second_db}
        for probes, peak_db in peaks_db.items():
            if peak_db > 0:
                loops[_loop_name(pair, probes)] = probes
    return loops


def _loop_name(pair: DifferentialPair, probes: Sequence[Probe]) -> str:
    """Name a loop by its gate and its pair's tail, as in `gate f1 on first/tail`."""
    gates = " and ".join(probe.gate for probe in probes)
    return f"gate {gates} on {pair.tails[0]}".replace("__", "/")


def _held_by_leakage(dut: DeviceUnderTest, found: Measurement) -> tuple[str, ...]:
    """Find the inner nets of pseudo-resistors: no resistor and no conducting channel is on them."""
    conducting, leaking = set(dut.netlist.ports), set[str]()
    for (_model, _gate, channel), state in found.transistors.items():
        if state.current_ua > _LEAKAGE_UA:
            conducting |= channel
        else:
            leaking |= channel
    on_capacitors, on_gates = set[str](), set[str]()
    for device in dut.netlist.devices:
        if device.model.kind in RESISTORS:
            conducting.update(device.nets)
        elif device.model.kind is Kind.CAPACITOR:
            on_capacitors.update(device.nets)
        elif device.model.kind is Kind.MOSFET and device.nets[1] not in device.nets[0:3:2]:
            on_gates.add(device.nets[1])
    # The output of a logic gate carries no current either, but it has gates and no capacitor.
    return tuple(sorted(leaking - conducting - (on_gates - on_capacitors)))
