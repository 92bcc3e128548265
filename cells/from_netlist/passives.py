"""A netlist's resistors as banks of segments, and its capacitors as arrays."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ecg2gds.cells.circuit import Primitive
from ecg2gds.cells.devices.capacitor_grid import SLOT_GAP_NM, CapacitorGrid
from ecg2gds.cells.devices.capacitor_pattern import Plate, common_centroid
from ecg2gds.cells.devices.interleave import centred
from ecg2gds.cells.devices.junction import junction_diode
from ecg2gds.cells.devices.resistor_bank import GAP_NM, Bank, Segment
from ecg2gds.cells.from_netlist.elements import Element
from ecg2gds.cells.from_netlist.transistors import Block, name_of
from ecg2gds.cells.naming import stable_name
from ecg2gds.pdk.devices import POLY_END_OHM_UM, POLY_SHEET_OHM
from ecg2gds.pdk.layers import DBU_UM, GRID_NM

_SHORTEST_UNIT_NM = 10_000  # every further segment adds two ends
_SHORTEST_FOLD_NM = 60_000
_MOST_UNITS = 64
_MOST_CAPACITORS = 16  # in one array
_ENDS_NM = 2 * POLY_END_OHM_UM / POLY_SHEET_OHM / DBU_UM  # as a length of the body


class Chain(NamedTuple):
    """Equal segments in series."""

    element: Element
    nets: tuple[str, ...]
    length_nm: int


@dataclass
class Passives:
    """`side_nm` is about how wide the whole layout will be. `notes` gathers what was found."""

    side_nm: float
    supplies: Collection[str]
    substrate: str | None
    users: Counter[str]  # how many elements and ports are on each net
    notes: list[str]

    def related(self, elements: Sequence[Element]) -> list[list[Element]]:
        """Those of one width that are joined to each other, in the order of a walk through them."""
        waiting, groups = list(elements), []
        while waiting:
            group, stack = [], [waiting.pop(0)]
            while stack:
                group.append(last := stack.pop())
                nets = set(last.nets[:2]).difference(self.supplies)
                near = [
                    e
                    for e in waiting
                    if nets & {*e.nets[:2]} and (e.w_nm, e.family) == (last.w_nm, last.family)
                ]
                waiting = [element for element in waiting if element not in near]
                stack += sorted(near, key=lambda e: -sum(self.users[net] for net in e.nets[:2]))
            groups.append(group)
        return groups

    def banks(self, groups: Sequence[Sequence[Element]]) -> Iterator[Block]:
        """Groups with the same segment share a bank, between that segment's dummies."""
        orders: dict[object, list[tuple[Chain, str, str]]] = defaultdict(list)
        for group in groups:
            chains = list(self._chains(group))
            for length_nm in dict.fromkeys(chain.length_nm for chain in chains):
                equal = [chain for chain in chains if chain.length_nm == length_nm]
                orders[group[0].family, group[0].w_nm, length_nm] += self._in_order(equal)
        for order in orders.values():
            dummies = [link for link in order if link[0].element.is_dummy]
            working = [link for link in order if not link[0].element.is_dummy]
            order = [*dummies[::2], *working, *dummies[1::2]]
            first = order[0][0]
            span_nm = len(order) * (first.element.w_nm + GAP_NM)
            parts = math.ceil(span_nm / (2 * max(self.side_nm, first.length_nm)))
            for part in range(parts):
                yield self._bank(
                    order[part * len(order) // parts : (part + 1) * len(order) // parts]
                )

    def _chains(self, group: Sequence[Element]) -> Iterator[Chain]:
        lengths_nm = [element.l_nm for element in group]
        unit_nm = math.gcd(*lengths_nm)
        has_unit = unit_nm >= _SHORTEST_UNIT_NM and max(lengths_nm) <= _MOST_UNITS * unit_nm
        square_nm = math.sqrt(sum(e.l_nm * e.count for e in group) * (group[0].w_nm + GAP_NM))
        for element in group:
            pieces = _folded(
                unit_nm if has_unit else element.l_nm, max(square_nm, _SHORTEST_FOLD_NM)
            )
            pieces *= element.l_nm // sum(pieces)
            if element.nets[0] == element.nets[1]:
                pieces = [element.l_nm]  # folded, its halves would read as two in parallel
            if len(pieces) > 1:
                added = (len(pieces) - 1) * _ENDS_NM / (element.l_nm + _ENDS_NM)
                self.notes.append(
                    f"{element.name} is drawn in {len(pieces)} segments, whose ends add {added:.1%}"
                )
            # Copies in parallel are joined at every fold, so that LVS reads them as it does the
            # netlist.
            inner = [f"{element.name} {index}" for index in range(1, len(pieces))]
            self.users.update(inner * 2 * element.count)
            for _ in range(element.count):
                nets = [element.nets[0], *inner, element.nets[1]]
                for length_nm, count in Counter(sorted(pieces)).items():
                    yield Chain(element, (*nets[: count + 1],), length_nm)
                    del nets[:count]

    def _in_order(self, chains: Sequence[Chain]) -> list[tuple[Chain, str, str]]:
        links = [
            [(chain, *pair) for pair in zip(chain.nets, chain.nets[1:], strict=False)]
            for chain in chains
        ]
        elements = list(
            dict.fromkeys(chain.element for chain in chains if not chain.element.is_dummy)
        )
        if len(elements) > 1:
            self.notes.append(f"matched resistors: {', '.join(e.name for e in elements)}")
        if all(len(chain) == 1 for chain in links):
            return [chain[0] for chain in links]
        return [links[index].pop(0) for index in centred([len(chain) for chain in links])]

    def _bank(self, order: Sequence[tuple[Chain, str, str]]) -> Block:
        first = order[0][0]
        bulk = first.element.nets[2]
        is_on_top = _two_sides([(a, b) for _, a, b in order if bulk not in (a, b)])
        segments = [
            Segment(
                f"r{index}", *((b, a) if is_on_top.get(a, not is_on_top.get(b, True)) else (a, b))
            )
            for index, (_, a, b) in enumerate(order)
        ]
        ends = Counter(net for _, *nets in order for net in nets)
        private = {net for net, count in ends.items() if count == self.users[net]}
        bank = Bank(segments, first.element.w_nm, first.length_nm, private - {bulk}, bulk)
        bank = replace(bank, in_nwell=bulk != self.substrate, thick=first.element.is_variant)
        design = bank.primitive()
        design.name = stable_name("resistors", replace(bank, private=sorted(private)))
        elements = list(dict.fromkeys(chain.element for chain, *_ in order))
        return Block(name_of(elements), design, {port: port for port in design.ports})

    def arrays(self, capacitors: Sequence[Element]) -> Iterator[Block]:
        """Plates of one size share an array."""
        for size in dict.fromkeys((c.w_nm, c.l_nm) for c in capacitors):
            equal = [c for c in capacitors if (c.w_nm, c.l_nm) == size]
            for start in range(0, len(equal), _MOST_CAPACITORS):
                yield self._array(equal[start : start + _MOST_CAPACITORS], Plate(0, *size))

    def _array(self, capacitors: Sequence[Element], unit: Plate) -> Block:
        if len(capacitors) > 1:
            self.notes.append(f"matched capacitors: {', '.join(c.name for c in capacitors)}")
        terminals = [(f"top {c.nets[0]}", f"bottom {c.nets[1]}") for c in capacitors]
        nets = {port: port.partition(" ")[2] for pair in terminals for port in pair}
        plates = [
            unit._replace(capacitor=n) for n, c in enumerate(capacitors) for _ in range(c.count)
        ]
        slot_aspect = (unit.width_nm + SLOT_GAP_NM) / (unit.height_nm + 3 * SLOT_GAP_NM)
        grid = CapacitorGrid(common_centroid(plates, 1 / slot_aspect), unit, terminals)
        design = Primitive((*nets,), (), grid.draw, stable_name("capacitors", grid))
        return Block(name_of(capacitors), design, nets)


def diode_blocks(element: Element) -> Iterator[Block]:
    design = junction_diode(element.l_nm, element.w_nm, p_type=element.is_p, thick=element.is_thick)
    for _ in range(element.count):
        yield Block(element.name, design, dict(zip(design.ports, element.nets, strict=True)))


def _two_sides(links: Sequence[tuple[str, str]]) -> dict[str, bool]:
    """The end of the bank that each net should be at. Only an odd loop needs a net at both."""
    neighbours = defaultdict(list)
    for a, b in links:
        neighbours[a].append(b)
        neighbours[b].append(a)
    sides: dict[str, bool] = {}
    for start in neighbours:
        reached = [(start, False)]
        while reached:
            net, side = reached.pop()
            if net not in sides:
                sides[net] = side
                reached += ((other, not side) for other in neighbours[net])
    return sides


def _folded(length_nm: int, longest_nm: float) -> list[int]:
    """In equal pieces if some number of them fits the grid; else the last takes what is left."""
    steps, fewest = length_nm // GRID_NM, math.ceil(length_nm / longest_nm)
    count = min(range(fewest, 2 * fewest), key=lambda count: steps % count > 0)
    return [steps // count * GRID_NM] * (count - 1) + [(steps // count + steps % count) * GRID_NM]
