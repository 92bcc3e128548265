"""A right-leg driver that idles on nanoamps, yet delivers microamps against mains interference."""

from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.devices.capacitor import mim_capacitor
from ecg2gds.cells.devices.mos_params import Mos
from ecg2gds.cells.devices.mos_row import Transistor, mos_row
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param

_NMOS = Mos(w_um=6, l_um=1.5)
_PMOS = Mos(w_um=6, l_um=0.8)
_LOAD = Mos(w_um=4, l_um=3)


class ClassAbLeg(Params):
    """The parameters of `class_ab_leg`."""

    cc_pf: float = param(7.0, "each of the two Miller capacitors", 1, 50)
    output_ratio: int = param(5, "resting current of the output over a bias current", 1, 16)


@cell
def class_ab_leg(p: ClassAbLeg) -> Circuit:
    """Class-AB driver that holds the electrodes `a` and `b` at `ref`, by driving `rl`.

    With an offset between the electrodes, it follows the higher one. Two transistors float between
    the output's gates and set its resting current (Monticelli, "A Quad CMOS Single-Supply Op Amp
    with Rail-to-Rail Output Swing"). A bias current must be drawn from each of `tail`, `gaten` and
    `floatp`, and fed into each of `gatep` and `floatn`.
    """
    c = Circuit(ports="a b ref rl tail gatep gaten floatp floatn vdd vss")
    sized = Transistor.sized
    pair = [
        sized("a", "diode a tail", _NMOS, 2),
        sized("b", "diode b tail", _NMOS, 2),
        sized("ref", "gatep ref tail", _NMOS, 4),
    ]
    load = [sized("diode", "diode diode vdd", _LOAD, 2), sized("load", "gatep diode vdd", _LOAD, 2)]
    pmos = [
        sized("upper", "stackp stackp vdd", _PMOS, 2),
        sized("lower", "floatp floatp stackp", _PMOS, 4),
        sized("floating", "gaten floatp gatep", _PMOS, 2),
        sized("output", "rl gatep vdd", _PMOS, 2 * p.output_ratio),
    ]
    nmos = [
        sized("lower", "stackn stackn vss", _NMOS, 2),
        sized("upper", "floatn floatn stackn", _NMOS, 2),
        sized("floating", "gatep floatn gaten", _NMOS),
        sized("output", "rl gaten vss", _NMOS, 2 * p.output_ratio),
    ]
    upper = c.beside(
        c.include("load", mos_row(load, "p", "thin", "vdd", matched=True)),
        c.include("pmos", mos_row(pmos, "p", "thin", "vdd", private=["stackp"])),
    )
    lower = c.beside(
        c.include("pair", mos_row(pair, "n", "thin", "vss", matched=True)),
        c.include("nmos", mos_row(nmos, "n", "thin", "vss", private=["stackn"])),
    )
    miller = mim_capacitor.using(c_pf=p.cc_pf, aspect=0.55)
    capacitors = c.beside(
        c.add("cp", miller, top="gatep", bottom="rl"),
        c.add("cn", miller, top="gaten", bottom="rl"),
    )
    c.stack(upper, lower, capacitors)
    c.supply("vdd vss")
    return c
