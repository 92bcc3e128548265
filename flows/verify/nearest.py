"""The likeliest pairing of devices between two circuits that differ.

It only words a mismatch. The verdict comes from `isomorphism`.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count, islice

from ecg2gds.flows.verify.parts import Part

_MAX_CANDIDATES = 40_000  # for one pair of nets


@dataclass(frozen=True)
class Pairing:
    """`nets` are the netlist part's, in the order of the layout part's terminals."""

    drawn: Part
    wanted: Part
    nets: tuple[str, ...]


class _Side:
    def __init__(self, parts: Sequence[Part]) -> None:
        self.parts = parts
        self.users: dict[str, list[Part]] = defaultdict(list)
        self.profile: dict[str, Counter[object]] = defaultdict(Counter)
        for part in parts:
            for terminal, net in enumerate(part.nets):
                role = -1 if terminal in part.model.kind.interchangeable else terminal
                self.profile[net][part.model, role] += 1
                self.profile[net][
                    part.model, role, round(part.extent, 2), round(part.length_um, 2)
                ] += 1
            for net in dict.fromkeys(part.nets):
                self.users[net].append(part)


def nearest_pairing(
    drawn: Sequence[Part], wanted: Sequence[Part], fixed: Mapping[str, str]
) -> list[Pairing]:
    """Grow outward from the pins, always taking the pair of devices that agrees best."""
    return _Grower(_Side(drawn), _Side(wanted)).grow(fixed)


class _Grower:
    def __init__(self, ours: _Side, theirs: _Side) -> None:
        self.ours, self.theirs = ours, theirs
        self.nets: dict[str, str] = {}
        self.claimed: set[str] = set()
        self.taken: set[Part] = set()
        self.found: list[Pairing] = []
        self._queue: list[tuple[float, int, Part, Part]] = []
        self._ticket = count()

    def grow(self, fixed: Mapping[str, str]) -> list[Pairing]:
        self.nets, self.claimed = dict(fixed), set(fixed.values())
        for our_net, their_net in fixed.items():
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
            if a.model.kind is b.model.kind and (score := self._best(a, b)[0]) > 0:
                heapq.heappush(self._queue, (-score, next(self._ticket), a, b))

    def _attach_leftovers(self) -> None:
        """A cut splits a device's fingers and a short merges devices: pair up the rest."""
        for part in (*self.ours.parts, *self.theirs.parts):
            if part in self.taken:
                continue
            is_drawn = bool(part.drawn)
            options = []
            for pairing in self.found:
                twin, whole = (pairing.drawn, pairing.wanted)[:: 1 if is_drawn else -1]
                is_short = twin.extent < whole.extent or twin.length_um < whole.length_um
                if (
                    twin.model is part.model
                    and is_short
                    and not pairing.drawn.has_size_of(pairing.wanted)
                ):
                    ours, theirs = (part, whole) if is_drawn else (whole, part)
                    score, nets = self._best(ours, theirs)
                    options.append((score, Pairing(ours, theirs, nets)))
            if options:
                self.found.append(max(options, key=lambda option: option[0])[1])

    def _best(self, ours: Part, theirs: Part) -> tuple[float, tuple[str, ...]]:
        likeness = (ours.model is theirs.model) * (
            1 + ours.has_extent_of(theirs) / 2 + ours.has_length_of(theirs) / 2
        )
        return max(
            (likeness + sum(map(self._agreement, ours.nets, nets)), nets)
            for nets in theirs.orders()
        )

    def _agreement(self, our_net: str, their_net: str) -> float:
        if self.nets.get(our_net) == their_net:
            # Sharing a supply says less than sharing a net of two terminals.
            return 1 + 1 / math.log2(2 + len(self.theirs.users[their_net]))
        if our_net in self.nets or their_net in self.claimed:
            return -0.5
        ours, theirs = self.ours.profile[our_net], self.theirs.profile[their_net]
        return (ours & theirs).total() / (ours | theirs).total() - 0.3
