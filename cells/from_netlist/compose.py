"""From a flat netlist to a circuit that the placer and router take."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from ecg2gds.cells.circuit import EDGES, Circuit
from ecg2gds.cells.devices.junction import junction_diode
from ecg2gds.cells.errors import CircuitError, UnknownNameError
from ecg2gds.cells.from_netlist import rows
from ecg2gds.cells.from_netlist.capacitors import capacitor_arrays
from ecg2gds.cells.from_netlist.elements import Element, count_terminals, elements_of
from ecg2gds.cells.from_netlist.given_groups import given_groups, given_match, ignored_elements
from ecg2gds.cells.from_netlist.matching import find_matches
from ecg2gds.cells.from_netlist.options import LayoutOptions
from ecg2gds.cells.from_netlist.resistors import ResistorBanks
from ecg2gds.cells.from_netlist.sub_block import SubBlock
from ecg2gds.cells.from_netlist.supplies import Supplies
from ecg2gds.cells.from_netlist.symmetry import find_symmetry
from ecg2gds.cells.from_netlist.transistor_blocks import TransistorBlocks
from ecg2gds.cells.netlist import Device, Netlist
from ecg2gds.pdk.devices import Kind
from ecg2gds.pdk.layers import DBU_UM

MOST_DEVICES = 1000  # after those in parallel are taken together
_SHORTEST_ROW_NM = 22_000
_USABLE_SHARE = 0.8  # of a fixed outline's width
_PASSIVE_OVERHEAD = 1.5  # the area that a passive device takes, over that of its body


class NetlistCircuit(Circuit):
    """A circuit that is made from a user's netlist, and keeps its names and its schematic.

    `notes` say what was matched and where a device was folded. If `symmetric`, the largest
    differential pair and what surrounds it are placed and wired as mirror images.
    """

    def __init__(self, netlist: Netlist, options: LayoutOptions, *, symmetric: bool = True) -> None:
        super().__init__(" ".join(netlist.ports))
        self.name = "netlist"
        self.notes: list[str] = []
        self._netlist = netlist
        self._options = options
        self._elements = elements_of(netlist.devices)
        if not 1 <= len(self._elements) <= MOST_DEVICES:
            raise CircuitError(f"it has {len(self._elements)} devices; give 1 to {MOST_DEVICES}")
        self._supplies = Supplies.of(self._elements, self.ports)
        # How many terminals are on each net, where a port counts as one.
        self._terminals = Counter(self.ports) + count_terminals(self._elements)
        self._given_groups = given_groups(options.matching, self._elements)
        self._auto_matched: list[Element] = []  # the elements among which matches are looked for
        if options.matching.auto:
            excluded = ignored_elements(options.matching, self._elements).union(*self._given_groups)
            self._auto_matched = [element for element in self._elements if element not in excluded]
        self._inputs: list[str] = []  # the gates of the pair on the axis

        self._add_transistors(symmetric)
        self._add_resistors()
        self._add_capacitors()
        self._add_diodes()
        self.pack(*self.loose, aspect=options.outline.aspect)
        if options.outline.width_um is not None and options.outline.height_um is not None:
            self.outline(options.outline.width_um, options.outline.height_um)
        self._add_net_intent()
        self._add_pin_edges()

    @property
    def devices(self) -> tuple[Device, ...]:
        """The user's own schematic, and not that of the sub-blocks."""
        return self._netlist.devices

    def _valid_name(self, name: str) -> str:
        """Accept any name, since the netlist's own are kept."""
        return name

    @property
    def _expected_width_nm(self) -> float:
        """About how wide the layout will be."""
        outline = self._options.outline
        if outline.width_um:
            return _USABLE_SHARE * outline.width_um / DBU_UM
        fets_nm2 = sum(rows.area_nm2(fet) for fet in _of_kind(Kind.MOSFET, self._elements))
        passives = [element for element in self._elements if element.kind is not Kind.MOSFET]
        passives_nm2 = sum(passive.total_w_nm * passive.l_nm for passive in passives)
        area_nm2 = fets_nm2 + _PASSIVE_OVERHEAD * passives_nm2
        return max(math.sqrt(area_nm2 * outline.aspect), _SHORTEST_ROW_NM)

    def _given(self, kind: Kind) -> list[list[Element]]:
        return [group for group in self._given_groups if group[0].kind is kind]

    def _unmatched(self, kind: Kind) -> list[list[Element]]:
        """Return a group of one for each element that is to be matched with nothing."""
        matched = set(self._auto_matched).union(*self._given_groups)
        return [[element] for element in _of_kind(kind, self._elements) if element not in matched]

    def _add_transistors(self, symmetric: bool) -> None:
        supplies = self._supplies.nets
        candidates = _of_kind(Kind.MOSFET, self._auto_matched)
        matches = [given_match(group) for group in self._given(Kind.MOSFET)]
        matches += find_matches(candidates, self._elements, self.ports, supplies)
        for match in matches:
            self.notes.append(f"{match.kind}: {', '.join(fet.name for fet in match.members)}")
            # Matching may have changed the number of fingers.
            self._terminals.subtract(count_terminals(match.members))
            self._terminals.update(count_terminals(match.drawn))
        matched = {member for match in matches for member in match.members}
        rest = [fet for fet in _of_kind(Kind.MOSFET, self._elements) if fet not in matched]

        blocks = TransistorBlocks(
            self, supplies, self._terminals, self._expected_width_nm, matches, rest
        )
        pair = next((match for match in matches if match.is_pair), None)
        if pair and symmetric:
            blocks.add_core(pair, find_symmetry(pair, candidates, supplies))
            self._inputs = [fet.gate for fet in pair.drawn]
        blocks.add_rest()

    def _add_resistors(self) -> None:
        banks = ResistorBanks(self._expected_width_nm, self._supplies, self._terminals, self.notes)
        found = banks.connected_groups(_of_kind(Kind.RESISTOR, self._auto_matched))
        groups = self._given(Kind.RESISTOR) + found + self._unmatched(Kind.RESISTOR)
        for block in banks.sub_blocks(groups):
            block.add_to(self)

    def _add_capacitors(self) -> None:
        found = _of_kind(Kind.CAPACITOR, self._auto_matched)
        for group in (*self._given(Kind.CAPACITOR), found, *self._unmatched(Kind.CAPACITOR)):
            for capacitors, block in capacitor_arrays(group):
                if len(capacitors) > 1:
                    names = ", ".join(capacitor.name for capacitor in capacitors)
                    self.notes.append(f"matched capacitors: {names}")
                block.add_to(self)

    def _add_diodes(self) -> None:
        for diode in _of_kind(Kind.DIODE, self._elements):
            cell = junction_diode(diode.l_nm, diode.w_nm, p_type=diode.is_p, thick=diode.is_thick)
            nets = dict(zip(cell.ports, diode.nets, strict=True))
            for _ in range(diode.count):
                SubBlock(diode.name, cell, nets).add_to(self)

    def _add_net_intent(self) -> None:
        """Mark the supplies, the clocks and the nets to be shielded."""
        options = self._options.nets
        used_supplies = [net for net in self._supplies.nets if self._terminals[net] > 1]
        self.supply(" ".join(used_supplies))
        for name, current_ua in options.supplies_ua.items():
            self.supply(self._as_spelled([name]), current_ua)
        self.clocks(self._as_spelled(options.clocks))
        if options.shield:
            if not used_supplies:
                raise CircuitError("nets.shield needs a supply port, to which the shield is tied")
            self.shield(self._as_spelled(options.shield), by=used_supplies[0])

    def _add_pin_edges(self) -> None:
        """Choose edges for the supplies and the inputs, then apply the user's own choices."""
        input_ports = [net for net in self._inputs if net in self.ports]
        self.pins("top", " ".join(self._supplies.high))
        self.pins("bottom", " ".join((*self._supplies.low, *input_ports)))
        chosen = {edge: getattr(self._options.pins, edge) for edge in EDGES}
        listed = Counter(name.lower() for names in chosen.values() for name in names)
        if twice := [name for name, count in listed.items() if count > 1]:
            raise CircuitError(f"{twice[0]} is listed twice under [pins]")
        for edge, names in chosen.items():
            self.pins(edge, self._as_spelled(names))

    def _as_spelled(self, names: Sequence[str]) -> str:
        """Return net names, given in any letter case, as the netlist spells them."""
        known = {net.lower(): net for net in self.nets}
        if unknown := [name for name in names if name.lower() not in known]:
            raise UnknownNameError("net", unknown[0], known.values())
        return " ".join(known[name.lower()] for name in names)


def _of_kind(kind: Kind, elements: Iterable[Element]) -> list[Element]:
    return [element for element in elements if element.kind is kind]
