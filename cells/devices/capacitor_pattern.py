"""Where the plates of matched capacitors go, such that all have the same centroid."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from ecg2gds.cells.devices.interleave import spread

type Slot = tuple[int, int]  # row and column


class Plate(NamedTuple):
    """`width_nm` runs along the row, over `slots` slots."""

    capacitor: int
    width_nm: int
    height_nm: int
    slots: int = 1


@dataclass(frozen=True)
class Pattern:
    rows: int
    columns: int
    plates: dict[Slot, Plate]  # by their first slot

    @property
    def empty(self) -> list[Slot]:
        taken = {
            (r, c + step) for (r, c), plate in self.plates.items() for step in range(plate.slots)
        }
        return [s for s in product(range(self.rows), range(self.columns)) if s not in taken]


def common_centroid(plates: Sequence[Plate], aspect: float) -> Pattern:
    """The smallest grid near `aspect`, in columns over rows, where equal plates face each other.

    Plates without a twin take the innermost slots.
    """
    slots = sum(plate.slots for plate in plates)

    def cost(shape: tuple[int, int]) -> float:
        rows, columns = shape
        return (rows + 0.5) * (columns + 0.5) * (1 + math.log(columns / rows / aspect) ** 2 / 4)

    shapes = [
        (rows, -(-slots // rows) + spare) for rows in range(1, slots + 1) for spare in range(9)
    ]
    return next(filter(None, (_filled(plates, *shape) for shape in sorted(shapes, key=cost))))


def _filled(plates: Sequence[Plate], rows: int, columns: int) -> Pattern | None:
    def radius(slot: Slot, slots: int = 1) -> int:
        return (2 * slot[0] - rows + 1) ** 2 + (2 * slot[1] + slots - columns) ** 2

    def opposite(slot: Slot, slots: int) -> Slot:
        return rows - 1 - slot[0], columns - slots - slot[1]

    free = dict.fromkeys(sorted(product(range(rows), range(columns)), key=radius))
    found: dict[Slot, Plate] = {}
    for group in _groups(plates, has_centre=bool(rows * columns % 2)):
        length = group[0].slots
        for slot in free if length == 1 else sorted(free, key=lambda s: radius(s, length)):
            starts = (slot, opposite(slot, length))[: len(group)]
            covered = {(r, c + step) for r, c in starts for step in range(length)}
            if len(covered) == length * len(group) and covered <= free.keys():
                found |= zip(starts, group, strict=True)
                break
        else:
            return None
        for taken in covered:
            del free[taken]
    return Pattern(rows, columns, found)


def _groups(plates: Sequence[Plate], *, has_centre: bool) -> Iterator[tuple[Plate, ...]]:
    """What is placed together, from the centre outward. Each capacitor is spread over all radii."""
    kinds = {plate: plates.count(plate) for plate in dict.fromkeys(plates)}
    odd = [plate for plate, number in kinds.items() if number % 2]
    if odd and has_centre:
        yield (odd.pop(),)
    yield from (tuple(odd[start : start + 2]) for start in range(0, len(odd), 2))
    order = spread([number // 2 for number in kinds.values()])
    pairs = [[*kinds][index] for index in order]
    yield from ((plate, plate) for plate in sorted(pairs, key=lambda plate: -plate.slots))
