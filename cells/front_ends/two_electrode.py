"""A single-stage amplifier for two electrodes.

After Jiayu Zhu, "A Double-electrodes Amplifier use for Portable ECG Equipment".
"""

from ecg2gds.cells.blocks.current_mirror import current_mirror
from ecg2gds.cells.blocks.diff_pair import diff_pair
from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.devices.mos_params import Mos
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param


class TwoElectrode(Params):
    """The parameters of `two_electrode`."""

    supply_v: float = param(1.8, "supply", 1.2, 3.6)
    bias_ua: float = param(2.0, "current into the bias pin", 0.01, 100)
    pair: Mos = param(Mos(w_um=1100, l_um=1), "NMOS input pair, each side")
    load: Mos = param(Mos(w_um=28, l_um=3.3), "PMOS mirror load, each side")
    tail: Mos = param(Mos(w_um=12, l_um=2.6), "NMOS current source that carries bias_ua")
    tail_ratio: int = param(4, "tail current over bias_ua", 1, 16)


@cell
def two_electrode(p: TwoElectrode) -> Circuit:
    """Open-loop ECG amplifier: NMOS pair, PMOS mirror load and tail mirror."""
    c = Circuit(ports="inp inn out bias vdd vss")
    load = c.add(
        "load",
        current_mirror.using(size=p.load, polarity="p", aspect=8),
        ref="diode", out="out", s="vdd",
    )  # fmt: skip
    pair = c.add(
        "pair",
        diff_pair.using(size=p.pair, aspect=1.3),
        ga="inp", gb="inn", da="diode", db="out", s="tail", b="vss",
    )  # fmt: skip
    tail = c.add(
        "tail",
        current_mirror.using(size=p.tail, ratios=(1, p.tail_ratio), aspect=8),
        ref="bias", out="tail", s="vss",
    )  # fmt: skip
    c.stack(load, pair, tail)
    c.flip(tail)
    c.mirror("inp", "inn")
    c.mirror("diode", "out")
    c.rails(top="vdd", bottom="vss")
    c.pins("left", "inp bias")
    c.pins("right", "inn")
    c.pins("top", "out")
    return c
