"""Parsing gate-constant Verilog as LibreLane and Yosys write it: instances, wires and assigns.

A module with anything else in it is kept, with the reason in its `unreadable`.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.spice.cards import Card, Subcircuit, name_key
from ecg2gds.flows.formats.spice.verilog_tokens import Token, tokens_of

MAX_BUS_BITS = 100_000
_MAX_BRACE_DEPTH = 50
# What a constant bit is called. No Verilog name has a space, so none can collide with these.
TIED_LOW = "constant 0"
TIED_HIGH = "constant 1"
_RADIXES = {"b": 2, "o": 8, "d": 10, "h": 16}
_DIRECTIONS = ("input", "output", "inout")
_NET_TYPES = ("wire", "tri", "reg", "logic", "signed", "supply0", "supply1")
# Keywords of behavioural code and of Verilog's built-in gates.
_BEHAVIOUR = re.compile(
    r"always\w*|initial|generate|genvar|function|task|specify|defparam|integer|real|parameter"
    r"|localparam|and|nand|or|nor|xor|xnor|not|buf|bufif[01]|notif[01]|pullup|pulldown|tran\w{0,3}"
    r"|[npc]mos|if|for|case"
)


class _NotGateLevelError(Exception):
    """The module has something other than wires and instances. The text says what."""


def is_verilog(path: Path, text: str) -> bool:
    """Whether a netlist is Verilog, by its suffix or else by its text."""
    if path.suffix.lower() in (".v", ".sv", ".vg", ".gv", ".vh"):
        return True
    has_module = re.search(r"^\s*endmodule\b", text, re.MULTILINE)
    return bool(has_module) and not re.search(r"\.subckt\b", text, re.IGNORECASE)


def parse_verilog(path: Path, text: str) -> Iterator[Subcircuit]:
    """Yield each module of a file as a subcircuit."""
    tokens = tokens_of(path, text)
    start = None  # the index of the open module's keyword
    for index, token in enumerate(tokens):
        if token.text == "module" and start is None:
            start = index
        elif token.text == "endmodule":
            if start is None:
                raise InputError(f"{token.origin}: endmodule closes no module")
            yield _ModuleParser(tokens[start + 1 : index + 1]).read()
            start = None
    if start is not None:
        origin = tokens[start].origin
        raise InputError(f"{origin}: this module has no endmodule; is the file cut short?")


class _ModuleParser:
    """Parses one module, from its name to its `endmodule`.

    Each method that is named after a part of the grammar consumes that part. Buses become one net
    for each bit.
    """

    def __init__(self, tokens: list[Token]) -> None:
        self._ahead = tokens[::-1]  # The next token is the last.
        self._ranges: dict[str, range] = {}  # the bit indexes of each bus
        self._ports: list[str] = []
        self._bit_names: dict[tuple[str, int | None], str] = {}
        self._taken_keys: set[str] = set()
        self._module = Subcircuit("", (), tokens[0].origin, is_verilog=True)

    def read(self) -> Subcircuit:
        module = self._module
        try:
            module.name = self._name()
            self._header()
            while self._next != "endmodule":
                self._statement()
        except _NotGateLevelError as error:
            module.unreadable.append(f"{error} at {self._ahead[-1].origin}")
        for port in self._ports:
            bits = self._bits(port)
            was_renamed = any(" " in bit for bit in bits)  # `_bit` found its name taken.
            if name_key(port) in module.buses or was_renamed:
                module.unreadable.append(f"a port {port} that differs from another only in case")
            module.buses[name_key(port)] = bits
        module.ports = tuple(bit for bits in module.buses.values() for bit in bits)
        return module

    def _header(self) -> None:
        if self._take("#"):
            raise _NotGateLevelError("parameters")
        if self._take("(") and not self._take(")"):
            indexes = None
            while True:
                if self._next in _DIRECTIONS:
                    indexes = self._declared_range()
                self._ports.append(self._declare(indexes))
                if not self._take(","):
                    break
            self._expect(")")
        self._expect(";")

    def _statement(self) -> None:
        keyword = self._next
        if keyword in (*_DIRECTIONS, *_NET_TYPES):
            self._declaration()
        elif self._take("assign"):
            self._assignment(self._expression())
            while self._take(","):
                self._assignment(self._expression())
        elif _BEHAVIOUR.fullmatch(keyword):
            raise _NotGateLevelError(f"'{keyword}'")
        elif keyword != ";":
            cell = self._name()
            if self._take("#"):
                raise _NotGateLevelError(f"parameters on a {cell}")
            self._instance(cell)
            while self._take(","):
                self._instance(cell)
        self._expect(";")

    def _declaration(self) -> None:
        constant = {"supply0": TIED_LOW, "supply1": TIED_HIGH}.get(self._next)
        indexes = self._declared_range()
        while True:
            bits = self._bits(self._declare(indexes))
            if constant:
                self._module.links += ((bit, constant) for bit in bits)
            if self._next == "=":
                self._assignment(bits)
            if not self._take(","):
                return

    def _declared_range(self) -> range | None:
        """Consume a declaration's keywords, and return its bit indexes if it is a bus."""
        while self._next in (*_DIRECTIONS, *_NET_TYPES):
            self._ahead.pop()
        return self._range() if self._next == "[" else None

    def _declare(self, indexes: range | None) -> str:
        """Consume the name of a net that is being declared, and return it."""
        name = self._name()
        if indexes is not None:
            self._ranges[name] = indexes
        return name

    def _assignment(self, targets: tuple[str, ...]) -> None:
        self._expect("=")
        sources = self._expression()
        if len(sources) != len(targets):
            raise _NotGateLevelError(f"an assign of {len(sources)} bits to {len(targets)}")
        for target, source in zip(targets, sources, strict=True):
            if target and source:  # An `x` or `z` bit has no name.
                self._module.links.append((target, source))

    def _instance(self, cell: str) -> None:
        """Add a card for an instance, or one for each member of an array of instances."""
        origin = self._ahead[-1].origin
        name = self._name()
        array = self._range() if self._next == "[" else None
        pins = self._pins(name, origin)
        if array is None:
            self._module.elements.append(Card((name, cell), {}, origin, pins))
            return
        if any(len(nets) not in (0, 1, len(array)) for nets in pins.values()):
            raise _NotGateLevelError(f"an array {name} of cells whose pins are buses")
        for place, index in enumerate(array):
            # A single net goes to every member, and a bus gives each member one bit.
            own = {pin: nets if len(nets) < 2 else (nets[place],) for pin, nets in pins.items()}
            self._module.elements.append(Card((f"{name}[{index}]", cell), {}, origin, own))

    def _pins(self, instance: str, origin: str) -> dict[str, tuple[str, ...]]:
        """Return the nets on each pin. Pins that are given by position are named `#0`, `#1`."""
        pins: dict[str, tuple[str, ...]] = {}
        self._expect("(")
        while not self._take(")"):
            if pins:
                self._expect(",")
            if self._take("."):
                pin = name_key(self._name())
                self._expect("(")
                nets = () if self._next == ")" else self._expression()
                self._expect(")")
            else:
                pin = f"#{len(pins)}"
                nets = () if self._next in (",", ")") else self._expression()
            if pin in pins:
                raise InputError(f"{origin}: {instance} connects its pin {pin} twice")
            pins[pin] = nets
        return pins

    def _expression(self, depth: int = 0) -> tuple[str, ...]:
        """Return the net of each bit of an expression, most significant first."""
        if self._take("{"):
            return self._concatenation(depth + 1)
        if re.match(r"[0-9']", self._next):
            return self._constant()
        name = self._name()
        if self._next != "[":
            return self._bits(name)
        indexes = self._range()
        declared = self._ranges.get(name, range(0))
        if indexes[0] not in declared or indexes[-1] not in declared:
            raise _NotGateLevelError(f"a bit that {name} was not declared with")
        return tuple(self._bit(name, index) for index in indexes)

    def _concatenation(self, depth: int) -> tuple[str, ...]:
        """Return the nets of `{a, b}` or `{4{a}}`, whose first brace has been consumed."""
        if depth > _MAX_BRACE_DEPTH:
            raise _NotGateLevelError("braces that are nested too deeply")
        if self._next.isdecimal() and self._ahead[-2].text == "{":
            times = self._number()
            repeated = self._expression(depth)
            if times * len(repeated) > MAX_BUS_BITS:
                raise _NotGateLevelError(f"a bus of over {MAX_BUS_BITS} bits")
            bits = repeated * times
        else:
            bits = self._expression(depth)
            while self._take(","):
                bits += self._expression(depth)
        self._expect("}")
        return bits

    def _constant(self) -> tuple[str, ...]:
        """Return the nets of a number such as `4'b1010`. Those of `4'bx` and `4'bz` are open."""
        text = re.sub(r"[\s_]", "", self._next.lower())
        parts = re.fullmatch(r"(?P<width>\d{1,4})'s?(?P<radix>[bodh])(?P<digits>\w{1,4000})", text)
        if parts is None:
            raise _NotGateLevelError(f"the number {text}, which has no width,")
        width = int(parts["width"])
        digits = parts["digits"]
        if set(digits) <= {"x", "z"}:
            self._ahead.pop()
            return ("",) * width
        try:
            value = int(digits, _RADIXES[parts["radix"]])
        except ValueError:
            raise _NotGateLevelError(f"the number {text}") from None
        self._ahead.pop()
        return tuple(TIED_HIGH if value >> bit & 1 else TIED_LOW for bit in reversed(range(width)))

    def _range(self) -> range:
        """Return the indexes of `[7:0]` or `[3]`, from left to right."""
        self._expect("[")
        left = self._number()
        right = self._number() if self._take(":") else left
        self._expect("]")
        if abs(left - right) >= MAX_BUS_BITS:
            raise _NotGateLevelError(f"a bus of over {MAX_BUS_BITS} bits")
        return range(left, right + 1) if left <= right else range(left, right - 1, -1)

    def _bits(self, name: str) -> tuple[str, ...]:
        """Return the nets of a whole wire or bus."""
        if name not in self._ranges:
            return (self._bit(name, None),)
        return tuple(self._bit(name, index) for index in self._ranges[name])

    def _bit(self, name: str, index: int | None) -> str:
        """Return the net of one bit, with a number after its name if SPICE would confuse it.

        Verilog tells `a` from `A`, and an escaped `a[0]` from a bit of `a`, but SPICE does not.
        """
        if (name, index) not in self._bit_names:
            text = name if index is None else f"{name}[{index}]"
            if name_key(text) in self._taken_keys:
                text = f"{text} ({len(self._bit_names)})"
            self._taken_keys.add(name_key(text))
            self._bit_names[name, index] = text
        return self._bit_names[name, index]

    def _number(self) -> int:
        sign = -1 if self._take("-") else 1
        if not re.fullmatch(r"[0-9]{1,9}", self._next):
            raise _NotGateLevelError(f"'{self._next}' where a number should be")
        return sign * int(self._ahead.pop().text)

    def _name(self) -> str:
        if self._next == "endmodule" or not re.match(r"[A-Za-z_]|\\\S", self._next):
            raise _NotGateLevelError(f"'{self._next}' where a name should be")
        return self._ahead.pop().text.removeprefix("\\")

    @property
    def _next(self) -> str:
        return self._ahead[-1].text

    def _take(self, text: str) -> bool:
        """Consume the next token if it is this one, and say whether it was."""
        if self._next != text:
            return False
        self._ahead.pop()
        return True

    def _expect(self, text: str) -> None:
        if not self._take(text):
            raise _NotGateLevelError(f"'{self._next}' where '{text}' should be")
