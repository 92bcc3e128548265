"""A user's netlist, flattened to foundry devices."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from ecg2gds.cells.errors import UnknownNameError
from ecg2gds.cells.netlist import Device, Netlist, equivalent_width
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.spice.expression import ExpressionError, evaluate, is_number
from ecg2gds.flows.spice.parser import Card, Deck, Subcircuit, parse_deck
from ecg2gds.pdk.devices import BIPOLARS, RESISTORS, Kind, Model, emitter_um, model_named

MAX_NESTING = 50
MAX_ELEMENTS = 500_000
_MAX_PARAMETER_CHAIN = 40
_UM_PER_M = 1e6
UNNAMED_SUBSTRATE = "substrate!"  # for a resistor or NPN that is given without that terminal


@dataclass(frozen=True)
class Schematic:
    """Nets are in lower case. `port_nets` gives each port's net, which a 0 Ω link may share."""

    netlist: Netlist
    port_nets: dict[str, str]
    global_nets: frozenset[str]
    unchecked: tuple[str, ...]
    notes: tuple[str, ...]


@dataclass
class _Scope:
    """Parameters by name, each computed on first use: an unused one may hold anything."""

    texts: Mapping[str, "tuple[str, _Scope | None]"]  # with the scope to compute it in, if another
    outer: "_Scope | None" = None
    _known: dict[str, float] = field(default_factory=dict)

    def value(self, name: str, chain: tuple[str, ...] = ()) -> float:
        if name not in self.texts:
            if self.outer is None:
                raise ExpressionError(f"parameter '{name}' is not defined")
            return self.outer.value(name, chain)
        if name not in self._known:
            text, scope = self.texts[name]
            if len(chain) > _MAX_PARAMETER_CHAIN + MAX_NESTING:
                raise ExpressionError(f"parameter '{name}' depends on itself")

            def value_of(other: str) -> float:
                # In `w={w}`, the second `w` is the enclosing scope's.
                home = scope or (self.outer if other == name and self.outer else self)
                return home.value(other, (*chain, name))

            self._known[name] = evaluate(text, value_of)
        return self._known[name]

    def defines(self, name: str) -> bool:
        return name in self.texts or (self.outer is not None and self.outer.defines(name))


def read_schematic(path: str | Path, top: str) -> Schematic:
    """The subcircuit named `top`; failing that, the only one that no other calls."""
    deck = parse_deck(Path(path))
    subcircuit = deck.subcircuits.get(top.lower()) or _only_root(
        deck, f"{path}: no .subckt is named {top} like the layout"
    )
    return _flattened(deck, subcircuit, path)


def read_subcircuit(path: str | Path, name: str | None) -> Schematic:
    """The subcircuit of exactly this name; without one, the only one that no other calls."""
    deck = parse_deck(Path(path))
    if name is None:
        return _flattened(deck, _only_root(deck, f"{path}: name the top with --top"), path)
    if name.lower() not in deck.subcircuits:
        raise UnknownNameError(".subckt", name, (s.name for s in deck.subcircuits.values()))
    return _flattened(deck, deck.subcircuits[name.lower()], path)


def _flattened(deck: Deck, subcircuit: Subcircuit, path: str | Path) -> Schematic:
    try:
        return _Flattener(deck).flatten(subcircuit)
    except RecursionError:
        raise InputError(f"{path}: its parameters are nested too deeply") from None


def _only_root(deck: Deck, complaint: str) -> Subcircuit:
    called = {_callee(card).lower() for s in deck.subcircuits.values() for card in s.elements}
    roots = [s for name, s in deck.subcircuits.items() if name not in called]
    if len(roots) != 1:
        names = ", ".join(s.name for s in roots or deck.subcircuits.values())
        raise InputError(f"{complaint}; it has {names}")
    return roots[0]


def _plain_words(card: Card) -> list[str]:
    """Without the `/` that CDL puts before a subcircuit's name."""
    return [word for word in card.words[1:] if word.lower() not in ("/", "params:")]


def _callee(card: Card) -> str:
    words = _plain_words(card)
    return words[-1] if card.keyword[0] == "x" and words else ""


class _Flattener:
    def __init__(self, deck: Deck) -> None:
        self.deck = deck
        self.root = _Scope({name: (text, None) for name, text in deck.params.items()})
        self.devices: list[Device] = []
        self.joined: dict[str, str] = {}
        self.unchecked: list[str] = []
        self.notes: list[str] = []
        self._sizes: dict[str, int] = {}

    def flatten(self, top: Subcircuit) -> Schematic:
        self._count(top, ())
        self._ports = {port.lower() for port in top.ports}
        self._expand(top, "", {port.lower(): port.lower() for port in top.ports}, {}, 1)
        devices = (replace(d, nets=tuple(map(self._joined, d.nets))) for d in self.devices)
        netlist = Netlist(top.name, top.ports, (*devices,))
        global_nets = {n for d in netlist.devices for n in d.nets if self._is_global(n)}
        port_nets = {port: self._joined(port.lower()) for port in top.ports}
        return Schematic(
            netlist, port_nets, frozenset(global_nets), (*self.unchecked,), (*self.notes,)
        )

    def _count(self, subcircuit: Subcircuit, callers: tuple[str, ...]) -> int:
        """Refuse recursion and runaway size before anything is expanded."""
        if subcircuit.name in callers:
            loop = " → ".join((*callers[callers.index(subcircuit.name) :], subcircuit.name))
            raise InputError(f"{subcircuit.origin}: .subckt {subcircuit.name} calls itself: {loop}")
        if len(callers) > MAX_NESTING:
            raise InputError(f"{subcircuit.origin}: nesting is past the limit of {MAX_NESTING}")
        if subcircuit.name not in self._sizes:
            children = filter(None, map(self._subcircuit, subcircuit.elements))
            inner = sum(self._count(child, (*callers, subcircuit.name)) for child in children)
            self._sizes[subcircuit.name] = len(subcircuit.elements) + inner
        if self._sizes[subcircuit.name] > MAX_ELEMENTS:
            raise InputError(
                f"{subcircuit.origin}: it is past the limit of {MAX_ELEMENTS} elements"
            )
        return self._sizes[subcircuit.name]

    def _subcircuit(self, card: Card) -> Subcircuit | None:
        name = _callee(card)
        return None if model_named(name) else self.deck.subcircuits.get(name.lower())

    def _expand(
        self,
        subcircuit: Subcircuit,
        prefix: str,
        port_nets: dict[str, str],
        arguments: Mapping[str, tuple[str, _Scope | None]],
        copies: int,
        outer: _Scope | None = None,
    ) -> None:
        own = {
            name: (text, None) for name, text in (subcircuit.defaults | subcircuit.params).items()
        }
        scope = _Scope({**own, **arguments}, outer or self.root)

        def net(name: str) -> str:
            name = name.lower()
            return port_nets.get(name, name if self._is_global(name) else prefix.lower() + name)

        for card in subcircuit.elements:
            name, words = prefix + card.words[0], _plain_words(card)
            values = _Scope({key: (text, None) for key, text in card.values.items()}, scope)
            try:
                if child := self._subcircuit(card):
                    self._call(card, child, name, [net(word) for word in words[:-1]], scope, copies)
                elif found := _model_in(card, words):
                    nets = [net(word) for word in (*found[1], *_named_substrate(card))]
                    device = self._device(card, name, found[0], nets, values, copies)
                    self.devices.append(replace(device, variant=_variant(found[0], words)))
                else:
                    nets = [net(word) for word in words[:2]]
                    self._other(card, name, nets, values, subcircuit, is_top=not prefix)
            except ExpressionError as error:
                raise InputError(
                    f"{card.origin}: cannot compute a value of {name}: {error}"
                ) from None

    def _call(
        self, card: Card, child: Subcircuit, name: str, nets: list[str], scope: _Scope, copies: int
    ) -> None:
        if len(nets) != len(child.ports):
            raise InputError(
                f"{card.origin}: {name} has {len(nets)} nets, but {child.name} has "
                f"{len(child.ports)} ports"
            )
        arguments = {key: (text, scope) for key, text in card.values.items()}
        if "m" in arguments and "m" not in child.defaults:
            copies *= _whole(_Scope(arguments).value("m"), "m")
        port_nets: dict[str, str] = {}
        for port, net in zip(child.ports, nets, strict=True):
            self._join(port_nets.setdefault(port.lower(), net), net)
        self._expand(child, f"{name}/", port_nets, arguments, copies, scope)

    def _device(
        self, card: Card, name: str, model: Model, nets: list[str], values: _Scope, copies: int
    ) -> Device:
        def value(*names: str, default: float | None = None) -> float:
            given = next((key for key in names if key in card.values), None)
            if given is not None:
                return _own_value(card.values[given], values)
            if default is None:
                raise InputError(f"{card.origin}: {name} gives no {names[0]}")
            return default

        kind = model.kind
        if kind.terminals[-1] == "substrate" and len(nets) == len(kind.terminals) - 1:
            nets = [*nets, UNNAMED_SUBSTRATE]
        if len(nets) != len(kind.terminals):
            raise InputError(
                f"{card.origin}: {name} has {len(nets)} nets, but a {model.name} has "
                f"{len(kind.terminals)}"
            )
        to_um = evaluate(self.deck.scale, self.root.value) * _UM_PER_M
        if kind in BIPOLARS:
            w_um, l_um = emitter_um(model)
        elif kind is Kind.DIODE and "area" in card.values:
            area_um2 = max(value("area"), 0) * to_um**2
            w_um = area_um2 and equivalent_width(area_um2, value("pj", default=0) * to_um)
            l_um = area_um2 and area_um2 / w_um
        else:
            w_um = value("w", "r_width", "c_width", "$w") * to_um
            l_um = value("l", "r_length", "c_length", "$l") * to_um
        if min(w_um, l_um) <= 0:
            raise InputError(f"{card.origin}: {name} has a size of zero or less")
        count = _whole(value("m", default=1), "m")
        if kind in RESISTORS:
            l_um *= _whole(value("s", default=1), "s")
            if "m" not in card.values and card.keyword[0] == "r":
                count = _whole(value("par", default=1), "par")  # CDL's word for `m`
        fingers = 1
        with suppress(ExpressionError):  # it only guides a layout, and LVS does without
            fingers = _whole(value("nf", default=1), "nf")
        return Device(name, model, (*nets,), w_um, l_um, count * copies, fingers=fingers)

    def _other(
        self,
        card: Card,
        name: str,
        nets: list[str],
        values: _Scope,
        parent: Subcircuit,
        *,
        is_top: bool,
    ) -> None:
        """An element that is no foundry device: a link, a bench source, or a gap in the check."""
        letter, rest = card.keyword[0], [w for w in _plain_words(card)[2:] if w.lower() != "dc"]
        outside = {port.lower() for port in parent.ports} | self.deck.global_nets | {"gnd"}
        if letter in "vi" and is_top and parent.is_bench and outside.issuperset(nets):
            self.notes.append(f"the bench source {name} is left out")
        elif (
            letter in "rv"
            and len(nets) == 2
            and _is_zero(rest or [card.values.get("r", "")], values)
        ):
            self._join(*nets)
        else:
            what = " ".join(card.words[3:] if letter != "x" else card.words[-1:])
            self.unchecked.append(
                f"{name} ({what}) at {card.origin} is no device that the built-in checks know"
            )

    def _is_global(self, net: str) -> bool:
        return net in self.deck.global_nets or net.endswith("!")

    def _join(self, first: str, second: str) -> None:
        kept, dropped = sorted(
            map(self._joined, (first, second)),
            key=lambda net: (net not in self._ports, net.count("/")),
        )
        if kept != dropped:
            self.joined[dropped] = kept

    def _joined(self, net: str) -> str:
        while net in self.joined:
            net = self.joined[net]
        return net


def _own_value(text: str, values: _Scope) -> float:
    """A name in a device's value is the subcircuit's parameter if it has one, else the device's."""
    outer = values.outer
    return evaluate(
        text, lambda name: (outer if outer and outer.defines(name) else values).value(name)
    )


def _model_in(card: Card, words: list[str]) -> tuple[Model, list[str]] | None:
    """The device's model and its nets. A net may be named like a model, so the last name counts."""
    if card.keyword[0] in "xmrcdq":
        for index in range(len(words) - 1, 1, -1):
            if model := model_named(words[index]):
                has_value = card.keyword[0] in "rc" and index > 2 and words[index - 1] != "0"
                return model, words[: index - (has_value and is_number(words[index - 1]))]
            if not is_number(words[index]):
                break
    return None


def _variant(model: Model, words: list[str]) -> str:
    written = next(word.lower() for word in reversed(words) if model_named(word) is model)
    is_variant = model.kind is not Kind.CAPACITOR and written[:4] == model.name[:4]
    return written if is_variant and written != model.name else ""


def _named_substrate(card: Card) -> list[str]:
    return card.values.get("$sub", "").split()[:1]


def _is_zero(words: list[str], values: _Scope) -> bool:
    try:
        return len(words) == 1 and evaluate(words[0], values.value) == 0
    except ExpressionError:
        return False


def _whole(value: float, name: str) -> int:
    if value < 1 or abs(value - round(value)) > 1e-9:
        raise ExpressionError(f"{name}={value:g} is not a whole number of devices")
    return round(value)
