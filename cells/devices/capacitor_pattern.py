"""Where the plates of matched capacitors go, such that all have the same centroid."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import batched, product
from typing import NamedTuple

from ecg2gds.cells.devices.interleave import spread

type Slot = tuple[int, int]  # row and column

_MOST_SPARE_COLUMNS = 8


class Plate(NamedTuple):
    """One plate of the capacitor with index `capacitor`.

    Its width runs along the row, where it takes `slots` slots of the grid.
    """

    capacitor: int
    width_nm: int
    height_nm: int
    slots: int = 1


@dataclass(frozen=True)
class Pattern:
    """A grid of slots, and the plates that lie in them."""

    rows: int
    columns: int
    plates: dict[Slot, Plate]  # by their first slot

    @property
    def empty(self) -> list[Slot]:
        """The slots that no plate covers."""
        taken: set[Slot] = set()
        for start, plate in self.plates.items():
            taken |= _covered(start, plate.slots)
        return [
            slot for slot in product(range(self.rows), range(self.columns)) if slot not in taken
        ]


def common_centroid(plates: Sequence[Plate], aspect: float) -> Pattern:
    """Place the plates in a small grid, with equal plates opposite each other about its centre.

    `aspect` is the ratio of columns to rows to aim for. Plates without a twin take the innermost
    slots.
    """
    slots = sum(plate.slots for plate in plates)

    def cost(shape: tuple[int, int]) -> float:
        rows, columns = shape
        return (rows + 0.5) * (columns + 0.5) * (1 + math.log(columns / rows / aspect) ** 2 / 4)

    shapes = [
        (rows, math.ceil(slots / rows) + spare_columns)
        for rows in range(1, slots + 1)
        for spare_columns in range(_MOST_SPARE_COLUMNS + 1)
    ]
    attempts = (_fill_grid(plates, rows, columns) for rows, columns in sorted(shapes, key=cost))
    return next(pattern for pattern in attempts if pattern is not None)


def _covered(start: Slot, length: int) -> set[Slot]:
    """Return the slots under a plate that is `length` slots long."""
    row, column = start
    return {(row, column + step) for step in range(length)}


def _fill_grid(plates: Sequence[Plate], rows: int, columns: int) -> Pattern | None:
    """Place the plates from the centre outward. Return None if they do not fit this grid."""

    def distance_squared(start: Slot, length: int = 1) -> int:
        """Measure from the centre of a plate to the centre of the grid, in half slots."""
        row, column = start
        return (2 * row - rows + 1) ** 2 + (2 * column + length - columns) ** 2

    def opposite(start: Slot, length: int) -> Slot:
        row, column = start
        return rows - 1 - row, columns - length - column

    # This dict serves as a set that stays in order, the innermost slot first.
    free = dict.fromkeys(sorted(product(range(rows), range(columns)), key=distance_squared))

    def take_slots(count: int, length: int) -> list[Slot] | None:
        """Take the innermost room for one plate or two opposite ones, and return their starts."""
        candidates = list(free)
        if length > 1:
            candidates.sort(key=lambda slot: distance_squared(slot, length))
        for slot in candidates:
            starts = [slot] if count == 1 else [slot, opposite(slot, length)]
            covered = {under for start in starts for under in _covered(start, length)}
            if len(covered) == length * count and covered <= free.keys():
                for taken in covered:
                    del free[taken]
                return starts
        return None

    placed: dict[Slot, Plate] = {}
    for group in _placement_order(plates, has_centre_slot=rows * columns % 2 == 1):
        starts = take_slots(len(group), group[0].slots)
        if starts is None:
            return None
        placed.update(zip(starts, group, strict=True))
    return Pattern(rows, columns, placed)


def _placement_order(
    plates: Sequence[Plate], *, has_centre_slot: bool
) -> Iterator[tuple[Plate, ...]]:
    """Yield the plates singly or in opposite pairs, in their order from the centre outward.

    Plates without a twin come first, then the long ones. The units of each capacitor are spread
    evenly over all distances from the centre.
    """
    counts = Counter(plates)
    without_twin = [plate for plate, count in counts.items() if count % 2]
    if without_twin and has_centre_slot:
        yield (without_twin.pop(),)
    yield from batched(without_twin, 2)
    kinds = list(counts)
    twinned = [kinds[index] for index in spread([count // 2 for count in counts.values()])]
    for plate in sorted(twinned, key=lambda plate: -plate.slots):
        yield plate, plate
