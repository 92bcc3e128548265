"""Matching the nets of a subcircuit call to the ports, by position or by name."""

import re

from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.spice.cards import Card, Subcircuit, name_key
from ecg2gds.pdk.libraries import WELL_PINS, library_of


def connections(card: Card, name: str, callee: Subcircuit) -> list[tuple[str, str]]:
    """Return the `name_key` of each connected port, with its net as the caller names it.

    `name` is the instance's full name, for messages.
    """
    if card.pins is None:
        pairs = _connections_by_position(card, name, callee)
    else:
        pairs = _connections_by_name(card, name, callee)
    ports = {name_key(port) for port in callee.ports}
    if library_of(callee.name):
        pairs = _with_well_pins_adapted(pairs, ports)
    if unknown := [port for port, _ in pairs if port not in ports]:
        raise InputError(f"{card.origin}: {name} connects {unknown[0]}, which {callee.name} lacks")
    return pairs


def _with_well_pins_adapted(pairs: list[tuple[str, str]], ports: set[str]) -> list[tuple[str, str]]:
    """Drop the well pins that a library cell lacks, and tie those left open to their supplies.

    Releases of the libraries differ in whether the wells have pins of their own.
    """
    nets = dict(pairs)
    kept = [(port, net) for port, net in pairs if port in ports or port not in WELL_PINS]
    tied = [
        (well, nets[supply])
        for well, supply in WELL_PINS.items()
        if well in ports and well not in nets and supply in nets
    ]
    return kept + tied


def _connections_by_position(card: Card, name: str, callee: Subcircuit) -> list[tuple[str, str]]:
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


def _connections_by_name(card: Card, name: str, callee: Subcircuit) -> list[tuple[str, str]]:
    pairs: list[tuple[str, str]] = []
    for pin, nets in (card.pins or {}).items():
        if not nets:
            continue
        if pin.startswith("#"):  # Verilog's pins by position are named `#0`, `#1` and so on.
            position = int(pin[1:])
            if position >= len(callee.buses):
                raise InputError(
                    f"{card.origin}: {name} gives its pins by position, which needs a Verilog "
                    f"module {callee.name} with that many ports. Connect them by name"
                )
            pin = list(callee.buses)[position]
        bits = _bits_of(callee, pin)
        if len(bits) != len(nets):
            raise InputError(
                f"{card.origin}: {name} puts {len(nets)} bits on {pin}, which has {len(bits)} "
                f"in {callee.name}"
            )
        pairs += ((name_key(bit), net) for bit, net in zip(bits, nets, strict=True) if net)
    return pairs


def _bits_of(callee: Subcircuit, pin: str) -> tuple[str, ...]:
    """Return the ports that make up a pin, most significant bit first."""
    if pin in callee.buses:
        return callee.buses[pin]
    # A `.subckt` declares no buses, so its highest index is taken for the most significant bit.
    bit_pattern = re.compile(rf"{re.escape(pin)}\[(\d+)\]")
    by_index = {}
    for port in callee.ports:
        if port.endswith(("]", ">")) and (match := bit_pattern.fullmatch(name_key(port))):
            by_index[int(match[1])] = port
    return tuple(by_index[index] for index in sorted(by_index, reverse=True)) or (pin,)


def declared_by_calls(name: str, calls: list[Card]) -> Subcircuit | None:
    """Return an empty subcircuit with the pins that the calls name, or None if one does not."""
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
