"""The nets into which leakage can flow, and how far a little of it moves the circuit."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from ecg2gds.cells.netlist import Device, Netlist
from ecg2gds.flows.benches.analyses import ac_at
from ecg2gds.flows.benches.bench import Bench, DeviceUnderTest, Measurement
from ecg2gds.flows.extract.node_names import GROUND
from ecg2gds.flows.extract.parasitics import Parasitics
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results
from ecg2gds.pdk.devices import Kind

_NEARLY_DC_HZ = 1e-7


class LeakSite(NamedTuple):
    """A net that is tried. `transfer_ohm` is the most that any node moves, per ampere into it."""

    net: str
    is_pin: bool
    transfer_ohm: float | None = None  # None where no small-signal analysis has told


def leak_sites(netlist: Netlist) -> list[LeakSite]:
    """Return every pin, and every inner net that has a junction or a MIM on it."""
    leaky = {net for device in netlist.devices for net in _leaky_nets(device)}
    inner_nets = sorted(leaky - {GROUND, *netlist.ports})
    return [
        *(LeakSite(net, is_pin=False) for net in inner_nets),
        *(LeakSite(port, is_pin=True) for port in netlist.ports),
    ]


def _leaky_nets(device: Device) -> Iterator[str]:
    is_above_silicon = "poly" in device.model.name or device.model.kind is Kind.METAL_RESISTOR
    for terminal, net in zip(device.model.terminals, device.nets, strict=True):
        is_insulated = terminal in ("g", "gate") or (is_above_silicon and terminal != "substrate")
        if not is_insulated:
            yield net


def leak_position_um(extracted: Parasitics, net: str) -> tuple[float, float] | None:
    """Return the place of a device amid those on a net: of one that can leak, if there is any."""
    drawn = [d for d in extracted.netlist.devices if d.name in extracted.positions_um]
    on_net = [device for device in map(extracted.on_nets, drawn) if net in device.nets]
    leaky = [device for device in on_net if net in _leaky_nets(device)]
    places = [extracted.positions_um[device.name] for device in leaky or on_net]
    if not places:
        return None
    middle_x, middle_y = (sum(axis) / len(places) for axis in zip(*places, strict=True))
    return min(places, key=lambda place: abs(place[0] - middle_x) + abs(place[1] - middle_y))


def with_leaks(dut: DeviceUnderTest, waveforms: Mapping[str, str]) -> DeviceUnderTest:
    """Return the design with a current source into each of these nets, numbered from 0."""
    body, ends, name = dut.text.rpartition(".ends")
    sources = "".join(
        f"Ileak{number} {GROUND} {net} {waveform}\n"
        for number, (net, waveform) in enumerate(waveforms.items())
    )
    return replace(dut, text=body + sources + ends + name, lumped=None)


def transfer_resistances(at_rest: Bench, dut: DeviceUnderTest, nets: Sequence[str]) -> Bench:
    """Measure the `transfer_ohm` of each net, in the circuit of another bench."""

    def measure(results: Results, _: Measurement) -> Measurement:
        metrics = {}
        for number, net in enumerate(nets):
            vectors = results[f"net{number}"]
            nodes = (name for name in vectors if name != "frequency" and "#" not in name)
            metrics[net] = float(np.abs([vectors[node][0] for node in nodes]).max())
        return Measurement(metrics)

    analyses = {
        f"net{number}": Analysis(ac_at(_NEARLY_DC_HZ), (), f"i.xdut.ileak{number}")
        for number in range(len(nets))
    }
    text = with_leaks(dut, dict.fromkeys(nets, "dc 0 ac 0")).text
    return Bench("sensitivity", at_rest.circuit, analyses, measure, design_text=text)


def without_lesser_joints(sites: Sequence[LeakSite], netlist: Netlist) -> list[LeakSite]:
    """Drop each joint of a transistor stack that `sites` lists after another net of that stack.

    A stack with one gate is one long transistor. A pseudo-resistor may have a hundred such joints.
    """
    terminals: defaultdict[str, list[tuple[Device, str]]] = defaultdict(list)
    for device in netlist.devices:
        for terminal, net in zip(device.model.terminals, device.nets, strict=True):
            terminals[net].append((device, terminal))
    joints = {net for net, on_net in terminals.items() if _is_joint(on_net)} - set(netlist.ports)
    stacks = DisjointSet(device for joint in joints for device, _ in terminals[joint])
    for joint in joints:
        stacks.merge(*(device for device, _ in terminals[joint]))
    kept = []
    seen_stacks: set[Device] = set()
    for site in sites:
        on_channels = (device for device, terminal in terminals[site.net] if terminal in ("d", "s"))
        its_stacks = {stacks[device] for device in on_channels if device in stacks}
        if not (site.net in joints and its_stacks <= seen_stacks):
            kept.append(site)
        seen_stacks |= its_stacks
    return kept


def _is_joint(on_net: Sequence[tuple[Device, str]]) -> bool:
    if len(on_net) != 2 or not all(terminal in ("d", "s") for _, terminal in on_net):
        return False
    (first, _), (second, _) = on_net
    return first.model is second.model and first.nets[1] == second.nets[1]
