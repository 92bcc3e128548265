"""A SPICE or CDL file as subcircuits of cards. Nothing in the file is ever run."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ecg2gds.flows.errors import InputError
from ecg2gds.flows.text_file import read_text

MAX_INCLUDE_DEPTH = 16
MAX_INCLUDES = 1000
# The foundry's model files hold no circuit, and the path in a netlist is another machine's.
_MODEL_FILES = re.compile(r"(design|sm141064\w*|smbb000149)\.(ngspice|spice|xyce)$")
_QUOTED = r"""'[^']*'|"[^"]*"|\{[^}]*\}"""
_ASSIGNMENT = re.compile(r"(?<!\S)(\$?[A-Za-z_][\w.]*)\s*=(?!=)")


@dataclass(frozen=True)
class Card:
    """One statement: its plain words, then its `name=value` pairs."""

    words: tuple[str, ...]
    values: dict[str, str]
    origin: str  # file and line

    @property
    def keyword(self) -> str:
        return self.words[0].lower()


@dataclass
class Subcircuit:
    name: str
    ports: tuple[str, ...]
    origin: str
    defaults: dict[str, str] = field(default_factory=dict)
    params: dict[str, str] = field(default_factory=dict)
    elements: list[Card] = field(default_factory=list)
    is_bench: bool = False  # xschem comments out the top level's `.subckt` line


@dataclass
class Deck:
    subcircuits: dict[str, Subcircuit] = field(default_factory=dict)  # by lower-case name
    params: dict[str, str] = field(default_factory=dict)
    global_nets: set[str] = field(default_factory=lambda: {"0"})
    scale: str = "1"


def parse_deck(path: Path) -> Deck:
    deck, nesting = Deck(), list[Subcircuit]()
    for card in _cards(path, (), []):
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
            _define(deck, nesting.pop())
        elif keyword in (".param", ".params"):
            (nesting[-1].params if nesting and not nesting[-1].is_bench else deck.params).update(
                card.values
            )
        elif keyword == ".global":
            deck.global_nets |= {net.lower() for net in card.words[1:]}
        elif keyword in (".option", ".options"):
            deck.scale = card.values.get("scale", deck.scale)
        elif keyword in (".if", ".connect", ".alter") and nesting:
            raise InputError(f"{card.origin}: {keyword} is not supported in a subcircuit")
        elif nesting and keyword[0] not in ".*":
            nesting[-1].elements.append(card)
    if nesting:
        raise InputError(
            f"{nesting[-1].origin}: .subckt {nesting[-1].name} has no .ends; is the file cut short?"
        )
    if not deck.subcircuits:
        raise InputError(f"{path}: it holds no .subckt")
    return deck


def _define(deck: Deck, new: Subcircuit) -> None:
    def content(subcircuit: Subcircuit) -> object:
        cards = [(card.words, card.values) for card in subcircuit.elements]
        return subcircuit.ports, subcircuit.defaults, subcircuit.params, cards

    old = deck.subcircuits.setdefault(new.name.lower(), new)
    if content(old) != content(new):
        raise InputError(f"{new.origin}: .subckt {new.name} differs from the one at {old.origin}")


def _cards(
    path: Path, parents: tuple[Path, ...], included: list[Path], section: str | None = None
) -> Iterator[Card]:
    """The file's cards with its includes in place; of a library, only those of `section`."""
    in_control, current = False, None
    for card in (_card(text, f"{path}:{number}") for number, text in _statements(read_text(path))):
        keyword = card.keyword
        if in_control or keyword == ".control":
            in_control = keyword != ".endc"
        elif keyword == ".lib" and len(card.words) == 2 and section is not None:
            current = card.words[1].lower()
        elif keyword == ".endl":
            current = None
        elif current == section:
            if keyword in (".include", ".inc", ".lib"):
                yield from _included(card, (*parents, path.resolve()), included)
            else:
                yield card
    if in_control:
        raise InputError(f"{path}: .control has no .endc; is the file cut short?")


def _included(card: Card, parents: tuple[Path, ...], included: list[Path]) -> Iterator[Card]:
    if len(card.words) < 2:
        raise InputError(f"{card.origin}: {card.words[0]} names no file")
    name = card.words[1].strip("'\"").replace("\\", "/")
    if _MODEL_FILES.search(name):
        return
    path = parents[-1].parent / os.path.expanduser(os.path.expandvars(name))  # noqa: PTH111
    section = card.words[2].lower() if card.keyword == ".lib" and len(card.words) > 2 else None
    included.append(path)
    if not path.is_file():
        raise InputError(f"{card.origin}: the included file {name} does not exist")
    if section is None and path.resolve() in parents:
        raise InputError(f"{card.origin}: {name} includes itself")
    if len(parents) > MAX_INCLUDE_DEPTH or len(included) > MAX_INCLUDES:
        raise InputError(
            f"{card.origin}: includes are past the limit of {MAX_INCLUDE_DEPTH} deep "
            f"or {MAX_INCLUDES} in all"
        )
    yield from _cards(path, parents, included, section)


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Lines without comments, joined with their continuations, by first line number."""
    number, parts = 0, list[str]()
    for index, raw in enumerate(text.split("\n"), 1):
        line = re.sub(r"(;|(?<!\S)//|(?<!\S)\$(?=\s|$)).*", "", raw).strip()
        continues_bench = line.startswith("*+") and parts and parts[0].startswith("**")
        if line.startswith("+") or continues_bench:
            parts.append(line.lstrip("*")[1:])
        elif line and (line[0] != "*" or re.match(r"\*\*\.(subckt|ends)\b", line, re.IGNORECASE)):
            if statement := " ".join(parts).strip():
                yield number, statement
            number, parts = index, [line]
    if statement := " ".join(parts).strip():
        yield number, statement


def _card(text: str, origin: str) -> Card:
    if model := re.search(r"\s\$\[\S+\]", text):  # CDL may put its `$[model]` among the pairs
        card = _card(text.replace(model[0], "", 1), origin)
        return Card((*card.words, model[0].strip()[2:-1]), card.values, origin)
    # Mask what is quoted, so that an `=` inside an expression starts no new pair.
    masked = re.sub(_QUOTED, lambda match: "#" * len(match[0]), text)
    starts = [match for match in _ASSIGNMENT.finditer(masked) if match.start()]
    ends = [*(match.start() for match in starts), len(text)]
    values = {
        match[1].lower(): text[match.end() : end].strip().rstrip(",")
        for match, end in zip(starts, ends[1:], strict=True)
    }
    words = re.findall(rf"{_QUOTED}|\S+", text[: ends[0]])
    return Card((*words,), values, origin)
