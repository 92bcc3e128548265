"""The layout's devices and the netlist's as one graph, whose nets can be told apart by colours.

A net's colour is a hash of its surroundings, which reach one device further with each refinement
(Ebeling, "GeminiII: A Second Generation Layout Validation Program").
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ecg2gds.flows.verify.combined_devices import CombinedDevice
from ecg2gds.pdk.wiring import Ids, connected_groups

type Colours = NDArray[np.uint64]

_UNMATCHED = -1
_ROLE_OFFSET = 2**40  # keeps the hashes of roles apart from those of net numbers


def terminal_role(device: CombinedDevice, terminal: int) -> int:
    """A terminal's index, except that interchangeable terminals all get the first one's."""
    interchangeable = device.model.kind.interchangeable
    return interchangeable[0] if terminal in interchangeable else terminal


def size_classes(
    layout_devices: Sequence[CombinedDevice], netlist_devices: Sequence[CombinedDevice]
) -> list[int]:
    """A class number for each layout device, and then for each netlist device.

    Two devices whose models and sizes would let them be paired are in the same class.
    """
    # Many devices are alike, so only one sample of each size is compared with the other side's.
    sample_numbers: dict[object, int] = {}
    layout_samples: dict[str, dict[int, CombinedDevice]] = defaultdict(dict)  # by model and number
    netlist_samples: dict[str, dict[int, CombinedDevice]] = defaultdict(dict)
    sample_of_device = []
    for side, devices, samples in (
        ("layout", layout_devices, layout_samples),
        ("netlist", netlist_devices, netlist_samples),
    ):
        for device in devices:
            key = (side, device.model.name, device.size_key)
            if key not in sample_numbers:
                sample_numbers[key] = len(sample_numbers)
                samples[device.model.name][sample_numbers[key]] = device
            sample_of_device.append(sample_numbers[key])
    same_size = []
    for model_name, samples_of_model in layout_samples.items():
        for layout_number, in_layout in samples_of_model.items():
            for netlist_number, in_netlist in netlist_samples[model_name].items():
                if in_layout.has_size_of(in_netlist):
                    same_size.append((layout_number, netlist_number))
    starts, ends = np.array(same_size, dtype=np.intp).reshape(-1, 2).T
    class_of_sample = connected_groups(len(sample_numbers), starts, ends)
    classes: list[int] = class_of_sample[sample_of_device].tolist()
    return classes


class JointGraph:
    """The devices and nets of both circuits, and the matches between nets that are made so far.

    Devices and nets are numbered with the layout's first. `partner` gives the net that each net is
    matched with, and is negative for an unmatched net.
    """

    def __init__(
        self, layout_devices: Sequence[CombinedDevice], netlist_devices: Sequence[CombinedDevice]
    ) -> None:
        self.devices = [*layout_devices, *netlist_devices]
        self.classes = size_classes(layout_devices, netlist_devices)
        self.net_names: list[str] = []
        self.device_nets: list[list[int]] = []
        self.layout_net_numbers = self._add_nets(layout_devices)
        self.first_netlist_net = len(self.net_names)
        self.netlist_net_numbers = self._add_nets(netlist_devices)
        self.partner: Ids = np.full(len(self.net_names), _UNMATCHED, dtype=np.intp)
        terminals = [
            (index, net, terminal_role(self.devices[index], terminal))
            for index, nets in enumerate(self.device_nets)
            for terminal, net in enumerate(nets)
        ]
        # Three rows, with a column for each terminal: its device, its net and its role.
        self._terminals: Ids = np.array(terminals, dtype=np.intp).reshape(-1, 3).T
        self._device_colours = _hashed(np.array(self.classes, dtype=np.intp))

    def match(self, layout_nets: Ids | int, netlist_nets: Ids | int) -> None:
        """Match one net with another, or each net of an array with its counterpart."""
        self.partner[layout_nets] = netlist_nets
        self.partner[netlist_nets] = layout_nets

    def unmatched_nets(self) -> Ids:
        return np.flatnonzero(self.partner < 0)

    def drop_finished_devices(self) -> Ids:
        """Stop looking at the devices whose nets are all matched, which makes later steps faster.

        Returns the terminals that remain, as three rows: their devices, nets and roles.
        """
        devices, nets, _ = self._terminals
        is_unfinished = np.zeros(len(self.devices), dtype=bool)
        is_unfinished[devices[self.partner[nets] < 0]] = True
        self._terminals = self._terminals[:, is_unfinished[devices]]
        return self._terminals

    def initial_colours(self) -> Colours:
        """One colour for each matched pair of nets, and one for all the unmatched nets."""
        pair_numbers = np.minimum(np.arange(len(self.net_names)), self.partner)
        return _hashed(pair_numbers + 1)

    def refined(self, colours: Colours) -> Colours:
        """Recolour each device by its nets, and then each unmatched net by its devices.

        Matched nets keep their colours, so that a difference does not spread through them.
        """
        devices, nets, roles = self._terminals
        role_colours = _hashed(roles + _ROLE_OFFSET)
        device_colours = self._device_colours.copy()
        np.add.at(device_colours, devices, _hashed(colours[nets] + role_colours))
        new_colours = _hashed(colours)
        np.add.at(new_colours, nets, _hashed(device_colours[devices] + role_colours))
        return np.where(self.partner < 0, new_colours, colours)

    def clusters(self) -> Ids:
        """The cluster number of each net. Unmatched nets that devices join form a cluster."""
        devices, nets, _ = self._terminals
        is_unmatched = self.partner[nets] < 0
        net_count = len(self.net_names)
        # In this graph the devices are nodes too, numbered after the nets.
        groups = connected_groups(
            net_count + len(self.devices), nets[is_unmatched], devices[is_unmatched] + net_count
        )
        return groups[:net_count]

    def _add_nets(self, devices: Sequence[CombinedDevice]) -> dict[str, int]:
        """Number the nets of one side's devices, and return the numbers by name."""
        numbers = {}
        for net in dict.fromkeys(net for device in devices for net in device.nets):
            numbers[net] = len(self.net_names)
            self.net_names.append(net)
        self.device_nets += ([numbers[net] for net in device.nets] for device in devices)
        return numbers


def _hashed(numbers: NDArray[np.integer]) -> Colours:
    """The SplitMix64 hash of each number. Sums of these hashes tell sets of numbers apart."""
    bits = numbers.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    hashes: Colours = bits ^ (bits >> np.uint64(31))
    return hashes
