"""An op-amp that idles on nanoamps, and drives microamps from rail to rail."""

from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.devices.capacitor import mim_capacitor
from ecg2gds.cells.devices.mos import mos_array
from ecg2gds.cells.devices.mos_params import Mos
from ecg2gds.cells.devices.mos_row import Transistor, mos_row
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param
from ecg2gds.cells.stages.class_ab_output import class_ab_output

_SINK = Mos(w_um=1, l_um=30)
_SOURCE = Mos(w_um=2, l_um=12)


class ClassAbOta(Params):
    """The parameters of `class_ab_ota`."""

    supply_v: float = param(3.3, "supply", 2.5, 3.6)
    bias_na: float = param(15.0, "current into the bias pin", 5, 100)
    pair: Mos = param(Mos(w_um=80, l_um=3), "NMOS input pair, each side")
    load: Mos = param(Mos(w_um=4, l_um=40), "mirror load, each side")
    tail_ratio: int = param(4, "first-stage current over bias_na", 1, 8)
    output_ratio: int = param(5, "resting current of the output over bias_na", 1, 16)
    cc_pf: float = param(2.4, "each of the two Miller capacitors", 0.5, 50)


@cell
def class_ab_ota(p: ClassAbOta) -> Circuit:
    """Two-stage op-amp with an NMOS pair and a rail-to-rail class-AB output."""
    c = Circuit(ports="inp inn out bias vdd vss")
    sized = Transistor.sized
    sinks = [
        sized("diode", "bias bias vss", _SINK),
        *(sized(net, f"{net} bias vss", _SINK) for net in ("pbias", "gaten", "floatp")),
    ]
    sources = [sized(net, f"{net} pbias vdd", _SOURCE) for net in ("pbias", "gatep", "floatn")]
    tail = [sized("tail", "tail bias vss", _SINK, p.tail_ratio)]
    load = [sized("diode", "diode diode vdd", p.load), sized("load", "gatep diode vdd", p.load)]
    pair = mos_array.using(size=p.pair, ratios=(1, 1), style="common_centroid", aspect=1.4)
    pmos_row, nmos_row = class_ab_output("out", p.output_ratio)
    pmos, nmos = c.include("pmos", pmos_row), c.include("nmos", nmos_row)
    miller = mim_capacitor.using(c_pf=p.cc_pf, aspect=1.3)
    c.stack(
        c.beside(
            c.include("sources", mos_row(sources, "p", "thin", "vdd", matched=True)), pmos, nmos
        ),
        c.include("load", mos_row(load, "p", "thin", "vdd", matched=True)),
        c.flank(
            c.add("cp", miller, top="gatep", bottom="out"),
            c.add("pair", pair, ga="inn", gb="inp", da="diode", db="gatep", s="tail", b="vss"),
            c.add("cn", miller, top="gaten", bottom="out"),
        ),
        c.include("tail", mos_row(tail, "n", "thin", "vss", matched=True)),
        c.include("sinks", mos_row(sinks, "n", "thin", "vss", matched=True)),
    )
    c.rails(top="vdd", bottom="vss")
    c.pins("left", "inp inn bias")
    c.pins("right", "out")
    return c
