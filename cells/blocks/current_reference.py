"""The self-biased current reference."""

import math

from ecg2gds.cells.blocks.current_mirror import current_mirror
from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.devices.mos_params import Mos, Oxide
from ecg2gds.cells.devices.mos_row import Transistor, mos_row
from ecg2gds.cells.devices.resistor import poly_resistor
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param

_THERMAL_MV = 25.85  # kT/q at 27 °C
_WIDTH_RATIO = 4  # the degenerated NMOS is this much wider than the diode-connected one


class CurrentReference(Params):
    """The parameters of `current_reference`."""

    supply_v: float = param(3.3, "supply", 1.4, 5.5)
    oxide: Oxide = param("thin", "3.3 V or 5 and 6 V gate oxide")
    current_na: float = param(15.0, "current in each branch at 27 °C", 1, 200)


@cell
def current_reference(p: CurrentReference) -> Circuit:
    """Nanoamp reference, proportional to temperature, with a start-up that draws no current.

    `source` delivers the current and `sink` draws it.
    """
    c = Circuit(ports="source sink vdd vss")
    # The core is wide enough to stay in weak inversion, where the resistor sees kT/q × ln 4.
    core = Mos(w_um=12 * math.ceil(p.current_na / 15), l_um=3)
    r_kohm = _THERMAL_MV * math.log(_WIDTH_RATIO) / p.current_na * 1e3
    sources = current_mirror.using(
        size=Mos(w_um=4, l_um=8), ratios=(1, 1, 1, 1), polarity="p", oxide=p.oxide, aspect=1
    )
    mirror = c.add(
        "mirror", sources,
        ref="pbias", out="nbias", out2="source", out3="started", s="vdd",
    )  # fmt: skip
    matched = [
        Transistor.sized("diode", "nbias nbias vss", core, even=True),
        Transistor.sized("wide", "pbias nbias degenerated", core, _WIDTH_RATIO, even=True),
        Transistor.sized("sink", "sink nbias vss", core, even=True),
        Transistor.sized("dummy", "vss vss vss", Mos(w_um=12, l_um=core.l_um)),
    ]
    pair = c.include("core", mos_row(matched, "n", p.oxide, "vss", matched=True))
    resistor = c.add(
        "r",
        poly_resistor.using(r_kohm=r_kohm, aspect=min(max(4600 / r_kohm, 1), 10)),
        a="degenerated",
        b="vss",
        sub="vss",
    )

    # A capacitor and a leaky NMOS hold `started` low, so `kick` feeds the core. Once the mirror
    # conducts, it lifts `started` and turns `kick` off.
    leak_l_um = 0.7 if p.oxide == "thick" else 0.3
    kick = Transistor.sized("kick", "nbias started vdd", Mos(w_um=0.5, l_um=10))
    hold = [
        Transistor.sized("capacitor", "vss started vss", Mos(w_um=12, l_um=4)),
        Transistor.sized("leak", "started vss vss", Mos(w_um=36, l_um=leak_l_um)),
    ]
    start_up = [
        c.include("kick", mos_row([kick], "p", p.oxide, "vdd")),
        c.include("hold", mos_row(hold, "n", p.oxide, "vss")),
    ]
    c.stack(mirror, c.beside(pair, *start_up), resistor)
    c.rails(top="vdd", bottom="vss")
    c.pins("right", "source sink")
    return c
