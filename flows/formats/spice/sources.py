"""The DC voltages that a bench's sources put on a circuit's nets."""

from collections.abc import Iterable
from contextlib import suppress

from ecg2gds.flows.formats.spice.cards import Card, Deck, Subcircuit
from ecg2gds.flows.formats.spice.expression import ExpressionError, evaluate
from ecg2gds.flows.formats.spice.scope import Scope


def dc_value(card: Card, scope: Scope) -> float | None:
    """The value of an element with two nets and nothing but a number after them."""
    words = [word for word in card.operands[2:] if word.lower() != "dc"]
    words += card.values.values()
    if len(words) == 1 and card.values.keys() <= {"r", "dc", "value"}:
        with suppress(ExpressionError):
            return evaluate(words[0], scope.value)
    return None


def bench_volts(deck: Deck, top: Subcircuit, scope: Scope) -> dict[str, float]:
    """By the top's own names for its nets, against the bench's ground."""
    if top.is_bench:
        return _driven(top.elements, scope)
    benches = [deck.bench, *(s.elements for s in deck.subcircuits.values() if s.is_bench)]
    for cards in benches:
        for call in (card for card in cards if card.callee.lower() == top.name.lower()):
            volts = _driven(cards, scope)
            outer = zip(top.ports, (net.lower() for net in call.operands), strict=False)
            found = {net: volts[net] for net in deck.global_nets if net in volts}
            return found | {port.lower(): volts[net] for port, net in outer if net in volts}
    return _driven(deck.bench, scope)


def _driven(cards: Iterable[Card], scope: Scope) -> dict[str, float]:
    sources = [
        (card.operands[0].lower(), card.operands[1].lower(), value)
        for card in cards
        if card.letter == "v" and (value := dc_value(card, scope)) is not None
        if len(card.operands) >= 2
    ]
    volts, known_before = {"0": 0.0, "gnd": 0.0}, 0
    while len(volts) > known_before:
        known_before = len(volts)
        for plus, minus, value in sources:
            if minus in volts:
                volts.setdefault(plus, volts[minus] + value)
            elif plus in volts:
                volts[minus] = volts[plus] - value
    return volts
