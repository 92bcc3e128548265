"""The order of matched units in an array, such that every device has the same centroid."""

from collections.abc import Sequence
from fractions import Fraction

type Pattern = tuple[tuple[int, ...], ...]


def can_interleave(units: Sequence[int], rows: int) -> bool:
    """Tell whether devices with these numbers of units can share a centroid in `rows` rows.

    Every row must hold the same units. If the number of rows is odd, each row must be symmetric by
    itself, so only one device may have an odd number of units in it.
    """
    if any(count % rows for count in units):
        return False
    odd_in_a_row = sum((count // rows) % 2 == 1 for count in units)
    return rows % 2 == 0 or odd_in_a_row <= 1


def interleave(units: Sequence[int], rows: int) -> Pattern:
    """Return the device index at each row and column, where device `i` has `units[i]` units."""
    per_row = [count // rows for count in units]
    if sum(count % 2 == 1 for count in per_row) > 1:
        row = spread(per_row)
        partner = row[::-1]  # AB over BA
    else:
        row = centred(per_row)
        is_equal_pair = len(per_row) == 2 and per_row[0] == per_row[1]
        partner = tuple(1 - device for device in row) if is_equal_pair else row  # ABBA over BAAB
    # In this order of rows, a gradient along the diagonal cancels too.
    four_rows = (row, partner, partner, row)
    return tuple(four_rows[index % 4] for index in range(rows))


def centred(counts: Sequence[int]) -> tuple[int, ...]:
    """Return device indexes in a symmetric order, with `counts[i]` units of device `i`.

    The leftover unit of each odd count goes in the middle.
    """
    half = spread([count // 2 for count in counts])
    middle = [device for device, count in enumerate(counts) if count % 2]
    return (*half, *middle, *reversed(half))


def spread(counts: Sequence[int]) -> tuple[int, ...]:
    """Return device indexes in an order that spaces each device's units evenly along a row."""
    positions = [
        (Fraction(2 * unit + 1, 2 * count), device)
        for device, count in enumerate(counts)
        for unit in range(count)
    ]
    return tuple(device for _, device in sorted(positions))
