"""Reading the cells of a table: numbers with either decimal mark, clock times and dates."""

import math
import re
from contextlib import suppress
from datetime import UTC, datetime

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
# A number with thousands separators, such as `1,234.5` or `1 234,5`.
_GROUPED_NUMBER = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<mark>[., '’])\d{3}(?:(?P=mark)\d{3})*(?:(?!(?P=mark))[.,]\d+)?"
)
# Such as `12:30.004`, `[08:12:30.004 01/02/2025]` or `2025-02-01T08:12:30.004Z`.
_CLOCK_TIME = re.compile(
    r"\[?(?:[\d./-]+[ T])?(?P<time>(?:\d+:)?\d+:\d\d(?:[.,]\d+)?)(?:Z|[+-][\d:]+| [\d/]+)?\]?"
)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _GROUPED_NUMBER.fullmatch(cell))


def is_clock_time(cell: str) -> bool:
    return bool(_CLOCK_TIME.fullmatch(cell))


def decimal_mark(cells: list[str], line_numbers: list[int]) -> str:
    """Return the decimal mark of a column, "." or ",". Raises ValueError if it cannot be told."""
    certain_marks = {mark for mark in map(_certain_decimal_mark, cells) if mark}
    if len(certain_marks) > 1:
        raise ValueError("a column has both points and commas for decimals")
    if certain_marks:
        return certain_marks.pop()
    marked_rows = [row for row, cell in enumerate(cells) if "." in cell or "," in cell]
    if not marked_rows:
        return "."
    first = marked_rows[0]
    # A decimal mark stands in nearly every cell, but a thousands separator only in the large ones.
    if len(marked_rows) < 0.9 * len(cells):
        raise ValueError(
            f"line {line_numbers[first]}: {cells[first]} may have a thousands separator; "
            "save it without"
        )
    return "," if "," in cells[first] else "."


def _certain_decimal_mark(cell: str) -> str | None:
    """Return a cell's decimal mark if it can be read in only one way, which `1,234` cannot."""
    marks = re.findall("[.,]", cell)
    has_both_marks = len(set(marks)) == 2
    is_ungrouped = _NUMBER.fullmatch(cell) and not _GROUPED_NUMBER.fullmatch(cell)
    return marks[-1] if marks and (has_both_marks or is_ungrouped) else None


def parse_number(cell: str, mark: str) -> float:
    """Return the number in a cell whose decimal mark is `mark`, or NaN if it holds none."""
    if not is_number(cell):
        return math.nan
    without_separators = re.sub(rf"[^\deE+\-{mark}]", "", cell)
    try:
        return float(without_separators.replace(",", "."))
    except ValueError:
        return math.nan


def parse_clock_time_s(cell: str) -> float:
    """Return a date or a time of day in seconds, or NaN if the cell holds neither."""
    may_be_iso_date = "-" in cell[:5]
    if may_be_iso_date:
        with suppress(ValueError):
            moment = datetime.fromisoformat(cell)
            return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    found = _CLOCK_TIME.fullmatch(cell)
    if not found:
        return math.nan
    parts = found["time"].replace(",", ".").split(":")
    return sum(float(part) * 60.0**power for power, part in enumerate(reversed(parts)))
