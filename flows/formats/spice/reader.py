"""Reading a user's netlist files, and flattening them to foundry devices."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from ecg2gds.cells.errors import UnknownNameError
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.spice.cards import Deck, Subcircuit
from ecg2gds.flows.formats.spice.flatten import Flattener
from ecg2gds.flows.formats.spice.parser import parse_deck
from ecg2gds.flows.formats.spice.schematic import Schematic
from ecg2gds.pdk.libraries import library_of

type NetlistFiles = str | Path | Sequence[str | Path]


def read_schematic(files: NetlistFiles, top: str, boxed: Collection[str] = ()) -> Schematic:
    """Flatten the subcircuit named `top`, or else the only one that no other calls.

    The cells named in `boxed` stay black boxes even where their netlists are known.
    """
    paths = [Path(files)] if isinstance(files, str | Path) else [Path(file) for file in files]
    if not paths:
        raise InputError("no netlist was given")
    deck = parse_deck(*paths)
    if top.lower() in deck.subcircuits:
        return _flattened(deck, deck.subcircuits[top.lower()], paths[0], boxed)
    root = _only_root(deck, f"{paths[0]}: no .subckt is named {top} like the layout")
    schematic = _flattened(deck, root, paths[0], boxed)
    note = f"the layout's top cell {top} is compared with the netlist's {root.name}"
    return replace(schematic, notes=(note, *schematic.notes))


def read_subcircuit(path: str | Path, name: str | None) -> Schematic:
    """Flatten the subcircuit of this name. Without a name, take the only one that none calls."""
    deck = parse_deck(Path(path))
    if name is None:
        return _flattened(deck, _only_root(deck, f"{path}: name the top with --top"), path)
    if name.lower() not in deck.subcircuits:
        raise UnknownNameError(".subckt", name, (s.name for s in deck.subcircuits.values()))
    return _flattened(deck, deck.subcircuits[name.lower()], path)


def _flattened(
    deck: Deck, subcircuit: Subcircuit, path: str | Path, boxed: Collection[str] = ()
) -> Schematic:
    try:
        return Flattener(deck, boxed).flatten(subcircuit)
    except RecursionError:
        raise InputError(f"{path}: its parameters are nested too deeply") from None


def _only_root(deck: Deck, complaint: str) -> Subcircuit:
    """Return the one subcircuit that no other calls, or raise with `complaint`."""
    called = {card.callee.lower() for s in deck.subcircuits.values() for card in s.elements}
    roots = [s for name, s in deck.subcircuits.items() if name not in called]
    # An included library brings many cells that nothing calls.
    roots = [root for root in roots if not library_of(root.name)] or roots
    if len(roots) != 1:
        names = ", ".join(s.name for s in roots or deck.subcircuits.values())
        raise InputError(f"{complaint}; it has {names}")
    return roots[0]
