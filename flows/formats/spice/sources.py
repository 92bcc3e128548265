"""The DC voltages that a bench's sources put on a circuit's nets."""

from collections.abc import Iterable
from contextlib import suppress

from ecg2gds.flows.formats.spice.cards import Card, Deck, Subcircuit
from ecg2gds.flows.formats.spice.expression import ExpressionError, evaluate
from ecg2gds.flows.formats.spice.scope import Scope


def dc_value(card: Card, scope: Scope) -> float | None:
    """Return the value of an element that has two nets and one number, or else None."""
    words = [word for word in card.operands[2:] if word.lower() != "dc"]
    words += card.values.values()
    if len(words) == 1 and card.values.keys() <= {"r", "dc", "value"}:
        with suppress(ExpressionError):
            return evaluate(words[0], scope.value)
    return None


def bench_volts(deck: Deck, top: Subcircuit, scope: Scope) -> dict[str, float]:
    """Return the voltage against ground of each driven net, by its name inside `top`."""
    if top.is_bench:
        return _driven_volts(top.elements, scope)
    benches = [deck.bench, *(s.elements for s in deck.subcircuits.values() if s.is_bench)]
    for cards in benches:
        if calls := [card for card in cards if card.callee.lower() == top.name.lower()]:
            volts = _driven_volts(cards, scope)
            inside = {net: volts[net] for net in deck.global_nets if net in volts}
            for port, net in zip(top.ports, calls[0].operands, strict=False):
                if net.lower() in volts:
                    inside[port.lower()] = volts[net.lower()]
            return inside
    return _driven_volts(deck.bench, scope)


def _driven_volts(cards: Iterable[Card], scope: Scope) -> dict[str, float]:
    """Return the voltage of each net that a chain of DC sources joins to ground."""
    sources = []
    for card in cards:
        value = dc_value(card, scope) if card.letter == "v" else None
        if value is not None and len(card.operands) >= 2:
            plus, minus = card.operands[:2]
            sources.append((plus.lower(), minus.lower(), value))
    volts = {"0": 0.0, "gnd": 0.0}
    count_before = 0
    while len(volts) > count_before:
        count_before = len(volts)
        for plus, minus, value in sources:
            if minus in volts:
                volts.setdefault(plus, volts[minus] + value)
            elif plus in volts:
                volts[minus] = volts[plus] - value
    return volts
