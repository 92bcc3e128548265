"""Matching the nets that a fault has changed, by how much of their surroundings they share."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from ecg2gds.flows.verify.joint_graph import JointGraph, role_of

_MOST_HOLDERS = 40  # a feature that more nets have suggests no pair by itself
_SURE_ENOUGH = 0.4  # of the best score: weaker pairs wait until the stronger ones have had effect

type _Features = dict[int, Counter[object]]  # by net


def match_similar_nets(graph: JointGraph) -> bool:
    """Match each two nets that are more like each other than like any other; or else one tie."""
    scores = dict(_scores(graph, _features(graph)))
    if not scores:
        return False
    rivals: dict[int, list[float]] = defaultdict(list)
    for pair, score in scores.items():
        for net in pair:
            rivals[net].append(score)
    best_two = {net: [*sorted(found, reverse=True), 0][:2] for net, found in rivals.items()}
    top_pair = max(scores, key=scores.__getitem__)
    clear = [
        pair
        for pair, score in scores.items()
        if score >= _SURE_ENOUGH * scores[top_pair]
        and all(best_two[net][0] == score > best_two[net][1] for net in pair)
    ]
    for ours, theirs in clear or [top_pair]:
        graph.pair(ours, theirs)
    return True


def _features(graph: JointGraph) -> _Features:
    """What each unmatched net is a terminal of, and which matched nets that part is on."""
    partners = graph.partner.tolist()
    features: _Features = defaultdict(Counter)
    for index in dict.fromkeys(graph.open_terminals()[0].tolist()):
        part, nets = graph.parts[index], graph.part_nets[index]
        ends = [(role_of(part, terminal), net) for terminal, net in enumerate(nets)]
        anchors = sorted(
            (role, min(net, partners[net])) for role, net in ends if partners[net] >= 0
        )
        for role, net in ends:
            if partners[net] < 0:
                features[net][part.model.name, role] += 1
                features[net][part.model.name, role, *anchors] += 1
                features[net][graph.classes[index], role, *anchors] += 1
    return features


def _scores(graph: JointGraph, features: _Features) -> Iterator[tuple[tuple[int, int], float]]:
    """A shared feature counts for more the fewer nets have it. Any other counts against."""
    holders: dict[object, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for net, found in features.items():
        for feature in found:
            drawn, listed = holders[feature]
            (drawn if net < graph.first_listed_net else listed).append(net)
    crowds = {f: max(map(len, sides)) for f, sides in holders.items() if all(sides)}
    rare = [feature for feature, crowd in crowds.items() if crowd <= _MOST_HOLDERS]
    pairs = dict.fromkeys(
        (ours, theirs)
        for feature in rare or sorted(crowds, key=crowds.__getitem__)[:1]
        for ours in holders[feature][0][:_MOST_HOLDERS]
        for theirs in holders[feature][1][: 25 * _MOST_HOLDERS]
    )
    for ours, theirs in pairs:
        shared = features[ours] & features[theirs]
        evidence = sum(count / crowds[feature] for feature, count in shared.items())
        in_all = features[ours].total() + features[theirs].total() - shared.total()
        yield (ours, theirs), round(evidence * shared.total() / in_all, 9)
