"""Sharing out a netlist's unmatched transistors among rows."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from ecg2gds.cells.devices.mos_plan import DIFFUSION_NM
from ecg2gds.cells.from_netlist.elements import Element

_ROW_OVERHEAD_NM = 4500  # in height: tap bar, gate contacts and the gap to the next block
_ROW_ENDS_NM = 3000  # in length


class _Partition(NamedTuple):
    """Finger widths in classes that each get rows of their own, and the area of those rows."""

    area_nm2: int
    classes: list[list[int]]


def length_nm(fet: Element) -> int:
    """Return the length of row that a transistor takes."""
    return fet.count * (fet.l_nm + DIFFUSION_NM) + DIFFUSION_NM


def area_nm2(fet: Element) -> int:
    """Estimate the area that a transistor takes in a row."""
    return length_nm(fet) * (fet.w_nm + _ROW_OVERHEAD_NM)


def in_rows(
    fets: Sequence[Element], longest_nm: float, supplies: Collection[str]
) -> Iterator[list[Element]]:
    """Yield rows of one family and of like height, with connected transistors near each other."""
    ordered = _by_connection(fets, supplies)
    for family in dict.fromkeys(fet.family for fet in ordered):
        members = [fet for fet in ordered if fet.family == family]
        for widths_nm in _width_classes(members):
            yield from _cut_into_rows([fet for fet in members if fet.w_nm in widths_nm], longest_nm)


def _by_connection(fets: Sequence[Element], supplies: Collection[str]) -> list[Element]:
    """Order transistors so that each is the one most strongly connected to the last few.

    The fewer transistors a net has, the stronger it pulls. Its pull halves at every step.
    """
    fets_on = Counter(net for fet in fets for net in set(fet.nets).difference(supplies))
    waiting = list(fets)
    ordered = []
    pull: dict[str, float] = {}

    def pull_on(fet: Element) -> float:
        return sum(pull.get(net, 0) for net in (fet.drain, fet.gate, fet.source))

    while waiting:
        chosen = max(waiting, key=pull_on)
        waiting.remove(chosen)
        ordered.append(chosen)
        pull = {net: strength / 2 for net, strength in pull.items()}
        pull |= {net: 1 / fets_on[net] for net in chosen.nets if net in fets_on}
    return ordered


def _width_classes(fets: Sequence[Element]) -> list[list[int]]:
    """Partition the finger widths, in nm, into the classes whose rows take the least area.

    A row is as tall as its widest finger, but every further class adds the ends of a row.
    """
    lengths_nm = Counter[int]()
    for fet in fets:
        lengths_nm[fet.w_nm] += length_nm(fet)
    widths_nm = sorted(lengths_nm)
    best = [_Partition(0, [])]  # `best[n]` is the best partition of the n narrowest widths
    for stop, widest_nm in enumerate(widths_nm, 1):
        options = []
        for start, narrower in enumerate(best):
            last_class = widths_nm[start:stop]
            row_nm = sum(lengths_nm[width_nm] for width_nm in last_class) + _ROW_ENDS_NM
            row_nm2 = row_nm * (widest_nm + _ROW_OVERHEAD_NM)
            options.append(_Partition(narrower.area_nm2 + row_nm2, [*narrower.classes, last_class]))
        best.append(min(options, key=lambda option: option.area_nm2))
    return best[-1].classes


def _cut_into_rows(fets: Sequence[Element], longest_nm: float) -> Iterator[list[Element]]:
    """Cut a sequence of transistors into rows of about equal length."""
    total_nm = sum(map(length_nm, fets))
    row_nm = total_nm / math.ceil(total_nm / longest_nm)
    row: list[Element] = []
    filled_nm = 0.0
    for fet in fets:
        # A transistor that takes over half a row may be shared between rows.
        parts = _in_parts(fet, longest_nm / 4) if length_nm(fet) > row_nm / 2 else [fet]
        for part in parts:
            if row and filled_nm + length_nm(part) / 2 > row_nm:
                yield row
                row = []
                # The next row makes up for this one's excess, or for a shortfall up to a quarter.
                filled_nm = max(filled_nm - row_nm, -row_nm / 4)
            row.append(part)
            filled_nm += length_nm(part)
    yield row


def _in_parts(fet: Element, part_nm: float) -> list[Element]:
    """Share out a transistor's fingers evenly among parts of about this length."""
    parts = min(math.ceil(length_nm(fet) / part_nm), fet.count)
    return [replace(fet, count=(fet.count + index) // parts) for index in range(parts)]
