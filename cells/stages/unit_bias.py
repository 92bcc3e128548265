"""Copies of one unit current, from the two gate voltages `pbias` and `nbias`."""

from collections.abc import Mapping

from ecg2gds.cells.circuit import Circuit, Instance
from ecg2gds.cells.devices.mos_params import Mos
from ecg2gds.cells.devices.mos_row import Transistor, mos_row

UNIT_NA = 15.0  # asked of the current reference, which gives about 17
_SOURCE = Mos(w_um=2, l_um=8)
_SINK = Mos(w_um=2, l_um=5)


def add_sources(c: Circuit, units: Mapping[str, int]) -> Instance:
    """Add a row that feeds each of these nets its number of unit currents."""
    row = [Transistor.sized(net, f"{net} pbias vdd", _SOURCE, n) for net, n in units.items()]
    return c.include("sources", mos_row(row, "p", "thin", "vdd", matched=True))


def add_sinks(c: Circuit, units: Mapping[str, int]) -> Instance:
    """Add a row that draws its number of unit currents from each of these nets."""
    row = [Transistor.sized(net, f"{net} nbias vss", _SINK, n) for net, n in units.items()]
    return c.include("sinks", mos_row(row, "n", "thin", "vss", matched=True))
