"""Finding labels that are on the wrong nets. Believing them would make sound wiring look wrong."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from ecg2gds.flows.verify.combined_devices import CombinedDevice
from ecg2gds.flows.verify.difference import Difference
from ecg2gds.flows.verify.isomorphism import equal_devices
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.flows.verify.pins import Pins, PortLabel, net_name
from ecg2gds.flows.verify.wording import position

_MOST_LABELS_TO_RETRY = 16


def match_despite_labels(
    circuit: LayoutCircuit,
    layout_devices: Sequence[CombinedDevice],
    netlist_devices: Sequence[CombinedDevice],
    pins: Pins,
    match: Callable[[Mapping[str, str]], dict[str, str]],
) -> tuple[dict[str, str], Pins, list[Difference]]:
    """Match the nets, and overrule the labels if the circuits agree better without some of them.

    `match` extends some pairs of nets to a whole net map. Returns the best net map, the pins that
    agree with it, and a difference for each label that does not.
    """

    def count_equal(net_map: Mapping[str, str]) -> int:
        return len(equal_devices(net_map, layout_devices, netlist_devices))

    map_with_labels = match(pins.fixed)
    equal = equal_devices(map_with_labels, layout_devices, netlist_devices)
    paired = {pair.layout for pair in equal}
    doubtful_nets = {net for device in set(layout_devices) - paired for net in device.nets}
    is_best_possible = len(equal) == min(len(layout_devices), len(netlist_devices))
    if is_best_possible or doubtful_nets.isdisjoint(pins.fixed):
        return map_with_labels, pins, []

    # A wrong label can disturb the match far from itself, so no label is trusted at first.
    net_map = match({})
    count_without_labels = count_equal(net_map)
    if count_without_labels <= len(equal):
        return map_with_labels, pins, []

    # A symmetric circuit has several equally good maps. Seek one that blames the fewest labels.
    trusted = {net: name for net, name in pins.fixed.items() if net_map.get(net) == name}
    blamed = [net for net in pins.fixed if net not in trusted]
    for net in blamed[:_MOST_LABELS_TO_RETRY]:
        other_map = match(trusted | {net: pins.fixed[net]})
        if count_equal(other_map) >= count_without_labels:
            trusted[net] = pins.fixed[net]
            net_map = other_map

    misplaced = _misplaced_labels(circuit, pins, net_map)
    differences = [
        Difference(
            "pin",
            f"the label {label.port} at {position(label.site.x, label.site.y)} is on what the "
            f"netlist calls {net_map[net_name(circuit, label.site)]}",
        )
        for label in misplaced
    ]
    return net_map, _pins_without(circuit, pins, misplaced), differences


def _misplaced_labels(
    circuit: LayoutCircuit, pins: Pins, net_map: Mapping[str, str]
) -> list[PortLabel]:
    """The labels whose nets the net map takes for other nets than their ports are on."""
    labels_and_nets = [(label, net_name(circuit, label.site)) for label in pins.labels]
    # Where the labels of two ports are on one net, the fault is a short and not a label.
    shorted = {net for label, net in labels_and_nets if pins.fixed.get(net) != label.netlist_net}
    return [
        label
        for label, net in labels_and_nets
        if net not in shorted and net in net_map and net_map[net] != label.netlist_net
    ]


def _pins_without(circuit: LayoutCircuit, pins: Pins, misplaced: Sequence[PortLabel]) -> Pins:
    """The pins without any on the nets of the misplaced labels."""
    nets = {net_name(circuit, label.site) for label in misplaced}
    return replace(
        pins,
        labels=[label for label in pins.labels if net_name(circuit, label.site) not in nets],
        fixed={net: name for net, name in pins.fixed.items() if net not in nets},
    )
