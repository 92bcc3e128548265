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

from ecg2gds.cells.circuit import EDGES, Edge
from ecg2gds.cells.drawing import Box

_MOVES_PER_BLOCK, _MOST_MOVES = 700, 24_000
_WIRE_WEIGHT = 0.8
_SHAPE_WEIGHT = 0.25
_OVERFLOW_WEIGHT = 20.0
_FIRST_THRESHOLD, _LAST_THRESHOLD = 0.5, 0.002


@dataclass(frozen=True)
class Block:
    """`pins` encloses each net's metal, seen from the lower left corner."""

    width: int
    height: int
    pins: Mapping[str, Box]
    may_mirror: bool
    may_flip: bool


@dataclass(frozen=True)
class Goal:
    aspect: float
    weights: Mapping[str, float] = field(default_factory=dict)
    edges: Mapping[str, Edge] = field(default_factory=dict)
    room: tuple[int, int] | None = None


class Position(NamedTuple):
    x: int
    y: int
    mirrored: bool
    flipped: bool


class _State(NamedTuple):
    first: list[int]
    second: list[int]
    turns: list[int]  # bit 0 mirrors, bit 1 flips


def pack(blocks: Sequence[Block], gaps: Sequence[Sequence[int]], goal: Goal) -> list[Position]:
    """`gaps[i][j]` is the least distance between two blocks."""
    judge, chance, count = _Judge(blocks, gaps, goal), random.Random(0), len(blocks)
    state = best = _first_state(blocks, goal.aspect)
    cost = least = judge.cost(state)
    moves = min(_MOVES_PER_BLOCK * count, _MOST_MOVES) if count > 1 else 8
    for move in range(moves):
        threshold = (
            _FIRST_THRESHOLD / count**0.5 * (_LAST_THRESHOLD / _FIRST_THRESHOLD) ** (move / moves)
        )
        changed = _moved(state, blocks, chance)
        if (new := judge.cost(changed)) < cost + threshold * chance.random() * 2:
            state, cost = changed, new
            if cost < least:
                best, least = state, cost
    corners = zip(*judge.corners(best), best.turns, strict=True)
    return [Position(x, y, bool(turn & 1), bool(turn & 2)) for x, y, turn in corners]


def _first_state(blocks: Sequence[Block], aspect: float) -> _State:
    """Shelves, the tallest blocks first."""
    width = math.sqrt(sum(block.width * block.height for block in blocks) * aspect)
    shelves: list[list[int]] = [[]]
    for index in sorted(range(len(blocks)), key=lambda index: -blocks[index].height):
        if sum(blocks[other].width for other in shelves[-1]) > width:
            shelves.append([])
        shelves[-1].append(index)
    upward, downward = ([i for shelf in shelves[::step] for i in shelf] for step in (1, -1))
    return _State(downward, upward, [0] * len(blocks))


def _moved(state: _State, blocks: Sequence[Block], chance: random.Random) -> _State:
    first, second, turns = (list(part) for part in state)
    # Only `random()` is promised to give the same numbers in every Python.
    kind, a, b = chance.random(), *(int(chance.random() * len(blocks)) for _ in range(2))
    if kind < 0.2 or a == b:
        allowed = blocks[a].may_mirror + 2 * blocks[a].may_flip
        turns[a] ^= (1 + int(chance.random() * 3)) & allowed
    elif kind < 0.45:
        for order in (first, second):
            i, j = order.index(a), order.index(b)
            order[i], order[j] = b, a
    elif kind < 0.7:
        for order in (first, second):
            order.remove(a)
            order.insert(order.index(b) + (chance.random() < 0.5), a)
    else:
        order = first if kind < 0.85 else second
        order.insert(b, order.pop(a))
    return _State(first, second, turns)


class _Judge:
    def __init__(self, blocks: Sequence[Block], gaps: Sequence[Sequence[int]], goal: Goal) -> None:
        self.blocks, self.goal = blocks, goal
        self._across = [[b.width + gap for gap in row] for b, row in zip(blocks, gaps, strict=True)]
        self._up = [[b.height + gap for gap in row] for b, row in zip(blocks, gaps, strict=True)]
        self._sizes = np.array([(block.width, block.height) for block in blocks])
        self._area = float((self._sizes + gaps[0][0]).prod(axis=1).sum())
        users: dict[str, list[int]] = {}
        for index, block in enumerate(blocks):
            for net in block.pins:
                users.setdefault(net, []).append(index)
        users = {net: found for net, found in users.items() if len(found) > 1 or net in goal.edges}
        self._owners = np.array([index for found in users.values() for index in found], dtype=int)
        self._starts = np.cumsum([0, *map(len, users.values())])[:-1]
        # By pin and turn: left and bottom, then right and top negated, so one maximum serves all.
        self._sides = np.array(
            [_turned(blocks[index], net) for net, found in users.items() for index in found]
        )
        self._pins = np.arange(len(self._owners))
        weights = np.array([goal.weights.get(net, 1.0) for net in users])
        self._weights = weights * _WIRE_WEIGHT / (max(weights.sum(), 4) * self._area**0.5)
        self._edges = [
            (row, EDGES.index(goal.edges[net]))
            for row, net in enumerate(users)
            if net in goal.edges
        ]

    def corners(self, state: _State) -> tuple[list[int], list[int]]:
        rank = {block: place for place, block in enumerate(state.first)}
        xs, ys = [0] * len(rank), [0] * len(rank)
        for place, block in enumerate(state.second):
            x = y = 0
            own = rank[block]
            for other in state.second[:place]:
                if rank[other] < own:
                    if (right := xs[other] + self._across[other][block]) > x:
                        x = right
                elif (top := ys[other] + self._up[other][block]) > y:
                    y = top
            xs[block], ys[block] = x, y
        return xs, ys

    def cost(self, state: _State) -> float:
        corners = np.array(self.corners(state)).T
        width, height = (corners + self._sizes).max(axis=0).tolist()
        cost: float = (width + 2) * (height + 2) / self._area
        if self.goal.room:
            over = max(width / self.goal.room[0] - 1, 0) + max(height / self.goal.room[1] - 1, 0)
            cost = cost / 4 + _OVERFLOW_WEIGHT * over + (over > 0) / 2
        else:
            stretch = (width + 2) / (height + 2) / self.goal.aspect
            cost += _SHAPE_WEIGHT * (stretch + 1 / stretch - 2)
        if self._pins.size:
            origins = corners[self._owners]
            sides = self._sides[self._pins, np.array(state.turns)[self._owners]]
            far = np.maximum.reduceat(sides + np.hstack([origins, -origins]), self._starts)
            lengths = np.maximum(far[:, :2] + far[:, 2:], 0).sum(axis=1)
            for row, edge in self._edges:
                left, bottom, right, top = far[row].tolist()
                lengths[row] += (-right, width - left, height - bottom, -top)[edge]
            # Rounded, so that the order of a sum cannot change a choice.
            cost += round(float(lengths @ self._weights), 9)
        return cost


def _turned(block: Block, net: str) -> list[tuple[int, int, int, int]]:
    plain = block.pins[net]
    mirrored = plain.mirrored().moved(block.width, 0)
    boxes = (plain, mirrored, *(box.flipped().moved(0, block.height) for box in (plain, mirrored)))
    return [(box.left, box.bottom, -box.right, -box.top) for box in boxes]
