"""The driven right leg."""

from ecg2gds.cells.blocks.miller_ota import MillerOta
from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.devices.resistor import poly_resistor
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param
from ecg2gds.cells.stages.resistive import add_ota, add_resistors


class RightLeg(Params):
    """The parameters of `right_leg_drive`."""

    ota: MillerOta = param(MillerOta(), "the driver")
    sense_kohm: float = param(1000.0, "each of the two resistors that average", 10, 10_000)
    shunt_kohm: float = param(0.0, "from their midpoint to ref, to lower the loop gain", 0, 10_000)
    limit_kohm: float = param(0.0, "in series with the electrode", 0, 10_000)
    aspect: float = param(0.7, "of the resistor array; a wide one goes on top", 0.1, 10)


@cell
def right_leg_drive(p: RightLeg) -> Circuit:
    """Amplifier that drives `rl` so that the mean of `a` and `b` equals `ref`.

    The op-amp's only feedback is through the body, so its Miller capacitor sets the loop's
    bandwidth.
    """
    c = Circuit(ports="a b rl ref bias vdd vss")
    shunt = [("mean", "ref", p.shunt_kohm)] if p.shunt_kohm else []
    sensing = add_resistors(
        c, p.aspect, ("a", "mean", p.sense_kohm), ("b", "mean", p.sense_kohm), *shunt
    )
    ota = add_ota(c, "ota", p.ota, inp="ref", inn="mean", out="drive" if p.limit_kohm else "rl")
    # The output lies at the far end from `a` and `b`, to which it must not couple.
    row = [ota, sensing]
    if p.limit_kohm:
        limit = poly_resistor.using(r_kohm=p.limit_kohm, w_um=2, aspect=0.4)
        row.insert(0, c.add("limit", limit, a="drive", b="rl", sub="vss"))
    c.flip(ota, sideways=True)
    c.flip(sensing)
    if p.aspect > 1:
        c.stack(*reversed(row))
    else:
        c.beside(*row)
    c.supply("vdd vss")
    return c
