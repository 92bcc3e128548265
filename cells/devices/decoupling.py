"""Supply decoupling, on gate oxide."""

import math

from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.devices.mos import mos_array
from ecg2gds.cells.devices.mos_params import Mos, Oxide
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param
from ecg2gds.pdk.devices import GATE_FF_PER_UM2

_LONGEST_UM = 8.0  # a longer gate would add too much channel resistance
_WIDEST_UM = 2000  # the widest `Mos`; more width is asked for as a multiple of one


class Decoupling(Params):
    """The parameters of `decoupling`."""

    c_pf: float = param(5.0, "capacitance at full supply", 0.05, 150)
    oxide: Oxide = param("thin", "3.3 V or 5 and 6 V gate oxide")
    aspect: float = param(1.0, "width over height to aim for", 0.1, 10)


@cell
def decoupling(p: Decoupling) -> Circuit:
    """NMOS capacitor between the supplies."""
    area_um2 = p.c_pf * 1e3 / GATE_FF_PER_UM2[p.oxide]
    l_um = round(min(math.sqrt(area_um2), _LONGEST_UM), 1)
    ratio = math.ceil(area_um2 / l_um / _WIDEST_UM)
    size = Mos(w_um=round(area_um2 / l_um / ratio, 1), l_um=l_um)
    c = Circuit(ports="vdd vss")
    gates = mos_array.using(
        size=size, ratios=(ratio,), oxide=p.oxide, aspect=p.aspect, dummies=0, source_to_bulk=True
    )
    c.add("gates", gates, d="vss", g="vdd", b="vss")
    c.rails(top="vdd", bottom="vss")
    return c
