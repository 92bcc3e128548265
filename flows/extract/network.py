"""A resistor network that can be made smaller without changing what its kept nodes see."""

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import combinations

from scipy.sparse import coo_array

from ecg2gds.flows.extract.kron import between_first


class Network:
    def __init__(self) -> None:
        self.siemens: dict[int, dict[int, float]] = defaultdict(dict)

    def connect(self, first: int, second: int, siemens: float) -> None:
        if first != second:
            total = self.siemens[first].get(second, 0) + siemens
            self.siemens[first][second] = self.siemens[second][first] = total

    def remove(self, node: int) -> dict[int, float]:
        """Take a node out, and return what its branches were."""
        star = self.siemens.pop(node, {})
        for neighbour in star:
            del self.siemens[neighbour][node]
        return star

    def eliminate(self, node: int) -> None:
        """Star-mesh transform. It is exact, for conductances and for capacitances alike."""
        star = self.remove(node)
        total = sum(star.values())
        for (first, a), (second, b) in combinations(star.items(), 2):
            self.connect(first, second, a * b / total)

    def shrink(self, kept: Collection[int]) -> None:
        """Eliminate each other node whose going leaves no more resistors than there were."""
        queue = [(len(star), node) for node, star in self.siemens.items() if node not in kept]
        heapq.heapify(queue)
        while queue:
            degree, node = heapq.heappop(queue)
            star = self.siemens.get(node)
            if star is None or len(star) != degree or not self._is_free(star):
                continue
            self.eliminate(node)
            for neighbour in (other for other in star if other not in kept):
                heapq.heappush(queue, (len(self.siemens[neighbour]), neighbour))
        self._collapse_tangles(kept)

    def eliminate_all(self, nodes: Collection[int], negligible: float) -> None:
        """Fewest neighbours first. Branches below `negligible` are dropped, to stay sparse."""
        queue = sorted((len(self.siemens[node]), node) for node in nodes)
        while queue:
            degree, node = heapq.heappop(queue)
            star = self.siemens[node]
            if len(star) > degree:
                heapq.heappush(queue, (len(star), node))
                continue
            for neighbour in [other for other, value in star.items() if value < negligible]:
                del star[neighbour], self.siemens[neighbour][node]
            self.eliminate(node)

    def drop_below(self, negligible: float) -> None:
        for node, star in self.siemens.items():
            self.siemens[node] = {
                other: value for other, value in star.items() if value >= negligible
            }

    def _collapse_tangles(self, kept: Collection[int]) -> None:
        """Eliminate whole groups that no single step can undo, such as two plates full of vias."""
        seen = set(kept)
        for start in list(self.siemens):
            if start in seen:
                continue
            group, rim = [start], dict[int, None]()
            seen.add(start)
            for node in group:
                rim |= {other: None for other in self.siemens[node] if other in kept}
                fresh = [other for other in self.siemens[node] if other not in seen]
                seen.update(fresh)
                group += fresh
            if len(rim) * (len(rim) - 1) <= sum(len(self.siemens[node]) for node in group):
                self._eliminate_together(group, list(rim))

    def _eliminate_together(self, group: list[int], rim: list[int]) -> None:
        index = {node: number for number, node in enumerate((*rim, *group))}
        links = [
            (index[a], index[b], value) for a in group for b, value in self.siemens.pop(a).items()
        ]
        for node in rim:
            self.siemens[node] = {
                b: v for b, v in self.siemens[node].items() if index.get(b, 0) < len(rim)
            }
        if len(rim) > 1:
            links += [(b, a, value) for a, b, value in links if b < len(rim)]
            starts, ends, values = zip(*links, strict=True)
            for a, b, value in between_first(coo_array((values, (starts, ends))), len(rim)):
                self.connect(rim[a], rim[b], value)

    def _is_free(self, star: dict[int, float]) -> bool:
        allowed = len(star)
        for first, second in combinations(star, 2):
            allowed -= second not in self.siemens[first]
            if allowed < 0:
                return False
        return True

    def distances_ohm(self, start: int) -> dict[int, float]:
        """Along the best single path, which bounds the true resistance from above."""
        found: dict[int, float] = {}
        queue = [(0.0, start)]
        while queue:
            ohm, node = heapq.heappop(queue)
            if node not in found:
                found[node] = ohm
                for neighbour, siemens in self.siemens.get(node, {}).items():
                    if neighbour not in found:
                        heapq.heappush(queue, (ohm + 1 / siemens, neighbour))
        return found

    def branches(self) -> Iterator[tuple[int, int, float]]:
        for first, star in sorted(self.siemens.items()):
            yield from (
                (first, second, value) for second, value in sorted(star.items()) if first < second
            )
