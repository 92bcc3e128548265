"""A right-leg driver that idles on nanoamps, yet delivers microamps against mains interference."""

from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.devices.capacitor import mim_capacitor
from ecg2gds.cells.devices.mos_params import Mos
from ecg2gds.cells.devices.mos_row import Transistor, mos_row
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param
from ecg2gds.cells.stages.class_ab_output import class_ab_output

_PAIR = Mos(w_um=6, l_um=1.5)
_LOAD = Mos(w_um=4, l_um=3)


class ClassAbLeg(Params):
    """The parameters of `class_ab_leg`."""

    cc_pf: float = param(7.0, "each of the two Miller capacitors", 1, 50)
    output_ratio: int = param(5, "resting current of the output over a bias current", 1, 16)


@cell
def class_ab_leg(p: ClassAbLeg) -> Circuit:
    """Class-AB driver that holds the electrodes `a` and `b` at `ref`, by driving `rl`.

    With an offset between the electrodes, it follows the higher one. A bias current must be drawn
    from `tail`, and the output stage needs four more.
    """
    c = Circuit(ports="a b ref rl tail gatep gaten floatp floatn vdd vss")
    sized = Transistor.sized
    pair = [
        sized("a", "diode a tail", _PAIR, 2),
        sized("b", "diode b tail", _PAIR, 2),
        sized("ref", "gatep ref tail", _PAIR, 4),
    ]
    load = [sized("diode", "diode diode vdd", _LOAD, 2), sized("load", "gatep diode vdd", _LOAD, 2)]
    pmos, nmos = class_ab_output("rl", p.output_ratio)
    upper = c.beside(
        c.include("load", mos_row(load, "p", "thin", "vdd", matched=True)), c.include("pmos", pmos)
    )
    lower = c.beside(
        c.include("pair", mos_row(pair, "n", "thin", "vss", matched=True)), c.include("nmos", nmos)
    )
    miller = mim_capacitor.using(c_pf=p.cc_pf, aspect=0.55)
    capacitors = c.beside(
        c.add("cp", miller, top="gatep", bottom="rl"),
        c.add("cn", miller, top="gaten", bottom="rl"),
    )
    c.stack(upper, lower, capacitors)
    c.supply("vdd vss")
    return c
