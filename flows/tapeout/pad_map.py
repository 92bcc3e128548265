"""Which pin takes which site, and what the chip-on-board service needs on the other sites."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import klayout.db as kdb
import numpy as np
from scipy.optimize import linear_sum_assignment

from ecg2gds.cells.errors import UnknownNameError
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.config import read_toml
from ecg2gds.flows.tapeout.pad_ring import Pad, Site, sites_of
from ecg2gds.flows.tapeout.rails import RingNets
from ecg2gds.pdk.chip_on_board import BOARD_NETS, BOARD_SUPPLIES
from ecg2gds.pdk.shuttle import ANALOG_PAD, GROUND_PAD, SLOTS, SUPPLY_PAD, Slot

type PadMapSource = str | Path | Mapping[str, str]


def read_pad_map(source: PadMapSource | None) -> Mapping[str, object]:
    """Return a site's name for each pin. The entries may stand in a table called `pads`."""
    entries: Mapping[str, object]
    entries = read_toml(Path(source)) if isinstance(source, str | Path) else dict(source or {})
    table = entries.get("pads")
    return table if isinstance(table, dict) and len(entries) == 1 else entries


@dataclass(frozen=True)
class Pinout:
    """What is fixed before a die is drawn: its slot, the user's pad map, and the board if any."""

    slot: str
    asked: Mapping[str, object]  # a site's name, by pin
    cob: bool = False
    ring: RingNets = field(default_factory=RingNets)

    @property
    def size(self) -> Slot:
        return SLOTS[self.slot]

    @property
    def supplies_by_site(self) -> dict[str, str]:
        """The die's net on each site that the board bonds to a supply or to ground."""
        if not self.cob:
            return {}
        board = BOARD_SUPPLIES[self.slot]
        supplies = dict.fromkeys(board.supply_sites, self.ring.supply)
        return supplies | dict.fromkeys(board.ground_sites, self.ring.ground)

    @property
    def board_nets(self) -> dict[str, str]:
        """The standard board's name for each site."""
        if not self.cob:
            return {}
        return dict(zip(sites_of(self.size), BOARD_NETS[self.slot], strict=True))

    def allows(self, pin: str, site: str) -> bool:
        """Tell whether a pin may take a site.

        On a board, a design's own lower supply counts as a signal, since the pad ring joins all the
        board's supply sites.
        """
        if self.cob and pin in self.ring:
            return self.supplies_by_site.get(site) == pin
        return site not in self.supplies_by_site

    def check(self, pins: Sequence[str]) -> None:
        """Raise `InputError` unless these pins fit, and the user's pad map can be followed."""
        sites = sites_of(self.size)
        self._check_count(pins, len(sites))
        reserved = set(map(_unused_net, sites))
        if self.cob and (clashing := [pin for pin in pins if pin.lower() in reserved]):
            raise InputError(
                f"with --cob, {clashing[0]} is the net of a spare pad; rename that pin"
            )
        taken: dict[str, str] = {}
        for pin, site in self.asked.items():
            if pin not in pins:
                raise UnknownNameError("pin", pin, pins)
            if (name := str(site).upper()) not in sites:
                across, upright = self.size.across.sites, self.size.upright.sites
                raise InputError(
                    f"{pin} = {site}: the pads are S1 to S{across}, N1 to N{across}, W1 to "
                    f"W{upright} and E1 to E{upright}"
                )
            if not self.allows(pin, name):
                raise InputError(f"{pin} = {site}: {self._why_not(pin, name)}")
            if taken.setdefault(name, pin) != pin:
                raise InputError(f"{taken[name]} and {pin} are both on pad {name}")

    def _check_count(self, pins: Sequence[str], site_count: int) -> None:
        if self.cob:
            signals = [pin for pin in pins if pin not in self.ring]
            free = site_count - len(self.supplies_by_site)
            if len(signals) > free:
                raise InputError(
                    f"there are {len(signals)} pins besides {' and '.join(self.ring)}, and the "
                    f"board of {self.slot} leaves {free} pads for them"
                )
        elif len(pins) > site_count:
            raise InputError(f"there are {len(pins)} pins, and the slot has {site_count} pads")

    def _why_not(self, pin: str, site: str) -> str:
        supplies = self.supplies_by_site
        if pin in self.ring:
            own = ", ".join(name for name, net in supplies.items() if net == pin)
            return f"with --cob, {pin} must be on one of the board's sites for it: {own}"
        return (
            f"with --cob, {site} is the board's {self.board_nets[site]} and carries "
            f"{supplies[site]}. Choose a site other than {', '.join(supplies)}"
        )

    def pads(self, ends: Mapping[str, kdb.Point]) -> list[Pad]:
        """Return every pad. `ends` has the point in the core that each pin's wire runs to."""
        pads = [
            Pad(site, pin, self._cell_for(pin)) for pin, site in self._wired_sites(ends).items()
        ]
        if self.cob:
            wired, supplies = {pad.site.name for pad in pads}, self.supplies_by_site
            for name, site in sites_of(self.size).items():
                if name not in wired:
                    net = supplies.get(name, _unused_net(name))
                    pads.append(Pad(site, net, self._cell_for(net), is_wired=False))
        return pads

    def _cell_for(self, net: str) -> str:
        return {self.ring.supply: SUPPLY_PAD, self.ring.ground: GROUND_PAD}.get(net, ANALOG_PAD)

    def _wired_sites(self, ends: Mapping[str, kdb.Point]) -> dict[str, Site]:
        """The pins that are not asked for take the allowed sites that make the wires shortest."""
        sites = sites_of(self.size)
        chosen = {pin: sites[str(site).upper()] for pin, site in self.asked.items()}
        pins = [pin for pin in ends if pin not in chosen]
        free = [site for site in sites.values() if site not in chosen.values()]
        lengths = np.full((len(pins), len(free)), np.inf)
        for row, pin in enumerate(pins):
            for column, site in enumerate(free):
                if self.allows(pin, site.name):
                    lengths[row, column] = ends[pin].distance(site.inner_end)
        for row, column in zip(*linear_sum_assignment(lengths), strict=True):
            chosen[pins[row]] = free[column]
        return {pin: chosen[pin] for pin in ends}


def _unused_net(site: str) -> str:
    return f"unused_{site.lower()}"
