"""Finding which net of the netlist each net of the layout is, even where the two differ.

This only proposes a net map. A pass needs `isomorphism` to prove it, device by device.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ecg2gds.flows.verify.combined_devices import CombinedDevice
from ecg2gds.flows.verify.joint_graph import Colours, JointGraph
from ecg2gds.flows.verify.similar_nets import match_similar_nets
from ecg2gds.pdk.wiring import Ids

# Two circuits that need more guessing than this have little in common.
_MOST_GUESSING_ROUNDS = 100
_MOST_GUESSING_WORK = 300_000  # nets and pairs of nets that are scored


class CellKey(NamedTuple):
    """The library cell that a device lies in. Both fields are empty if it lies in none."""

    cell: str = ""
    instance: str = ""  # its name in the netlist, or its position in the layout


_NO_CELL = CellKey()


class NetMatcher:
    """Matches the nets of two circuits step by step, starting from the pairs in `fixed`.

    `cell_of` gives the library cell of a device. It guides the choice among clusters of nets that
    look the same.
    """

    def __init__(
        self,
        layout_devices: Sequence[CombinedDevice],
        netlist_devices: Sequence[CombinedDevice],
        fixed: Mapping[str, str],
        cell_of: Callable[[CombinedDevice], CellKey] | None = None,
    ) -> None:
        graph = JointGraph(layout_devices, netlist_devices)
        self._graph = graph
        self._fixed = fixed
        self._cell_of = cell_of
        # True if the circuits still looked the same at the first arbitrary choice among equal
        # nets. A failure to match may then be due to that choice.
        self.may_have_chosen_badly = False
        self._has_chosen = False
        for layout_name, netlist_name in fixed.items():
            layout_net = graph.layout_net_numbers.get(layout_name)
            netlist_net = graph.netlist_net_numbers.get(netlist_name)
            # A pin with devices on one side only is matched with itself, so that it is not free.
            if present := [net for net in (layout_net, netlist_net) if net is not None]:
                graph.match(present[0], present[-1])

    def match_equal(self) -> dict[str, str]:
        """Match nets for as long as the two circuits look the same, and return the net map."""
        while self._graph.unmatched_nets().size:
            self._graph.drop_finished_devices()
            colours, has_matched = self._match_unique_colours()
            if not (has_matched or self._match_equal_clusters(colours)):
                break
        return self._net_map()

    def match_similar(self) -> dict[str, str]:
        """Like `match_equal`, but also guess at the nets that a fault has changed."""
        total_work = 0
        self.match_equal()
        for _ in range(_MOST_GUESSING_ROUNDS):
            work = match_similar_nets(self._graph)
            self.match_equal()
            total_work += work
            if not work or total_work > _MOST_GUESSING_WORK:
                break
        return self._net_map()

    def grow_from_matched(self) -> None:
        """Match outward from the matched nets, one step at a time, wherever there is no doubt."""
        total_work = 0
        for _ in range(_MOST_GUESSING_ROUNDS):
            work = match_similar_nets(self._graph, only_clear=True)
            total_work += work
            if not work or total_work > _MOST_GUESSING_WORK:
                break

    def _net_map(self) -> dict[str, str]:
        """The matches so far, by name."""
        graph = self._graph
        partners = graph.partner[: graph.first_netlist_net].tolist()
        matched = {
            graph.net_names[net]: graph.net_names[partner]
            for net, partner in enumerate(partners)
            if partner >= graph.first_netlist_net
        }
        return matched | dict(self._fixed)

    def _match_unique_colours(self) -> tuple[Colours, bool]:
        """Refine the colours, and match each two nets that are alone in having their colour.

        A fault can make one net look like another close by, so two such candidates are matched
        only if they still agree after one more refinement. Returns the last colours, and whether
        anything was matched.
        """
        graph = self._graph
        colours = graph.initial_colours()
        has_matched = False
        previous_colour_count = 0
        layout_candidates = netlist_candidates = np.empty(0, dtype=np.intp)
        while True:
            colours = graph.refined(colours)
            still_agree = colours[layout_candidates] == colours[netlist_candidates]
            graph.match(layout_candidates[still_agree], netlist_candidates[still_agree])
            if still_agree.any():
                has_matched = True

            unmatched = graph.unmatched_nets()
            distinct, colour_index = np.unique(colours[unmatched], return_inverse=True)
            is_in_layout = unmatched < graph.first_netlist_net
            layout_counts = np.bincount(colour_index[is_in_layout], minlength=len(distinct))
            netlist_counts = np.bincount(colour_index[~is_in_layout], minlength=len(distinct))
            is_unique = ((layout_counts == 1) & (netlist_counts == 1))[colour_index]
            # In order of colour, each layout net is followed by the netlist net of its colour.
            by_colour = unmatched[is_unique][np.argsort(colour_index[is_unique], kind="stable")]
            layout_candidates, netlist_candidates = by_colour[0::2], by_colour[1::2]

            sides_share_a_colour = (layout_counts * netlist_counts).any()
            is_stable = len(distinct) == previous_colour_count and not still_agree.any()
            if not sides_share_a_colour or (is_stable and not layout_candidates.size):
                return colours, has_matched
            previous_colour_count = len(distinct)

    def _match_equal_clusters(self, colours: Colours) -> bool:
        """Pair off the clusters that look the same, such as filler cells, by one net of each.

        Returns whether anything was matched.
        """
        graph = self._graph
        unmatched = graph.unmatched_nets()
        cluster_of = graph.clusters()
        # Each cluster becomes an array of its nets, in order of colour.
        in_order = unmatched[np.lexsort((colours[unmatched], cluster_of[unmatched]))]
        clusters = np.split(in_order, np.flatnonzero(np.diff(cluster_of[in_order])) + 1)
        alike: dict[bytes, tuple[list[Ids], list[Ids]]] = defaultdict(lambda: ([], []))
        for nets in clusters:
            in_layout, in_netlist = alike[colours[nets].tobytes()]
            if nets[0] < graph.first_netlist_net:
                in_layout.append(nets)
            else:
                in_netlist.append(nets)
        if not self._has_chosen:
            self.may_have_chosen_badly = all(
                len(in_layout) == len(in_netlist) for in_layout, in_netlist in alike.values()
            )
        cells = self._cells_by_net
        has_matched = False
        for in_layout, in_netlist in alike.values():
            for layout_nets, netlist_nets in _pair_clusters(in_layout, in_netlist, cells):
                graph.match(layout_nets[0], netlist_nets[0])
                has_matched = True
                self._has_chosen = True
        return has_matched

    @cached_property
    def _cells_by_net(self) -> dict[int, CellKey]:
        """For each net, the library cell of one of the devices on it."""
        if self._cell_of is None:
            return {}
        devices, nets, _ = self._graph.drop_finished_devices().tolist()
        device_on = dict(zip(nets, devices, strict=True))
        return {net: self._cell_of(self._graph.devices[index]) for net, index in device_on.items()}


def _pair_clusters(
    in_layout: list[Ids], in_netlist: list[Ids], cells_by_net: Mapping[int, CellKey]
) -> list[tuple[Ids, Ids]]:
    """Pair clusters of the layout with equal ones of the netlist, as far as there are enough.

    Those in the same kind of cell are paired first, so that any left over make up whole cells.
    """

    def key_of(nets: Ids) -> CellKey:
        return cells_by_net.get(int(nets[0]), _NO_CELL)

    # Each list is in reverse order, so that its first cluster can be popped.
    unpaired_by_cell: dict[str, list[Ids]] = defaultdict(list)
    for nets in reversed(sorted(in_netlist, key=key_of)):  # noqa: C413 (ties are reversed too)
        unpaired_by_cell[key_of(nets).cell].append(nets)
    pairs = []
    layout_rest = []
    for nets in sorted(in_layout, key=key_of):
        if same_cell := unpaired_by_cell[key_of(nets).cell]:
            pairs.append((nets, same_cell.pop()))
        else:
            layout_rest.append(nets)
    netlist_rest = [nets for group in unpaired_by_cell.values() for nets in reversed(group)]
    return pairs + list(zip(layout_rest, netlist_rest, strict=False))
