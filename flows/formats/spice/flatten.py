"""Expanding a subcircuit, level by level, into foundry devices and black boxes."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace

from ecg2gds.cells.netlist import Device, Netlist
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.spice.calls import connections
from ecg2gds.flows.formats.spice.cards import Card, Deck, Subcircuit, name_key
from ecg2gds.flows.formats.spice.definitions import Definitions, unreadable_module
from ecg2gds.flows.formats.spice.device_cards import HARMLESS, DeviceCard, model_of
from ecg2gds.flows.formats.spice.expression import ExpressionError, evaluate
from ecg2gds.flows.formats.spice.remarks import Remarks
from ecg2gds.flows.formats.spice.schematic import Instance, Schematic
from ecg2gds.flows.formats.spice.scope import Scope, whole_number
from ecg2gds.flows.formats.spice.sources import bench_volts, dc_value
from ecg2gds.flows.formats.spice.verilog import TIED_HIGH, TIED_LOW
from ecg2gds.flows.formats.supply_names import is_ground_name, is_supply_name
from ecg2gds.pdk.devices import Model, model_named, why_unsupported
from ecg2gds.pdk.libraries import GROUND_PIN, SUPPLY_PIN, WELL_PINS, library_of

_UM_PER_M = 1e6


@dataclass(frozen=True)
class _Level:
    """One instance of a subcircuit, as it is being expanded."""

    subcircuit: Subcircuit
    prefix: str
    port_nets: dict[str, str]  # by the key of each port
    scope: Scope
    copies: int


class Flattener:
    def __init__(self, deck: Deck, boxed: Collection[str]) -> None:
        self._deck = deck
        self._definitions = Definitions(deck, boxed)
        self._root = Scope.of(deck.params)
        self._devices: list[Device] = []
        self._values: dict[str, float] = {}
        self._instances: list[Instance] = []
        self._black_boxes: list[Instance] = []
        self._unchecked, self._notes = Remarks(), Remarks()
        self._ports: list[str] = []
        self._implied_supplies: set[str] = set()
        self._joined_to: dict[str, str] = {}
        self._owners: dict[str, str] = {}  # the level that each flat net name belongs to
        self._names: set[str] = set()

    def flatten(self, top: Subcircuit) -> Schematic:
        if top.unreadable:
            raise InputError(unreadable_module(top))
        self._definitions.check_size(top)
        self._ports = [port.lower() for port in top.ports]
        port_nets = {name_key(port): port for port in self._ports}
        scope = Scope.of(top.defaults | top.params, self._root)
        self._expand(_Level(top, "", port_nets, scope, 1))

        def with_final_nets(instance: Instance) -> Instance:
            nets = {port: self._joined(net) for port, net in instance.nets.items()}
            return replace(instance, nets=nets)

        devices = [replace(d, nets=tuple(map(self._joined, d.nets))) for d in self._devices]
        boxes = tuple(map(with_final_nets, self._black_boxes))
        nets = {net for device in devices for net in device.nets}
        nets.update(net for box in boxes for net in box.nets.values())
        redefined = sorted(self._deck.redefined & self._root.known.keys())
        return Schematic(
            Netlist(top.name, top.ports, (*devices,)),
            {port: self._joined(port_nets[name_key(port)]) for port in top.ports},
            frozenset(n for n in nets if self._is_global(n) or n in self._implied_supplies),
            (*self._definitions.missing, *self._unchecked.sentences()),
            (
                *self._notes.sentences(),
                *(f".param {name} has several values, and the last counts" for name in redefined),
            ),
            tuple(map(with_final_nets, self._instances)),
            boxes,
            self._values,
            {self._joined(n): v for n, v in bench_volts(self._deck, top, self._root).items()},
            is_whole=not self._definitions.missing,
        )

    def _expand(self, level: _Level) -> None:
        for first, second in level.subcircuit.links:
            self._join(self._net(level, first), self._net(level, second))
        for card in level.subcircuit.elements:
            name = self._unique(level.prefix + card.words[0])
            try:
                if self._definitions.is_call(card):
                    self._call(card, name, level)
                elif model_of(card):
                    self._device(card, name, level)
                else:
                    self._other(card, name, level)
            except ExpressionError as error:
                raise InputError(
                    f"{card.origin}: cannot compute a value of {name}: {error}"
                ) from None

    def _call(self, card: Card, name: str, caller: _Level) -> None:
        callee = self._definitions.called_by(card, caller.subcircuit)
        if callee is None:
            return
        port_nets: dict[str, str] = {}
        for port, local in connections(card, name, callee):
            net = self._net(caller, local)
            self._join(port_nets.setdefault(port, net), net)
        if caller.subcircuit.is_verilog and (library_of(callee.name) or not callee.is_verilog):
            self._imply_supplies(card, name, callee, port_nets)
        arguments = {key: (text, caller.scope) for key, text in card.values.items()}
        copies = caller.copies
        if "m" in arguments and "m" not in callee.defaults:
            copies *= whole_number(Scope({"m": arguments["m"]}).value("m"), "m")
        defaults = Scope.of(callee.defaults | callee.params).texts
        scope = Scope({**defaults, **arguments}, caller.scope)
        level = _Level(callee, f"{name}/", port_nets, scope, copies)
        nets = {name_key(port): self._net(level, port) for port in callee.ports}
        instance = Instance(name, callee.name, nets, copies)
        if self._definitions.is_black_box(callee):
            self._black_boxes.append(instance)
        else:
            self._instances.append(instance)
            self._expand(level)
        self._account_for_arguments(card, name, level)

    def _account_for_arguments(self, card: Card, name: str, level: _Level) -> None:
        """An argument that no size depends on was meant to do something, and did not."""
        callee = level.subcircuit
        for key, text in card.values.items():
            multiplies = key == "m" and "m" not in callee.defaults
            if multiplies or key in level.scope.known or key in HARMLESS:
                continue
            said = f"{{}} has {key}={text}"
            if key != "m" and (key in callee.defaults or key in callee.params):
                self._notes.add(f"{said}, on which no size depends", name, card.origin)
            elif text == "1":
                self._notes.add(f"{said}, which is taken to change nothing", name, card.origin)
            else:
                complaint = f"{said}, which {callee.name} does not use. Remove it, or use it there"
                self._unchecked.add(complaint, name, card.origin)

    def _imply_supplies(
        self, card: Card, name: str, callee: Subcircuit, port_nets: dict[str, str]
    ) -> None:
        """A Verilog netlist without power pins means every cell to be on the one supply."""
        for port in map(name_key, callee.ports):
            pin = WELL_PINS.get(port, port)
            if pin in (SUPPLY_PIN, GROUND_PIN) and port not in (*port_nets, *(card.pins or ())):
                port_nets[port] = port_nets.get(pin) or self._only_supply(pin)
                sentence = f"{{}} leaves out its {pin} pin, which is taken to be on "
                if port == pin:
                    self._notes.add(sentence + port_nets[port], name, card.origin)

    def _only_supply(self, pin: str) -> str:
        """The top's one supply or ground port; else a global net with the pin's own name."""
        is_named_so: Callable[[str], bool] = is_supply_name if pin == SUPPLY_PIN else is_ground_name
        ports = [port for port in self._ports if is_named_so(port)]
        if len(ports) == 1:
            return ports[0]
        if pin not in ports:
            self._implied_supplies.add(pin)
        return pin

    def _device(self, card: Card, name: str, level: _Level) -> None:
        um_per_unit = evaluate(self._deck.scale, self._root.value) * _UM_PER_M
        reading = DeviceCard(card, name, level.scope, um_per_unit)
        nets = [self._net(level, net) for net in reading.nets]
        self._devices.append(reading.device(nets, level.copies))
        if reading.value is not None:
            self._values[name] = reading.value
        reading.account_for_the_rest(self._unchecked, self._notes)
        own = self._deck.subcircuits.get(card.callee.lower())
        if own and not own.is_empty:
            redefined = f"{{}} is the foundry's {own.name}, which {own.origin} defines again"
            if _is_more_than_a_model(own, reading.model):
                self._unchecked.add(f"{redefined}. Rename that .subckt", name, card.origin)
            else:
                self._notes.add(f"{redefined}; that is taken for its model", name, card.origin)

    def _other(self, card: Card, name: str, level: _Level) -> None:
        """An element that is no foundry device: a link, a bench source, or a gap in the check."""
        letter, parent = card.letter, level.subcircuit
        nets = [self._net(level, word) for word in card.operands[:2]]
        outside = {*self._ports, *self._deck.global_nets, "gnd"}
        if letter in "vi" and not level.prefix and parent.is_bench and outside.issuperset(nets):
            self._notes.add("the bench source {} is left out", name, card.origin)
        elif letter in "rv" and len(nets) == 2 and dc_value(card, level.scope) == 0:
            self._join(*nets)
        else:
            value = " ".join(card.operands[2:])
            subject = f"{name} ({value})" if value and letter in "rclvi" else name
            self._unchecked.add(_why_unknown(card), subject, card.origin)

    def _net(self, level: _Level, name: str) -> str:
        """The flat name of a net, which no net of another level shares by accident."""
        if name in (TIED_LOW, TIED_HIGH):
            return self._only_supply(GROUND_PIN if name == TIED_LOW else SUPPLY_PIN)
        if name_key(name) in level.port_nets:
            return level.port_nets[name_key(name)]
        if self._is_global(name.lower()):
            return name.lower()
        flat = (level.prefix + name).lower()
        while self._owners.setdefault(flat, level.prefix) != level.prefix:
            flat += "#"
        return flat

    def _unique(self, name: str) -> str:
        """Two elements may have been given one name. Both count."""
        unique = name if name not in self._names else f"{name}#{len(self._names)}"
        self._names.add(unique)
        return unique

    def _is_global(self, net: str) -> bool:
        return net in self._deck.global_nets or net.endswith("!")

    def _join(self, first: str, second: str) -> None:
        def preference(net: str) -> tuple[bool, bool, int]:
            is_global = self._is_global(net) or net in self._implied_supplies
            return net not in self._ports, not is_global, net.count("/")

        first, second = self._joined(first), self._joined(second)
        if first != second:
            kept, dropped = sorted((first, second), key=preference)
            self._joined_to[dropped] = kept

    def _joined(self, net: str) -> str:
        while net in self._joined_to:
            net = self._joined_to[net]
        return net


def _is_more_than_a_model(subcircuit: Subcircuit, model: Model) -> bool:
    """The foundry's own definition of a device holds at most one such device, once."""
    inner = [
        (found[0], card.values.get("m", "1").strip("'{}"))
        for card in subcircuit.elements
        if (found := model_of(card)) and found[0].kind is model.kind
    ]
    return inner not in ([], [(model, "1")], [(model, "m")])


_IDEAL: Mapping[str, str] = {"r": "resistor", "c": "capacitor", "l": "inductor"}


def _why_unknown(card: Card) -> str:
    for word in card.operands[2:]:
        if why := why_unsupported(word):
            return f"{{}} is a {word}: {why}"
    if model_named(card.callee):
        return f"{{}} is a {card.callee} without its nets in SPICE's order. Give it as a SPICE card"
    if card.letter in "vi":
        return "{} is a source, which no layout can have. Move it to the bench"
    if card.letter in _IDEAL:
        return (
            f"{{}} is an ideal {_IDEAL[card.letter]}, or one of an unknown model. "
            "Name the foundry device that is drawn for it, or remove it"
        )
    what = " ".join(card.operands[-1:])
    return f"{{}} ({what}) is no device that the built-in checks know. Use a foundry device"
