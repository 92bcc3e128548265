"""The order of matched units in an array, such that every device has the same centroid."""

from collections.abc import Sequence
from fractions import Fraction

type Pattern = tuple[tuple[int, ...], ...]


def can_interleave(units: Sequence[int], rows: int) -> bool:
    """Every row holds the same units. In an odd number of rows, each is a palindrome."""
    if any(count % rows for count in units):
        return False
    return rows % 2 == 0 or sum(count // rows % 2 for count in units) <= 1


def interleave(units: Sequence[int], rows: int) -> Pattern:
    """Device indexes by row and column, for device `i` having `units[i]` units in all."""
    per_row = [count // rows for count in units]
    odd = [index for index, count in enumerate(per_row) if count % 2]
    if len(odd) > 1:
        row = spread(per_row)
        other = row[::-1]
    else:
        row = other = centred(per_row)
        if per_row == [per_row[0]] * 2:
            other = tuple(1 - index for index in row)  # ABBA over BAAB
    # Rows go P Q Q P: a gradient across the diagonal then cancels too.
    return tuple(other if index % 4 in (1, 2) else row for index in range(rows))


def centred(counts: Sequence[int]) -> tuple[int, ...]:
    """A palindrome, but for the odd units in its middle."""
    half = spread([count // 2 for count in counts])
    return (*half, *(index for index, count in enumerate(counts) if count % 2), *half[::-1])


def spread(counts: Sequence[int]) -> tuple[int, ...]:
    """Each device's units at even intervals along the row."""
    slots = [
        (Fraction(2 * unit + 1, 2 * count), index)
        for index, count in enumerate(counts)
        for unit in range(count)
    ]
    return tuple(index for _, index in sorted(slots))
