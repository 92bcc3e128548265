"""Packing rectangles into a small area with short wires between them.

The arrangement is a sequence pair (Murata and others, "VLSI Module Placement Based on
Rectangle-Packing by the Sequence-Pair"), improved by threshold accepting from a fixed seed.
"""

import math
import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ecg2gds.cells.circuit import Edge
from ecg2gds.cells.drawing import Box

_MOVES_PER_BLOCK = 700
_MOST_MOVES = 24_000
_MOVES_FOR_ONE_BLOCK = 8  # it can only be turned
# The weights of the parts of the cost, where the area of a perfect packing costs about 1.
_WIRE_WEIGHT = 0.8
_SHAPE_WEIGHT = 0.25
_OVERFLOW_WEIGHT = 20.0
_OVERFLOW_PENALTY = 0.5  # for overflowing a fixed outline at all
# By how much a move may raise the cost and still be accepted, at the start and at the end.
_FIRST_THRESHOLD = 0.5
_LAST_THRESHOLD = 0.002
# The bits of an orientation.
_MIRRORED = 1
_FLIPPED = 2


@dataclass(frozen=True)
class Block:
    """A rectangle to be placed, in pitches."""

    width: int
    height: int
    pins: Mapping[str, Box]  # the bounding box of each net's metal, from the lower left corner
    may_mirror: bool
    may_flip: bool


@dataclass(frozen=True)
class Goal:
    """What a packing should achieve, besides a small area."""

    aspect: float  # the width over height to aim for, unless there is a `room`
    weights: Mapping[str, float] = field(default_factory=dict)  # of wire lengths; 1 by default
    edges: Mapping[str, Edge] = field(default_factory=dict)  # where nets leave the cell
    room: tuple[int, int] | None = None  # the width and height to stay within


class Position(NamedTuple):
    """Where a block's lower left corner goes, and how the block is turned."""

    x: int
    y: int
    mirrored: bool
    flipped: bool


class _State(NamedTuple):
    """A sequence pair, which is two orders of the blocks' indexes, and each block's orientation.

    A block lies to the left of another if it comes earlier in both orders. It lies below the other
    if it comes earlier in the second order only.
    """

    first: list[int]
    second: list[int]
    orientations: list[int]


def pack(blocks: Sequence[Block], gaps: Sequence[Sequence[int]], goal: Goal) -> list[Position]:
    """Return a position for each block. `gaps[i][j]` is the least distance between two of them."""
    evaluator = _Evaluator(blocks, gaps, goal)
    rng = random.Random(0)
    count = len(blocks)
    moves = min(_MOVES_PER_BLOCK * count, _MOST_MOVES) if count > 1 else _MOVES_FOR_ONE_BLOCK
    state = best_state = _initial_state(blocks, goal.aspect)
    cost = best_cost = evaluator.cost(state)
    for move in range(moves):
        decay = (_LAST_THRESHOLD / _FIRST_THRESHOLD) ** (move / moves)
        threshold = _FIRST_THRESHOLD / count**0.5 * decay
        candidate = _after_random_move(state, blocks, rng)
        candidate_cost = evaluator.cost(candidate)
        if candidate_cost < cost + threshold * rng.random() * 2:
            state, cost = candidate, candidate_cost
            if cost < best_cost:
                best_state, best_cost = state, cost
    xs, ys = evaluator.corners(best_state)
    return [
        Position(x, y, mirrored=bool(orientation & _MIRRORED), flipped=bool(orientation & _FLIPPED))
        for x, y, orientation in zip(xs, ys, best_state.orientations, strict=True)
    ]


def _initial_state(blocks: Sequence[Block], aspect: float) -> _State:
    """Arrange the blocks on shelves, with the tallest at the bottom."""
    shelf_width = math.sqrt(sum(block.width * block.height for block in blocks) * aspect)
    shelves: list[list[int]] = [[]]
    for index in sorted(range(len(blocks)), key=lambda index: -blocks[index].height):
        if sum(blocks[other].width for other in shelves[-1]) > shelf_width:
            shelves.append([])
        shelves[-1].append(index)
    downward = [index for shelf in reversed(shelves) for index in shelf]
    upward = [index for shelf in shelves for index in shelf]
    return _State(downward, upward, [0] * len(blocks))


def _after_random_move(state: _State, blocks: Sequence[Block], rng: random.Random) -> _State:
    """Return a copy of the state with one small random change."""
    first, second, orientations = (list(part) for part in state)
    # Only `random()` is promised to give the same numbers in every version of Python.
    kind = rng.random()
    a = int(rng.random() * len(blocks))
    b = int(rng.random() * len(blocks))
    if kind < 0.2 or a == b:
        # Mirror block a, flip it, or both.
        change = 1 + int(rng.random() * 3)
        if blocks[a].may_mirror:
            orientations[a] ^= change & _MIRRORED
        if blocks[a].may_flip:
            orientations[a] ^= change & _FLIPPED
    elif kind < 0.45:
        # Swap blocks a and b.
        for order in (first, second):
            i, j = order.index(a), order.index(b)
            order[i], order[j] = b, a
    elif kind < 0.7:
        # Put block a on some side of block b.
        for order in (first, second):
            order.remove(a)
            place = order.index(b)
            order.insert(place + 1 if rng.random() < 0.5 else place, a)
    else:
        # In one order only, move the block at place a to place b.
        order = first if kind < 0.85 else second
        order.insert(b, order.pop(a))
    return _State(first, second, orientations)


class _Evaluator:
    """Works out where the blocks of a state lie, and what that costs."""

    def __init__(self, blocks: Sequence[Block], gaps: Sequence[Sequence[int]], goal: Goal) -> None:
        self._goal = goal
        # From the corner of block i to that of block j, if j lies to the right of i or above it.
        rows = list(zip(blocks, gaps, strict=True))
        self._x_steps = [[block.width + gap for gap in row] for block, row in rows]
        self._y_steps = [[block.height + gap for gap in row] for block, row in rows]
        self._sizes = np.array([(block.width, block.height) for block in blocks])
        self._ideal_area = float((self._sizes + gaps[0][0]).prod(axis=1).sum())

        # The pins of all nets lie in flat arrays, net after net.
        blocks_on = _blocks_on_each_net(blocks, goal)
        pins = [(net, index) for net, indexes in blocks_on.items() for index in indexes]
        self._pin_numbers = np.arange(len(pins))
        self._pin_blocks = np.array([index for _, index in pins], dtype=int)
        self._pin_extents = np.array([_pin_extents(blocks[index], net) for net, index in pins])
        self._first_pins = np.cumsum([0, *map(len, blocks_on.values())])[:-1]
        weights = np.array([goal.weights.get(net, 1.0) for net in blocks_on])
        self._weights = weights * _WIRE_WEIGHT / (max(weights.sum(), 4) * self._ideal_area**0.5)
        self._exit_edges = [
            (number, goal.edges[net]) for number, net in enumerate(blocks_on) if net in goal.edges
        ]

    def corners(self, state: _State) -> tuple[list[int], list[int]]:
        """Return the x and the y of each block's lower left corner."""
        place_in_first = {block: place for place, block in enumerate(state.first)}
        xs = [0] * len(state.first)
        ys = [0] * len(state.first)
        # Packing spends most of its time here, and these comparisons are faster than `max`.
        for place, block in enumerate(state.second):
            x = y = 0
            own_place = place_in_first[block]
            for other in state.second[:place]:
                if place_in_first[other] < own_place:
                    if (right := xs[other] + self._x_steps[other][block]) > x:
                        x = right
                elif (top := ys[other] + self._y_steps[other][block]) > y:
                    y = top
            xs[block], ys[block] = x, y
        return xs, ys

    def cost(self, state: _State) -> float:
        corners = np.array(self.corners(state)).T
        width, height = (corners + self._sizes).max(axis=0).tolist()
        cost = self._outline_cost(width, height)
        if self._pin_numbers.size:
            cost += self._wire_cost(corners, state.orientations, width, height)
        return cost

    def _outline_cost(self, width: int, height: int) -> float:
        """Price the area, and either the overflow of a fixed outline or the error in aspect."""
        area = (width + 2) * (height + 2) / self._ideal_area
        if self._goal.room:
            room_width, room_height = self._goal.room
            overflow = max(width / room_width - 1, 0) + max(height / room_height - 1, 0)
            cost = area / 4  # a fixed outline is paid for, so wires matter more
            if overflow > 0:
                cost += _OVERFLOW_WEIGHT * overflow
                cost += _OVERFLOW_PENALTY
            return cost
        stretch = (width + 2) / (height + 2) / self._goal.aspect
        return area + _SHAPE_WEIGHT * (stretch + 1 / stretch - 2)

    def _wire_cost(
        self, corners: np.ndarray, orientations: list[int], width: int, height: int
    ) -> float:
        """Price each net by the half perimeter of the smallest box that touches all its pins."""
        origins = corners[self._pin_blocks]
        extents = self._pin_extents[self._pin_numbers, np.array(orientations)[self._pin_blocks]]
        # That box reaches right to the greatest left side of any pin, and so on. One maximum finds
        # its right, top, negated left and negated bottom.
        boxes = np.maximum.reduceat(extents + np.hstack([origins, -origins]), self._first_pins)
        lengths = np.maximum(boxes[:, :2] + boxes[:, 2:], 0).sum(axis=1)
        for number, edge in self._exit_edges:
            right, top, negated_left, negated_bottom = boxes[number].tolist()
            lengths[number] += {
                "left": -negated_left,
                "right": width - right,
                "top": height - top,
                "bottom": -negated_bottom,
            }[edge]
        # The sum is rounded, so that the order of its terms cannot change a choice.
        return round(float(lengths @ self._weights), 9)


def _blocks_on_each_net(blocks: Sequence[Block], goal: Goal) -> dict[str, list[int]]:
    """Return the indexes of the blocks on each net that joins blocks or leaves by a set edge."""
    blocks_on: dict[str, list[int]] = {}
    for index, block in enumerate(blocks):
        for net in block.pins:
            blocks_on.setdefault(net, []).append(index)
    return {net: on for net, on in blocks_on.items() if len(on) > 1 or net in goal.edges}


def _pin_extents(block: Block, net: str) -> list[tuple[int, int, int, int]]:
    """Return a pin's left, bottom, negated right and negated top in each orientation."""
    plain = block.pins[net]
    mirrored = plain.mirrored().moved(block.width, 0)
    flipped = plain.flipped().moved(0, block.height)
    both = mirrored.flipped().moved(0, block.height)
    return [
        (box.left, box.bottom, -box.right, -box.top) for box in (plain, mirrored, flipped, both)
    ]
