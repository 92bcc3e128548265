"""Adding a netlist's transistors to a circuit: the symmetric core first, then all the rest."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ecg2gds.cells.circuit import Circuit, Instance, Item
from ecg2gds.cells.from_netlist import rows
from ecg2gds.cells.from_netlist.elements import Element, count_terminals
from ecg2gds.cells.from_netlist.matching import Match
from ecg2gds.cells.from_netlist.sub_block import SubBlock
from ecg2gds.cells.from_netlist.symmetry import Symmetry
from ecg2gds.cells.from_netlist.transistors import array_block, row_block

_MOST_DUMMIES = 4  # at the ends of one matched row


class _CorePart(NamedTuple):
    """An item to stack on the axis, with one of its transistors, which decides its place."""

    fet: Element
    item: Item


@dataclass
class TransistorBlocks:
    """Adds transistors to a circuit as arrays and rows.

    `matches` and `rest` hold the matched and the other transistors that are not yet added.
    """

    circuit: Circuit
    supplies: Collection[str]
    terminals: Counter[str]  # how many are on each net
    expected_width_nm: float  # of the whole layout
    matches: list[Match]
    rest: list[Element]
    _nets_with_mirrored_pins: list[str] = field(default_factory=list)

    def add_core(self, pair: Match, symmetry: Symmetry) -> None:
        """Stack on one axis the pair, its tail, its loads and mirrored rows of the other twins."""
        tail = pair.drawn[0].source
        parts = self._add_core_matches(pair, symmetry)
        parts += self._add_twins(symmetry)
        parts += self._add_tails(tail)
        parts.sort(key=lambda part: self._stacking_order(part.fet, tail))
        self.circuit.symmetric(self.circuit.stack(*(part.item for part in parts)))
        for net in self._nets_with_mirrored_pins:
            first, second = sorted((net, symmetry.image_of(net)))
            if first != second and (first, second) not in self.circuit.mirrored_nets:
                self.circuit.mirror(first, second)

    def add_rest(self) -> None:
        """Add the remaining matches, and all other transistors in rows."""
        for match in self.matches:
            self._add_match(match)
        for row in rows.in_rows(self.rest, self.expected_width_nm, self.supplies):
            self._add_row(row)

    def _stacking_order(self, fet: Element, tail: str) -> tuple[int, int]:
        """Put PMOS above NMOS, each with the pair farthest from its supply and the tail next."""
        is_on_tail = tail in fet.ends
        is_off_supplies = set(fet.ends).isdisjoint(self.supplies)
        if is_on_tail and is_off_supplies:
            from_supply = 2
        elif is_on_tail or is_off_supplies:
            from_supply = 1
        else:
            from_supply = 0
        return (0, from_supply) if fet.is_p else (1, -from_supply)

    def _add_core_matches(self, pair: Match, symmetry: Symmetry) -> list[_CorePart]:
        """Add the matches that lie on the pair's tail, and those of two on the halves' nets."""
        tail = pair.drawn[0].source
        parts = []
        for match in list(self.matches):
            first = match.drawn[0]
            array = array_block(match)
            ends = {net for fet in match.drawn for net in fet.ends}
            is_two = len(match.drawn) == 2
            if match is pair and not array and symmetry.are_images(*pair.drawn):
                self.matches.remove(match)
                parts.append(_CorePart(first, self._add_halves([first], symmetry, matched=True)))
            elif tail in ends or (is_two and not ends.isdisjoint(symmetry.image)):
                self.matches.remove(match)
                if array and is_two:
                    self._note_mirrored_pins(array.nets, symmetry)
                parts.append(_CorePart(first, self._add_match(match)))
        return parts

    def _note_mirrored_pins(self, nets: dict[str, str], symmetry: Symmetry) -> None:
        """Note which of the drains and gates of an array of two are on nets that are images."""
        for left_port, right_port in (("da", "db"), ("ga", "gb")):
            if left_port in nets and symmetry.image_of(nets[left_port]) == nets[right_port]:
                self._nets_with_mirrored_pins.append(nets[left_port])

    def _add_twins(self, symmetry: Symmetry) -> list[_CorePart]:
        """Add the twins that are in no match, as rows beside their mirror images."""
        left_twins = []
        for left, right in symmetry.twins:
            # A twin's drain and source may have been swapped, so they are looked up by name.
            keys = [(left.names, left.w_nm), (right.names, right.w_nm)]
            waiting = [fet for fet in self.rest if (fet.names, fet.w_nm) in keys]
            if len(waiting) == 2 and symmetry.are_images(left, right):
                self.rest = [fet for fet in self.rest if fet not in waiting]
                left_twins.append(left)
        parts = []
        for row in rows.in_rows(left_twins, self.expected_width_nm / 2, self.supplies):
            parts.append(_CorePart(row[0], self._add_halves(row, symmetry)))
        return parts

    def _add_tails(self, tail: str) -> list[_CorePart]:
        """Add each remaining transistor on the tail net that fits in one row."""
        parts = []
        for fet in list(self.rest):
            if tail in fet.ends and rows.length_nm(fet) < self.expected_width_nm:
                self.rest.remove(fet)
                parts.append(_CorePart(fet, self._add_row([fet])))
        return parts

    def _add_match(self, match: Match) -> Instance:
        """Add a match as an array, or else as a row with the netlist's dummies of its size."""
        if array := array_block(match):
            return array.add_to(self.circuit)
        unit = match.drawn[0]
        dummies = [
            fet
            for fet in self.rest
            if fet.is_dummy
            and (fet.family, fet.w_nm, fet.l_nm) == (unit.family, unit.w_nm, unit.l_nm)
            and fet.count <= _MOST_DUMMIES
        ]
        self.rest = [fet for fet in self.rest if fet not in dummies]
        return self._add_row([*match.drawn, *dummies], matched=True)

    def _add_row(self, fets: Sequence[Element], *, matched: bool = False) -> Instance:
        return row_block(fets, self._private_nets(fets), matched=matched).add_to(self.circuit)

    def _add_halves(
        self, row: Sequence[Element], symmetry: Symmetry, *, matched: bool = False
    ) -> Item:
        """Add a row on the left of the axis, and the same cell, mirrored, on the images' nets."""
        image_row = [replace(fet, nets=tuple(map(symmetry.image_of, fet.nets))) for fet in row]
        # One cell serves both sides, so a net can be private to it only if its image is too.
        private_images = self._private_nets(image_row)
        private = {
            net for net in self._private_nets(row) if symmetry.image_of(net) in private_images
        }
        block = row_block(row, private, matched=matched)
        image_nets = {port: symmetry.image_of(net) for port, net in block.nets.items()}
        self._nets_with_mirrored_pins += block.nets.values()
        left = block.add_to(self.circuit)
        right = SubBlock(f"the image of {block.name}", block.cell, image_nets).add_to(self.circuit)
        if row[0].is_p:
            self.circuit.flip(left, right)
        return self.circuit.flank(left, None, right)

    def _private_nets(self, fets: Sequence[Element]) -> set[str]:
        """Return the nets that have no terminal outside these transistors."""
        return {net for net, count in count_terminals(fets).items() if count == self.terminals[net]}
