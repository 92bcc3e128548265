"""Finding paths between pieces of metal, each within a window around their nearest points."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ecg2gds.cells.assembly.maze import Costs, Maze, Nodes, joined
from ecg2gds.cells.drawing import Box

_MOST_SAMPLES = 400


@dataclass(frozen=True)
class Search:
    """A search for cheapest paths within `bounds`.

    It first looks in a window that reaches a little over `margin` pitches beyond the two ends, and
    widens that until it finds a path.
    """

    maze: Maze
    costs_in: Callable[[Box], Costs]
    bounds: Box
    margin: int

    def path(self, sources: Nodes, targets: Nodes) -> Nodes | None:
        """Find a path from any source to any target, if there is one."""
        if not (sources.size and targets.size):
            return None
        source_points = self.maze.points(_sample(sources))
        target_points = self.maze.points(_sample(targets))
        distance, nearest = KDTree(source_points).query(target_points, p=1)
        best = int(np.argmin(distance))
        return self._path_near(sources, targets, source_points[nearest[best]], target_points[best])

    def tree(self, islands: list[Nodes]) -> list[Nodes]:
        """Join the islands, each time from what is joined so far to the nearest other island.

        Return the paths. If an island cannot be reached, there are too few of them to join all.
        """
        tree, *rest = islands
        if not rest:
            return []
        samples = [_sample(island) for island in rest]
        points = self.maze.points(joined(samples))
        island_of = np.repeat(np.arange(len(rest)), [len(sample) for sample in samples])
        # For each of those points: how far the tree is, and the tree's nearest point.
        distance = np.full(len(points), np.inf)
        anchor = np.zeros_like(points)
        waiting = dict(enumerate(rest))
        paths = []
        added = tree
        while waiting:
            new_points = self.maze.points(_sample(added))
            gaps, nearest = KDTree(new_points).query(points, p=1)
            is_nearer = (gaps < distance) & np.isin(island_of, list(waiting))
            distance[is_nearer] = gaps[is_nearer]
            anchor[is_nearer] = new_points[nearest[is_nearer]]
            best = int(np.argmin(distance))
            path = self._path_near(tree, joined(waiting.values()), anchor[best], points[best])
            if path is None:
                break
            paths.append(path)
            reached = next(index for index, island in waiting.items() if path[-1] in island)
            distance[island_of == reached] = np.inf
            added = joined([path, waiting.pop(reached)])
            tree = joined([tree, added])
        return paths

    def _path_near(self, sources: Nodes, targets: Nodes, *points: np.ndarray) -> Nodes | None:
        """Find a path in a window around the given points, which grows until there is one."""
        span = Box.enclosing(*(Box(*point.tolist(), *point.tolist()) for point in points))
        margin = self.margin + (span.width + span.height) // 8
        while True:
            window = span.grown(margin).clipped(self.bounds)
            path = self.maze.cheapest_path(sources, targets, window, self.costs_in(window))
            if path is not None or window == self.bounds:
                return path
            margin *= 3


def _sample(nodes: Nodes) -> Nodes:
    """Thin out a large set of nodes. That is accurate enough for placing a window."""
    return nodes[:: len(nodes) // _MOST_SAMPLES + 1]


def islands_of(pieces: Iterable[Nodes]) -> list[Nodes]:
    """Merge the pieces that share a node, and return the separate islands that result."""
    islands: list[set[int]] = []
    for piece in pieces:
        nodes = set(piece.tolist())
        touching = [island for island in islands if not island.isdisjoint(nodes)]
        islands = [island for island in islands if island.isdisjoint(nodes)]
        islands.append(nodes.union(*touching))
    return [np.array(sorted(island), dtype=np.intp) for island in islands]
