"""Which net a call puts on each port of a subcircuit, whether it goes by position or by name."""

import re

from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.spice.cards import Card, Subcircuit, name_key
from ecg2gds.pdk.libraries import WELL_PINS, library_of


def connections(card: Card, name: str, callee: Subcircuit) -> list[tuple[str, str]]:
    """Each connected port's key, with its net as the caller names it."""
    found = _by_position(card, name, callee) if card.pins is None else _by_name(card, name, callee)
    ports = {name_key(port) for port in callee.ports}
    if library_of(callee.name):
        # Releases of the libraries differ in whether the wells have pins of their own.
        nets = dict(found)
        found = [(port, net) for port, net in found if port in ports or port not in WELL_PINS]
        found += (
            (well, nets[supply])
            for well, supply in WELL_PINS.items()
            if well in ports and well not in nets and supply in nets
        )
    if unknown := [port for port, _ in found if port not in ports]:
        raise InputError(f"{card.origin}: {name} connects {unknown[0]}, which {callee.name} lacks")
    return found


def _by_position(card: Card, name: str, callee: Subcircuit) -> list[tuple[str, str]]:
    ports = callee.ports if callee.stub_ports is None else callee.stub_ports
    nets = card.operands[:-1]
    if library_of(callee.name) and len(nets) < len(ports):
        ports = tuple(port for port in ports if name_key(port) not in WELL_PINS)
    if len(nets) != len(ports):
        raise InputError(
            f"{card.origin}: {name} has {len(nets)} nets, but {callee.name} has "
            f"{len(callee.stub_ports or callee.ports)} ports"
        )
    return list(zip(map(name_key, ports), nets, strict=True))


def _by_name(card: Card, name: str, callee: Subcircuit) -> list[tuple[str, str]]:
    found: list[tuple[str, str]] = []
    for pin, nets in (card.pins or {}).items():
        if not nets:
            continue
        if pin.startswith("#"):
            if int(pin[1:]) >= len(callee.buses):
                raise InputError(
                    f"{card.origin}: {name} gives its pins by position, which needs a Verilog "
                    f"module {callee.name} with that many ports. Connect them by name"
                )
            pin = list(callee.buses)[int(pin[1:])]
        bits = _bits_of(callee, pin)
        if len(bits) != len(nets):
            raise InputError(
                f"{card.origin}: {name} puts {len(nets)} bits on {pin}, which has {len(bits)} "
                f"in {callee.name}"
            )
        found += ((name_key(bit), net) for bit, net in zip(bits, nets, strict=True) if net)
    return found


def _bits_of(callee: Subcircuit, pin: str) -> tuple[str, ...]:
    """A `.subckt` declares no buses, so there the highest index is the most significant."""
    if pin in callee.buses:
        return callee.buses[pin]
    indexed = {
        int(match[1]): port
        for port in callee.ports
        if port[-1] in "]>"
        and (match := re.fullmatch(rf"{re.escape(pin)}\[(\d+)\]", name_key(port)))
    }
    return tuple(indexed[index] for index in sorted(indexed, reverse=True)) or (pin,)


def declared_by_calls(name: str, calls: list[Card]) -> Subcircuit | None:
    """An undefined subcircuit as an empty one, if all its calls name their pins."""
    widths: dict[str, int] = {}
    for call in calls:
        if call.pins is None or "#0" in call.pins:
            return None
        widths |= {pin: len(nets) for pin, nets in call.pins.items() if nets}
    buses = {
        pin: (pin,) if width == 1 else tuple(f"{pin}[{bit}]" for bit in reversed(range(width)))
        for pin, width in widths.items()
    }
    ports = tuple(bit for bits in buses.values() for bit in bits)
    return Subcircuit(name, ports, calls[0].origin, buses=buses)
