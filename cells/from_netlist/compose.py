"""From a flat netlist to a circuit that the placer and router take."""

import math
from collections import Counter
from collections.abc import Iterable

from ecg2gds.cells.circuit import EDGES, Circuit
from ecg2gds.cells.errors import CircuitError, UnknownNameError
from ecg2gds.cells.from_netlist import transistors
from ecg2gds.cells.from_netlist.elements import Element, elements_of
from ecg2gds.cells.from_netlist.intent import Supplies, given_groups, named, transistor_matches
from ecg2gds.cells.from_netlist.matching import find_symmetry
from ecg2gds.cells.from_netlist.options import LayoutOptions
from ecg2gds.cells.from_netlist.passives import Passives, diode_blocks
from ecg2gds.cells.from_netlist.transistor_blocks import TransistorBlocks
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

    def _valid_name(self, name: str) -> str:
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

    def _add_transistors(self, symmetric: bool) -> None:
        groups = [group for group in self._groups if group[0].kind is Kind.MOSFET]
        free = self._of_kind(Kind.MOSFET, self._free)
        matches = transistor_matches(groups, free, self._elements, self.ports, self._supplies)
        self.notes += (f"{m.kind}: {', '.join(e.name for e in m.members)}" for m in matches)
        matched = {member for match in matches for member in match.members}
        rest = [fet for fet in self._of_kind(Kind.MOSFET) if fet not in matched]
        for match in matches:  # its fingers may have changed, and rows count them
            for listed, drawn in zip(match.members, match.drawn, strict=True):
                self._users.subtract(listed.nets * listed.count)
                self._users.update(drawn.nets * drawn.count)
        supplies = self._supplies.nets
        blocks = TransistorBlocks(self, supplies, self._users, self._side_nm, matches, rest)
        pair = next((match for match in matches if match.is_pair), None)
        if pair and symmetric:
            blocks.add_core(pair, find_symmetry(pair, free, supplies))
            self._inputs = tuple(fet.nets[1] for fet in pair.drawn)
        blocks.add_rest()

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
            block.add_to(self)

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
