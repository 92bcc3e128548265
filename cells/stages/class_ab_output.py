"""A rail-to-rail class-AB output stage."""

from ecg2gds.cells.circuit import Recipe
from ecg2gds.cells.devices.mos_params import Mos
from ecg2gds.cells.devices.mos_row import Transistor, mos_row

_NMOS = Mos(w_um=6, l_um=1.5)
_PMOS = Mos(w_um=6, l_um=0.8)


def class_ab_output(out: str, output_ratio: int) -> tuple[Recipe, Recipe]:
    """Return the PMOS row and the NMOS row of a stage whose gates are `gatep` and `gaten`.

    Two transistors float between those gates and set the resting current, which is `output_ratio`
    bias currents (Monticelli, "A Quad CMOS Single-Supply Op Amp with Rail-to-Rail Output Swing").
    A bias current must be drawn from `gaten` and `floatp`, and fed into `gatep` and `floatn`.
    """
    sized = Transistor.sized
    pmos = [
        sized("upper", "stackp stackp vdd", _PMOS, 2),
        sized("lower", "floatp floatp stackp", _PMOS, 4),
        sized("floating", "gaten floatp gatep", _PMOS, 2),
        sized("output", f"{out} gatep vdd", _PMOS, 2 * output_ratio),
    ]
    nmos = [
        sized("lower", "stackn stackn vss", _NMOS, 2),
        sized("upper", "floatn floatn stackn", _NMOS, 2),
        sized("floating", "gatep floatn gaten", _NMOS),
        sized("output", f"{out} gaten vss", _NMOS, 2 * output_ratio),
    ]
    return (
        mos_row(pmos, "p", "thin", "vdd", private=["stackp"]),
        mos_row(nmos, "n", "thin", "vss", private=["stackn"]),
    )
