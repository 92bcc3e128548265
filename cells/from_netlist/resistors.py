"""A netlist's resistors as banks of segments."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from ecg2gds.cells.devices.interleave import centred
from ecg2gds.cells.devices.resistor_bank import GAP_NM, Bank, Segment
from ecg2gds.cells.from_netlist.elements import Element
from ecg2gds.cells.from_netlist.sub_block import SubBlock, name_of
from ecg2gds.cells.from_netlist.supplies import Supplies
from ecg2gds.cells.naming import stable_name
from ecg2gds.pdk.devices import POLY_END_OHM_UM, POLY_SHEET_OHM
from ecg2gds.pdk.layers import DBU_UM, GRID_NM

_SHORTEST_UNIT_NM = 10_000  # every further segment adds the resistance of two ends
_SHORTEST_FOLD_NM = 60_000  # a resistor up to this length is never folded just for its shape
_MOST_UNITS = 64
_ENDS_NM = 2 * POLY_END_OHM_UM / POLY_SHEET_OHM / DBU_UM  # both ends, as a length of the body


class _Piece(NamedTuple):
    """One segment of a resistor, before it is decided which of its ends is at the top."""

    resistor: Element
    start: str
    end: str
    length_nm: int


type _Chain = list[_Piece]  # pieces of equal length, in series


@dataclass
class ResistorBanks:
    """Folds resistors into segments, and gathers equal segments in banks."""

    expected_width_nm: float  # of the whole layout
    supplies: Supplies
    terminals: Counter[str]  # how many are on each net; the nets at folds are added to it
    notes: list[str]  # what was matched and folded is added to it

    def connected_groups(self, resistors: Sequence[Element]) -> list[list[Element]]:
        """Group the resistors of one width that are joined by nets other than supplies.

        Each group is in the order of a depth-first walk, so that joined resistors lie together.
        """
        waiting = list(resistors)
        groups = []
        while waiting:
            group = []
            stack = [waiting.pop(0)]
            while stack:
                resistor = stack.pop()
                group.append(resistor)
                joined = [other for other in waiting if self._belong_together(resistor, other)]
                waiting = [other for other in waiting if other not in joined]
                # The one on the least busy nets, such as a ladder's rung, is visited next.
                stack += sorted(joined, key=self._terminals_on_ends, reverse=True)
            groups.append(group)
        return groups

    def sub_blocks(self, groups: Sequence[Sequence[Element]]) -> Iterator[SubBlock]:
        """Yield the banks. Groups with equal segments share one, between that size's dummies."""
        by_size: dict[object, list[_Piece]] = defaultdict(list)
        for group in groups:
            chains_by_length: dict[int, list[_Chain]] = defaultdict(list)
            for chain in self._chains(group):
                chains_by_length[chain[0].length_nm].append(chain)
            for length_nm, chains in chains_by_length.items():
                by_size[group[0].family, group[0].w_nm, length_nm] += self._interleaved(chains)
        for pieces in by_size.values():
            dummies = [piece for piece in pieces if piece.resistor.is_dummy]
            working = [piece for piece in pieces if not piece.resistor.is_dummy]
            for part in self._split_if_wide(dummies[::2] + working + dummies[1::2]):
                yield self._bank(part)

    def _belong_together(self, first: Element, second: Element) -> bool:
        joining_nets = (set(first.ends) & set(second.ends)).difference(self.supplies.nets)
        return bool(joining_nets) and first.w_nm == second.w_nm and first.family == second.family

    def _terminals_on_ends(self, resistor: Element) -> int:
        return sum(self.terminals[net] for net in resistor.ends)

    def _chains(self, group: Sequence[Element]) -> Iterator[_Chain]:
        """Fold a group's resistors, into a common unit if they have one, for a square bank."""
        lengths_nm = [resistor.l_nm for resistor in group]
        unit_nm = math.gcd(*lengths_nm)
        has_unit = unit_nm >= _SHORTEST_UNIT_NM and max(lengths_nm) <= _MOST_UNITS * unit_nm
        total_length_nm = sum(resistor.l_nm * resistor.count for resistor in group)
        square_side_nm = math.sqrt(total_length_nm * (group[0].w_nm + GAP_NM))
        longest_nm = max(square_side_nm, _SHORTEST_FOLD_NM)
        for resistor in group:
            start, end = resistor.ends
            if start == end:
                pieces_nm = [resistor.l_nm]  # if folded, its halves would read as two in parallel
            elif has_unit:
                pieces_nm = _folded(unit_nm, longest_nm) * (resistor.l_nm // unit_nm)
            else:
                pieces_nm = _folded(resistor.l_nm, longest_nm)
            yield from self._chains_of(resistor, sorted(pieces_nm))

    def _chains_of(self, resistor: Element, lengths_nm: Sequence[int]) -> Iterator[_Chain]:
        """Yield, for each parallel copy of a resistor, a chain of its pieces of each length."""
        folds = len(lengths_nm) - 1
        if folds:
            added = folds * _ENDS_NM / (resistor.l_nm + _ENDS_NM)
            self.notes.append(
                f"{resistor.name} is drawn in {folds + 1} segments, whose ends add {added:.1%}"
            )
        # Copies in parallel are joined at every fold, so that LVS reads them as in the netlist.
        fold_nets = [f"{resistor.name} {number}" for number in range(1, folds + 1)]
        self.terminals.update(dict.fromkeys(fold_nets, 2 * resistor.count))
        first_net, last_net = resistor.ends
        ends = pairwise([first_net, *fold_nets, last_net])
        pieces = [
            _Piece(resistor, start, end, length_nm)
            for (start, end), length_nm in zip(ends, lengths_nm, strict=True)
        ]
        for _ in range(resistor.count):
            for length_nm in dict.fromkeys(lengths_nm):
                yield [piece for piece in pieces if piece.length_nm == length_nm]

    def _interleaved(self, chains: Sequence[_Chain]) -> list[_Piece]:
        """Order the pieces of these chains around a common centroid."""
        resistors = dict.fromkeys(chain[0].resistor for chain in chains)
        names = [resistor.name for resistor in resistors if not resistor.is_dummy]
        if len(names) > 1:
            self.notes.append(f"matched resistors: {', '.join(names)}")
        remaining = [iter(chain) for chain in chains]
        return [next(remaining[index]) for index in centred([len(chain) for chain in chains])]

    def _split_if_wide(self, pieces: Sequence[_Piece]) -> Iterator[Sequence[_Piece]]:
        """Split pieces evenly among banks no wider than twice the layout or twice their height."""
        first = pieces[0]
        width_nm = len(pieces) * (first.resistor.w_nm + GAP_NM)
        parts = math.ceil(width_nm / (2 * max(self.expected_width_nm, first.length_nm)))
        bounds = [part * len(pieces) // parts for part in range(parts + 1)]
        for start, stop in pairwise(bounds):
            yield pieces[start:stop]

    def _bank(self, pieces: Sequence[_Piece]) -> SubBlock:
        first = pieces[0].resistor
        terminals = Counter(net for piece in pieces for net in (piece.start, piece.end))
        private = {net for net, count in terminals.items() if count == self.terminals[net]}
        bank = Bank(
            _oriented(pieces, first.bulk),
            first.w_nm,
            pieces[0].length_nm,
            private=private - {first.bulk},
            bulk=first.bulk,
            in_nwell=first.bulk != self.supplies.substrate,
            thick=first.is_variant,
        )
        cell = bank.primitive()
        # The order of a set differs from run to run, so the name is made from a sorted list.
        cell.name = stable_name("resistors", replace(bank, private=sorted(private)))
        resistors = list(dict.fromkeys(piece.resistor for piece in pieces))
        return SubBlock(name_of(resistors), cell, {port: port for port in cell.ports})


def _oriented(pieces: Sequence[_Piece], bulk: str) -> list[Segment]:
    """Turn each piece so that, where possible, each net lies at only one end of the bank."""
    is_on_top = _two_colouring(
        [(piece.start, piece.end) for piece in pieces if bulk not in (piece.start, piece.end)]
    )
    segments = []
    for index, (_, start, end, _) in enumerate(pieces):
        if start in is_on_top:
            starts_on_top = is_on_top[start]
        else:
            starts_on_top = end in is_on_top and not is_on_top[end]
        bottom, top = (end, start) if starts_on_top else (start, end)
        segments.append(Segment(f"r{index}", bottom, top))
    return segments


def _two_colouring(links: Sequence[tuple[str, str]]) -> dict[str, bool]:
    """Give linked nets opposite values. Only in a loop of odd length does one link go without."""
    neighbours = defaultdict(list)
    for first, second in links:
        neighbours[first].append(second)
        neighbours[second].append(first)
    colours: dict[str, bool] = {}
    for start in neighbours:
        stack = [(start, False)]
        while stack:
            net, colour = stack.pop()
            if net not in colours:
                colours[net] = colour
                stack += [(other, not colour) for other in neighbours[net]]
    return colours


def _folded(length_nm: int, longest_nm: float) -> list[int]:
    """Cut a length into pieces of about `longest_nm` at most.

    They are equal if some number of them fits the grid. Otherwise the last takes what is left.
    """
    grid_steps = length_nm // GRID_NM
    fewest = math.ceil(length_nm / longest_nm)
    dividing = (count for count in range(fewest, 2 * fewest) if grid_steps % count == 0)
    count = next(dividing, fewest)
    piece_steps, left_over = divmod(grid_steps, count)
    return [piece_steps * GRID_NM] * (count - 1) + [(piece_steps + left_over) * GRID_NM]
