"""A right-leg driver that no cable can make unstable, and that cannot give a dangerous current."""

from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.devices.capacitor import mim_capacitor
from ecg2gds.cells.devices.mos_params import Mos
from ecg2gds.cells.devices.mos_row import Transistor, mos_row
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param

_SENSING = Mos(w_um=0.6, l_um=20)
_PMOS = Mos(w_um=3, l_um=2)
_NMOS = Mos(w_um=1.5, l_um=2.5)


class MirrorLeg(Params):
    """The parameters of `mirror_leg`."""

    electrodes: int = param(2, "inputs, `in0` and so on", 2, 3)
    ratio: int = param(11, "largest output current over that drawn from tail", 2, 16)


@cell
def mirror_leg(p: MirrorLeg) -> Circuit:
    """One-stage transconductor that drives `rl` so that the electrodes' mean is `ref`.

    Its only slow pole is the body's own capacitance. The sensing transistors are so long that they
    stay linear on an electrode's offset.
    """
    inputs = [f"in{number}" for number in range(p.electrodes)]
    c = Circuit(ports=f"{' '.join(inputs)} ref rl tail vdd vss")
    sized = Transistor.sized
    sensing = [
        *(sized(net, f"diode {net} tail", _SENSING) for net in inputs),
        sized("ref", "pull_up ref tail", _SENSING, p.electrodes),
    ]
    pmos = [
        sized("diode", "diode diode vdd", _PMOS),
        sized("turn", "pull_down diode vdd", _PMOS),
        sized("pull_up", "pull_up pull_up vdd", _PMOS),
        sized("output", "rl pull_up vdd", _PMOS, p.ratio),
    ]
    nmos = [
        sized("pull_down", "pull_down pull_down vss", _NMOS),
        sized("output", "rl pull_down vss", _NMOS, p.ratio),
    ]
    # This sets the loop's bandwidth while no patient is connected.
    load = c.add("load", mim_capacitor.using(c_pf=8.5, aspect=2.3), top="rl", bottom="vss")
    c.stack(
        c.include("sensing", mos_row(sensing, "n", "thin", "vss", matched=True)),
        c.beside(
            c.include("pmos", mos_row(pmos, "p", "thin", "vdd", matched=True)),
            c.include("nmos", mos_row(nmos, "n", "thin", "vss", matched=True)),
        ),
        load,
    )
    c.supply("vdd vss")
    return c
