"""Parsing SPICE and CDL files into subcircuits of cards. Nothing in a file is ever run."""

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
# The `name=` that starts a parameter. CDL's names may start with `$`.
_ASSIGNMENT = re.compile(r"(?<![^\s,(])(\$?[A-Za-z_][\w.]*)\s*=(?!=)")
_END_OF_LINE_COMMENT = re.compile(r"(;|(?<!\S)//|(?<!\S)\$(?=\s|$)).*")
# Lines that look like comments but are not: xschem's top level, and CDL's directives.
_DIRECTIVE = re.compile(r"(\*\*\.(subckt|ends)|\*\.(connect|global))\b", re.IGNORECASE)


def parse_deck(*paths: Path) -> Deck:
    """Return one deck of all the files, each of which is SPICE, CDL or gate-level Verilog."""
    reader = _FileReader()
    for path in paths:
        _read_cards(reader.cards(path, ()), reader.deck)
    if reader.missing:
        raise InputError("; ".join(reader.missing))
    if not reader.deck.subcircuits:
        raise InputError(f"{paths[0]}: it holds no .subckt or module")
    return reader.deck


def _read_cards(cards: Iterator[Card], deck: Deck) -> None:
    """Sort the cards of one file into the deck's subcircuits and settings."""
    nesting: list[Subcircuit] = []  # the subcircuits that are open, the innermost last
    for card in cards:
        keyword = card.keyword
        if keyword in (".subckt", "**.subckt"):
            nesting.append(_new_subcircuit(card))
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
        elif not keyword.startswith((".", "*")):
            elements = nesting[-1].elements if nesting else deck.bench
            elements.append(card)
    if nesting:
        raise InputError(
            f"{nesting[-1].origin}: .subckt {nesting[-1].name} has no .ends; is the file cut short?"
        )


def _new_subcircuit(card: Card) -> Subcircuit:
    """Return the subcircuit that a `.subckt` card opens, still without elements."""
    if len(card.words) < 2:
        raise InputError(f"{card.origin}: .subckt has no name")
    name, *ports = (word for word in card.words[1:] if word.lower() != "params:")
    is_bench = card.keyword == "**.subckt"
    return Subcircuit(name, tuple(ports), card.origin, card.values, is_bench=is_bench)


class _FileReader:
    """Reads files and the files that they include.

    Verilog modules go straight into `deck`. `missing` has a message for each include that does not
    exist.
    """

    def __init__(self) -> None:
        self.deck = Deck()
        self.missing: list[str] = []
        self._include_count = 0

    def cards(
        self, path: Path, parents: tuple[Path, ...], section: str | None = None
    ) -> Iterator[Card]:
        """Yield a file's cards, with those of each included file in its place.

        `parents` are the files that include this one. With `section`, yield only that `.lib`
        section.
        """
        text = read_text(path)
        if is_verilog(path, text):
            for module in parse_verilog(path, text):
                self.deck.define(module)
            return
        in_control = False
        current_section = None
        for number, statement in _statements(text):
            card = _parse_card(statement, f"{path}:{number}")
            keyword = card.keyword
            if in_control or keyword == ".control":
                in_control = keyword != ".endc"
            elif keyword == ".lib" and len(card.words) == 2 and section is not None:
                current_section = card.words[1].lower()
            elif keyword == ".endl":
                current_section = None
            elif current_section == section:
                if keyword in (".include", ".inc", ".lib"):
                    yield from self._included_cards(card, (*parents, path.resolve()))
                else:
                    yield card
        if in_control:
            raise InputError(f"{path}: .control has no .endc; is the file cut short?")

    def _included_cards(self, card: Card, parents: tuple[Path, ...]) -> Iterator[Card]:
        """Yield the cards of the file that an `.include` or `.lib` card names."""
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
        self._include_count += 1
        if len(parents) > MAX_INCLUDE_DEPTH or self._include_count > MAX_INCLUDES:
            raise InputError(
                f"{card.origin}: includes are past the limit of {MAX_INCLUDE_DEPTH} deep "
                f"or {MAX_INCLUDES} in all"
            )
        yield from self.cards(path, parents, section)


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Yield each statement with its line number, without comments and with continuations joined."""
    first_line = 0
    parts: list[str] = []
    for line_number, raw_line in enumerate(text.split("\n"), 1):
        line = _END_OF_LINE_COMMENT.sub("", raw_line).strip()
        continues_directive = line.startswith("*+") and parts and parts[0].startswith("*")
        is_comment = line.startswith("*") and not _DIRECTIVE.match(line)
        if line.startswith("+") or continues_directive:
            parts.append(line.removeprefix("*").removeprefix("+"))
        elif line and not is_comment:
            if statement := " ".join(parts).strip():
                yield first_line, statement
            first_line = line_number
            parts = [line]
    if statement := " ".join(parts).strip():
        yield first_line, statement


def _parse_card(text: str, origin: str) -> Card:
    """Return the card of one statement, in which CDL's `$[model]` and `$PINS` are understood."""
    if model := re.search(r"\s\$\[(?P<name>\S+)\]", text):  # It may stand among the parameters.
        card = _parse_card(text.replace(model[0], "", 1), origin)
        return Card((*card.words, model["name"]), card.values, origin)
    if marker := re.search(r"\s\$PINS\b", text, re.IGNORECASE):
        return _with_named_pins(_parse_card(text[: marker.start()], origin), text[marker.end() :])
    return _parse_plain_card(text, origin)


def _parse_plain_card(text: str, origin: str) -> Card:
    """Split a statement into its words and its `name=value` pairs."""
    # Mask what is quoted, so that an `=` inside an expression starts no new pair.
    masked = re.sub(_QUOTED, lambda match: "#" * len(match[0]), text)
    assignments = [match for match in _ASSIGNMENT.finditer(masked) if match.start() > 0]
    words_end, *value_ends = [*(match.start() for match in assignments), len(text)]
    words = re.findall(rf"{_QUOTED}|\S+", text[:words_end])
    values: dict[str, str] = {}
    for assignment, end in zip(assignments, value_ends, strict=True):
        name = assignment[1].lower()
        value = text[assignment.end() : end].strip().rstrip(",")
        contradicts_earlier = values.get(name, value) != value
        if contradicts_earlier and words[0][0].lower() in "xmrcdq":
            name = f"a second {name}"  # Nothing uses this name, so it will be reported.
        values[name] = value
    return Card(tuple(words), values, origin)


def _with_named_pins(call: Card, text: str) -> Card:
    """Return CDL's `X1 / cell $PINS pin=net ...` as a call. `text` is what follows `$PINS`."""
    pairs = [word.partition("=") for word in re.sub(r"\s*=\s*", "=", text).split()]
    pins: dict[str, tuple[str, ...]] = {name_key(pin): (net,) for pin, _, net in pairs}
    if len(call.operands) != 1 or len(pins) < len(pairs) or not all(net for _, _, net in pairs):
        raise InputError(f"{call.origin}: expected `Xname subcircuit $PINS pin=net ...`")
    return replace(call, words=(call.words[0], call.operands[0]), pins=pins)
