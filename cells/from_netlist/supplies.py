"""Telling which of a netlist's nets are supplies, and which is the substrate."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ecg2gds.cells.errors import CircuitError
from ecg2gds.cells.from_netlist.elements import Element
from ecg2gds.pdk.devices import Kind

_GROUND = re.compile(r"[ad]?(vss|v?gnd|vee)[a-z0-9_!]*|0", re.IGNORECASE)
_POSITIVE = re.compile(r"[ad]?(vdd|vcc|v[ad]?pwr)[a-z0-9_!]*", re.IGNORECASE)


@dataclass(frozen=True)
class Supplies:
    """A netlist's substrate net, and its negative and positive supply ports."""

    substrate: str | None
    low: tuple[str, ...]
    high: tuple[str, ...]

    @classmethod
    def of(cls, elements: Sequence[Element], ports: Sequence[str]) -> "Supplies":
        """Recognise the supplies by their names, and by the bulks that lie on a port."""
        grounds = [port for port in ports if _GROUND.fullmatch(port)]
        substrate = _substrate(elements, grounds)
        low = [port for port in ports if port in grounds or port == substrate]
        high = [port for port in ports if _POSITIVE.fullmatch(port)]
        if not high:
            wells = {fet.bulk for fet in elements if fet.kind is Kind.MOSFET and fet.is_p}
            high = [port for port in ports if port in wells]
        return cls(substrate, tuple(low), tuple(port for port in high if port not in low))

    @property
    def nets(self) -> tuple[str, ...]:
        return self.low + self.high


def _substrate(elements: Sequence[Element], grounds: Sequence[str]) -> str | None:
    """Return the one net that all NMOS bulks and the anodes of N+ diodes lie on.

    If there are no such devices, return a resistor's bulk that is no Nwell, preferably a ground.
    """
    first_device_on: dict[str, str] = {}
    for element in elements:
        if element.kind is Kind.MOSFET and not element.is_p:
            first_device_on.setdefault(element.bulk, element.name)
        elif element.kind is Kind.DIODE and not element.is_p:
            anode, _ = element.nets
            first_device_on.setdefault(anode, element.name)
    if len(first_device_on) > 1:
        (net, name), (other_net, other_name), *_ = first_device_on.items()
        raise CircuitError(
            f"{name} lies on {net} but {other_name} on {other_net}. There is one substrate, and a "
            "second bulk needs a deep Nwell, which ecg2gds does not draw"
        )
    if first_device_on:
        return next(iter(first_device_on))

    wells = {element.bulk for element in elements if element.is_p}
    resistors = [element for element in elements if element.kind is Kind.RESISTOR]
    bulks = [resistor.bulk for resistor in resistors if resistor.bulk not in wells]
    grounded = [net for net in grounds if net in bulks]
    return next(iter(grounded + bulks), None)
