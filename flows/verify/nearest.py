"""The likeliest pairing of devices between two circuits that differ, where they differ.

It only words a mismatch. The verdict comes from `isomorphism`.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import count, islice

from ecg2gds.flows.verify.isomorphism import Pairing
from ecg2gds.flows.verify.joint_graph import role_of
from ecg2gds.flows.verify.parts import Part
from ecg2gds.pdk.devices import Kind

_MAX_CANDIDATES = 40_000  # for one pair of nets
_MAX_HOSTS = 200  # devices that a leftover finger may belong to


class _Side:
    """The parts of one circuit that are still to be paired."""

    def __init__(self, parts: Sequence[Part], settled: set[Part]) -> None:
        self.parts = [part for part in parts if part not in settled]
        self.terminal_counts = Counter(net for part in parts for net in part.nets)
        self.users: dict[str, list[Part]] = defaultdict(list)
        self.profile: dict[str, Counter[object]] = defaultdict(Counter)
        for part in self.parts:
            size = round(part.extent, 2), round(part.length_um, 2)
            for terminal, net in enumerate(part.nets):
                self.profile[net][part.model.name, role_of(part, terminal)] += 1
                self.profile[net][part.model.name, role_of(part, terminal), size] += 1
            for net in dict.fromkeys(part.nets):
                self.users[net].append(part)


def nearest_pairing(
    drawn: Sequence[Part],
    wanted: Sequence[Part],
    nets: Mapping[str, str],
    equal: Sequence[Pairing],
) -> list[Pairing]:
    """Of the parts that are not in `equal`, always take the pair that agrees best with `nets`."""
    settled = {part for pairing in equal for part in (pairing.drawn, pairing.wanted)}
    return _Grower(_Side(drawn, settled), _Side(wanted, settled)).grow(nets)


class _Grower:
    def __init__(self, ours: _Side, theirs: _Side) -> None:
        self.ours, self.theirs = ours, theirs
        self.nets: dict[str, str] = {}
        self.claimed: set[str] = set()
        self.taken: set[Part] = set()
        self.found: list[Pairing] = []
        self._queue: list[tuple[float, int, Part, Part]] = []
        self._ticket = count()

    def grow(self, known: Mapping[str, str]) -> list[Pairing]:
        self.nets, self.claimed = dict(known), set(known.values())
        for our_net, their_net in known.items():
            self._offer(self.ours.users[our_net], self.theirs.users[their_net])
        self._drain()
        self._offer(self.ours.parts, self.theirs.parts)
        self._drain()
        self._attach_leftovers()
        return self.found

    def _drain(self) -> None:
        while self._queue:
            negative_score, _, ours, theirs = heapq.heappop(self._queue)
            if ours in self.taken or theirs in self.taken:
                continue
            score, nets = self._best(ours, theirs)
            if score < -negative_score - 1e-9:
                self._offer([ours], [theirs])
                continue
            self.taken |= {ours, theirs}
            self.found.append(Pairing(ours, theirs, nets))
            for our_net, their_net in zip(ours.nets, nets, strict=True):
                if our_net not in self.nets and their_net not in self.claimed:
                    self.nets[our_net] = their_net
                    self.claimed.add(their_net)
                    self._offer(self.ours.users[our_net], self.theirs.users[their_net])

    def _offer(self, ours: Sequence[Part], theirs: Sequence[Part]) -> None:
        free = [part for part in theirs if part not in self.taken]
        pairs = ((a, b) for a in ours if a not in self.taken for b in free)
        for a, b in islice(pairs, _MAX_CANDIDATES):
            if _could_be(a, b):
                score, nets = self._best(a, b)
                if score > 0 and self._conflicts(a.nets, nets) <= len(nets) // 2:
                    heapq.heappush(self._queue, (-score, next(self._ticket), a, b))

    def _conflicts(self, our_nets: Sequence[str], their_nets: Sequence[str]) -> int:
        """The terminals that are known to be on different nets."""
        return sum(
            ours in self.nets and theirs in self.claimed and self.nets[ours] != theirs
            for ours, theirs in zip(our_nets, their_nets, strict=True)
        )

    def _attach_leftovers(self) -> None:
        """A cut splits a device's fingers and a short merges devices: pair up the rest."""
        unequal = [p for p in self.found if not _is_same_size(p.drawn, p.wanted)]
        for part in (*self.ours.parts, *self.theirs.parts):
            if part in self.taken:
                continue
            is_drawn = bool(part.drawn)
            options = []
            for pairing in unequal[:_MAX_HOSTS]:
                twin = pairing.drawn if is_drawn else pairing.wanted
                whole = pairing.wanted if is_drawn else pairing.drawn
                is_short = twin.extent < whole.extent or twin.length_um < whole.length_um
                if twin.model is part.model and whole.model is part.model and is_short:
                    ours, theirs = (part, whole) if is_drawn else (whole, part)
                    score, nets = self._best(ours, theirs)
                    if self._conflicts(ours.nets, nets) <= 1:
                        options.append((score, Pairing(ours, theirs, nets)))
            if options:
                self.found.append(max(options, key=lambda option: option[0])[1])

    def _best(self, ours: Part, theirs: Part) -> tuple[float, tuple[str, ...]]:
        likeness = 0.0
        if ours.model is theirs.model:
            likeness = 1 + [ours.has_extent_of(theirs), ours.has_length_of(theirs)].count(True) / 2
        return max(
            (likeness + sum(map(self._agreement, ours.nets, nets)), nets)
            for nets in theirs.orders()
        )

    def _agreement(self, our_net: str, their_net: str) -> float:
        if self.nets.get(our_net) == their_net:
            # Sharing a supply says less than sharing a net of two terminals.
            return 1 + 1 / math.log2(2 + self.theirs.terminal_counts[their_net])
        if our_net in self.nets or their_net in self.claimed:
            return -0.5
        ours, theirs = self.ours.profile[our_net], self.theirs.profile[their_net]
        return (ours & theirs).total() / (ours | theirs).total() - 0.3


def _could_be(ours: Part, theirs: Part) -> bool:
    if ours.model.kind is Kind.BLACK_BOX:
        return ours.model is theirs.model
    return ours.model.kind is theirs.model.kind


def _is_same_size(ours: Part, theirs: Part) -> bool:
    return ours.model is theirs.model and ours.has_size_of(theirs)
