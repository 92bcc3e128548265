"""From the roles of an amplifier's pins to the rig that its benches use."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from ecg2gds.cells.errors import UnknownNameError
from ecg2gds.cells.netlist import Netlist
from ecg2gds.flows.benches.net_names import flat_name
from ecg2gds.flows.benches.rig import Probe, Rig
from ecg2gds.flows.benches.survey import Survey
from ecg2gds.flows.benches.switched_filters import LowPassNets, SwitchedFilters
from ecg2gds.flows.benches.topology import must_flow_out, right_leg_nets
from ecg2gds.flows.extract.node_names import GROUND, spice_name
from ecg2gds.flows.specs.hints import FrontEndHints
from ecg2gds.flows.specs.pins import Pins

# The recorded ECG is compared in this band at least. Otherwise an amplifier with far too narrow a
# band would be judged against a record that has lost as much.
_MONITORING_BAND_HZ = (0.67, 40.0)


def amplifier_rig(pins: Pins, hints: FrontEndHints, supply_v: float, schematic: Netlist) -> Rig:
    """Make the rig at the nominal supply, from what the designer has stated."""
    nodes = dict(_nodes_by_role(pins))
    supplies = [spice_name(pin) for pin in pins.named("supply")]
    grounds = [GROUND, *map(spice_name, pins.named("ground"))]
    bias_ua, held_v = {}, {}
    for number, (pin, current_ua) in enumerate(pins.bias_ua.items(), 1):
        node = "bias" if number == 1 else f"bias{number}"
        nodes[pin] = node
        flows_out = must_flow_out(schematic, spice_name(pin), supplies, grounds)
        bias_ua[node] = -abs(current_ua) if flows_out else current_ua
    for number, (pin, volts) in enumerate(pins.held_v.items(), 1):
        if math.isclose(volts, supply_v):  # A pin that is tied high follows the supply.
            nodes[pin] = "vdd"
        else:
            nodes[pin] = f"held{number}"
            held_v[nodes[pin]] = volts
    capacitors_f = {}
    for ends, c_uf in pins.capacitors_uf.items():
        first, second = (nodes.setdefault(pin, f"cap{len(nodes)}") for pin in ends.split())
        capacitors_f[first, second] = c_uf * 1e-6
    reference_v = supply_v / 2 if pins.reference_v is None else pins.reference_v
    input_v = reference_v if pins.input_v is None else pins.input_v
    rig = Rig(
        supply_v,
        nodes={spice_name(pin): node for pin, node in nodes.items()},
        bias_ua=bias_ua,
        held_v=held_v,
        capacitors_f=capacitors_f,
        reference_share=reference_v / supply_v,
        input_share=input_v / supply_v,
        load_f=pins.load_pf * 1e-12,
        load_ohm=pins.load_kohm * 1e3 if pins.load_kohm else None,
        is_op_amp=bool(pins.inputs),
    )
    return _with_hints(rig, hints, schematic)


def with_survey(rig: Rig, hints: FrontEndHints, survey: Survey) -> Rig:
    """Fill in what the hints left open."""
    low_hz, high_hz = survey.band_hz
    least_low_hz, least_high_hz = _MONITORING_BAND_HZ
    nodes = rig.nodes
    if survey.is_inverting and not rig.has("inl"):
        swapped = {"inp": "inn", "inn": "inp"}
        nodes = {port: swapped.get(node, node) for port, node in nodes.items()}
    return replace(
        rig,
        nodes=nodes,
        gain=hints.gain or survey.gain,
        band_hz=hints.band_hz or survey.band_hz,
        ecg_band_hz=hints.band_hz or (min(low_hz, least_low_hz), max(high_hz, least_high_hz)),
        loops=survey.loops if hints.loops is None else rig.loops,
    )


def net_called(path: str, schematic: Netlist) -> str:
    """Return the schematic's name for a net that a designer has named by its path."""
    nets = {flat_name(net): net for device in schematic.devices for net in device.nets}
    if flat_name(path) not in nets:
        raise UnknownNameError("net", path, (net.replace("__", "/") for net in nets.values()))
    return nets[flat_name(path)]


def _nodes_by_role(pins: Pins) -> Iterator[tuple[str, str]]:
    """Yield each pin that has a fixed node in the benches, with that node."""
    inputs = pins.named("electrodes") or pins.named("inputs")
    yield from zip(inputs, ("inp", "inn", "inl"), strict=False)
    output_nodes = ("outp",) if pins.negative_output else ("out", "out2")
    yield from zip(pins.named("output"), output_nodes, strict=False)
    shared_nodes = {
        "negative_output": "outn",
        "right_leg": "rl",
        "supply": "vdd",
        "ground": GROUND,
        "reference": "ref",
        "reset_n": "reset_n",
        "clock": "clk",
        "lead_off": "lead_off",
    }
    for role, node in shared_nodes.items():
        for pin in pins.named(role):
            yield pin, node
    for number, pin in enumerate(pins.named("unconnected"), 1):
        yield pin, f"open{number}"


def _with_hints(rig: Rig, hints: FrontEndHints, schematic: Netlist) -> Rig:
    def nets(paths: Iterable[str]) -> tuple[str, ...]:
        return tuple(net_called(path, schematic) for path in paths)

    filters = [LowPassNets(*nets(paths)) for paths in hints.switched_filters]
    if hints.right_leg_feeds is None:
        feeds = _right_leg_nets(rig, schematic)
    else:
        feeds = nets(hints.right_leg_feeds)
    return replace(
        rig,
        gain=hints.gain or 0,
        band_hz=hints.band_hz or rig.band_hz,
        ecg_band_hz=hints.band_hz or rig.band_hz,
        noise_band_hz=hints.noise_band_hz,
        loops=_stated_loops(hints.loops or {}, schematic),
        right_leg_feeds=feeds,
        switched_filters=SwitchedFilters(hints.clock_hz, filters) if filters else None,
        is_large=hints.is_large,
    )


def _stated_loops(
    loops: Mapping[str, str | tuple[str, str]], schematic: Netlist
) -> dict[str, tuple[Probe, ...]]:
    probes: dict[str, tuple[Probe, ...]] = {}
    for name, place in loops.items():
        if isinstance(place, str):
            gate, drain = "", net_called(place, schematic)
        else:
            gate, drain = (net_called(path, schematic) for path in place)
        probes[name] = (Probe(gate, (drain,)),)
    return probes


def _right_leg_nets(rig: Rig, schematic: Netlist) -> tuple[str, ...]:
    port_on = {node: port for port, node in rig.nodes.items()}
    if not rig.has_right_leg:
        return ()
    outputs = [port for node, port in port_on.items() if node.startswith("out")]
    return tuple(sorted(right_leg_nets(schematic, port_on["rl"], rig.rail_ports, outputs)))
