"""From a flat netlist to a circuit that the placer and router take."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from ecg2gds.cells.circuit import EDGES, Circuit, Instance, Item
from ecg2gds.cells.errors import CircuitError, UnknownNameError
from ecg2gds.cells.from_netlist import transistors
from ecg2gds.cells.from_netlist.elements import Element, elements_of
from ecg2gds.cells.from_netlist.intent import Supplies, given_groups, named, transistor_matches
from ecg2gds.cells.from_netlist.matching import Match, Symmetry, find_symmetry
from ecg2gds.cells.from_netlist.options import LayoutOptions
from ecg2gds.cells.from_netlist.passives import Passives, diode_blocks
from ecg2gds.cells.from_netlist.transistors import Block
from ecg2gds.cells.netlist import Device, Netlist
from ecg2gds.pdk.devices import Kind
from ecg2gds.pdk.layers import DBU_UM

MOST_DEVICES = 1000  # after those in parallel are taken together
_SHORTEST_ROW_NM = 22_000


class NetlistCircuit(Circuit):
    """It keeps the user's names and schematic. `notes` say what was found."""

    def __init__(self, netlist: Netlist, options: LayoutOptions, *, symmetric: bool = True) -> None:
        super().__init__(" ".join(netlist.ports))
        self.name, self.notes = "netlist", list[str]()
        self._netlist, self._options = netlist, options
        self._elements = elements_of(netlist.devices)
        if not 1 <= len(self._elements) <= MOST_DEVICES:
            raise CircuitError(f"it has {len(self._elements)} devices; give 1 to {MOST_DEVICES}")
        self._supplies = Supplies.of(self._elements, self.ports)
        self._users = Counter(self.ports)
        for element in self._elements:
            self._users.update(element.nets * element.count)
        self._groups = given_groups(options.matching, self._elements)
        excluded = {e for name in options.matching.ignore for e in named(name, self._elements)}
        excluded.update(*self._groups)
        self._free = [e for e in self._elements if options.matching.auto and e not in excluded]
        self._inputs: tuple[str, ...] = ()
        self._add_transistors(symmetric)
        self._add_passives()
        self.pack(*self.loose, aspect=options.outline.aspect)
        self._add_net_intent()

    @property
    def devices(self) -> tuple[Device, ...]:
        return self._netlist.devices

    def _checked(self, name: str) -> str:
        return name

    def _of_kind(self, kind: Kind, elements: Iterable[Element] | None = None) -> list[Element]:
        return [e for e in (self._elements if elements is None else elements) if e.kind is kind]

    @property
    def _side_nm(self) -> float:
        """About how wide the layout will be."""
        outline = self._options.outline
        if outline.width_um:
            return 0.8 * outline.width_um / DBU_UM
        fets = sum(map(transistors.area_nm2, self._of_kind(Kind.MOSFET)))
        others = sum(e.w_nm * e.l_nm * e.count for e in self._elements if e.kind is not Kind.MOSFET)
        return max(math.sqrt((fets + 1.5 * others) * outline.aspect), _SHORTEST_ROW_NM)

    def _add(self, block: Block) -> Instance:
        copies = sum(instance.name.startswith(block.name) for instance in self.instances)
        name = f"{block.name} ({len(self.instances)})" if copies else block.name
        return self.add(name, lambda: block.design, **block.nets)

    def _row(
        self, fets: Sequence[Element], *others: Sequence[Element], matched: bool = False
    ) -> Block:
        """A net is private if no other row needs it, here or in the same place of `others`."""

        def is_whole(row: Sequence[Element]) -> list[bool]:
            ends = Counter(net for fet in row for net in fet.nets * fet.count)
            return [ends[net] == self._users[net] for fet in row for net in fet.nets]

        nets = (net for fet in fets for net in fet.nets)
        private = {
            net
            for net, *whole in zip(nets, *map(is_whole, (fets, *others)), strict=True)
            if all(whole)
        }
        return transistors.row_block(fets, private, matched=matched)

    def _add_transistors(self, symmetric: bool) -> None:
        groups = [group for group in self._groups if group[0].kind is Kind.MOSFET]
        free = self._of_kind(Kind.MOSFET, self._free)
        matches = transistor_matches(groups, free, self._elements, self.ports, self._supplies)
        self.notes += (f"{m.kind}: {', '.join(e.name for e in m.members)}" for m in matches)
        matched = {member for match in matches for member in match.members}
        rest = [fet for fet in self._of_kind(Kind.MOSFET) if fet not in matched]
        for match in matches:  # its fingers may have changed, and `_row` counts them
            for listed, drawn in zip(match.members, match.drawn, strict=True):
                self._users.subtract(listed.nets * listed.count)
                self._users.update(drawn.nets * drawn.count)
        pair = next((match for match in matches if match.is_pair), None)
        if pair and symmetric:
            symmetry = find_symmetry(
                pair, [fet for fet in free if fet not in pair.members], self._supplies.nets
            )
            self._add_core(pair, symmetry, matches, rest)
        for match in matches:
            self._add_match(match, rest)
        for row in transistors.in_rows(rest, self._side_nm, self._supplies.nets):
            self._add(self._row(row))

    def _add_match(self, match: Match, rest: list[Element]) -> Instance:
        """A row takes the netlist's dummies of its own size from `rest`."""
        if array := transistors.array_of(match):
            return self._add(array)
        unit = replace(match.drawn[0], names=(), nets=(match.drawn[0].nets[3],) * 4, count=0)
        dummies = [
            fet for fet in rest if replace(fet, names=(), count=0) == unit and fet.count <= 4
        ]
        rest[:] = [fet for fet in rest if fet not in dummies]
        return self._add(self._row([*match.drawn, *dummies], matched=True))

    def _add_core(
        self, pair: Match, symmetry: Symmetry, matches: list[Match], rest: list[Element]
    ) -> None:
        """Stack on one axis the pair, its tail and its loads, and mirrored rows of their twins.

        What it takes is removed from `matches` and `rest`.
        """
        tail, levels = pair.drawn[0].nets[2], list[tuple[tuple[bool, int], Item]]()
        sided = list[str]()

        def level(fet: Element) -> tuple[bool, int]:
            """PMOS above NMOS, the pair farthest from its supply and the tail next to it."""
            ends = set(fet.nets[::2])
            steps = (tail in ends) + ends.isdisjoint(self._supplies.nets)
            return not fet.is_p, steps if fet.is_p else -steps

        twins = {
            first.names: second
            for first, second in symmetry.twins
            if tuple(map(symmetry.of, first.nets)) == second.nets
        }
        lefts = [
            fet
            for fet in rest
            if fet.names in twins and any(o.names == twins[fet.names].names for o in rest)
        ]
        lefts = [
            first
            for first, _ in symmetry.twins
            if any(first.names == f.names and first.w_nm == f.w_nm for f in lefts)
        ]
        for match in list(matches):
            nets = {net for fet in match.drawn for net in fet.nets[::2]}
            if match is pair and not transistors.array_of(pair) and pair.drawn[0].names in twins:
                matches.remove(pair)
                levels.append(
                    (
                        level(pair.drawn[0]),
                        self._add_halves(pair.drawn[:1], symmetry, sided, matched=True),
                    )
                )
            elif tail in nets or (len(match.drawn) == 2 and nets & symmetry.image.keys()):
                matches.remove(match)
                if len(match.drawn) == 2 and (array := transistors.array_of(match)):
                    sided += (
                        net
                        for ports in (("da", "db"), ("ga", "gb"))
                        for net in _images(array, ports, symmetry)
                    )
                levels.append((level(match.drawn[0]), self._add_match(match, rest)))
        for left in lefts:
            for names in (left.names, twins[left.names].names):
                rest.remove(
                    next(fet for fet in rest if (fet.names, fet.w_nm) == (names, left.w_nm))
                )
        for row in transistors.in_rows(lefts, self._side_nm / 2, self._supplies.nets):
            levels.append((level(row[0]), self._add_halves(row, symmetry, sided)))
        for fet in [
            fet
            for fet in rest
            if tail in fet.nets[::2] and transistors.length_nm(fet) < self._side_nm
        ]:
            rest.remove(fet)
            levels.append((level(fet), self._add(self._row([fet]))))
        self.symmetric(
            self.stack(*(item for _, item in sorted(levels, key=lambda found: found[0])))
        )
        for first, second in dict.fromkeys(tuple(sorted((net, symmetry.of(net)))) for net in sided):
            if first != second:
                self.mirror(first, second)
        self._inputs = tuple(fet.nets[1] for fet in pair.drawn)

    def _add_halves(
        self, row: Sequence[Element], symmetry: Symmetry, sided: list[str], *, matched: bool = False
    ) -> Item:
        images = [replace(fet, nets=tuple(map(symmetry.of, fet.nets))) for fet in row]
        left = self._row(row, images, matched=matched)
        right = Block(
            f"the image of {left.name}",
            left.design,
            {p: symmetry.of(n) for p, n in left.nets.items()},
        )
        sided += left.nets.values()
        halves = self._add(left), self._add(right)
        self.flip(*halves * row[0].is_p)
        return self.flank(halves[0], None, halves[1])

    def _add_passives(self) -> None:
        passives = Passives(
            self._side_nm, self._supplies.nets, self._supplies.substrate, self._users, self.notes
        )
        given = {kind: [g for g in self._groups if g[0].kind is kind] for kind in Kind}
        taken = {*self._free, *(element for group in self._groups for element in group)}
        alone = {kind: [[e] for e in self._of_kind(kind) if e not in taken] for kind in Kind}
        found = passives.related(self._of_kind(Kind.RESISTOR, self._free))
        blocks = list(passives.banks([*given[Kind.RESISTOR], *found, *alone[Kind.RESISTOR]]))
        free = self._of_kind(Kind.CAPACITOR, self._free)
        for group in (*given[Kind.CAPACITOR], free, *alone[Kind.CAPACITOR]):
            blocks += passives.arrays(group)
        blocks += (block for diode in self._of_kind(Kind.DIODE) for block in diode_blocks(diode))
        for block in blocks:
            self._add(block)

    def _add_net_intent(self) -> None:
        options, supplies = self._options, self._supplies
        if options.outline.width_um is not None and options.outline.height_um is not None:
            self.outline(options.outline.width_um, options.outline.height_um)
        wired = [net for net in supplies.nets if self._users[net] > 1]
        self.supply(" ".join(wired))
        for name, current_ua in options.nets.supplies_ua.items():
            self.supply(self._spelled([name]), current_ua)
        self.clocks(self._spelled(options.nets.clocks))
        if options.nets.shield:
            if not wired:
                raise CircuitError("nets.shield needs a supply port, to which the shield is tied")
            self.shield(self._spelled(options.nets.shield), by=wired[0])
        self.pins("top", " ".join(supplies.high))
        self.pins(
            "bottom", " ".join((*supplies.low, *(n for n in self._inputs if n in self.ports)))
        )
        listed = Counter(name.lower() for edge in EDGES for name in getattr(options.pins, edge))
        if twice := [name for name, count in listed.items() if count > 1]:
            raise CircuitError(f"{twice[0]} is listed twice under [pins]")
        for edge in EDGES:
            self.pins(edge, self._spelled(getattr(options.pins, edge)))

    def _spelled(self, names: Iterable[str]) -> str:
        """As the netlist spells them."""
        known = {net.lower(): net for net in self.nets}
        for name in names:
            if name.lower() not in known:
                raise UnknownNameError("net", name, known.values())
        return " ".join(known[name.lower()] for name in names)


def _images(array: Block, ports: tuple[str, str], symmetry: Symmetry) -> list[str]:
    """The nets on two ports of an array, if they are each other's images."""
    nets = [array.nets[port] for port in ports if port in array.nets]
    return nets if len(nets) == 2 and symmetry.of(nets[0]) == nets[1] else []
