"""A network of resistors or capacitors that can be reduced without changing how it behaves."""

import heapq
import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import combinations

from scipy.sparse import coo_array

from ecg2gds.flows.extract.kron import kron_reduce


class Network:
    """Numbered nodes with branches between them. The values are all conductances or capacitances.

    `stars` has the "star" of each node: the value of its branch to each of its neighbours.
    """

    def __init__(self) -> None:
        self.stars: dict[int, dict[int, float]] = defaultdict(dict)

    def connect(self, first: int, second: int, value: float) -> None:
        """Add a branch, in parallel with any that is already there."""
        if first != second:
            total = self.stars[first].get(second, 0) + value
            self.stars[first][second] = self.stars[second][first] = total

    def branches(self) -> Iterator[tuple[int, int, float]]:
        """The two nodes and the value of each branch, in sorted order."""
        for first, star in sorted(self.stars.items()):
            for second, value in sorted(star.items()):
                if first < second:
                    yield first, second, value

    def remove(self, node: int) -> dict[int, float]:
        """Take a node out with its branches, and return its star."""
        star = self.stars.pop(node, {})
        for neighbour in star:
            del self.stars[neighbour][node]
        return star

    def drop_below(self, negligible: float) -> None:
        """Remove every branch whose value is below `negligible`."""
        for node, star in self.stars.items():
            self.stars[node] = {
                neighbour: value for neighbour, value in star.items() if value >= negligible
            }

    def eliminate(self, node: int) -> None:
        """Replace a node by branches among its neighbours. This star-mesh transform is exact."""
        star = self.remove(node)
        total = sum(star.values())
        for (first, first_value), (second, second_value) in combinations(star.items(), 2):
            self.connect(first, second, first_value * second_value / total)

    def eliminate_all(self, nodes: Collection[int], negligible: float) -> None:
        """Eliminate these nodes, those with the fewest neighbours first.

        Their branches below `negligible` are dropped, which keeps the network sparse.
        """
        queue = sorted((len(self.stars[node]), node) for node in nodes)
        while queue:
            degree, node = heapq.heappop(queue)
            star = self.stars[node]
            if len(star) > degree:  # it has gained neighbours since it was queued
                heapq.heappush(queue, (len(star), node))
                continue
            for neighbour in [other for other, value in star.items() if value < negligible]:
                del star[neighbour]
                del self.stars[neighbour][node]
            self.eliminate(node)

    def shrink(self, kept: Collection[int]) -> None:
        """Eliminate the nodes that are not in `kept`, wherever that adds no branches in all."""
        queue = [(len(star), node) for node, star in self.stars.items() if node not in kept]
        heapq.heapify(queue)
        while queue:
            degree, node = heapq.heappop(queue)
            star = self.stars.get(node)
            if star is None or len(star) != degree or self._would_add_branches(star):
                continue
            self.eliminate(node)
            for neighbour in star:
                if neighbour not in kept:
                    heapq.heappush(queue, (len(self.stars[neighbour]), neighbour))
        self._eliminate_dense_groups(kept)

    def distances_ohm(self, start: int, below_ohm: Mapping[int, float]) -> dict[int, float]:
        """The resistance of the best single path to each node, which is at least the true one.

        A node that is in `below_ohm` is only reached by a path of less than that resistance.
        """
        distances: dict[int, float] = {}
        queue = [(0.0, start)]
        while queue:
            ohm, node = heapq.heappop(queue)
            if node in distances or ohm >= below_ohm.get(node, math.inf):
                continue
            distances[node] = ohm
            for neighbour, siemens in self.stars.get(node, {}).items():
                if neighbour not in distances:
                    heapq.heappush(queue, (ohm + 1 / siemens, neighbour))
        return distances

    def _would_add_branches(self, star: dict[int, float]) -> bool:
        """Whether eliminating the node of this star would make more branches than it removes."""
        new_branches = 0
        for first, second in combinations(star, 2):
            if second not in self.stars[first]:
                new_branches += 1
                if new_branches > len(star):
                    return True
        return False

    def _eliminate_dense_groups(self, kept: Collection[int]) -> None:
        """Eliminate connected groups of inner nodes at once, where that leaves fewer branches.

        In a group such as two plates full of vias, eliminating any single node would add branches.
        """
        seen = set(kept)
        for start in list(self.stars):
            if start in seen:
                continue
            seen.add(start)
            group = [start]
            kept_neighbours = []
            for node in group:  # the group grows as it is walked
                for neighbour in self.stars[node]:
                    if neighbour in kept:
                        kept_neighbours.append(neighbour)
                    elif neighbour not in seen:
                        seen.add(neighbour)
                        group.append(neighbour)
            boundary = list(dict.fromkeys(kept_neighbours))
            branch_ends_before = sum(len(self.stars[node]) for node in group)
            most_branch_ends_after = len(boundary) * (len(boundary) - 1)
            if most_branch_ends_after <= branch_ends_before:
                self._eliminate_group(group, boundary)

    def _eliminate_group(self, group: list[int], boundary: list[int]) -> None:
        """Replace a group of nodes by branches among its neighbours, which are `boundary`."""
        index_of = {node: index for index, node in enumerate((*boundary, *group))}
        entries = []  # of the group's matrix: row, column and value
        for node in group:
            star = self.stars.pop(node)
            entries += [(index_of[node], index_of[other], value) for other, value in star.items()]
        members = set(group)
        for node in boundary:
            self.stars[node] = {
                other: value for other, value in self.stars[node].items() if other not in members
            }
        if len(boundary) > 1:
            # The branches to the boundary were only seen from the group's side.
            entries += [
                (column, row, value) for row, column, value in entries if column < len(boundary)
            ]
            rows, columns, values = zip(*entries, strict=True)
            graph = coo_array((values, (rows, columns)))
            for first, second, value in kron_reduce(graph, len(boundary)):
                self.connect(boundary[first], boundary[second], value)
