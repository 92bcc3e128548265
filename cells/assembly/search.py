"""Joining pieces of metal, each search in a window around the two that are nearest."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ecg2gds.cells.assembly.maze import Costs, Maze, Nodes, joined
from ecg2gds.cells.drawing import Box

_MOST_SAMPLES = 400


@dataclass(frozen=True)
class Search:
    """Paths stay within `bounds`. A window starts `margin` wider than it must be, and grows."""

    maze: Maze
    costs_in: Callable[[Box], Costs]
    bounds: Box
    margin: int

    def path(self, sources: Nodes, targets: Nodes) -> Nodes | None:
        if not (sources.size and targets.size):
            return None
        ours, theirs = (self.maze.points(_sample(nodes)) for nodes in (sources, targets))
        distance, nearest = KDTree(ours).query(theirs, p=1)
        best = int(np.argmin(distance))
        return self._near(sources, targets, ours[nearest[best]], theirs[best])

    def tree(self, islands: list[Nodes]) -> list[Nodes]:
        """Grow from the first island to the nearest other, while one can be reached."""
        tree, *rest = islands
        if not rest:
            return []
        samples = [_sample(island) for island in rest]
        points = self.maze.points(joined(samples))
        island_of = np.repeat(np.arange(len(rest)), [len(sample) for sample in samples])
        distance, anchor = np.full(len(points), np.inf), np.zeros_like(points)
        waiting, paths, added = dict(enumerate(rest)), [], tree
        while waiting:
            new = self.maze.points(_sample(added))
            gaps, nearest = KDTree(new).query(points, p=1)
            nearer = (gaps < distance) & np.isin(island_of, list(waiting))
            distance[nearer], anchor[nearer] = gaps[nearer], new[nearest[nearer]]
            best = int(np.argmin(distance))
            path = self._near(tree, joined(waiting.values()), anchor[best], points[best])
            if path is None:
                break
            paths.append(path)
            reached = next(index for index, island in waiting.items() if path[-1] in island)
            distance[island_of == reached] = np.inf
            added = joined([path, waiting.pop(reached)])
            tree = joined([tree, added])
        return paths

    def _near(self, sources: Nodes, targets: Nodes, *points: np.ndarray) -> Nodes | None:
        span = Box.enclosing(*(Box(*point.tolist(), *point.tolist()) for point in points))
        margin = self.margin + (span.width + span.height) // 8
        while True:
            window = span.grown(margin).clipped(self.bounds)
            path = self.maze.cheapest_path(sources, targets, window, self.costs_in(window))
            if path is not None or window == self.bounds:
                return path
            margin *= 3


def _sample(nodes: Nodes) -> Nodes:
    return nodes[:: len(nodes) // _MOST_SAMPLES + 1]


def merged(pieces: Iterable[Nodes]) -> list[Nodes]:
    """Join the pieces that share a node."""
    islands: list[set[int]] = []
    for piece in pieces:
        nodes = set(piece.tolist())
        touching = [island for island in islands if not island.isdisjoint(nodes)]
        islands = [island for island in islands if all(island is not t for t in touching)]
        islands.append(nodes.union(*touching))
    return [np.array(sorted(island), dtype=np.intp) for island in islands]
