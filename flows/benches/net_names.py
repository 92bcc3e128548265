"""Names for inner nets and devices that ngspice's control language can read."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ecg2gds.flows.extract.node_names import GROUND
from ecg2gds.flows.extract.parasitics import Parasitics


def flat_name(path: str) -> str:
    """Turn `first/ota/tail` into `first__ota__tail`. To ngspice, a slash would be a division."""
    return re.sub(r"[^a-z0-9_]", "_", path.lower().replace("/", "__"))


def with_flat_names(*netlists: Parasitics) -> list[Parasitics]:
    """Rename the inner nodes of several netlists alike, keeping different nodes apart.

    Devices get flat names too. Theirs end in a number of their own, and so stay apart.
    """
    ports = {port for each in netlists for port in each.netlist.ports} | {GROUND}
    nodes = sorted({node for each in netlists for node in _nodes(each)} - ports)
    taken = {node.lower() for node in ports} | {node for node in nodes if flat_name(node) == node}
    new_names = {}
    for node in nodes:
        name = flat_name(node)
        if name != node:
            while name in taken:
                name += "_"
            taken.add(name)
            new_names[node] = name
    return [_renamed(each, new_names) for each in netlists]


def _nodes(parasitics: Parasitics) -> set[str]:
    on_devices = {node for device in parasitics.netlist.devices for node in device.nets}
    return on_devices | parasitics.net_of.keys()


def _renamed(parasitics: Parasitics, new_names: Mapping[str, str]) -> Parasitics:
    def name(node: str) -> str:
        return new_names.get(node, node)

    def branches(old: Sequence[tuple[str, str, float]]) -> tuple[tuple[str, str, float], ...]:
        return tuple((name(first), name(second), value) for first, second, value in old)

    devices = tuple(
        replace(device, name=flat_name(device.name), nets=tuple(map(name, device.nets)))
        for device in parasitics.netlist.devices
    )
    return replace(
        parasitics,
        netlist=replace(parasitics.netlist, devices=devices),
        resistors_ohm=branches(parasitics.resistors_ohm),
        capacitors_ff=branches(parasitics.capacitors_ff),
        net_of={name(node): name(net) for node, net in parasitics.net_of.items()},
    )
