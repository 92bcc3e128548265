"""Columns of numbers, from text as spreadsheets and recorders save it."""

import csv
import math
import re
import unicodedata
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecg2gds.flows.formats.text_file import read_text

_SEPARATORS = ("\t", ";", "|", " ", ",")  # a comma last: it may be the decimal mark
_LINES_TO_JUDGE_BY = 400
_MOST_FOOTER_LINES = 10
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_CLOCK = re.compile(
    r"\[?(?:[\d./-]+[ T])?((?:\d+:)?\d+:\d\d(?:[.,]\d+)?)(?:Z|[+-][\d:]+| [\d/]+)?\]?"
)
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<mark>[., '’])\d{3}(?:(?P=mark)\d{3})*(?:(?!(?P=mark))[.,]\d+)?"
)

type _Row = tuple[int, list[str]]  # with its line number


@dataclass(frozen=True, eq=False)
class Column:
    """`heading` is the name with the row of units, if there is one. `is_time` means in seconds."""

    name: str
    heading: str
    values: NDArray[np.float64]
    is_time: bool


@dataclass(frozen=True)
class Table:
    titles: tuple[str, ...]  # the lines above the numbers
    columns: tuple[Column, ...]
    lines: tuple[int, ...]  # of each row


def read_table(path: Path, most_rows: int) -> Table:
    """Raises ValueError where it is no table, or could be read in two ways."""
    text = unicodedata.normalize("NFKC", read_text(path)).replace("−", "-").replace("\u200b", "")
    lines = [
        (n, line)
        for n, line in enumerate(text.split("\n", most_rows + 1000)[: most_rows + 1000], 1)
        if line.strip(' \t;,|"')
    ]
    separator = _separator([line for _, line in lines[:_LINES_TO_JUDGE_BY]])
    rows = [(number, _cells(line, separator)) for number, line in lines]
    rows = [row for row in rows if any(row[1])]
    shape = Counter(_shape(cells) for _, cells in rows[:_LINES_TO_JUDGE_BY] if any(_shape(cells)))
    if not shape:
        raise ValueError("it has no rows of numbers")
    ((usual, _),) = shape.most_common(1)
    is_data = [_shape(cells) == usual for _, cells in rows]
    # A title may look like data, but then text follows it.
    start = next((i for i in range(len(rows)) if all(is_data[i : i + 3])), len(rows) - 1)
    while start and _is_broken_data(rows[start - 1][1], len(rows[start][1])):
        start -= 1
    above, body = rows[:start], [row for row in rows[start:] if not row[1][0].startswith("#")]
    last = max(i for i, (_, cells) in enumerate(body) if _shape(cells) == usual)
    body = body[: last + 1] if len(body) - last <= _MOST_FOOTER_LINES else body
    for number, cells in body:
        if len(_shape(cells)) > len(usual):
            raise ValueError(f"line {number} has more numbers than the others")
    headings = _headings(above, usual)
    if separator == "," and not headings and _may_be_decimal_commas(body):
        raise ValueError("its commas may separate columns or mark decimals; add a header row")
    if (
        separator == ","
        and not headings
        and above
        and 2 * len(above[-1][1]) == len(usual)
        and all("." not in "".join(c) for _, c in body)
    ):
        raise ValueError("its header has half as many columns as its rows; save it with semicolons")
    columns = (_column(body, index, headings) for index, is_number in enumerate(usual) if is_number)
    return Table(
        tuple(" ".join(cells) for _, cells in above), (*columns,), tuple(n for n, _ in body)
    )


def _separator(lines: list[str]) -> str:
    """The one that yields the most numbers. An empty one means a single column."""
    body = lines[len(lines) // 2 :]

    def numbers(separator: str) -> int:
        return sum(sum(_shape(_cells(line, separator))) for line in body)

    for separator in _SEPARATORS[:3]:
        if sum(separator in line.strip() for line in body) > len(body) / 2 and numbers(separator):
            return separator
    if (
        numbers(" ") > numbers("")
        and not all(re.search(r", | ,", line) for line in body)
        and numbers(" ") > len(body)
    ):
        return " "
    if numbers("") < len(body) / 2:
        return "," if numbers(",") else next((s for s in _SEPARATORS if numbers(s)), "")
    # Each line is one number, or two whole ones. A header of two names, or a counter, means two.
    if not all("," in line.strip().strip('"') and '"' not in line for line in body):
        return ""
    firsts = [float(line.partition(",")[0] or 0) for line in body]
    if len(body) > 2 and (np.diff(firsts) > 0).all():
        return ","
    return "" if any(re.search(r"^\s*-0,|,0\d", line) for line in body) else ","


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":  # a unit in brackets belongs to the word before it
        found = re.findall(
            r"\"[^\"]*\"|'[^']*'|\S+(?: +[(\[][^\s)\]]*[)\]])?", line.replace("# ", "#")
        )
    elif not separator:
        found = [line.rstrip(" \t;,")]
    elif '"' in line:
        found = next(
            csv.reader([line[: csv.field_size_limit()]], delimiter=separator, skipinitialspace=True)
        )
    else:
        found = line.split(separator)
    return [cell.strip().removeprefix("=").strip("\"'").strip() for cell in found]


def _shape(cells: list[str]) -> tuple[bool, ...]:
    """Which cells are numbers or times, up to the last that is."""
    found = [any(form.fullmatch(cell) for form in (_NUMBER, _CLOCK, _GROUPED)) for cell in cells]
    return tuple(found[: len(found) - found[::-1].index(True)]) if any(found) else ()


def _is_broken_data(cells: list[str], width: int) -> bool:
    """A row with a hole in it, as opposed to a title such as `Rate,250`."""
    is_title = re.match(r"[^\W\d]{4}\D*$|fs$", cells[0], re.IGNORECASE)
    return any(_shape(cells)) and len(cells) == width and not is_title


def _headings(above: list[_Row], usual: tuple[bool, ...]) -> list[list[str]]:
    """The row of names, and a row of units if one follows it."""
    found: list[list[str]] = []
    for _, cells in [row for row in above if not re.fullmatch(r"[-=_: ]*", "".join(row[1]))][::-1][
        :2
    ]:
        is_full = len(cells) >= len(usual) and any(cells[len(usual) - 1 :])
        is_units = found and all(
            re.fullmatch(r"\W*(\w{0,3}|\w*(volt|second)s?|h+:.*)\W*", cell, re.I)
            for cell in found[0]
        )
        has_units = found and any(
            re.fullmatch(r"\W*([munµμ]?[vs]|\w*volts?)\W*", cell, re.I) for cell in found[0]
        )
        if not is_full or (found and not (is_units and has_units and all(cells[1 : len(usual)]))):
            break
        found.insert(0, [cell.lstrip("%").strip() for cell in cells])
    return found


def _may_be_decimal_commas(body: list[_Row]) -> bool:
    if not all(len(c) == 2 and c[0].lstrip("+-").isdigit() and c[1].isdigit() for _, c in body):
        return False
    return not (np.diff([int(cells[0]) for _, cells in body]) > 0).all()


def _column(body: list[_Row], index: int, headings: list[list[str]]) -> Column:
    cells = [row[index] if index < len(row) else "" for _, row in body]
    names = [row[index] for row in headings] or [""]
    name = names[0].lstrip("#").strip() or names[0]
    if is_time := bool(_CLOCK.fullmatch(cells[0])):
        values = [*map(_seconds, cells)]
    else:
        mark = _decimal_mark(cells, [number for number, _ in body])
        values = [_number(cell, mark) for cell in cells]
    return Column(name, " ".join(names), np.array(values), is_time)


def _decimal_mark(cells: list[str], lines: list[int]) -> str:
    """From the cells that can be read in one way only. `1,234` alone is not one of them."""
    plain = (cell for cell in cells if _NUMBER.fullmatch(cell) and not _GROUPED.fullmatch(cell))
    marks = {mark for cell in plain for mark in ".," if mark in cell}
    marks |= {max(".,", key=cell.rfind) for cell in cells if "." in cell and "," in cell}
    if len(marks) > 1:
        raise ValueError("a column has both points and commas for decimals")
    unsure = [(n, cell) for n, cell in zip(lines, cells, strict=True) if re.search("[.,]", cell)]
    if not marks and 0 < len(unsure) < 0.9 * len(cells):
        raise ValueError(
            "line {}: {} may have a thousands separator; save it without".format(*unsure[0])
        )
    return marks.pop() if marks else "," if unsure and "," in unsure[0][1] else "."


def _number(cell: str, mark: str) -> float:
    if not (_NUMBER.fullmatch(cell) or _GROUPED.fullmatch(cell)):
        return math.nan
    try:
        return float(re.sub(rf"[^\deE+\-{mark}]", "", cell).replace(",", "."))
    except ValueError:
        return math.nan


def _seconds(cell: str) -> float:
    with suppress(ValueError):
        if "-" in cell[:5]:
            moment = datetime.fromisoformat(cell)
            return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    if not (found := _CLOCK.fullmatch(cell)):
        return math.nan
    parts = found[1].replace(",", ".").split(":")[::-1]
    return sum(float(part) * 60.0**power for power, part in enumerate(parts))
