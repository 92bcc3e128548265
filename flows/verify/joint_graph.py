"""The layout's parts and the netlist's as one graph, whose nets can be told apart by colours.

A net's colour is a hash of its surroundings, which reach one device further with each refinement
(Ebeling, "GeminiII: A Second Generation Layout Validation Program").
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ecg2gds.flows.verify.parts import Part
from ecg2gds.pdk.wiring import Ids, connected_groups

type Colours = NDArray[np.uint64]


def mixed(numbers: NDArray[np.integer]) -> Colours:
    """A hash of each number, such that sums of hashes tell sets of numbers apart."""
    bits = numbers.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    hashes: Colours = bits ^ (bits >> np.uint64(31))
    return hashes


def role_of(part: Part, terminal: int) -> int:
    """Terminals that may trade places have the same role."""
    pair = part.model.kind.interchangeable
    return pair[0] if terminal in pair else terminal


def size_classes(drawn: Sequence[Part], wanted: Sequence[Part]) -> list[int]:
    """A number for each part, drawn ones first. Two that could be the same device share it."""
    numbers: dict[object, int] = {}
    samples: dict[str, tuple[list[tuple[int, Part]], ...]] = defaultdict(lambda: ([], []))
    found = []
    for side, parts in enumerate((drawn, wanted)):
        for part in parts:
            key = (side, part.model.name, part.size)
            if key not in numbers:
                numbers[key] = len(numbers)
                samples[part.model.name][side].append((numbers[key], part))
            found.append(numbers[key])
    fitting = [
        (our_number, their_number)
        for ours, theirs in samples.values()
        for our_number, our_part in ours
        for their_number, their_part in theirs
        if our_part.has_size_of(their_part)
    ]
    starts, ends = np.array(fitting, dtype=np.intp).reshape(-1, 2).T
    classes: list[int] = connected_groups(len(numbers), starts, ends)[found].tolist()
    return classes


class JointGraph:
    """Nets are numbered with the layout's first. `partner` gives each net's match, or -1."""

    def __init__(self, drawn: Sequence[Part], wanted: Sequence[Part]) -> None:
        self.parts = [*drawn, *wanted]
        self.drawn_count = len(drawn)
        self.classes = size_classes(drawn, wanted)
        self.numbers: tuple[dict[str, int], dict[str, int]] = ({}, {})
        self.names: list[str] = []
        self.part_nets: list[list[int]] = []
        for numbers, parts in zip(self.numbers, (drawn, wanted), strict=True):
            for net in dict.fromkeys(net for part in parts for net in part.nets):
                numbers[net] = len(self.names)
                self.names.append(net)
            self.part_nets += ([numbers[net] for net in part.nets] for part in parts)
        self.first_listed_net = len(self.numbers[0])
        self.partner: Ids = np.full(len(self.names), -1, dtype=np.intp)
        terminals = [
            (index, net, role_of(self.parts[index], terminal))
            for index, nets in enumerate(self.part_nets)
            for terminal, net in enumerate(nets)
        ]
        # One column for each terminal: its part, its net and its role.
        self._terminals: Ids = np.array(terminals, dtype=np.intp).reshape(-1, 3).T
        self._part_colours = mixed(np.array(self.classes, dtype=np.intp))

    def pair(self, ours: Ids | int, theirs: Ids | int) -> None:
        self.partner[ours], self.partner[theirs] = theirs, ours

    def free_nets(self) -> Ids:
        return np.flatnonzero(self.partner < 0)

    def open_terminals(self) -> Ids:
        """The columns of the parts that still have an unmatched net."""
        parts, nets, _ = self._terminals
        is_open = np.zeros(len(self.parts), dtype=bool)
        is_open[parts[self.partner[nets] < 0]] = True
        self._terminals = self._terminals[:, is_open[parts]]
        return self._terminals

    def first_colours(self) -> Colours:
        """One colour for each matched pair, and one for all the other nets."""
        pair_numbers = np.minimum(np.arange(len(self.names)), self.partner)
        return mixed(pair_numbers + 1)

    def refined(self, colours: Colours) -> Colours:
        """Matched nets keep their colours, so a difference does not spread through them."""
        parts, nets, roles = self._terminals
        role_colours = mixed(roles + 2**40)
        part_colours = self._part_colours.copy()
        np.add.at(part_colours, parts, mixed(colours[nets] + role_colours))
        surroundings = mixed(colours)
        np.add.at(surroundings, nets, mixed(part_colours[parts] + role_colours))
        return np.where(self.partner < 0, surroundings, colours)

    def clusters(self) -> Ids:
        """For each net, a number that it shares with the unmatched nets that parts join it to."""
        parts, nets, _ = self._terminals
        is_free = self.partner[nets] < 0
        count = len(self.names)
        groups = connected_groups(count + len(self.parts), nets[is_free], parts[is_free] + count)
        return groups[:count]
