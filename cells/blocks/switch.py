"""The analog switch."""

from ecg2gds.cells.blocks.logic import MOST_WIDTH_UM, Logic
from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.devices.mos_params import Mos, Oxide
from ecg2gds.cells.devices.mos_row import Transistor
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param


class Switch(Params):
    """The parameters of `switch`."""

    supply_v: float = param(3.3, "supply", 1.2, 5.5)
    oxide: Oxide = param("thin", "3.3 V or 5 and 6 V gate oxide")
    w_um: float = param(2.0, "width of each transistor", 0.36, MOST_WIDTH_UM)
    l_um: float = param(0.7, "gate length", 0.28, 10)


@cell
def switch(p: Switch) -> Circuit:
    """Transmission gate. Its transistors are equal, so that their charges largely cancel."""
    c = Circuit(ports="a b on off vdd vss")
    size = Mos(w_um=p.w_um, l_um=p.l_um)
    rows = Logic()
    rows.nmos.append(Transistor.sized("m", "b on a", size))
    rows.pmos.append(Transistor.sized("m", "b off a", size))
    rows.add_to(c, p.oxide)
    c.pins("left", "a on")
    c.pins("right", "b off")
    return c
