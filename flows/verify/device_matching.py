"""Pairing the devices that are left over when two circuits differ, each with its likeliest partner.

This only serves to explain a mismatch. The verdict comes from `isomorphism`.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import count, islice, product

from ecg2gds.flows.verify.combined_devices import CombinedDevice
from ecg2gds.flows.verify.isomorphism import DevicePair, devices_in
from ecg2gds.flows.verify.joint_graph import terminal_role
from ecg2gds.pdk.devices import Kind

_MOST_CANDIDATES = 40_000  # pairs of devices that are scored for one pair of nets
_MOST_PAIRS_FOR_LEFTOVER = 200  # pairs that a leftover finger is tried against
_CONFLICT_SCORE = -0.5  # for a terminal on a net that is matched with another
_LEAST_USEFUL_OVERLAP = 0.3  # two unmatched nets with less in common count against a pair


def similar_devices(
    layout_devices: Sequence[CombinedDevice],
    netlist_devices: Sequence[CombinedDevice],
    net_map: Mapping[str, str],
    equal: Sequence[DevicePair],
) -> list[DevicePair]:
    """Pair up the devices that are not in `equal`, by how well they agree under `net_map`.

    A device is in several pairs if a fault has split it, or merged it with another.
    """
    paired = set(devices_in(equal))
    layout = _Unpaired(layout_devices, paired)
    netlist = _Unpaired(netlist_devices, paired)
    return _GreedyMatcher(layout, netlist, net_map).run()


class _Unpaired:
    """The devices of one circuit that have no equal partner."""

    def __init__(self, devices: Sequence[CombinedDevice], paired: set[CombinedDevice]) -> None:
        self.devices = [device for device in devices if device not in paired]
        self.terminal_counts = Counter(net for device in devices for net in device.nets)
        self.devices_on: dict[str, list[CombinedDevice]] = defaultdict(list)
        # For each net, the kinds of terminal that are on it, both with and without their sizes.
        self.features: dict[str, Counter[object]] = defaultdict(Counter)
        for device in self.devices:
            size = round(device.parallel_size, 2), round(device.length_um, 2)
            for terminal, net in enumerate(device.nets):
                role = terminal_role(device, terminal)
                self.features[net][device.model.name, role] += 1
                self.features[net][device.model.name, role, size] += 1
            for net in dict.fromkeys(device.nets):
                self.devices_on[net].append(device)


class _GreedyMatcher:
    """Always pairs the two devices that score best, and extends the net map by their nets."""

    def __init__(self, layout: _Unpaired, netlist: _Unpaired, net_map: Mapping[str, str]) -> None:
        self._layout = layout
        self._netlist = netlist
        self._net_map = dict(net_map)
        self._matched_netlist_nets = set(net_map.values())
        self._paired: set[CombinedDevice] = set()
        self._pairs: list[DevicePair] = []
        # A heap of candidates: minus the score, a serial number for ties, and the two devices.
        self._queue: list[tuple[float, int, CombinedDevice, CombinedDevice]] = []
        self._serial_numbers = count()

    def run(self) -> list[DevicePair]:
        """Pair the devices on matched nets first, then any others, and then the leftovers."""
        for layout_net, netlist_net in self._net_map.items():
            self._enqueue_devices_on(layout_net, netlist_net)
        self._pair_from_queue()
        self._enqueue(self._layout.devices, self._netlist.devices)
        self._pair_from_queue()
        self._attach_leftovers()
        return self._pairs

    def _enqueue_devices_on(self, layout_net: str, netlist_net: str) -> None:
        self._enqueue(self._layout.devices_on[layout_net], self._netlist.devices_on[netlist_net])

    def _enqueue(
        self, layout_devices: Sequence[CombinedDevice], netlist_devices: Sequence[CombinedDevice]
    ) -> None:
        """Score the free devices of one side against the other's, and queue the plausible pairs."""
        candidates = product(
            [device for device in layout_devices if device not in self._paired],
            [device for device in netlist_devices if device not in self._paired],
        )
        for in_layout, in_netlist in islice(candidates, _MOST_CANDIDATES):
            if not _is_same_kind(in_layout, in_netlist):
                continue
            score, nets = self._score(in_layout, in_netlist)
            if score > 0 and self._count_conflicts(in_layout.nets, nets) <= len(nets) // 2:
                entry = (-score, next(self._serial_numbers), in_layout, in_netlist)
                heapq.heappush(self._queue, entry)

    def _pair_from_queue(self) -> None:
        """Pair the best candidates until the queue is empty."""
        while self._queue:
            minus_score, _, in_layout, in_netlist = heapq.heappop(self._queue)
            if in_layout in self._paired or in_netlist in self._paired:
                continue
            score, nets = self._score(in_layout, in_netlist)
            if score < -minus_score - 1e-9:
                # Nets that were matched in the meantime have lowered its score.
                self._enqueue([in_layout], [in_netlist])
                continue
            self._paired |= {in_layout, in_netlist}
            self._pairs.append(DevicePair(in_layout, in_netlist, nets))
            for layout_net, netlist_net in zip(in_layout.nets, nets, strict=True):
                if not self._is_either_matched(layout_net, netlist_net):
                    self._net_map[layout_net] = netlist_net
                    self._matched_netlist_nets.add(netlist_net)
                    self._enqueue_devices_on(layout_net, netlist_net)

    def _attach_leftovers(self) -> None:
        """Give each device that is still alone a share in a pair that is too small on its side.

        An open can split the fingers of one device in two, and a short can merge two devices.
        """
        unequal = [pair for pair in self._pairs if not _is_same_size(pair.layout, pair.netlist)]
        for device in (*self._layout.devices, *self._netlist.devices):
            if device in self._paired:
                continue
            options: dict[DevicePair, float] = {}
            for pair in unequal[:_MOST_PAIRS_FOR_LEFTOVER]:
                if device.from_layout:
                    sibling, whole = pair.layout, pair.netlist
                    in_layout, in_netlist = device, whole
                else:
                    sibling, whole = pair.netlist, pair.layout
                    in_layout, in_netlist = whole, device
                if _could_complete(device, sibling, whole):
                    score, nets = self._score(in_layout, in_netlist)
                    if self._count_conflicts(in_layout.nets, nets) <= 1:
                        options[DevicePair(in_layout, in_netlist, nets)] = score
            if options:
                self._pairs.append(max(options, key=options.__getitem__))

    def _score(
        self, in_layout: CombinedDevice, in_netlist: CombinedDevice
    ) -> tuple[float, tuple[str, ...]]:
        """How alike two devices are, and the order of the netlist device's nets that is best."""
        device_score = 0.0
        if in_layout.model is in_netlist.model:
            device_score += 1
            if in_layout.has_parallel_size_of(in_netlist):
                device_score += 0.5
            if in_layout.has_length_of(in_netlist):
                device_score += 0.5
        return max(
            (device_score + sum(map(self._terminal_score, in_layout.nets, nets)), nets)
            for nets in in_netlist.net_orders()
        )

    def _terminal_score(self, layout_net: str, netlist_net: str) -> float:
        """How strongly a terminal on these two nets speaks for a pair. It may be negative."""
        if self._net_map.get(layout_net) == netlist_net:
            # Sharing a supply says less than sharing a net of two terminals.
            return 1 + 1 / math.log2(2 + self._netlist.terminal_counts[netlist_net])
        if self._is_either_matched(layout_net, netlist_net):
            return _CONFLICT_SCORE
        in_layout = self._layout.features[layout_net]
        in_netlist = self._netlist.features[netlist_net]
        overlap = (in_layout & in_netlist).total() / (in_layout | in_netlist).total()
        return overlap - _LEAST_USEFUL_OVERLAP

    def _is_either_matched(self, layout_net: str, netlist_net: str) -> bool:
        return layout_net in self._net_map or netlist_net in self._matched_netlist_nets

    def _count_conflicts(self, layout_nets: Sequence[str], netlist_nets: Sequence[str]) -> int:
        """The number of terminals whose two nets are both matched, but not with each other."""
        return sum(
            layout_net in self._net_map
            and netlist_net in self._matched_netlist_nets
            and self._net_map[layout_net] != netlist_net
            for layout_net, netlist_net in zip(layout_nets, netlist_nets, strict=True)
        )


def _is_same_kind(in_layout: CombinedDevice, in_netlist: CombinedDevice) -> bool:
    """Whether two devices have the same terminals, so that one could be meant as the other."""
    if in_layout.model.kind is Kind.BLACK_BOX:
        return in_layout.model is in_netlist.model
    return in_layout.model.kind is in_netlist.model.kind


def _is_same_size(in_layout: CombinedDevice, in_netlist: CombinedDevice) -> bool:
    return in_layout.model is in_netlist.model and in_layout.has_size_of(in_netlist)


def _could_complete(device: CombinedDevice, sibling: CombinedDevice, whole: CombinedDevice) -> bool:
    """Whether `device` could be what `sibling` lacks of `whole`, its partner on the other side."""
    is_too_small = (
        sibling.parallel_size < whole.parallel_size or sibling.length_um < whole.length_um
    )
    return is_too_small and sibling.model is device.model and whole.model is device.model
