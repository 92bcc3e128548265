"""Which of a design's pins carry power, and what the die calls its two rails."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from ecg2gds.flows.formats.supply_names import is_supply_name
from ecg2gds.flows.specs.pins import Pins
from ecg2gds.pdk.shuttle import RAILS

_SIGNAL_ROLES = (
    "electrodes",
    "inputs",
    "output",
    "negative_output",
    "right_leg",
    "reference",
    "reset_n",
    "clock",
    "unconnected",
)
_USUAL_CLOCK = "clk"


class RingNets(NamedTuple):
    """The die's names for the supply and the ground that run around its pad ring."""

    supply: str = "vdd"
    ground: str = "vss"

    def by_pad_port(self) -> dict[str, str]:
        """Return the net on each power port of the foundry's pad cells."""
        own_names = dict(zip(RingNets(), self, strict=True))
        return {port: own_names[usual] for port, usual in RAILS.items()}


@dataclass(frozen=True)
class PinUses:
    """A design's ports, sorted by what they carry. Any other port is a plain signal.

    Attributes:
        supplies: The ports that share the design's supply.
        other_supplies: Those that are named like a supply, and have no role or a fixed voltage.
        grounds: The ground ports.
        clock: The clock, or an empty string.
    """

    supplies: tuple[str, ...]
    other_supplies: tuple[str, ...]
    grounds: tuple[str, ...]
    clock: str

    @classmethod
    def of(cls, pins: Pins, ports: Sequence[str]) -> Self:
        """Go by the roles. A name counts only for a port whose role leaves its use open."""
        supplies, grounds = pins.named("supply"), pins.named("ground")
        signals = [port for role in _SIGNAL_ROLES for port in pins.named(role)]
        settled = {*supplies, *grounds, *signals, *pins.bias_ua}
        unsettled = [port for port in ports if port not in settled]
        usual_clock = _USUAL_CLOCK if _USUAL_CLOCK in unsettled else ""
        other_supplies = tuple(filter(is_supply_name, unsettled))
        return cls(supplies, other_supplies, grounds, pins.clock or usual_clock)

    def use_of(self, port: str) -> str:
        """Return LEF's word for what a port carries, in lower case."""
        if port in (*self.supplies, *self.other_supplies):
            return "power"
        if port in self.grounds:
            return "ground"
        return "clock" if port == self.clock else "signal"
