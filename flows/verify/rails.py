"""Which pins are supplies and grounds, and their voltages where those are known."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ecg2gds.cells.errors import UnknownNameError
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.spice.cards import name_key
from ecg2gds.flows.formats.spice.schematic import Schematic
from ecg2gds.flows.formats.supply_names import is_ground_name, is_supply_name, volts_in_name


class Rail(NamedTuple):
    """A supply or a ground. `volts` is None if its voltage is not known."""

    is_ground: bool
    volts: float | None


class Rails:
    """Tells from a pin's name whether it is a rail, and at which voltage.

    A voltage that the user states counts first, then a source in the netlist's bench, and then a
    voltage in the name itself, as in `vdd_5v`.
    """

    def __init__(
        self, schematic: Schematic, labels: Iterable[str], stated_v: Mapping[str, float]
    ) -> None:
        names = [*schematic.port_nets, *sorted(schematic.global_nets), *labels]
        keys = set(map(name_key, names))
        for name, volts in stated_v.items():
            if name_key(name) not in keys:
                raise UnknownNameError("pin", name, dict.fromkeys(names))
            if not math.isfinite(volts):
                raise InputError(f"the voltage of {name} is not a finite number")
        self._stated_v = {name_key(name): volts for name, volts in stated_v.items()}
        self._bench_v = {name_key(net): volts for net, volts in schematic.volts.items()}

    def named(self, name: str) -> Rail | None:
        """The rail that a pin of this name is, or None if it is a signal."""
        key = name_key(name)
        if key in self._stated_v:
            return Rail(is_ground=self._stated_v[key] <= 0, volts=self._stated_v[key])
        if is_ground_name(name):
            return Rail(is_ground=True, volts=self._bench_v.get(key))
        if is_supply_name(name):
            return Rail(is_ground=False, volts=self._bench_v.get(key, volts_in_name(name)))
        return None

    def is_ground(self, name: str) -> bool:
        rail = self.named(name)
        return rail is not None and rail.is_ground
