"""Whether two circuits are the same: a pairing of their nets is proposed, and then proved."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import klayout.db as kdb

from ecg2gds.flows.verify.joint_graph import size_classes
from ecg2gds.flows.verify.net_matching import NetMatcher
from ecg2gds.flows.verify.parts import Part

_MAX_DEPTH = 500
_MAX_BRANCHES = 100_000
_MOST_PARTS_TO_SEARCH = 2000  # a search can take time that is exponential in their number


@dataclass(frozen=True)
class Pairing:
    """`nets` are the netlist part's, in the order of the layout part's terminals."""

    drawn: Part
    wanted: Part
    nets: tuple[str, ...]


def pair_nets(
    drawn: Sequence[Part], wanted: Sequence[Part], fixed: Mapping[str, str]
) -> dict[str, str] | None:
    """A one-to-one map of layout nets to netlist nets that extends `fixed`, or None.

    Under it the two have the same devices, of the same sizes, on the same nets.
    """
    if len(drawn) != len(wanted):
        return None
    classes = size_classes(drawn, wanted)
    our_classes, their_classes = classes[: len(drawn)], classes[len(drawn) :]
    if Counter(our_classes) != Counter(their_classes):
        return None
    matcher = NetMatcher(drawn, wanted, fixed)
    pairing = matcher.match_equal()
    if _proves(pairing, drawn, wanted):
        return pairing
    if not matcher.may_have_chosen_badly or len(drawn) > _MOST_PARTS_TO_SEARCH:
        return None
    # Nets that look the same need not be interchangeable. KLayout's search can undo a choice.
    pairing = _searched(_Graph(drawn, our_classes), _Graph(wanted, their_classes), fixed)
    return pairing if _proves(pairing, drawn, wanted) else None


def equal_parts(
    pairing: Mapping[str, str], drawn: Sequence[Part], wanted: Sequence[Part]
) -> list[Pairing]:
    """Each layout part with a netlist part of its model and size on the very same nets."""
    waiting: dict[object, list[Part]] = defaultdict(list)
    for part in wanted:
        waiting[part.model.name, min(part.orders())].append(part)
    found = []
    for part in drawn:
        if all(net in pairing for net in part.nets):
            orders = [tuple(pairing[net] for net in order) for order in part.orders()]
            candidates = waiting[part.model.name, min(orders)]
            if fitting := [other for other in candidates if part.has_size_of(other)]:
                nearest = min(fitting, key=lambda other: abs(other.length_um - part.length_um))
                candidates.remove(nearest)
                found.append(Pairing(part, nearest, orders[0]))
    return found


def _proves(pairing: Mapping[str, str], drawn: Sequence[Part], wanted: Sequence[Part]) -> bool:
    is_one_to_one = len(set(pairing.values())) == len(pairing)
    return is_one_to_one and len(equal_parts(pairing, drawn, wanted)) == len(drawn) == len(wanted)


def _searched(ours: "_Graph", theirs: "_Graph", fixed: Mapping[str, str]) -> dict[str, str]:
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
    return {first.name: second.name for first, second in pairs if first and second} | dict(fixed)


class _Graph:
    """Parts as a KLayout netlist, with a device class for each model and size."""

    def __init__(self, parts: Sequence[Part], size_class_of: Sequence[int]) -> None:
        self.netlist, self.circuit = kdb.Netlist(), kdb.Circuit()
        self.circuit.name = "top"
        self.netlist.add(self.circuit)
        names = dict.fromkeys(net for part in parts for net in part.nets)
        self.nets = {name: self.circuit.create_net(name) for name in names}
        self._classes: dict[int, kdb.DeviceClass] = {}
        for part, size_class in zip(parts, size_class_of, strict=True):
            device = self.circuit.create_device(self._class_of(part, size_class))
            for terminal, net in enumerate(part.nets):
                device.connect_terminal(terminal, self.nets[net])

    def _class_of(self, part: Part, size_class: int) -> kdb.DeviceClass:
        if size_class not in self._classes:
            device_class = self._classes[size_class] = kdb.DeviceClass()
            device_class.name = f"class {size_class}"
            for terminal in part.model.terminals:
                device_class.add_terminal(kdb.DeviceTerminalDefinition(terminal))
            if pair := part.model.kind.interchangeable:
                device_class.equivalent_terminal_id(*pair)
            self.netlist.add(device_class)
        return self._classes[size_class]
