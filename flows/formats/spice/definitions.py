"""Finding what each call refers to: the user's subcircuit, a PDK cell or a black box."""

from collections.abc import Collection

from ecg2gds.flows.errors import InputError, MissingToolError
from ecg2gds.flows.formats.spice.calls import declared_by_calls
from ecg2gds.flows.formats.spice.cards import Card, Deck, Subcircuit
from ecg2gds.flows.formats.spice.device_cards import model_of
from ecg2gds.flows.formats.spice.library import library_cell
from ecg2gds.pdk.devices import model_named, why_unsupported
from ecg2gds.pdk.libraries import has_no_devices, library_of

MAX_NESTING = 50
MAX_ELEMENTS = 500_000


class Definitions:
    """Looks up the subcircuits that a deck's cards call.

    The cells named in `boxed` stay black boxes. The keys of `missing` are messages, in order and
    without repeats, that say why some calls have no definition and what to do.
    """

    def __init__(self, deck: Deck, boxed: Collection[str]) -> None:
        self.missing: dict[str, None] = {}
        self._deck = deck
        self._boxed = {name.lower() for name in boxed}
        self._by_name: dict[str, Subcircuit | None] = {}
        self._element_counts: dict[int, int] = {}  # by the `id` of each subcircuit

    def is_call(self, card: Card) -> bool:
        """Whether the card stands for a subcircuit, defined or not, and not for a device."""
        name = card.callee
        if not name or model_named(name) or model_of(card):
            return False
        return name.lower() in self._deck.subcircuits or not why_unsupported(name)

    def is_black_box(self, subcircuit: Subcircuit) -> bool:
        return subcircuit.is_empty or subcircuit.name.lower() in self._boxed

    def called_by(self, card: Card, caller: Subcircuit) -> Subcircuit | None:
        """Return a call's subcircuit, or None if it has no devices or cannot be found."""
        key = card.callee.lower()
        if caller.neighbours and key in caller.neighbours:
            return caller.neighbours[key]
        if key not in self._by_name:
            self._by_name[key] = self._look_up(card)
        return self._by_name[key]

    def _look_up(self, card: Card) -> Subcircuit | None:
        """Try the user's netlist, the PDK's library, the user's stub, and then the calls' pins."""
        name = card.callee
        own = self._deck.subcircuits.get(name.lower())
        if own and not (own.is_empty or own.unreadable):
            return own
        if has_no_devices(name):
            return None
        if library := library_of(name):
            try:
                cell = library_cell(library, name)
                return cell.in_place_of(own) if own else cell
            except MissingToolError as error:
                if own is None or own.unreadable:
                    self._report_missing(str(error).removesuffix("."))
                    return None
        if own and own.unreadable:
            self._report_missing(unreadable_module(own))
            return None
        return own or self._black_box_from_calls(card)

    def _black_box_from_calls(self, card: Card) -> Subcircuit | None:
        name = card.callee
        calls = [card]
        for subcircuit in self._deck.subcircuits.values():
            calls += (call for call in subcircuit.elements if call.callee.lower() == name.lower())
        black_box = declared_by_calls(name, calls)
        if black_box is None:
            self._report_missing(
                f"{card.words[0]} at {card.origin} calls {name}, which is not defined: it is a "
                "black box with unknown pins. Give its netlist as a further file, or an empty "
                ".subckt that names its pins"
            )
        return black_box

    def _report_missing(self, message: str) -> None:
        self.missing[message] = None

    def check_size(self, subcircuit: Subcircuit, callers: tuple[str, ...] = ()) -> int:
        """Return the number of elements once flat. Raises for recursion or a runaway size."""
        if subcircuit.name in callers:
            loop = " → ".join((*callers[callers.index(subcircuit.name) :], subcircuit.name))
            raise InputError(f"{subcircuit.origin}: .subckt {subcircuit.name} calls itself: {loop}")
        if len(callers) > MAX_NESTING:
            raise InputError(f"{subcircuit.origin}: nesting is past the limit of {MAX_NESTING}")
        if id(subcircuit) not in self._element_counts:
            size = len(subcircuit.elements) + len(subcircuit.links)
            for card in filter(self.is_call, subcircuit.elements):
                child = self.called_by(card, subcircuit)
                if child and not self.is_black_box(child):
                    size += self.check_size(child, (*callers, subcircuit.name))
            self._element_counts[id(subcircuit)] = size
        if self._element_counts[id(subcircuit)] > MAX_ELEMENTS:
            raise InputError(
                f"{subcircuit.origin}: it is past the limit of {MAX_ELEMENTS} elements"
            )
        return self._element_counts[id(subcircuit)]


def unreadable_module(module: Subcircuit) -> str:
    """Return the message for a Verilog module that is not a gate-level netlist."""
    return (
        f"module {module.name} is no gate-level netlist: it has {module.unreadable[0]}. Give the "
        "netlist that was placed and routed, or an empty module to make it a black box"
    )
