"""Finding which net of the netlist each net of the layout is, even where the two differ.

This only proposes. A pass needs the proposal to be proved, device by device.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from ecg2gds.flows.verify.joint_graph import Colours, JointGraph
from ecg2gds.flows.verify.parts import Part
from ecg2gds.flows.verify.similar_nets import match_similar_nets
from ecg2gds.pdk.wiring import Ids

# Two circuits that need more guessing than this have little in common.
_MOST_GUESSING_ROUNDS, _MOST_PAIRS_WEIGHED = 100, 300_000


class NetMatcher:
    """`cell_of` gives the library cell and instance of a part, to choose among equal clusters."""

    def __init__(
        self,
        drawn: Sequence[Part],
        wanted: Sequence[Part],
        fixed: Mapping[str, str],
        cell_of: Callable[[Part], tuple[str, str]] | None = None,
    ) -> None:
        self._graph = graph = JointGraph(drawn, wanted)
        self._fixed, self._cell_of = fixed, cell_of
        # Whether the circuits still looked the same when it first had to pick among equal nets.
        self.may_have_chosen_badly = False
        self._has_chosen = False
        # A pin with devices on one side only is spoken for, and pairs with itself.
        for our_name, their_name in fixed.items():
            ends = graph.numbers[0].get(our_name), graph.numbers[1].get(their_name)
            if present := [net for net in ends if net is not None]:
                graph.pair(present[0], present[-1])

    def match_equal(self) -> dict[str, str]:
        """As far as the two circuits are the same."""
        while self._graph.free_nets().size:
            self._graph.open_terminals()
            colours, has_matched = self._match_unique()
            if not (has_matched or self._match_equal_clusters(colours)):
                break
        return self._names()

    def match_similar(self) -> dict[str, str]:
        """Also the nets that a difference has changed."""
        weighed = 0
        self.match_equal()
        for _ in range(_MOST_GUESSING_ROUNDS):
            in_this_round = match_similar_nets(self._graph)
            self.match_equal()
            weighed += in_this_round
            if not in_this_round or weighed > _MOST_PAIRS_WEIGHED:
                break
        return self._names()

    def grow_from_matched(self) -> None:
        """One step outward at a time, and only where the matched neighbours leave no doubt."""
        weighed = 0
        for _ in range(_MOST_GUESSING_ROUNDS):
            in_this_round = match_similar_nets(self._graph, only_clear=True)
            weighed += in_this_round
            if not in_this_round or weighed > _MOST_PAIRS_WEIGHED:
                break

    def _names(self) -> dict[str, str]:
        graph = self._graph
        partners = enumerate(graph.partner[: graph.first_listed_net].tolist())
        pairs = ((ours, theirs) for ours, theirs in partners if theirs >= graph.first_listed_net)
        return {graph.names[ours]: graph.names[theirs] for ours, theirs in pairs} | {**self._fixed}

    def _match_unique(self) -> tuple[Colours, bool]:
        """Refine, and match each two nets that alone have their colour.

        A fault can make one net look like another close by, so they must agree for one more round.
        """
        graph, has_matched = self._graph, False
        colours, colour_count = graph.first_colours(), 0
        ours = theirs = np.empty(0, dtype=np.intp)
        while True:
            colours = graph.refined(colours)
            agree = colours[ours] == colours[theirs]
            graph.pair(ours[agree], theirs[agree])
            has_matched |= bool(agree.any())
            free = graph.free_nets()
            kinds, kind_of = np.unique(colours[free], return_inverse=True)
            is_ours = free < graph.first_listed_net
            our_counts = np.bincount(kind_of[is_ours], minlength=len(kinds))
            their_counts = np.bincount(kind_of[~is_ours], minlength=len(kinds))
            is_unique = ((our_counts == 1) & (their_counts == 1))[kind_of]
            in_order = free[is_unique][np.argsort(kind_of[is_unique], kind="stable")]
            ours, theirs = in_order[0::2], in_order[1::2]
            is_stable = len(kinds) == colour_count and not agree.any()
            if not (our_counts * their_counts).any() or (is_stable and not ours.size):
                return colours, has_matched
            colour_count = len(kinds)

    def _match_equal_clusters(self, colours: Colours) -> bool:
        """Pair off clusters that look the same, such as filler cells, by one net of each."""
        graph = self._graph
        free, cluster_of = graph.free_nets(), graph.clusters()
        in_order = free[np.lexsort((colours[free], cluster_of[free]))]
        clusters = np.split(in_order, np.flatnonzero(np.diff(cluster_of[in_order])) + 1)
        alike: dict[bytes, tuple[list[Ids], list[Ids]]] = defaultdict(lambda: ([], []))
        for nets in clusters:
            ours, theirs = alike[colours[nets].tobytes()]
            (ours if nets[0] < graph.first_listed_net else theirs).append(nets)
        if not self._has_chosen:
            self.may_have_chosen_badly = all(len(a) == len(b) for a, b in alike.values())
        cells, has_matched = self._cells_by_net, False
        for ours, theirs in alike.values():
            for our_nets, their_nets in _paired_off(ours, theirs, cells):
                graph.pair(our_nets[0], their_nets[0])
                has_matched = self._has_chosen = True
        return has_matched

    @cached_property
    def _cells_by_net(self) -> dict[int, tuple[str, str]]:
        if self._cell_of is None:
            return {}
        parts, nets, _ = self._graph.open_terminals().tolist()
        last_parts = dict(zip(nets, parts, strict=True))
        return {net: self._cell_of(self._graph.parts[part]) for net, part in last_parts.items()}


def _paired_off(
    ours: list[Ids], theirs: list[Ids], cells: Mapping[int, tuple[str, str]]
) -> list[tuple[Ids, Ids]]:
    """Those in the same kind of cell first, so that what is left over makes up whole cells."""

    def cell_of(nets: Ids) -> tuple[str, str]:
        return cells.get(int(nets[0]), ("", ""))

    waiting: dict[str, list[Ids]] = defaultdict(list)
    for nets in sorted(theirs, key=cell_of)[::-1]:
        waiting[cell_of(nets)[0]].append(nets)
    pairs, our_rest = [], []
    for nets in sorted(ours, key=cell_of):
        if same_cell := waiting[cell_of(nets)[0]]:
            pairs.append((nets, same_cell.pop()))
        else:
            our_rest.append(nets)
    their_rest = [nets for group in waiting.values() for nets in reversed(group)]
    return pairs + list(zip(our_rest, their_rest, strict=False))
