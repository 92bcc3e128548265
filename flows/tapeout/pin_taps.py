"""Taps: the short connections from a pin's metal, which may lie anywhere, to the routing grid."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import NamedTuple

import klayout.db as kdb
import numpy as np

from ecg2gds.flows.tapeout.escape_maze import VIA_COST, Maze, Node, via_array
from ecg2gds.flows.tapeout.nearby_rules import Shape
from ecg2gds.pdk.grid import PITCH_NM, WIRE_NM
from ecg2gds.pdk.layers import GRID_NM, METALS, VIAS, Layer

_REACH_NM = 3600  # from the pin's metal to the edge of a wire; enough to leave a MIM's plate
_TAPS_PER_BOX = 4  # on each metal
_COST_PER_PITCH = 6  # of the tap's own length
_THIN_METAL_COST = 15  # for each time that the wire is as wide again as the metal that it taps


class Tap(NamedTuple):
    """A way from `anchor`, inside the box `metal` on `level`, to a node of the maze."""

    cost: float
    level: int
    metal: kdb.Box
    anchor: kdb.Point
    node: Node

    def shapes(self, width_nm: int) -> list[Shape]:
        """Return a stub on the pin's own metal, or else a stack of vias and a stub on another."""
        end = kdb.Box(self.node.point, self.node.point)
        stub = end + self.anchor
        last_metal = METALS[self.node.level]
        if self.node.level == self.level:
            neck = stub.enlarged(_half_width_nm(self.metal, width_nm))
            return [(last_metal, neck), (last_metal, end.enlarged(width_nm // 2))]

        centre = kdb.Box(self.anchor, self.anchor)
        overlap = centre.enlarged(width_nm // 2) & self.metal
        landing = centre.enlarged(WIRE_NM // 2) + overlap
        shapes = [(METALS[self.level], landing), (last_metal, stub.enlarged(width_nm // 2))]
        lowest, highest = sorted((self.level, self.node.level))
        shapes += ((metal, landing) for metal in METALS[lowest + 1 : highest])
        shapes += product(VIAS[lowest:highest], via_array(landing))
        return shapes


def cheapest_taps(pin_metal: Mapping[Layer, kdb.Region], maze: Maze) -> list[Tap]:
    """Return the taps from which the maze leads out, the cheapest first. Some may break a rule."""
    taps: list[Tap] = []
    for metal, region in pin_metal.items():
        for box in _boxes_in(region):
            taps += _taps_on(METALS.index(metal), box, maze)
    return sorted(taps, key=lambda tap: tap.cost)


def _boxes_in(region: kdb.Region) -> list[kdb.Box]:
    """Cut the region both ways, so that every straight wire in it is one of the boxes."""
    modes = (kdb.Polygon.TD_htrapezoids, kdb.Polygon.TD_vtrapezoids)
    parts = (part for mode in modes for part in region.decompose_trapezoids_to_region(mode).each())
    boxes = dict.fromkeys(part.bbox() for part in parts if part.is_box())
    return [box for box in boxes if min(box.width(), box.height()) >= WIRE_NM // 2]


def _half_width_nm(metal: kdb.Box, width_nm: int) -> int:
    return _on_grid(min(width_nm, metal.width(), metal.height()) // 2)


def _on_grid(nm: int) -> int:
    return nm - nm % GRID_NM


def _taps_on(level: int, metal: kdb.Box, maze: Maze) -> Iterator[Tap]:
    """Yield the best few taps from one box of the pin to each metal."""
    width_nm = maze.width_nm
    columns, rows = maze.nodes_in(metal.enlarged(_REACH_NM + width_nm // 2))
    if not (columns.size and rows.size):
        return
    # The anchor for a node is the nearest point that lies as deep in the box as the wire needs.
    depth_x, depth_y = (
        _on_grid(min(width_nm, side) // 2) for side in (metal.width(), metal.height())
    )
    xs, ys = maze.xs[columns], maze.ys[rows]
    anchor_xs = np.clip(xs, metal.left + depth_x, metal.right - depth_x)
    anchor_ys = np.clip(ys, metal.bottom + depth_y, metal.top - depth_y)
    pitches = np.add.outer(np.abs(xs - anchor_xs), np.abs(ys - anchor_ys)) / PITCH_NM
    thinness = width_nm / (2 * min(depth_x, depth_y)) - 1
    tap_costs = _COST_PER_PITCH * pitches + _THIN_METAL_COST * thinness
    for node_level, onward_costs in enumerate(maze.cost_to_edge):
        costs = onward_costs[np.ix_(columns, rows)] + tap_costs + VIA_COST * abs(node_level - level)
        for index in np.argsort(costs, axis=None, kind="stable")[:_TAPS_PER_BOX]:
            i, j = np.unravel_index(index, costs.shape)
            if np.isfinite(costs[i, j]):
                anchor = kdb.Point(int(anchor_xs[i]), int(anchor_ys[j]))
                node = Node(node_level, kdb.Point(int(xs[i]), int(ys[j])))
                yield Tap(float(costs[i, j]), level, metal, anchor, node)
