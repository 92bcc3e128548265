"""Simplifying an extracted netlist, for benches whose signals are much slower than its wires."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple, replace
from typing import NamedTuple

from scipy.cluster.hierarchy import DisjointSet

from ecg2gds.cells.netlist import Device, Junctions
from ecg2gds.flows.extract.network import Network
from ecg2gds.flows.extract.parasitics import Branch, Parasitics
from ecg2gds.pdk.devices import POLY_END_OHM_UM, POLY_RESISTOR, POLY_SHEET_OHM, Kind

# The length of resistor body that has the resistance of the two ends which meet at a joint.
_JOINT_LENGTH_UM = 2 * POLY_END_OHM_UM / POLY_SHEET_OHM
_LONGEST_CHAIN_UM = 600  # its own time constant is then 30 ns
_SMALLEST_FF = 0.002


def lumped(
    parasitics: Parasitics, within_ohm: float = math.inf, single_node_nets: Collection[str] = ()
) -> Parasitics:
    """The same circuit with far fewer nodes and devices.

    Nodes that are joined by at most `within_ohm` of wire become one, so by default each net becomes
    one node. The nets in `single_node_nets` do so in any case. A net's capacitance goes to its
    first node. Equal devices in parallel become one, with their mean junctions, and so do short
    resistor segments in series.

    Long transients need this for speed. At teraohms it is also more exact, since rounding errors in
    a few ohms of wire give currents as large as the ones that are sought.
    """
    netlist = parasitics.netlist
    node_of = _merged_nodes(parasitics, within_ohm, single_node_nets)
    devices = [
        replace(device, nets=tuple(node_of.get(node, node) for node in device.nets))
        for device in netlist.devices
    ]
    all_nodes = set(node_of.values()).union(*(device.nets for device in devices))
    needed = set(netlist.ports).union(parasitics.net_of.values(), *(d.nets for d in devices))
    wires = _remaining_wires(parasitics, node_of, needed)
    kept_nodes = set(netlist.ports).union(*((first, second) for first, second, _ in wires))
    # A dummy capacitor does nothing either, but it counts in a design's capacitance.
    useful = [
        device
        for device in devices
        if len(set(device.nets)) > 1 or device.model.kind is Kind.CAPACITOR
    ]
    chained, joints = _combine_series(useful, kept_nodes)
    remaining_nodes = kept_nodes.union(*(device.nets for device in chained))
    return replace(
        parasitics,
        netlist=replace(netlist, devices=_combine_parallel(chained)),
        resistors_ohm=tuple(wires),
        net_of={node: net for node, net in parasitics.net_of.items() if node in remaining_nodes},
        capacitors_ff=tuple(_lumped_capacitors(parasitics, sorted(all_nodes), joints)),
    )


def _merged_nodes(
    parasitics: Parasitics, within_ohm: float, single_node_nets: Collection[str]
) -> dict[str, str]:
    """For each node, the one that stands for it. The smallest resistors are shorted first."""
    if math.isinf(within_ohm):
        return dict(parasitics.net_of)
    clusters = DisjointSet(parasitics.net_of)
    shorted_ohm: dict[str, float] = defaultdict(float)  # in each cluster, by its root
    for first, second, ohm in sorted(parasitics.resistors_ohm, key=_ohm_of):
        if clusters.connected(first, second):
            continue
        total_ohm = shorted_ohm[clusters[first]] + ohm + shorted_ohm[clusters[second]]
        if total_ohm <= within_ohm or parasitics.net_of[first] in single_node_nets:
            clusters.merge(first, second)
            shorted_ohm[clusters[first]] = total_ohm
    node_of = {}
    for nodes in clusters.subsets():
        # A net's first node bears the net's name, which is the shortest.
        shortest = min(nodes, key=lambda name: (len(name), name))
        node_of.update(dict.fromkeys(sorted(nodes), shortest))
    return node_of


def _ohm_of(resistor: Branch) -> float:
    _, _, ohm = resistor
    return ohm


def _remaining_wires(
    parasitics: Parasitics, node_of: Mapping[str, str], needed: Collection[str]
) -> list[Branch]:
    """The resistors between different merged nodes, and a link to each merged port.

    Parallel resistors become one, and nodes that are not `needed` are eliminated. Both are exact.
    """
    nodes = sorted(set(node_of.values()))
    number_of = {node: number for number, node in enumerate(nodes)}
    network = Network()
    wires: list[Branch] = []
    for first, second, ohm in parasitics.resistors_ohm:
        if first not in node_of:  # A schematic has no wires, but may have links between its ports.
            wires.append((first, second, ohm))
        elif node_of[first] != node_of[second]:
            network.connect(number_of[node_of[first]], number_of[node_of[second]], 1 / ohm)
    network.shrink({number_of[node] for node in nodes if node in needed})
    for first_number, second_number, siemens in network.branches():
        wires.append((nodes[first_number], nodes[second_number], 1 / siemens))
    for port in parasitics.netlist.ports:
        if node_of.get(port, port) != port:
            wires.append((port, node_of[port], 0.0))
    return wires


class _Joint(NamedTuple):
    """A node that vanished when two resistor segments became one."""

    node: str
    shares_by_end: dict[str, float]  # how the resistor's two ends take over its capacitance


def _combine_series(
    devices: Sequence[Device], kept_nodes: Collection[str]
) -> tuple[list[Device], list[_Joint]]:
    """Combine poly resistors in series. Returns the devices that remain, and the joints."""
    remaining = dict(enumerate(devices))
    indexes_on: dict[str, list[int]] = defaultdict(list)  # one entry for each terminal
    for index, device in remaining.items():
        for node in device.nets:
            indexes_on[node].append(index)
    joints = []
    for node, indexes in sorted(indexes_on.items()):
        if node in kept_nodes or len(indexes) != 2 or indexes[0] == indexes[1]:
            continue
        kept, absorbed = indexes
        first, second = remaining[kept], remaining[absorbed]
        if not _are_like_segments(first, second):
            continue
        ends = [end for end in (*first.nets[:2], *second.nets[:2]) if end != node]
        length_um = first.l_um + second.l_um + _JOINT_LENGTH_UM
        if len(ends) != 2 or ends[0] == ends[1] or length_um > _LONGEST_CHAIN_UM:
            continue
        _, _, bulk = first.nets
        remaining[kept] = replace(first, nets=(*ends, bulk), l_um=length_um)
        del remaining[absorbed]
        near_end, far_end = ends
        on_far_end = indexes_on[far_end]
        on_far_end[on_far_end.index(absorbed)] = kept
        near_share = second.l_um / (first.l_um + second.l_um)
        joints.append(_Joint(node, {near_end: near_share, far_end: 1 - near_share}))
    return list(remaining.values()), joints


def _are_like_segments(first: Device, second: Device) -> bool:
    """Whether two devices are poly resistors of the same width and number, on the same bulk."""
    return (
        first.model is second.model is POLY_RESISTOR
        and first.w_um == second.w_um
        and first.count == second.count
        and first.nets[-1] == second.nets[-1]
    )


def _lumped_capacitors(
    parasitics: Parasitics, nodes: Sequence[str], joints: Iterable[_Joint]
) -> Iterator[Branch]:
    """One capacitor between each two nets, with each joint's moved to its resistor's ends."""
    number_of = {node: number for number, node in enumerate(nodes)}
    net_of = parasitics.net_of
    capacitors = Network()
    for first, second, ff in parasitics.capacitors_ff:
        capacitors.connect(number_of[net_of[first]], number_of[net_of[second]], ff)
    for joint in joints:
        for other, ff in capacitors.remove(number_of[joint.node]).items():
            for end, share in joint.shares_by_end.items():
                capacitors.connect(number_of[end], other, ff * share)
    for first_number, second_number, ff in capacitors.branches():
        if ff >= _SMALLEST_FF:
            yield nodes[first_number], nodes[second_number], ff


def _combine_parallel(devices: Iterable[Device]) -> tuple[Device, ...]:
    """Combine the devices that differ only in name, number and junction sizes."""
    groups: dict[Device, list[Device]] = defaultdict(list)
    for device in map(_with_ordered_ends, devices):
        groups[parallel_key(device)].append(device)
    return tuple(map(_as_one, groups.values()))


def parallel_key(device: Device) -> Device:
    """What the devices that are combined in parallel have in common."""
    return replace(_with_ordered_ends(device), name="", count=1, junctions=None)


def _with_ordered_ends(device: Device) -> Device:
    """Turn a transistor round if needed, so that its drain's name sorts before its source's."""
    if device.model.kind is not Kind.MOSFET:
        return device
    drain, gate, source, bulk = device.nets
    if drain <= source:
        return device
    junctions = device.junctions
    if junctions:
        junctions = Junctions(
            drain_area_um2=junctions.source_area_um2,
            source_area_um2=junctions.drain_area_um2,
            drain_perimeter_um=junctions.source_perimeter_um,
            source_perimeter_um=junctions.drain_perimeter_um,
        )
    return replace(device, nets=(source, gate, drain, bulk), junctions=junctions)


def _as_one(equal: list[Device]) -> Device:
    """One device that stands for several equal ones, with their mean junction sizes."""
    sizes = [astuple(device.junctions) for device in equal if device.junctions]
    means = [sum(column) / len(equal) for column in zip(*sizes, strict=True)]
    junctions = Junctions(*means) if sizes else None
    return replace(equal[0], count=sum(device.count for device in equal), junctions=junctions)
