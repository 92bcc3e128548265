"""Finding the net map under which two circuits that differ have most in common."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ecg2gds.flows.verify.combined_devices import CombinedDevice
from ecg2gds.flows.verify.isomorphism import DevicePair, equal_devices
from ecg2gds.flows.verify.net_matching import CellKey, NetMatcher
from ecg2gds.pdk.wiring import connected_groups

_MOST_RETRIES = 4
_MOST_LOCAL_TERMINALS = 40  # a net with more is a supply or a clock, which goes everywhere


def best_net_map(
    layout_devices: Sequence[CombinedDevice],
    netlist_devices: Sequence[CombinedDevice],
    fixed: Mapping[str, str],
    cell_of: Callable[[CombinedDevice], CellKey],
) -> dict[str, str]:
    """Extend `fixed` to the net map that gives as many equal devices as can be found.

    A fault can make one net, or a stretch of a regular circuit, look just like another. So after
    a first match, the doubtful nets are matched again, outward from the reliable ones, for as long
    as that helps.
    """
    net_map = NetMatcher(layout_devices, netlist_devices, fixed, cell_of).match_similar()
    equal = equal_devices(net_map, layout_devices, netlist_devices)
    for _ in range(_MOST_RETRIES):
        if len(equal) == min(len(layout_devices), len(netlist_devices)):
            break
        reliable = {net: net_map[net] for net in _reliable_nets(layout_devices, equal, fixed)}
        matcher = NetMatcher(layout_devices, netlist_devices, reliable | dict(fixed), cell_of)
        matcher.grow_from_matched()
        new_map = matcher.match_similar()
        new_equal = equal_devices(new_map, layout_devices, netlist_devices)
        if len(new_equal) <= len(equal):
            break
        net_map, equal = new_map, new_equal
    return net_map


def _reliable_nets(
    layout_devices: Sequence[CombinedDevice], equal: Sequence[DevicePair], fixed: Mapping[str, str]
) -> list[str]:
    """The layout nets whose match can be believed.

    Those are the supplies and clocks, and each local net that has only paired devices on it and
    is joined by such devices to a pin or to the largest group of such nets.
    """
    paired = [pair.layout for pair in equal]
    unpaired = set(layout_devices).difference(paired)
    doubtful_nets = {net for device in unpaired for net in device.nets}
    terminal_counts = Counter(net for device in paired for net in device.nets)
    wide_nets = [net for net, count in terminal_counts.items() if count > _MOST_LOCAL_TERMINALS]
    local_nets = [
        net
        for net, count in terminal_counts.items()
        if count <= _MOST_LOCAL_TERMINALS and net not in doubtful_nets
    ]
    group_of = _group_nets(local_nets, paired)
    reliable_groups = {group_of[net] for net in fixed if net in group_of}
    if group_of:
        largest_group, _ = Counter(group_of.values()).most_common(1)[0]
        reliable_groups.add(largest_group)
    return wide_nets + [net for net in local_nets if group_of[net] in reliable_groups]


def _group_nets(nets: Sequence[str], devices: Sequence[CombinedDevice]) -> dict[str, int]:
    """A group number for each of these nets, shared by the nets that the devices join."""
    numbers = {net: number for number, net in enumerate(nets)}
    links: list[tuple[int, int]] = []
    for device in devices:
        on_device = [numbers[net] for net in device.nets if net in numbers]
        links += ((on_device[0], other) for other in on_device[1:])
    starts, ends = np.array(links, dtype=np.intp).reshape(-1, 2).T
    return dict(zip(nets, connected_groups(len(nets), starts, ends).tolist(), strict=True))
