"""The match of nets under which two circuits that differ have most in common."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ecg2gds.flows.verify.isomorphism import Pairing, equal_parts
from ecg2gds.flows.verify.net_matching import NetMatcher
from ecg2gds.flows.verify.parts import Part
from ecg2gds.pdk.wiring import connected_groups

_MOST_REPAIRS = 4
_MOST_TERMINALS = 40  # a net with more is a supply or a clock, which says little of a place


def likeliest_nets(
    drawn: Sequence[Part],
    wanted: Sequence[Part],
    fixed: Mapping[str, str],
    cell_of: Callable[[Part], tuple[str, str]],
) -> dict[str, str]:
    """A fault can make one net, or a stretch of a regular circuit, look just like another.

    So all that is in doubt is matched again, now outward from the neighbours that were settled,
    for as long as that helps.
    """
    nets = NetMatcher(drawn, wanted, fixed, cell_of).match_similar()
    equal = equal_parts(nets, drawn, wanted)
    for _ in range(_MOST_REPAIRS):
        if len(equal) == min(len(drawn), len(wanted)):
            break
        kept = {net: nets[net] for net in _settled_nets(drawn, equal, fixed)}
        matcher = NetMatcher(drawn, wanted, kept | dict(fixed), cell_of)
        matcher.grow_from_matched()
        other = matcher.match_similar()
        other_equal = equal_parts(other, drawn, wanted)
        if len(other_equal) <= len(equal):
            break
        nets, equal = other, other_equal
    return nets


def _settled_nets(
    drawn: Sequence[Part], equal: Sequence[Pairing], fixed: Mapping[str, str]
) -> list[str]:
    """Those on equal parts alone, which such parts join to a pin or to the bulk of the circuit."""
    settled = [pairing.drawn for pairing in equal]
    troubled = {net for part in set(drawn).difference(settled) for net in part.nets}
    terminals = Counter(net for part in settled for net in part.nets)
    hubs = [net for net, count in terminals.items() if count > _MOST_TERMINALS]
    plain = [net for net in terminals if net not in troubled and terminals[net] <= _MOST_TERMINALS]
    numbers = {net: number for number, net in enumerate(plain)}
    ends = ([numbers[net] for net in part.nets if net in numbers] for part in settled)
    links = [(nets[0], other) for nets in ends for other in nets[1:]]
    starts, others = np.array(links, dtype=np.intp).reshape(-1, 2).T
    groups = connected_groups(len(plain), starts, others).tolist()
    anchored = {groups[numbers[net]] for net in fixed if net in numbers}
    anchored.update(group for group, _ in Counter(groups).most_common(1))
    return [*hubs, *(net for net, group in zip(plain, groups, strict=True) if group in anchored)]
