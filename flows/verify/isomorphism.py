"""Whether two circuits are the same. KLayout finds the pairing of nets; we then prove it."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import klayout.db as kdb

from ecg2gds.flows.verify.parts import Part

_MAX_DEPTH = 500
_MAX_BRANCHES = 100_000


def pair_nets(
    drawn: Sequence[Part], wanted: Sequence[Part], fixed: Mapping[str, str]
) -> dict[str, str] | None:
    """A one-to-one map of layout nets to netlist nets that extends `fixed`, or None.

    Under it the two have the same devices, of the same sizes, on the same nets.
    """
    sizes: dict[object, list[Part]] = defaultdict(list)
    for part in {
        (part.model, *_size(part)): part for part in sorted(wanted, key=lambda p: len(p.names))
    }.values():
        sizes[part.model].append(part)
    resized = []
    for part in drawn:
        fitting = [other for other in sizes[part.model] if part.has_size_of(other)]
        if not fitting:
            return None
        nearest = min(
            fitting, key=lambda o: abs(o.extent - part.extent) + abs(o.length_um - part.length_um)
        )
        resized.append(replace(part, extent=nearest.extent, length_um=nearest.length_um))
    if len(resized) != len(wanted):
        return None
    pairing = _proposed(resized, wanted, fixed) | dict(fixed)
    return pairing if _proves(pairing, resized, wanted) else None


def _size(part: Part) -> tuple[float, float]:
    return round(part.extent, 5), round(part.length_um, 5)


def _proves(pairing: Mapping[str, str], drawn: Sequence[Part], wanted: Sequence[Part]) -> bool:
    def census(parts: Sequence[Part]) -> Counter[object]:
        return Counter((part.model, _size(part), min(part.orders())) for part in parts)

    if len(set(pairing.values())) != len(pairing):
        return False
    if any(net not in pairing for part in drawn for net in part.nets):
        return False
    renamed = [replace(part, nets=tuple(pairing[net] for net in part.nets)) for part in drawn]
    return census(renamed) == census(wanted)


def _proposed(
    drawn: Sequence[Part], wanted: Sequence[Part], fixed: Mapping[str, str]
) -> dict[str, str]:
    ours, theirs = _Graph(drawn), _Graph(wanted)
    comparer, report = kdb.NetlistComparer(), kdb.NetlistCrossReference()
    comparer.dont_consider_net_names = True
    comparer.max_depth, comparer.max_branch_complexity = _MAX_DEPTH, _MAX_BRANCHES
    for our_net, their_net in fixed.items():
        if our_net in ours.nets and their_net in theirs.nets:
            comparer.same_nets(
                ours.circuit, theirs.circuit, ours.nets[our_net], theirs.nets[their_net], True
            )
    comparer.compare(ours.netlist, theirs.netlist, report)
    pairs = ((pair.first(), pair.second()) for pair in report.each_net_pair(ours.circuit))
    return {first.name: second.name for first, second in pairs if first and second}


class _Graph:
    """Parts as a KLayout netlist, with a device class for each model and size."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self.netlist, self.circuit = kdb.Netlist(), kdb.Circuit()
        self.circuit.name = "top"
        self.netlist.add(self.circuit)
        names = dict.fromkeys(net for part in parts for net in part.nets)
        self.nets = {name: self.circuit.create_net(name) for name in names}
        self._classes: dict[str, kdb.DeviceClass] = {}
        for part in parts:
            device = self.circuit.create_device(self._class_of(part))
            for terminal, net in enumerate(part.nets):
                device.connect_terminal(terminal, self.nets[net])

    def _class_of(self, part: Part) -> kdb.DeviceClass:
        name = f"{part.model.name} {_size(part)}"
        if name not in self._classes:
            device_class = self._classes[name] = kdb.DeviceClass()
            device_class.name = name
            for terminal in part.model.kind.terminals:
                device_class.add_terminal(kdb.DeviceTerminalDefinition(terminal))
            if pair := part.model.kind.interchangeable:
                device_class.equivalent_terminal_id(*pair)
            self.netlist.add(device_class)
        return self._classes[name]
