"""The driven right leg."""

from ecg2gds.cells.blocks.miller_ota import MillerOta
from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.devices.resistor import poly_resistor
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param
from ecg2gds.cells.stages.resistive import add_ota, add_resistors


class RightLeg(Params):
    ota: MillerOta = param(MillerOta(), "the driver")
    sense_kohm: float = param(1000.0, "each of the two resistors that average", 10, 10_000)
    shunt_kohm: float = param(0.0, "from their midpoint to ref, to lower the loop gain", 0, 10_000)
    limit_kohm: float = param(0.0, "in series with the electrode", 0, 10_000)
    aspect: float = param(2.0, "width over height to aim for", 0.1, 10)


@cell
def right_leg_drive(p: RightLeg) -> Circuit:
    """It drives `rl` so that the mean of `a` and `b` equals `ref`.

    The op-amp has no feedback but the body, so its Miller capacitor sets the loop's bandwidth.
    """
    c = Circuit(ports="a b rl ref bias vdd vss")
    shunt = [("mean", "ref", p.shunt_kohm)] if p.shunt_kohm else []
    parts = [
        add_resistors(
            c, 1.6 / p.aspect, ("a", "mean", p.sense_kohm), ("b", "mean", p.sense_kohm), *shunt
        ),
        add_ota(c, "ota", p.ota, inp="ref", inn="mean", out="drive" if p.limit_kohm else "rl"),
    ]
    if p.limit_kohm:
        limit = poly_resistor.using(r_kohm=p.limit_kohm, w_um=2, aspect=0.7)
        parts.append(c.add("limit", limit, a="drive", b="rl", sub="vss"))
    c.pack(*parts, aspect=p.aspect)
    c.supply("vdd vss")
    return c
