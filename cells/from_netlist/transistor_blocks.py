"""Adding a netlist's transistors to a circuit: the symmetric core first, then all the rest."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace

from ecg2gds.cells.circuit import Circuit, Instance, Item
from ecg2gds.cells.from_netlist import transistors
from ecg2gds.cells.from_netlist.elements import Element
from ecg2gds.cells.from_netlist.matching import Match, Symmetry
from ecg2gds.cells.from_netlist.transistors import Block

type _Placed = Iterator[tuple[Element, Item]]  # each item with one of its transistors

_MOST_DUMMIES = 4  # at the ends of one matched row


@dataclass
class TransistorBlocks:
    """`matches` and `rest` hold what is not yet added. `users` counts the terminals on each net."""

    circuit: Circuit
    supplies: Collection[str]
    users: Counter[str]
    side_nm: float
    matches: list[Match]
    rest: list[Element]
    _sided: list[str] = field(default_factory=list)  # nets with a pin on one side of the axis

    def add_core(self, pair: Match, symmetry: Symmetry) -> None:
        """Stack on one axis the pair, its tail and its loads, and mirrored rows of their twins."""
        tail = pair.drawn[0].nets[2]

        def level(placed: tuple[Element, Item]) -> tuple[bool, int]:
            """PMOS above NMOS, the pair farthest from its supply and the tail next to it."""
            fet, ends = placed[0], set(placed[0].nets[::2])
            steps = (tail in ends) + ends.isdisjoint(self.supplies)
            return not fet.is_p, steps if fet.is_p else -steps

        core = (*self._core_matches(pair, symmetry), *self._twins(symmetry), *self._tails(tail))
        self.circuit.symmetric(self.circuit.stack(*(item for _, item in sorted(core, key=level))))
        for first, second in dict.fromkeys(tuple(sorted((n, symmetry.of(n)))) for n in self._sided):
            if first != second:
                self.circuit.mirror(first, second)

    def add_rest(self) -> None:
        for match in self.matches:
            self._add_match(match)
        for row in transistors.in_rows(self.rest, self.side_nm, self.supplies):
            self._row(row).add_to(self.circuit)

    def _core_matches(self, pair: Match, symmetry: Symmetry) -> _Placed:
        for match in list(self.matches):
            first, array = match.drawn[0], transistors.array_of(match)
            nets = {net for fet in match.drawn for net in fet.nets[::2]}
            is_two = len(match.drawn) == 2
            if match is pair and not array and symmetry.are_images(*pair.drawn):
                self.matches.remove(match)
                yield first, self._add_halves([first], symmetry, matched=True)
            elif pair.drawn[0].nets[2] in nets or (is_two and nets & symmetry.image.keys()):
                self.matches.remove(match)
                on = array.nets if array and is_two else {}
                for left, right in (("da", "db"), ("ga", "gb")):
                    if left in on and symmetry.of(on[left]) == on[right]:
                        self._sided.append(on[left])
                yield first, self._add_match(match)

    def _twins(self, symmetry: Symmetry) -> _Placed:
        lefts = []
        for twins in symmetry.twins:
            # One of them may have been turned, so they are found by name.
            keys = [(twin.names, twin.w_nm) for twin in twins]
            listed = [fet for fet in self.rest if (fet.names, fet.w_nm) in keys]
            if len(listed) == 2 and symmetry.are_images(*twins):
                self.rest = [fet for fet in self.rest if fet not in listed]
                lefts.append(twins[0])
        for row in transistors.in_rows(lefts, self.side_nm / 2, self.supplies):
            yield row[0], self._add_halves(row, symmetry)

    def _tails(self, tail: str) -> _Placed:
        for fet in list(self.rest):
            if tail in fet.nets[::2] and transistors.length_nm(fet) < self.side_nm:
                self.rest.remove(fet)
                yield fet, self._row([fet]).add_to(self.circuit)

    def _add_match(self, match: Match) -> Instance:
        """A row takes the netlist's dummies of its own size."""
        if array := transistors.array_of(match):
            return array.add_to(self.circuit)
        unit = replace(match.drawn[0], names=(), nets=(match.drawn[0].nets[3],) * 4, count=0)
        dummies = [
            fet
            for fet in self.rest
            if replace(fet, names=(), count=0) == unit and fet.count <= _MOST_DUMMIES
        ]
        self.rest = [fet for fet in self.rest if fet not in dummies]
        return self._row([*match.drawn, *dummies], matched=True).add_to(self.circuit)

    def _add_halves(
        self, row: Sequence[Element], symmetry: Symmetry, *, matched: bool = False
    ) -> Item:
        images = [replace(fet, nets=tuple(map(symmetry.of, fet.nets))) for fet in row]
        left = self._row(row, images, matched=matched)
        image_nets = {port: symmetry.of(net) for port, net in left.nets.items()}
        right = Block(f"the image of {left.name}", left.design, image_nets)
        self._sided += left.nets.values()
        halves = left.add_to(self.circuit), right.add_to(self.circuit)
        self.circuit.flip(*halves * row[0].is_p)
        return self.circuit.flank(halves[0], None, halves[1])

    def _row(
        self, fets: Sequence[Element], *others: Sequence[Element], matched: bool = False
    ) -> Block:
        """A net is private if no other row needs it, here or in the same place of `others`."""

        def is_whole(row: Sequence[Element]) -> list[bool]:
            ends = Counter(net for fet in row for net in fet.nets * fet.count)
            return [ends[net] == self.users[net] for fet in row for net in fet.nets]

        nets = (net for fet in fets for net in fet.nets)
        terminals = zip(nets, *map(is_whole, (fets, *others)), strict=True)
        return transistors.row_block(
            fets, {net for net, *whole in terminals if all(whole)}, matched=matched
        )
