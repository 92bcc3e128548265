"""Finding the transistors that must match: differential pairs, mirrors and weighted banks."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from ecg2gds.cells.devices.mos_row import WIDEST_FINGER_UM
from ecg2gds.cells.from_netlist.elements import Element
from ecg2gds.pdk.devices import Kind
from ecg2gds.pdk.layers import DBU_UM, GRID_NM

# The kinds of match, as the user reads them.
PAIR = "differential pair"
MIRROR = "mirror"
GIVEN = "matched"
ON_ONE_GATE = "transistors on one gate"
WEIGHTED = "weighted transistors"

NARROWEST_UNIT_NM = 1000  # cutting a finger narrower than this would change its threshold
_MOST_UNITS = 64

type _Candidate = tuple[str, Sequence[Element]]  # a kind of match, and its transistors


@dataclass(frozen=True)
class Match:
    """Transistors that are to be laid out alike."""

    kind: str
    members: tuple[Element, ...]  # as the netlist has them
    drawn: tuple[Element, ...]  # the same, in fingers of one width, with any common net as source

    @property
    def is_pair(self) -> bool:
        """Whether it is two equal transistors on a tail of their own, even if the user gave it."""
        if self.kind == PAIR:
            return True
        first, second, *others = self.drawn
        return (
            not others
            and first.count == second.count
            and first.drain != second.drain
            and first.gate != second.gate
            and first.source == second.source
            and first.bulk == second.bulk
            and first.source != first.bulk
        )


def in_units(kind: str, members: Sequence[Element]) -> Match | None:
    """Cut transistors into fingers of one width. Return None if no such width is usable."""
    unit_nm = _common_finger_nm(members)
    if unit_nm is None:
        return None
    first = members[0]
    common_nets = [
        net for net in (first.source, first.drain) if all(net in fet.ends for fet in members)
    ]
    drawn = []
    for fet in members:
        if common_nets and fet.source != common_nets[0]:
            fet = fet.swapped()
        drawn.append(replace(fet, w_nm=unit_nm, count=fet.total_w_nm // unit_nm))
    return Match(kind, tuple(members), tuple(drawn))


def _common_finger_nm(fets: Sequence[Element]) -> int | None:
    """Return the widest finger that divides every total width, unless it is too small a part."""
    finger_widths_nm = {fet.w_nm for fet in fets}
    if len(finger_widths_nm) == 1:
        return fets[0].w_nm
    divisor_nm = math.gcd(*(fet.total_w_nm for fet in fets))
    widest_nm = min(*finger_widths_nm, int(WIDEST_FINGER_UM / DBU_UM)) // GRID_NM * GRID_NM
    unit_nm = next(nm for nm in range(widest_nm, 0, -GRID_NM) if divisor_nm % nm == 0)
    takes_too_many = max(fet.total_w_nm for fet in fets) > _MOST_UNITS * unit_nm
    is_too_narrow = unit_nm < min(NARROWEST_UNIT_NM, widest_nm)
    return None if takes_too_many or is_too_narrow else unit_nm


def find_matches(
    fets: Sequence[Element],
    all_elements: Sequence[Element],
    ports: Collection[str],
    supplies: Collection[str],
) -> list[Match]:
    """Find matches among `fets`, each of which joins one at most. The likeliest pair is first."""
    found: list[Match] = []
    unmatched = {fet for fet in fets if fet.drain != fet.source}
    candidates = (*_pairs(fets, all_elements, ports, supplies), *_mirrors(fets), *_weighted(fets))
    for kind, group in candidates:
        for match in _matches_within(kind, [fet for fet in group if fet in unmatched]):
            found.append(match)
            unmatched -= set(match.members)
    return found


def _matches_within(kind: str, fets: Sequence[Element]) -> list[Match]:
    """Match all these transistors if they have a common unit, or else those of equal fingers."""
    if len(fets) < 2:
        return []
    if whole := in_units(kind, fets):
        return [whole]
    parts = (in_units(kind, part) for part in groups_alike(fets, lambda fet: fet.w_nm))
    return [match for match in parts if match]


def groups_alike(
    elements: Iterable[Element], key: Callable[[Element], object]
) -> list[list[Element]]:
    """Return each group of two or more elements that have the same key."""
    groups = defaultdict(list)
    for element in elements:
        groups[key(element)].append(element)
    return [group for group in groups.values() if len(group) > 1]


def type_and_size(fet: Element) -> tuple[object, ...]:
    """Return what two transistors have in common if they are electrically equal."""
    return fet.model, fet.is_variant, fet.l_nm, fet.total_w_nm


def _pairs(
    fets: Sequence[Element],
    all_elements: Sequence[Element],
    ports: Collection[str],
    supplies: Collection[str],
) -> list[_Candidate]:
    """Find each two equal transistors that look like a differential pair, the likeliest first."""
    conducting = [element for element in all_elements if element.kind is not Kind.CAPACITOR]
    current_paths = Counter(net for element in conducting for net in set(element.ends))

    def is_pair(first: Element, second: Element) -> bool:
        tails = set(first.ends) & set(second.ends)
        drains = set(first.ends) ^ set(second.ends)
        gates = {first.gate, second.gate}
        if len(tails) != 1 or len(drains) != 2 or len(gates) != 2:
            return False
        (tail,) = tails
        # Something else must feed the tail, or the two are merely in series.
        is_fed = current_paths[tail] > 2 or tail in ports
        drains_on_supplies = sum(net in supplies for net in drains)
        return (
            is_fed
            and tail not in supplies
            and tail not in gates
            and drains_on_supplies != 1
            and gates.isdisjoint(supplies)
        )

    def likelihood(pair: tuple[Element, Element]) -> tuple[bool, int]:
        """Rank first those whose tail is written as the source of both, and then by gate area."""
        first, second = pair
        return first.source == second.source, first.total_w_nm * first.l_nm

    pairs = []
    for group in groups_alike(fets, lambda fet: (type_and_size(fet), fet.family)):
        pairs += [pair for pair in combinations(group, 2) if is_pair(*pair)]
    return [(PAIR, pair) for pair in sorted(pairs, key=likelihood, reverse=True)]


def _mirrors(fets: Sequence[Element]) -> Iterator[_Candidate]:
    """Find transistors with one gate, source and length.

    If none is diode-connected, there must be three, with the source on the bulk: two may be logic.
    """
    for group in groups_alike(fets, lambda fet: (fet.family, fet.l_nm, fet.gate)):
        gate = group[0].gate
        bulk = group[0].bulk
        ends = Counter(net for fet in group for net in (fet.source, fet.drain))
        del ends[gate]
        for source, _ in ends.most_common():
            members = [fet for fet in group if source in fet.ends]
            diodes = [fet for fet in members if gate in fet.ends]
            others = [fet for fet in members if gate not in fet.ends]
            if diodes and len(members) > 1:
                yield MIRROR, diodes + others
            elif len(members) > 2 and source == bulk:
                yield ON_ONE_GATE, members


def _weighted(fets: Sequence[Element]) -> Iterator[_Candidate]:
    """Find unequal numbers of one finger between the same two nets, as in a current DAC."""

    def finger_and_ends(fet: Element) -> object:
        return fet.family, fet.l_nm, fet.w_nm, frozenset(fet.ends)

    for group in groups_alike(fets, finger_and_ends):
        if len({fet.count for fet in group}) > 1:
            yield WEIGHTED, group
