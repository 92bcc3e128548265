"""Finding the transistors that must match: pairs, mirrors, weighted banks and symmetric halves."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

from ecg2gds.cells.devices.mos_row import WIDEST_FINGER_UM
from ecg2gds.cells.from_netlist.elements import Element
from ecg2gds.pdk.devices import Kind
from ecg2gds.pdk.layers import DBU_UM, GRID_NM

PAIR, MIRROR, GIVEN = "differential pair", "mirror", "matched"
ON_ONE_GATE, WEIGHTED = "transistors on one gate", "weighted transistors"
NARROWEST_UNIT_NM = 1000  # narrower fingers than the netlist's would change its threshold
_MOST_UNITS = 64


@dataclass(frozen=True)
class Match:
    """`drawn` are the `members` in fingers of one width, their common net as the source."""

    kind: str
    members: tuple[Element, ...]
    drawn: tuple[Element, ...]

    @property
    def is_pair(self) -> bool:
        """Two equal transistors with a tail of their own, whoever matched them."""
        first, second, *others = self.drawn
        same = [a == b for a, b in zip(first.nets, second.nets, strict=True)]
        is_alike = not others and first.count == second.count and same == [False, False, True, True]
        return self.kind == PAIR or (is_alike and first.nets[2] != first.nets[3])


@dataclass
class Symmetry:
    """`image` maps each net of either half to the other's. A twin's first lies on the left."""

    image: dict[str, str] = field(default_factory=dict)
    twins: list[tuple[Element, Element]] = field(default_factory=list)

    def of(self, net: str) -> str:
        return self.image.get(net, net)

    def are_images(self, first: Element, second: Element) -> bool:
        """Twins that share a gate on one half, as a mirror's do, are not."""
        return tuple(map(self.of, first.nets)) == second.nets


def turned(fet: Element) -> Element:
    drain, gate, source, bulk = fet.nets
    return replace(fet, nets=(source, gate, drain, bulk))


def in_units(kind: str, members: Sequence[Element]) -> Match | None:
    """None if the widths have no common unit that is wide enough."""
    shared = [net for net in members[0].nets[2::-2] if all(net in m.nets[::2] for m in members)]
    facing = [turned(m) if shared and m.nets[2] != shared[0] else m for m in members]
    unit_nm = members[0].w_nm
    if any(member.w_nm != unit_nm for member in members):
        common = math.gcd(*(member.w_nm * member.count for member in members)) // GRID_NM
        widest = min(min(m.w_nm for m in members), int(WIDEST_FINGER_UM / DBU_UM)) // GRID_NM
        unit_nm = GRID_NM * next(steps for steps in range(widest, 0, -1) if common % steps == 0)
        too_many = max(m.w_nm * m.count for m in members) > _MOST_UNITS * unit_nm
        if too_many or unit_nm < min(NARROWEST_UNIT_NM, widest * GRID_NM):
            return None
    drawn = (replace(m, w_nm=unit_nm, count=m.w_nm * m.count // unit_nm) for m in facing)
    return Match(kind, (*members,), (*drawn,))


def find_matches(
    fets: Sequence[Element],
    everything: Sequence[Element],
    ports: Collection[str],
    supplies: Collection[str],
) -> list[Match]:
    """Each of `fets` is in one match at most. The largest pair comes first."""
    found: list[Match] = []
    free = {fet for fet in fets if fet.nets[0] != fet.nets[2]}
    candidates = (*_pairs(fets, everything, ports, supplies), *_mirrors(fets), *_weighted(fets))
    for kind, group in candidates:
        members = [member for member in group if member in free]
        whole = in_units(kind, members) if len(members) > 1 else None
        by_width = _grouped(members, lambda member: member.w_nm)
        for match in [whole] if whole else (in_units(kind, part) for part in by_width):
            if match:
                found.append(match)
                free -= set(match.members)
    return found


def _grouped(elements: Iterable[Element], key: Callable[[Element], object]) -> list[list[Element]]:
    groups = defaultdict(list)
    for element in elements:
        groups[key(element)].append(element)
    return [group for group in groups.values() if len(group) > 1]


def _size(fet: Element) -> tuple[object, ...]:
    return fet.model, fet.is_variant, fet.l_nm, fet.w_nm * fet.count


def _pairs(
    fets: Sequence[Element],
    everything: Sequence[Element],
    ports: Collection[str],
    supplies: Collection[str],
) -> list[tuple[str, Sequence[Element]]]:
    """Two equal transistors on one net, which something else feeds: a series stack has no such."""
    feeds = Counter(
        net
        for e in everything
        for net in {*(e.nets[::2] if e.kind is Kind.MOSFET else e.nets[:2])}
        if e.kind is not Kind.CAPACITOR
    )
    pairs = []
    for group in _grouped(fets, lambda fet: (_size(fet), fet.family)):
        for first, second in combinations(group, 2):
            ours, theirs = set(first.nets[::2]), set(second.nets[::2])
            if len(ours & theirs) != 1 or len(ours | theirs) != 3:
                continue
            (tail,), gates = ours & theirs, {first.nets[1], second.nets[1]}
            if (
                len(gates) == 2
                and tail not in (*supplies, *gates)
                and (feeds[tail] > 2 or tail in ports)
                and sum(net in supplies for net in ours ^ theirs) != 1
                and not gates & set(supplies)
            ):
                # Writing the shared net as the source is a hint too.
                hint = first.nets[2] == second.nets[2]
                pairs.append((hint, first.w_nm * first.l_nm * first.count, (first, second)))
    return [(PAIR, pair) for *_, pair in sorted(pairs, key=lambda found: found[:2], reverse=True)]


def _mirrors(fets: Sequence[Element]) -> Iterator[tuple[str, Sequence[Element]]]:
    """One gate, source and length. Without a diode among them, it takes three: two may be logic."""
    for group in _grouped(fets, lambda fet: (fet.family, fet.l_nm, fet.nets[1])):
        gate = group[0].nets[1]
        ends = Counter(net for fet in group for net in fet.nets[2::-2] if net != gate)
        for source, _ in ends.most_common():
            members = [fet for fet in group if source in fet.nets[::2]]
            members.sort(key=lambda fet: gate not in fet.nets[::2])
            is_bank = len(members) > 2 and source == group[0].nets[3]
            if len(members) > 1 and gate in members[0].nets[::2]:
                yield MIRROR, members
            elif is_bank:
                yield ON_ONE_GATE, members


def _weighted(fets: Sequence[Element]) -> Iterator[tuple[str, Sequence[Element]]]:
    """Unequal numbers of one unit between the same two nets, as in a current DAC."""
    for group in _grouped(fets, lambda f: (f.family, f.l_nm, f.w_nm, frozenset(f.nets[::2]))):
        if len({fet.count for fet in group}) > 1:
            yield WEIGHTED, group


def find_symmetry(pair: Match, fets: Sequence[Element], supplies: Collection[str]) -> Symmetry:
    """From a differential pair outward: equal transistors on nets that are each other's images."""
    symmetry, left_nets = Symmetry(), set[str]()
    fixed = {*supplies, pair.drawn[0].nets[2]}

    def adopt(first: Element, second: Element, *, is_seed: bool = False) -> bool:
        across = {(a, b) for a, b in zip(first.nets, second.nets, strict=True) if a != b}
        image = dict(symmetry.image)
        for a, b in across:
            if {a, b} & fixed or image.setdefault(a, b) != b or image.setdefault(b, a) != a:
                return False
        shared = [i for i, (a, b) in enumerate(zip(first.nets, second.nets, strict=True)) if a == b]
        # A mirror load's gate is on one half only, and that half stays the other's image.
        is_consistent = all(first.nets[i] not in image or i == 1 for i in shared)
        is_reached = is_seed or any(a in symmetry.image for a, _ in across)
        if not (is_consistent and is_reached) or first.nets[:3:2] == second.nets[2::-2]:
            return False
        known = [
            first.nets[i] for i in (0, 2, 1) if first.nets[i] in symmetry.image and i not in shared
        ]
        if known and known[0] not in left_nets:
            first, second = second, first
        left_nets.update(
            n
            for n in first.nets
            if n in image and n not in symmetry.image and image[n] not in left_nets
        )
        symmetry.image = image
        symmetry.twins.append((first, second))
        fixed.update(first.nets[i] for i in shared if first.nets[i] not in image)
        return True

    free = [fet for fet in fets if fet not in pair.members and not fet.is_dummy]
    is_growing = adopt(*pair.drawn, is_seed=True)
    while is_growing:
        is_growing = False
        for group in _grouped(free, lambda fet: (_size(fet), fet.w_nm)):
            for first, second in combinations(group, 2):
                if (
                    first in free
                    and second in free
                    and (adopt(first, second) or adopt(first, turned(second)))
                ):
                    free.remove(first)
                    free.remove(second)
                    is_growing = True
    return symmetry
