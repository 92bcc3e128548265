"""SPICE and CDL files as subcircuits of cards. Nothing in a file is ever run."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.spice.cards import Card, Deck, Subcircuit, name_key
from ecg2gds.flows.formats.spice.verilog import is_verilog, parse_verilog
from ecg2gds.flows.formats.text_file import read_text
from ecg2gds.pdk.libraries import is_library_file, is_model_file

MAX_INCLUDE_DEPTH = 16
MAX_INCLUDES = 1000
_QUOTED = r"""'[^']*'|"[^"]*"|\{[^}]*\}"""
_ASSIGNMENT = re.compile(r"(?<![^\s,(])(\$?[A-Za-z_][\w.]*)\s*=(?!=)")
# Lines that look like comments but are not: xschem's top level, and CDL's directives.
_DIRECTIVE = re.compile(r"(\*\*\.(subckt|ends)|\*\.(connect|global))\b", re.IGNORECASE)


def parse_deck(*paths: Path) -> Deck:
    """One deck of all the files, each of which is SPICE, CDL or gate-level Verilog."""
    files = _Files()
    for path in paths:
        _read_cards(files.cards(path, ()), files.deck)
    if files.missing:
        raise InputError("; ".join(files.missing))
    if not files.deck.subcircuits:
        raise InputError(f"{paths[0]}: it holds no .subckt or module")
    return files.deck


def _read_cards(cards: Iterator[Card], deck: Deck) -> None:
    nesting: list[Subcircuit] = []
    for card in cards:
        keyword = card.keyword
        if keyword in (".subckt", "**.subckt"):
            if len(card.words) < 2:
                raise InputError(f"{card.origin}: .subckt has no name")
            name, *ports = (word for word in card.words[1:] if word.lower() != "params:")
            nesting.append(
                Subcircuit(name, (*ports,), card.origin, card.values, is_bench=keyword[0] == "*")
            )
        elif keyword == ".ends" or (keyword == "**.ends" and nesting and nesting[-1].is_bench):
            if not nesting:
                raise InputError(f"{card.origin}: .ends closes no .subckt")
            deck.define(nesting.pop())
        elif keyword in (".param", ".params"):
            if nesting and not nesting[-1].is_bench:
                nesting[-1].params |= card.values
            else:
                deck.set_params(card.values)
        elif keyword in (".global", "*.global"):
            # CDL may mark a global as power or ground: `vdd:P`.
            deck.global_nets |= {re.sub(r":[pg]$", "", net.lower()) for net in card.words[1:]}
        elif keyword in (".option", ".options"):
            deck.scale = card.values.get("scale", deck.scale)
        elif keyword in (".connect", "*.connect"):
            if not nesting:
                raise InputError(f"{card.origin}: move {card.words[0]} into a .subckt")
            nesting[-1].links += ((card.words[1], net) for net in card.words[2:])
        elif keyword in (".if", ".alter") and nesting:
            raise InputError(f"{card.origin}: {keyword} is not supported in a subcircuit")
        elif keyword[0] not in ".*":
            (nesting[-1].elements if nesting else deck.bench).append(card)
    if nesting:
        raise InputError(
            f"{nesting[-1].origin}: .subckt {nesting[-1].name} has no .ends; is the file cut short?"
        )


class _Files:
    """Follows includes. Verilog goes straight into `deck`."""

    def __init__(self) -> None:
        self.deck = Deck()
        self.missing: list[str] = []
        self._includes = 0

    def cards(
        self, path: Path, parents: tuple[Path, ...], section: str | None = None
    ) -> Iterator[Card]:
        """The file's cards with its includes in place; of a library, only those of `section`."""
        text = read_text(path)
        if is_verilog(path, text):
            for module in parse_verilog(path, text):
                self.deck.define(module)
            return
        in_control, current = False, None
        for number, statement in _statements(text):
            card = _card(statement, f"{path}:{number}")
            keyword = card.keyword
            if in_control or keyword == ".control":
                in_control = keyword != ".endc"
            elif keyword == ".lib" and len(card.words) == 2 and section is not None:
                current = card.words[1].lower()
            elif keyword == ".endl":
                current = None
            elif current == section:
                if keyword in (".include", ".inc", ".lib"):
                    yield from self._included(card, (*parents, path.resolve()))
                else:
                    yield card
        if in_control:
            raise InputError(f"{path}: .control has no .endc; is the file cut short?")

    def _included(self, card: Card, parents: tuple[Path, ...]) -> Iterator[Card]:
        if len(card.words) < 2:
            raise InputError(f"{card.origin}: {card.words[0]} names no file")
        name = card.words[1].strip("'\"").replace("\\", "/")
        path = parents[-1].parent / os.path.expanduser(os.path.expandvars(name))  # noqa: PTH111
        exists = os.path.isfile(path)  # noqa: PTH113 (unlike Path's, it takes an overlong name)
        # Models hold no circuit, and a library's cells are found in `$PDK_ROOT` by their names.
        if is_model_file(name, exists=exists) or (is_library_file(name) and not exists):
            return
        if not exists:
            self.missing.append(f"{card.origin}: the included file {name} does not exist")
            return
        section = card.words[2].lower() if card.keyword == ".lib" and len(card.words) > 2 else None
        if section is None and path.resolve() in parents:
            raise InputError(f"{card.origin}: {name} includes itself")
        self._includes += 1
        if len(parents) > MAX_INCLUDE_DEPTH or self._includes > MAX_INCLUDES:
            raise InputError(
                f"{card.origin}: includes are past the limit of {MAX_INCLUDE_DEPTH} deep "
                f"or {MAX_INCLUDES} in all"
            )
        yield from self.cards(path, parents, section)


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Lines without comments, joined with their continuations, by first line number."""
    number, parts = 0, list[str]()
    for index, raw in enumerate(text.split("\n"), 1):
        line = re.sub(r"(;|(?<!\S)//|(?<!\S)\$(?=\s|$)).*", "", raw).strip()
        continues_directive = line.startswith("*+") and parts and parts[0].startswith("*")
        if line.startswith("+") or continues_directive:
            parts.append(line.lstrip("*")[1:])
        elif line and (line[0] != "*" or _DIRECTIVE.match(line)):
            if statement := " ".join(parts).strip():
                yield number, statement
            number, parts = index, [line]
    if statement := " ".join(parts).strip():
        yield number, statement


def _card(text: str, origin: str) -> Card:
    if model := re.search(r"\s\$\[\S+\]", text):  # CDL may put its `$[model]` among the pairs
        card = _card(text.replace(model[0], "", 1), origin)
        return Card((*card.words, model[0].strip()[2:-1]), card.values, origin)
    if marker := re.search(r"\s\$PINS\b", text, re.IGNORECASE):
        return _with_named_pins(_card(text[: marker.start()], origin), text[marker.end() :])
    # Mask what is quoted, so that an `=` inside an expression starts no new pair.
    masked = re.sub(_QUOTED, lambda match: "#" * len(match[0]), text)
    starts = [match for match in _ASSIGNMENT.finditer(masked) if match.start()]
    ends = [*(match.start() for match in starts), len(text)]
    words = re.findall(rf"{_QUOTED}|\S+", text[: ends[0]])
    values: dict[str, str] = {}
    for match, end in zip(starts, ends[1:], strict=True):
        name, value = match[1].lower(), text[match.end() : end].strip().rstrip(",")
        if values.get(name, value) != value and words[0][0].lower() in "xmrcdq":
            name = f"a second {name}"  # which no reader knows, so it is reported
        values[name] = value
    return Card((*words,), values, origin)


def _with_named_pins(call: Card, text: str) -> Card:
    """CDL's `X1 / cell $PINS pin=net ...`."""
    pairs = [word.partition("=") for word in re.sub(r"\s*=\s*", "=", text).split()]
    pins: dict[str, tuple[str, ...]] = {name_key(pin): (net,) for pin, _, net in pairs}
    if len(call.operands) != 1 or len(pins) < len(pairs) or not all(net for _, _, net in pairs):
        raise InputError(f"{call.origin}: expected `Xname subcircuit $PINS pin=net ...`")
    return replace(call, words=(call.words[0], call.operands[0]), pins=pins)
