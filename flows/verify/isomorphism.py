"""Deciding whether two circuits are the same.

A match of their nets is first proposed, by heuristics or by a search, and then proved device by
device. Only the proof can give a pass. A "net map" takes layout nets to netlist nets.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import klayout.db as kdb

from ecg2gds.flows.verify.combined_devices import CombinedDevice
from ecg2gds.flows.verify.joint_graph import size_classes
from ecg2gds.flows.verify.net_matching import NetMatcher

_MAX_DEPTH = 500
_MAX_BRANCHES = 100_000
_MOST_DEVICES_TO_SEARCH = 2000  # a search can take time that is exponential in their number


@dataclass(frozen=True)
class DevicePair:
    """A device of the layout, and the device of the netlist that it is taken to be.

    `netlist_nets` are the netlist device's nets, in the order of the layout device's terminals.
    """

    layout: CombinedDevice
    netlist: CombinedDevice
    netlist_nets: tuple[str, ...]


def proved_net_map(
    layout_devices: Sequence[CombinedDevice],
    netlist_devices: Sequence[CombinedDevice],
    fixed: Mapping[str, str],
) -> dict[str, str] | None:
    """A one-to-one net map under which the two circuits are the same, or None if none is found.

    The map extends `fixed`. Under it, both have the same devices and sizes on the same nets.
    """
    count = len(layout_devices)
    if count != len(netlist_devices):
        return None
    classes = size_classes(layout_devices, netlist_devices)
    layout_classes, netlist_classes = classes[:count], classes[count:]
    if Counter(layout_classes) != Counter(netlist_classes):
        return None
    matcher = NetMatcher(layout_devices, netlist_devices, fixed)
    net_map = matcher.match_equal()
    if _is_proof(net_map, layout_devices, netlist_devices):
        return net_map
    if not matcher.may_have_chosen_badly or count > _MOST_DEVICES_TO_SEARCH:
        return None
    # Nets that look the same need not be interchangeable. KLayout's search can undo a choice.
    net_map = _search_with_klayout(
        _KLayoutNetlist(layout_devices, layout_classes),
        _KLayoutNetlist(netlist_devices, netlist_classes),
        fixed,
    )
    return net_map if _is_proof(net_map, layout_devices, netlist_devices) else None


def equal_devices(
    net_map: Mapping[str, str],
    layout_devices: Sequence[CombinedDevice],
    netlist_devices: Sequence[CombinedDevice],
) -> list[DevicePair]:
    """Pair each layout device with a netlist device of its model and size on the same nets.

    A device that has no such partner is left out, and none is used twice.
    """
    unpaired: dict[object, list[CombinedDevice]] = defaultdict(list)
    for device in netlist_devices:
        unpaired[device.model.name, min(device.net_orders())].append(device)
    pairs = []
    for device in layout_devices:
        if not all(net in net_map for net in device.nets):
            continue
        orders = [tuple(net_map[net] for net in order) for order in device.net_orders()]
        candidates = unpaired[device.model.name, min(orders)]
        if same_size := [other for other in candidates if device.has_size_of(other)]:
            partner = min(same_size, key=lambda other: abs(other.length_um - device.length_um))
            candidates.remove(partner)
            pairs.append(DevicePair(device, partner, orders[0]))
    return pairs


def devices_in(pairs: Sequence[DevicePair]) -> list[CombinedDevice]:
    """Both devices of every pair."""
    return [device for pair in pairs for device in (pair.layout, pair.netlist)]


def _is_proof(
    net_map: Mapping[str, str],
    layout_devices: Sequence[CombinedDevice],
    netlist_devices: Sequence[CombinedDevice],
) -> bool:
    """Whether a net map is one to one, and gives every device of both circuits an equal partner."""
    is_one_to_one = len(set(net_map.values())) == len(net_map)
    if not is_one_to_one:
        return False
    pairs = equal_devices(net_map, layout_devices, netlist_devices)
    return len(pairs) == len(layout_devices) == len(netlist_devices)


class _KLayoutNetlist:
    """One side's devices as a KLayout netlist, with a device class for each model and size."""

    def __init__(self, devices: Sequence[CombinedDevice], size_class_of: Sequence[int]) -> None:
        self.netlist = kdb.Netlist()
        self.circuit = kdb.Circuit()
        self.circuit.name = "top"
        self.netlist.add(self.circuit)
        names = dict.fromkeys(net for device in devices for net in device.nets)
        self.nets = {name: self.circuit.create_net(name) for name in names}
        self._classes: dict[int, kdb.DeviceClass] = {}
        for device, size_class in zip(devices, size_class_of, strict=True):
            created = self.circuit.create_device(self._class_of(device, size_class))
            for terminal, net in enumerate(device.nets):
                created.connect_terminal(terminal, self.nets[net])

    def _class_of(self, device: CombinedDevice, size_class: int) -> kdb.DeviceClass:
        if size_class not in self._classes:
            device_class = kdb.DeviceClass()
            device_class.name = f"class {size_class}"
            for terminal in device.model.terminals:
                device_class.add_terminal(kdb.DeviceTerminalDefinition(terminal))
            if interchangeable := device.model.kind.interchangeable:
                device_class.equivalent_terminal_id(*interchangeable)
            self.netlist.add(device_class)
            self._classes[size_class] = device_class
        return self._classes[size_class]


def _search_with_klayout(
    layout: _KLayoutNetlist, netlist: _KLayoutNetlist, fixed: Mapping[str, str]
) -> dict[str, str]:
    """The net map that KLayout's backtracking comparer proposes. It still has to be proved."""
    comparer = kdb.NetlistComparer()
    comparer.dont_consider_net_names = True
    comparer.max_depth = _MAX_DEPTH
    comparer.max_branch_complexity = _MAX_BRANCHES
    must_match = True
    for layout_net, netlist_net in fixed.items():
        if layout_net in layout.nets and netlist_net in netlist.nets:
            nets = layout.nets[layout_net], netlist.nets[netlist_net]
            comparer.same_nets(layout.circuit, netlist.circuit, *nets, must_match)
    report = kdb.NetlistCrossReference()
    comparer.compare(layout.netlist, netlist.netlist, report)
    pairs = ((pair.first(), pair.second()) for pair in report.each_net_pair(layout.circuit))
    return {first.name: second.name for first, second in pairs if first and second} | dict(fixed)
