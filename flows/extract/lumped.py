"""An extracted netlist with far fewer nodes and devices, for benches slower than its wires."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import astuple, replace

from scipy.cluster.hierarchy import DisjointSet

from ecg2gds.cells.netlist import Device, Junctions
from ecg2gds.flows.extract.network import Network
from ecg2gds.flows.extract.parasitics import Parasitics
from ecg2gds.pdk.devices import POLY_END_OHM_UM, POLY_RESISTOR, POLY_SHEET_OHM, Kind

_ENDS_UM = 2 * POLY_END_OHM_UM / POLY_SHEET_OHM  # the two that a joint has, as a length of the body
_LONGEST_CHAIN_UM = 600  # its own time constant is then 30 ns
_SMALLEST_FF = 0.002


def lumped(
    parasitics: Parasitics, within_ohm: float = math.inf, whole: Collection[str] = ()
) -> Parasitics:
    """Each net becomes one node, or nodes that each stand for `within_ohm` of wire at most.
    The nets in `whole` become one node in any case.

    A net's capacitance goes to its first node. Equal devices in parallel become one, with their
    mean junctions, and so do short resistor segments in series.

    Long transients need this for speed. At teraohms it is also the more exact, since rounding in
    a few ohms of wire is a current of the same size as the one sought.
    """
    netlist, capacitors = parasitics.netlist, Network()
    node_of = _clusters(parasitics, within_ohm, whole)
    devices = [replace(d, nets=tuple(node_of.get(n, n) for n in d.nets)) for d in netlist.devices]
    names = sorted({*node_of.values(), *(n for d in devices for n in d.nets)})
    number = {name: index for index, name in enumerate(names)}
    for first, second, ff in parasitics.capacitors_ff:
        capacitors.connect(number[parasitics.net_of[first]], number[parasitics.net_of[second]], ff)
    wires = [
        (node_of[a], node_of[b], ohm)
        for a, b, ohm in parasitics.resistors_ohm
        if node_of[a] != node_of[b]
    ]
    wires += (
        (port, node_of[port], 0.0) for port in netlist.ports if node_of.get(port, port) != port
    )
    kept = {*netlist.ports, *(node for a, b, _ in wires for node in (a, b))}
    # A dummy capacitor does nothing either, but it counts in a design's capacitance.
    working = [d for d in devices if len(set(d.nets)) > 1 or d.model.kind is Kind.CAPACITOR]
    chains = _Chains(working, kept)
    for gone, shares in chains.merge():
        for other, ff in capacitors.remove(number[gone]).items():
            for end, share in shares:
                capacitors.connect(number[end], other, ff * share)
    parallel: dict[Device, list[Device]] = defaultdict(list)
    for device in map(_facing_one_way, chains.devices.values()):
        parallel[replace(device, name="", count=1, junctions=None)].append(device)
    left = kept.union(*(device.nets for device in chains.devices.values()))
    return replace(
        parasitics,
        netlist=replace(netlist, devices=tuple(map(_as_one, parallel.values()))),
        resistors_ohm=(*wires,),
        net_of={node: net for node, net in parasitics.net_of.items() if node in left},
        capacitors_ff=tuple(
            (names[a], names[b], ff) for a, b, ff in capacitors.branches() if ff >= _SMALLEST_FF
        ),
    )


def _clusters(parasitics: Parasitics, within_ohm: float, whole: Collection[str]) -> dict[str, str]:
    """For each node, the one that stands for it. The smallest resistors are shorted first."""
    if math.isinf(within_ohm):
        return dict(parasitics.net_of)
    sets, across_ohm = DisjointSet(parasitics.net_of), defaultdict[str, float](float)
    for first, second, ohm in sorted(parasitics.resistors_ohm, key=lambda wire: wire[2]):
        total_ohm = across_ohm[sets[first]] + ohm + across_ohm[sets[second]]
        if (total_ohm <= within_ohm or parasitics.net_of[first] in whole) and sets.merge(
            first, second
        ):
            across_ohm[sets[first]] = total_ohm
    # A net's first node bears its name, which is the shortest.
    firsts = ((min(nodes, key=lambda n: (len(n), n)), nodes) for nodes in sets.subsets())
    return {node: first for first, nodes in firsts for node in sorted(nodes)}


class _Chains:
    def __init__(self, devices: Sequence[Device], kept: Collection[str]) -> None:
        self.devices, self._kept = dict(enumerate(devices)), kept
        self._users: dict[str, list[int]] = defaultdict(list)
        for index, device in self.devices.items():
            for net in device.nets:
                self._users[net].append(index)

    def merge(self) -> Iterator[tuple[str, list[tuple[str, float]]]]:
        """Each net that goes, with the two that take over its capacitance and their shares."""
        for net, users in sorted(self._users.items()):
            if net in self._kept or len(users) != 2 or users[0] == users[1]:
                continue
            first, second = pair = [self.devices[index] for index in users]
            ends = [end for device in pair for end in device.nets[:2] if end != net]
            length_um = first.l_um + second.l_um + _ENDS_UM
            if (
                first.model is second.model is POLY_RESISTOR
                and (first.w_um, first.count, first.nets[2])
                == (second.w_um, second.count, second.nets[2])
                and len(set(ends)) == 2
                and length_um <= _LONGEST_CHAIN_UM
            ):
                self.devices[users[0]] = replace(first, nets=(*ends, first.nets[2]), l_um=length_um)
                del self.devices[users[1]]
                self._users[ends[1]][self._users[ends[1]].index(users[1])] = users[0]
                share = second.l_um / (first.l_um + second.l_um)
                yield net, [(ends[0], share), (ends[1], 1 - share)]


def _facing_one_way(device: Device) -> Device:
    if device.model.kind is not Kind.MOSFET or device.nets[0] <= device.nets[2]:
        return device
    (drain, gate, source, bulk), old = device.nets, device.junctions
    swapped = old and Junctions(
        old.source_area_um2, old.drain_area_um2, old.source_perimeter_um, old.drain_perimeter_um
    )
    return replace(device, nets=(source, gate, drain, bulk), junctions=swapped)


def _as_one(equal: list[Device]) -> Device:
    sizes = [astuple(device.junctions) for device in equal if device.junctions]
    mean = (
        Junctions(*(sum(column) / len(equal) for column in zip(*sizes, strict=True)))
        if sizes
        else None
    )
    return replace(equal[0], count=sum(device.count for device in equal), junctions=mean)
