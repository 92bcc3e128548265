"""Expanding a subcircuit, level by level, into foundry devices and black boxes."""

from collections.abc import Collection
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
from ecg2gds.flows.formats.spice.scope import Parameter, Scope, whole_number
from ecg2gds.flows.formats.spice.sources import bench_volts, dc_value
from ecg2gds.flows.formats.spice.verilog import TIED_HIGH, TIED_LOW
from ecg2gds.flows.formats.supply_names import is_ground_name, is_supply_name
from ecg2gds.pdk.devices import Model, model_named, why_unsupported
from ecg2gds.pdk.libraries import GROUND_PIN, SUPPLY_PIN, WELL_PINS, library_of

_UM_PER_M = 1e6
_IDEAL_ELEMENTS = {"r": "resistor", "c": "capacitor", "l": "inductor"}


@dataclass(frozen=True)
class _Level:
    """One instance of a subcircuit, as it is being expanded."""

    subcircuit: Subcircuit
    prefix: str  # of the names inside it, such as `X1/X2/`
    port_nets: dict[str, str]  # the flat nets, by the `name_key` of each port
    scope: Scope
    copies: int  # the product of the multipliers on the calls above it


class Flattener:
    """Expands one subcircuit of a deck. The cells named in `boxed` stay black boxes."""

    def __init__(self, deck: Deck, boxed: Collection[str]) -> None:
        self._deck = deck
        self._definitions = Definitions(deck, boxed)
        self._global_scope = Scope.of(deck.params)
        self._devices: list[Device] = []
        self._values: dict[str, float] = {}
        self._instances: list[Instance] = []
        self._black_boxes: list[Instance] = []
        self._unchecked = Remarks()
        self._notes = Remarks()
        self._ports: list[str] = []  # of the top
        self._implied_supplies: set[str] = set()  # global nets that stand in for missing pins
        self._joined_to: dict[str, str] = {}  # for a shorted net, the net that replaces it
        self._net_owners: dict[str, str] = {}  # the prefix of the level that each net belongs to
        self._element_names: set[str] = set()

    def flatten(self, top: Subcircuit) -> Schematic:
        """Return `top` as a flat schematic. Call it only once."""
        if top.unreadable:
            raise InputError(unreadable_module(top))
        self._definitions.check_size(top)
        self._ports = [port.lower() for port in top.ports]
        port_nets = {name_key(port): port for port in self._ports}
        scope = Scope.of(top.defaults | top.params, self._global_scope)
        self._expand(_Level(top, "", port_nets, scope, copies=1))

        devices = tuple(replace(d, nets=tuple(map(self._final_net, d.nets))) for d in self._devices)
        black_boxes = tuple(map(self._with_final_nets, self._black_boxes))
        nets = {net for device in devices for net in device.nets}
        nets.update(net for box in black_boxes for net in box.nets.values())
        # This comes before the bench is read, whose parameters size no device.
        notes = (*self._notes.sentences(), *self._notes_on_redefined_parameters())
        volts = bench_volts(self._deck, top, self._global_scope)
        return Schematic(
            netlist=Netlist(top.name, top.ports, devices),
            port_nets={port: self._final_net(port_nets[name_key(port)]) for port in top.ports},
            global_nets=frozenset(filter(self._is_global_or_implied, nets)),
            unchecked=(*self._definitions.missing, *self._unchecked.sentences()),
            notes=notes,
            instances=tuple(map(self._with_final_nets, self._instances)),
            black_boxes=black_boxes,
            values=self._values,
            volts={self._final_net(net): value for net, value in volts.items()},
            is_whole=not self._definitions.missing,
        )

    def _with_final_nets(self, instance: Instance) -> Instance:
        nets = {port: self._final_net(net) for port, net in instance.nets.items()}
        return replace(instance, nets=nets)

    def _notes_on_redefined_parameters(self) -> list[str]:
        names = sorted(self._deck.redefined & self._global_scope.used.keys())
        return [f".param {name} has several values, and the last counts" for name in names]

    def _expand(self, level: _Level) -> None:
        for first, second in level.subcircuit.links:
            self._join(self._flat_net(level, first), self._flat_net(level, second))
        for card in level.subcircuit.elements:
            name = self._unique_name(level.prefix + card.words[0])
            try:
                if self._definitions.is_call(card):
                    self._add_call(card, name, level)
                elif model_of(card):
                    self._add_device(card, name, level)
                else:
                    self._add_other(card, name, level)
            except ExpressionError as error:
                raise InputError(
                    f"{card.origin}: cannot compute a value of {name}: {error}"
                ) from None

    def _add_call(self, card: Card, name: str, caller: _Level) -> None:
        """Add a subcircuit's instance, and expand it unless it is a black box."""
        callee = self._definitions.called_by(card, caller.subcircuit)
        if callee is None:
            return
        port_nets: dict[str, str] = {}
        for port, local in connections(card, name, callee):
            net = self._flat_net(caller, local)
            # A port that is listed twice shorts the nets on it.
            self._join(port_nets.setdefault(port, net), net)
        if caller.subcircuit.is_verilog and (library_of(callee.name) or not callee.is_verilog):
            self._imply_supplies(card, name, callee, port_nets)
        arguments = {key: Parameter(text, caller.scope) for key, text in card.values.items()}
        copies = caller.copies
        if "m" in arguments and "m" not in callee.defaults:
            copies *= whole_number(Scope(arguments).value("m"), "m")
        defaults = Scope.of(callee.defaults | callee.params).parameters
        scope = Scope({**defaults, **arguments}, caller.scope)
        level = _Level(callee, f"{name}/", port_nets, scope, copies)
        nets = {name_key(port): self._flat_net(level, port) for port in callee.ports}
        instance = Instance(name, callee.name, nets, copies)
        if self._definitions.is_black_box(callee):
            self._black_boxes.append(instance)
        else:
            self._instances.append(instance)
            self._expand(level)
        self._report_unused_arguments(card, name, level)

    def _report_unused_arguments(self, card: Card, name: str, level: _Level) -> None:
        """Report each argument of a call that no size depends on, as it was meant to matter."""
        callee = level.subcircuit
        for key, text in card.values.items():
            multiplies = key == "m" and "m" not in callee.defaults
            if multiplies or key in level.scope.used or key in HARMLESS:
                continue
            said = f"has {key}={text}"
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
        """Add to `port_nets` the power pins that a Verilog instance leaves out.

        A netlist without power pins means every cell to be on the one supply.
        """
        for port in map(name_key, callee.ports):
            supply_pin = WELL_PINS.get(port, port)
            is_mentioned = port in port_nets or port in (card.pins or ())
            if supply_pin not in (SUPPLY_PIN, GROUND_PIN) or is_mentioned:
                continue
            net = port_nets.get(supply_pin) or self._only_supply(supply_pin)
            port_nets[port] = net
            if port == supply_pin:
                remark = f"leaves out its {port} pin, which is taken to be on {net}"
                self._notes.add(remark, name, card.origin)

    def _only_supply(self, pin: str) -> str:
        """Return the top's only supply or ground port, or else a global net named like the pin."""
        has_fitting_name = is_supply_name if pin == SUPPLY_PIN else is_ground_name
        ports = [port for port in self._ports if has_fitting_name(port)]
        if len(ports) == 1:
            return ports[0]
        if pin not in ports:
            self._implied_supplies.add(pin)
        return pin

    def _add_device(self, card: Card, name: str, level: _Level) -> None:
        um_per_unit = evaluate(self._deck.scale, self._global_scope.value) * _UM_PER_M
        device_card = DeviceCard(card, name, level.scope, um_per_unit)
        nets = [self._flat_net(level, net) for net in device_card.nets]
        self._devices.append(device_card.device(nets, level.copies))
        if device_card.value is not None:
            self._values[name] = device_card.value
        device_card.report_unused_parameters(self._unchecked, self._notes)
        own = self._deck.subcircuits.get(card.callee.lower())
        if own and not own.is_empty:
            redefined = f"is the foundry's {own.name}, which {own.origin} defines again"
            if _is_more_than_a_model(own, device_card.model):
                self._unchecked.add(f"{redefined}. Rename that .subckt", name, card.origin)
            else:
                self._notes.add(f"{redefined}; that is taken for its model", name, card.origin)

    def _add_other(self, card: Card, name: str, level: _Level) -> None:
        """Take an element that is no foundry device as a bench source or a short, or report it."""
        letter = card.letter
        nets = [self._flat_net(level, word) for word in card.operands[:2]]
        is_in_bench = level.subcircuit.is_bench and not level.prefix
        outer_nets = {*self._ports, *self._deck.global_nets, "gnd"}
        if letter in "vi" and is_in_bench and outer_nets.issuperset(nets):
            self._notes.add("is left out", f"the bench source {name}", card.origin)
        elif letter in "rv" and len(nets) == 2 and dc_value(card, level.scope) == 0:
            self._join(*nets)
        else:
            value = " ".join(card.operands[2:])
            subject = f"{name} ({value})" if value and letter in "rclvi" else name
            self._unchecked.add(_why_unknown(card), subject, card.origin)

    def _flat_net(self, level: _Level, name: str) -> str:
        """Return the flat name of a net of this level."""
        if name in (TIED_LOW, TIED_HIGH):
            return self._only_supply(GROUND_PIN if name == TIED_LOW else SUPPLY_PIN)
        if name_key(name) in level.port_nets:
            return level.port_nets[name_key(name)]
        if self._is_global(name.lower()):
            return name.lower()
        flat = (level.prefix + name).lower()
        # A net that is itself named `x1/a` must not become the net `a` of the instance `x1`.
        while self._net_owners.setdefault(flat, level.prefix) != level.prefix:
            flat += "#"
        return flat

    def _unique_name(self, name: str) -> str:
        """Return an element's name, with a number after it if another element has it too."""
        unique = name if name not in self._element_names else f"{name}#{len(self._element_names)}"
        self._element_names.add(unique)
        return unique

    def _is_global(self, net: str) -> bool:
        return net in self._deck.global_nets or net.endswith("!")

    def _is_global_or_implied(self, net: str) -> bool:
        return self._is_global(net) or net in self._implied_supplies

    def _join(self, first: str, second: str) -> None:
        """Short two nets. The name of a port is kept, or else a global's, or else the higher's."""

        def preference(net: str) -> tuple[bool, bool, int]:
            return net not in self._ports, not self._is_global_or_implied(net), net.count("/")

        first, second = self._final_net(first), self._final_net(second)
        if first != second:
            kept, dropped = sorted((first, second), key=preference)
            self._joined_to[dropped] = kept

    def _final_net(self, net: str) -> str:
        """Return the name that a net has after all the shorts so far."""
        while net in self._joined_to:
            net = self._joined_to[net]
        return net


def _is_more_than_a_model(subcircuit: Subcircuit, model: Model) -> bool:
    """Whether a subcircuit with a foundry device's name holds other or more such devices.

    The foundry's own definition holds at most one, which it does not multiply.
    """
    models_and_multipliers = []
    for card in subcircuit.elements:
        found = model_of(card)
        if found and found.model.kind is model.kind:
            multiplier = card.values.get("m", "1").strip("'{}")
            models_and_multipliers.append((found.model, multiplier))
    return models_and_multipliers not in ([], [(model, "1")], [(model, "m")])


def _why_unknown(card: Card) -> str:
    """Return the remark on an element that cannot be checked, with what to do about it."""
    for word in card.operands[2:]:
        if why := why_unsupported(word):
            return f"is a {word}: {why}"
    if model_named(card.callee):
        return f"is a {card.callee} without its nets in SPICE's order. Give it as a SPICE card"
    if card.letter in "vi":
        return "is a source, which no layout can have. Move it to the bench"
    if card.letter in _IDEAL_ELEMENTS:
        return (
            f"is an ideal {_IDEAL_ELEMENTS[card.letter]}, or one of an unknown model. "
            "Name the foundry device that is drawn for it, or remove it"
        )
    what = " ".join(card.operands[-1:])
    return f"({what}) is no device that the built-in checks know. Use a foundry device"
