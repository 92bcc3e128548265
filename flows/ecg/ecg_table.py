"""Reading a table of numbers from text, as spreadsheets and ECG recorders save it."""

import csv
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecg2gds.flows.ecg.table_cells import (
    decimal_mark,
    is_clock_time,
    is_number,
    parse_clock_time_s,
    parse_number,
)
from ecg2gds.flows.formats.text_file import read_text

type Floats = NDArray[np.float64]
# For each cell of a row, whether it is a number or a time. It ends at the last cell that is.
type _RowPattern = tuple[bool, ...]

_PLAIN_SEPARATORS = ("\t", ";", "|")  # These never stand inside a number or a time.
_SEPARATORS = (*_PLAIN_SEPARATORS, " ", ",")  # The comma is last, as it may be the decimal mark.
_SINGLE_COLUMN = ""  # in place of a separator
_LINES_TO_JUDGE_BY = 400
_MAX_TITLE_LINES = 1000
_MAX_FOOTER_LINES = 10
# A cell between spaces: quoted text, or a word with any unit in brackets that follows it.
_SPACED_CELL = re.compile(r"\"[^\"]*\"|'[^']*'|\S+(?: +[(\[][^\s)\]]*[)\]])?")
_UNDERLINE = re.compile(r"[-=_: ]*")
_MAY_BE_UNIT = re.compile(r"\W*(\w{0,3}|\w*(volt|second)s?|h+:.*)\W*", re.IGNORECASE)
_VOLTS_OR_SECONDS = re.compile(r"\W*([munµμ]?[vs]|\w*volts?)\W*", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Column:
    """A column of numbers. A cell that holds none is NaN."""

    name: str
    heading: str  # the name, followed by the cell from the row of units if there is one
    values: Floats
    is_clock_time: bool  # The cells were times of day or dates, and the values are in seconds.


@dataclass(frozen=True)
class Table:
    """The numeric columns of a text file."""

    titles: tuple[str, ...]  # the lines above the numbers
    columns: tuple[Column, ...]
    lines: tuple[int, ...]  # the line number of each row


class _Row(NamedTuple):
    """One line of the file, split into cells."""

    line_number: int
    cells: list[str]


def read_table(path: Path, max_rows: int) -> Table:
    """Read the start of a table. Raises ValueError if it is none, or could be read in two ways."""
    lines = _numbered_lines(path, max_rows + _MAX_TITLE_LINES)
    separator = _find_separator([line for _, line in lines[:_LINES_TO_JUDGE_BY]])
    rows = [_Row(number, _split(line, separator)) for number, line in lines]
    rows = [row for row in rows if any(row.cells)]
    data_pattern = _commonest_pattern(rows[:_LINES_TO_JUDGE_BY])
    start = _first_data_row(rows, data_pattern)
    title_rows = rows[:start]
    body = _without_comments_and_footer(rows[start:], data_pattern)
    if too_long := [row for row in body if len(_pattern(row.cells)) > len(data_pattern)]:
        raise ValueError(f"line {too_long[0].line_number} has more numbers than the others")
    headings = _heading_rows(title_rows, len(data_pattern))
    if separator == "," and not headings:
        _check_commas_are_separators(title_rows, body, len(data_pattern))
    numeric_indexes = [index for index, is_numeric in enumerate(data_pattern) if is_numeric]
    return Table(
        titles=tuple(" ".join(row.cells) for row in title_rows),
        columns=tuple(_read_column(body, index, headings) for index in numeric_indexes),
        lines=tuple(row.line_number for row in body),
    )


def _numbered_lines(path: Path, max_lines: int) -> list[tuple[int, str]]:
    """Return the lines that hold more than separators, each with its number."""
    text = unicodedata.normalize("NFKC", read_text(path))
    text = text.replace("\N{MINUS SIGN}", "-").replace("\N{ZERO WIDTH SPACE}", "")
    lines = text.split("\n", max_lines)[:max_lines]
    return [(number, line) for number, line in enumerate(lines, 1) if line.strip(' \t;,|"')]


def _find_separator(lines: list[str]) -> str:
    """Return the character between the columns, or `_SINGLE_COLUMN`."""
    sample = lines[len(lines) // 2 :]  # The first half may be titles.

    def count_numbers(separator: str) -> int:
        return sum(_pattern(_split(line, separator)).count(True) for line in sample)

    for separator in _PLAIN_SEPARATORS:
        is_in_most_lines = sum(separator in line.strip() for line in sample) > len(sample) / 2
        if is_in_most_lines and count_numbers(separator):
            return separator
    spaces_only_pad_commas = all(re.search(r", | ,", line) for line in sample)
    if count_numbers(" ") > len(sample) and not spaces_only_pad_commas:
        return " "
    if count_numbers(_SINGLE_COLUMN) >= len(sample) / 2:
        return "," if _commas_separate_integers(sample) else _SINGLE_COLUMN
    return next(filter(count_numbers, (",", *_SEPARATORS)), _SINGLE_COLUMN)


def _commas_separate_integers(lines: list[str]) -> bool:
    """Whether lines such as `12,5` may hold two whole numbers, and not one with a decimal comma."""
    if not all("," in line and '"' not in line for line in lines):
        return False
    first_numbers = [float(line.partition(",")[0] or 0) for line in lines]
    starts_with_counter = len(lines) > 2 and (np.diff(first_numbers) > 0).all()
    if starts_with_counter:
        return True
    # No whole number is written as `-0` or with a leading zero.
    return not any(re.search(r"^\s*-0,|,0\d", line) for line in lines)


def _split(line: str, separator: str) -> list[str]:
    """Return the cells of a line, without their quotation marks."""
    if separator == " ":
        cells = _SPACED_CELL.findall(line.replace("# ", "#"))
    elif separator == _SINGLE_COLUMN:
        cells = [line.rstrip(" \t;,")]
    elif '"' in line:
        shortened = line[: csv.field_size_limit()]
        cells = next(csv.reader([shortened], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip().removeprefix("=").strip("\"'").strip() for cell in cells]


def _pattern(cells: list[str]) -> _RowPattern:
    is_numeric = [is_number(cell) or is_clock_time(cell) for cell in cells]
    while is_numeric and not is_numeric[-1]:
        is_numeric.pop()
    return tuple(is_numeric)


def _commonest_pattern(rows: list[_Row]) -> _RowPattern:
    patterns = [_pattern(row.cells) for row in rows]
    counts = Counter(pattern for pattern in patterns if pattern)
    if not counts:
        raise ValueError("it has no rows of numbers")
    return max(counts, key=lambda pattern: counts[pattern])


def _first_data_row(rows: list[_Row], data_pattern: _RowPattern) -> int:
    """Return the index of the first row after the titles."""
    is_data = [_pattern(row.cells) == data_pattern for row in rows]
    # A title may look like data, but not three lines in a row.
    starts = (index for index in range(len(rows)) if all(is_data[index : index + 3]))
    start = next(starts, len(rows) - 1)
    while start > 0 and _is_damaged_data(rows[start - 1].cells, width=len(rows[start].cells)):
        start -= 1
    return start


def _is_damaged_data(cells: list[str], width: int) -> bool:
    """Whether a row is data that lacks a number, as opposed to a title such as `Rate,250`."""
    is_title = re.match(r"[^\W\d]{4}\D*$|fs$", cells[0], re.IGNORECASE)
    return any(_pattern(cells)) and len(cells) == width and not is_title


def _without_comments_and_footer(rows: list[_Row], data_pattern: _RowPattern) -> list[_Row]:
    rows = [row for row in rows if not row.cells[0].startswith("#")]
    last_data = max(i for i, row in enumerate(rows) if _pattern(row.cells) == data_pattern)
    has_short_footer = len(rows) - last_data <= _MAX_FOOTER_LINES
    return rows[: last_data + 1] if has_short_footer else rows


def _heading_rows(title_rows: list[_Row], width: int) -> list[list[str]]:
    """Return the row of column names, then the row of units if there is one. Both may be absent."""

    def spans_all_columns(cells: list[str]) -> bool:
        return any(cells[width - 1 :])

    def cleaned(cells: list[str]) -> list[str]:
        return [cell.lstrip("%").strip() for cell in cells]

    rows = [row.cells for row in title_rows if not _UNDERLINE.fullmatch("".join(row.cells))]
    if not rows or not spans_all_columns(rows[-1]):
        return []
    last_row = cleaned(rows[-1])
    if len(rows) > 1 and _is_row_of_units(last_row):
        names = rows[-2]
        if spans_all_columns(names) and all(names[1:width]):
            return [cleaned(names), last_row]
    return [last_row]


def _is_row_of_units(cells: list[str]) -> bool:
    return all(map(_MAY_BE_UNIT.fullmatch, cells)) and any(map(_VOLTS_OR_SECONDS.fullmatch, cells))


def _check_commas_are_separators(title_rows: list[_Row], body: list[_Row], width: int) -> None:
    """Raise if the commas that the rows were split at could be decimal marks."""
    if all(_is_pair_of_integers(row.cells) for row in body):
        starts_with_counter = (np.diff([int(row.cells[0]) for row in body]) > 0).all()
        if not starts_with_counter:
            raise ValueError("its commas may separate columns or mark decimals; add a header row")
    has_half_a_header = title_rows and 2 * len(title_rows[-1].cells) == width
    if has_half_a_header and not any("." in "".join(row.cells) for row in body):
        raise ValueError("its header has half as many columns as its rows; save it with semicolons")


def _is_pair_of_integers(cells: list[str]) -> bool:
    return len(cells) == 2 and cells[0].lstrip("+-").isdigit() and cells[1].isdigit()


def _read_column(body: list[_Row], index: int, headings: list[list[str]]) -> Column:
    cells = [row.cells[index] if index < len(row.cells) else "" for row in body]
    heading_cells = [row[index] for row in headings] or [""]
    name = heading_cells[0].lstrip("#").strip() or heading_cells[0]
    holds_clock_times = is_clock_time(cells[0])
    if holds_clock_times:
        values = [parse_clock_time_s(cell) for cell in cells]
    else:
        mark = decimal_mark(cells, [row.line_number for row in body])
        values = [parse_number(cell, mark) for cell in cells]
    return Column(name, " ".join(heading_cells), np.array(values), holds_clock_times)
