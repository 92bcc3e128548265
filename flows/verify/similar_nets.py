"""Matching the nets that a fault has changed, by how much of their surroundings they share.

Each unmatched net is described by features, such as "is the gate of an NMOS whose source is on
vss". A layout net and a netlist net score higher the more features they share, and the rarer
those are.
"""

from collections import Counter, defaultdict
from itertools import product

from ecg2gds.flows.verify.joint_graph import JointGraph, terminal_role

_RARE_FEATURE_NETS = 40  # a feature that more nets of one side have suggests no pair by itself
_MOST_NETLIST_CANDIDATES = 1000  # for one feature
# A pair stands out if every other score of its two nets is below this share of its own.
_BY_FAR, _CLEARLY, _BARELY = 0.3, 0.7, 0.999

type _NetPair = tuple[int, int]  # a layout net and a netlist net
type _Features = dict[int, Counter[object]]  # by net


def match_similar_nets(graph: JointGraph, *, only_clear: bool = False) -> int:
    """Match the nets that are more like each other than like any other, or else break some ties.

    With `only_clear`, a pair must stand out by far, and no tie is broken. Returns a measure of the
    work done, the number of nets and pairs that were scored, or zero if nothing was matched.
    """
    features = _features(graph)
    scores = _scores(graph, features)
    if not scores:
        return 0
    ranking = _Ranking(scores)
    if only_clear:
        chosen = ranking.outstanding(_BY_FAR)
    else:
        chosen = _clearest_pairs(ranking) or _one_tie_per_cluster(graph, scores)
    for layout_net, netlist_net in chosen:
        graph.match(layout_net, netlist_net)
    return len(features) + len(scores) if chosen else 0


class _Ranking:
    """The scores of pairs of nets, with the best and the second-best score of each net."""

    def __init__(self, scores: dict[_NetPair, float]) -> None:
        self.scores = scores
        scores_by_net: dict[int, list[float]] = defaultdict(list)
        for pair, score in scores.items():
            for net in pair:
                scores_by_net[net].append(score)
        self._best: dict[int, float] = {}
        self._second_best: dict[int, float] = {}
        for net, net_scores in scores_by_net.items():
            net_scores.sort(reverse=True)
            self._best[net] = net_scores[0]
            self._second_best[net] = net_scores[1] if len(net_scores) > 1 else 0

    def stands_out(self, pair: _NetPair, share: float) -> bool:
        """Whether a pair is the best for both its nets, and no rival has `share` of its score."""
        score = self.scores[pair]
        return all(
            self._best[net] == score and self._second_best[net] < share * score for net in pair
        )

    def outstanding(self, share: float) -> list[_NetPair]:
        return [pair for pair in self.scores if self.stands_out(pair, share)]


def _clearest_pairs(ranking: _Ranking) -> list[_NetPair]:
    """The pairs that stand out most. They go first, as each match tells about its neighbours."""
    chosen = (
        ranking.outstanding(_BY_FAR)
        or ranking.outstanding(_CLEARLY)
        or ranking.outstanding(_BARELY)
    )
    # A supply seldom stands out by far, but every device on it waits for its match.
    strongest = max(ranking.scores, key=ranking.scores.__getitem__)
    if ranking.stands_out(strongest, _CLEARLY):
        chosen.append(strongest)
    return chosen


def _one_tie_per_cluster(graph: JointGraph, scores: dict[_NetPair, float]) -> list[_NetPair]:
    """The best pair of each cluster of unmatched nets, if its score is near the best of all.

    A choice in one cluster says nothing about another, so these can all be made at once.
    """
    cluster_of = graph.clusters().tolist()
    lowest_score = _CLEARLY * max(scores.values())
    used_clusters: set[int] = set()
    chosen = []
    for pair in sorted(scores, key=scores.__getitem__, reverse=True):
        clusters = {cluster_of[net] for net in pair}
        if scores[pair] >= lowest_score and used_clusters.isdisjoint(clusters):
            used_clusters |= clusters
            chosen.append(pair)
    return chosen


def _features(graph: JointGraph) -> _Features:
    """The features of each unmatched net.

    Each terminal on the net gives three, from coarse to fine: its role on its device's model; that
    together with the matched nets which the device is on; and the same with the device's size.
    """
    partners = graph.partner.tolist()
    terminal_devices, _, _ = graph.drop_finished_devices()
    features: _Features = defaultdict(Counter)
    for index in dict.fromkeys(terminal_devices.tolist()):
        device = graph.devices[index]
        terminals = [
            (terminal_role(device, terminal), net)
            for terminal, net in enumerate(graph.device_nets[index])
        ]
        # Both sides know a matched pair of nets by the lower of its two numbers.
        matched = sorted(
            (role, min(net, partners[net])) for role, net in terminals if partners[net] >= 0
        )
        for role, net in terminals:
            if partners[net] < 0:
                features[net][device.model.name, role] += 1
                features[net][device.model.name, role, *matched] += 1
                features[net][graph.classes[index], role, *matched] += 1
    return features


def _scores(graph: JointGraph, features: _Features) -> dict[_NetPair, float]:
    """A score for each pair of nets that share a rare feature, or failing that the rarest one.

    A shared feature counts for more the fewer nets have it. One that is not shared counts against.
    """
    nets_with: dict[object, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for net, net_features in features.items():
        for feature in net_features:
            layout_nets, netlist_nets = nets_with[feature]
            if net < graph.first_netlist_net:
                layout_nets.append(net)
            else:
                netlist_nets.append(net)
    frequency = {
        feature: max(len(layout_nets), len(netlist_nets))
        for feature, (layout_nets, netlist_nets) in nets_with.items()
        if layout_nets and netlist_nets
    }
    rare = [feature for feature, count in frequency.items() if count <= _RARE_FEATURE_NETS]
    if frequency and not rare:
        rare = [min(frequency, key=frequency.__getitem__)]
    candidates: list[_NetPair] = []
    for feature in rare:
        layout_nets, netlist_nets = nets_with[feature]
        candidates += product(
            layout_nets[:_RARE_FEATURE_NETS], netlist_nets[:_MOST_NETLIST_CANDIDATES]
        )
    scores = {}
    for layout_net, netlist_net in dict.fromkeys(candidates):
        shared = features[layout_net] & features[netlist_net]
        evidence = sum(count / frequency[feature] for feature, count in shared.items())
        union = features[layout_net].total() + features[netlist_net].total() - shared.total()
        scores[layout_net, netlist_net] = round(evidence * shared.total() / union, 9)
    return scores
