"""Matching the nets that a fault has changed, by how much of their surroundings they share."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from ecg2gds.flows.verify.joint_graph import JointGraph, role_of

_MOST_HOLDERS = 40  # a feature that more nets have suggests no pair by itself
# A pair is clear if no rival of either net has this share of its score. The clearest go first,
# since each match tells more about its neighbours.
_RIVAL_SHARES = (0.3, 0.7, 0.999)

type _Features = dict[int, Counter[object]]  # by net


def match_similar_nets(graph: JointGraph, *, only_clear: bool = False) -> int:
    """Match each two nets that are more like each other than like any other; or else break ties.

    With `only_clear`, they must be so by far, and no tie is broken.
    Gives the number of nets and pairs that it weighed, which is zero if it matched none.
    """
    features = _features(graph)
    scores = dict(_scores(graph, features))
    if not scores:
        return 0
    rivals: dict[int, list[float]] = defaultdict(list)
    for pair, score in scores.items():
        for net in pair:
            rivals[net].append(score)
    best_two = {net: [*sorted(found, reverse=True), 0][:2] for net, found in rivals.items()}

    def clear_pairs(share: float) -> list[tuple[int, int]]:
        return [
            pair
            for pair, score in scores.items()
            if all(best_two[net][0] == score and best_two[net][1] < share * score for net in pair)
        ]

    if only_clear:
        chosen = clear_pairs(_RIVAL_SHARES[0])
        for ours, theirs in chosen:
            graph.pair(ours, theirs)
        return len(features) + len(scores) if chosen else 0
    chosen = next(filter(None, map(clear_pairs, _RIVAL_SHARES)), [])
    # A supply seldom stands out by far, but every device on it waits for its match.
    strongest = max(scores, key=scores.__getitem__)
    if strongest in clear_pairs(_RIVAL_SHARES[1]):
        chosen.append(strongest)
    for ours, theirs in chosen or _one_tie_per_cluster(graph, scores):
        graph.pair(ours, theirs)
    return len(features) + len(scores)


def _one_tie_per_cluster(
    graph: JointGraph, scores: dict[tuple[int, int], float]
) -> list[tuple[int, int]]:
    """A choice in one cluster of unmatched nets says nothing about another."""
    cluster_of, used, chosen = graph.clusters().tolist(), set[int](), []
    lowest = _RIVAL_SHARES[1] * max(scores.values())
    for pair in sorted(scores, key=scores.__getitem__, reverse=True):
        clusters = {cluster_of[net] for net in pair}
        if scores[pair] >= lowest and used.isdisjoint(clusters):
            used |= clusters
            chosen.append(pair)
    return chosen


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
