"""Stages with a corner below 1 Hz, set by current-biased pseudo-resistors.

Such a resistor is linear for only tens of millivolts. A divider therefore gives it a fraction of
the signal, which also makes it look larger, and the op-amp's offset too, by the same factor.
"""

import math

from ecg2gds.cells.blocks.miller_ota import MillerOta
from ecg2gds.cells.blocks.pseudo_resistor import tunable_pseudo_resistor
from ecg2gds.cells.circuit import Circuit, Recipe
from ecg2gds.cells.devices.capacitor import mim_capacitor
from ecg2gds.cells.devices.capacitor_array import capacitor_array
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param
from ecg2gds.cells.stages.resistive import add_ota, add_resistors
from ecg2gds.cells.stages.sizing import pseudo_resistor_for, rounded


class AcStage(Params):
    ota: MillerOta = param(MillerOta(), "the op-amp")
    f_low_hz: float = param(0.1, "the corner", 0.01, 10)
    c_pf: float = param(10.0, "the capacitor that sets it", 1, 50)
    leak_na: float = param(1.0, "bias of a pseudo-resistor", 0.1, 10)
    division: float = param(10.0, "about what the divider divides by", 2, 50)
    tap_kohm: float = param(100.0, "the divider's smaller resistor", 10, 1000)
    gain: float = param(1.0, "gain, where the stage has one", 1, 20)

    def leak(self) -> tuple[Recipe, float]:
        """The pseudo-resistor, and the divider's larger resistor that makes the corner exact."""
        wanted_gohm = 1e3 / (2 * math.pi * self.f_low_hz * self.c_pf)
        sizes, r_gohm = pseudo_resistor_for(
            wanted_gohm / self.division, self.leak_na, self.ota.oxide
        )
        return tunable_pseudo_resistor.using(**sizes), self.tap_kohm * rounded(
            wanted_gohm / r_gohm - 1
        )


@cell
def capacitive_difference_stage(p: AcStage) -> Circuit:
    """One op-amp and four capacitors. The two halves are mirror images, for the common mode."""
    c = Circuit(ports="inp inn out ref bias leakp leakn vdd vss")
    (leak, large_kohm), array = p.leak(), capacitor_array.using(c_pf=(p.gain * p.c_pf, p.c_pf))
    arrays = [
        c.add(
            f"c{s}",
            array,
            top1=f"sum{s}",
            top2=f"sum{s}",
            bottom1=f"in{s}",
            bottom2=far,
            shield="vss",
        )
        for s, far in (("n", "out"), ("p", "ref"))
    ]
    leaks = [
        c.include(f"leak{s}", leak, a=f"sum{s}", b=far, bias=f"leak{s}")
        for s, far in (("n", "tap"), ("p", "ref"))
    ]
    ota = add_ota(c, "ota", p.ota, inp="sump", inn="sumn")
    divider = add_resistors(c, 2, ("out", "tap", large_kohm), ("tap", "ref", p.tap_kohm))
    c.flip(*arrays, sideways=True)
    c.flip(ota)
    c.symmetric(ota)
    halves = (c.flank(left, None, right) for left, right in (arrays, leaks))
    c.stack(*halves, c.beside(divider, ota, align="top"))
    c.mirror("sumn", "sump")
    c.mirror("inn", "inp")
    c.supply("vdd vss")
    return c


@cell
def high_pass(p: AcStage) -> Circuit:
    """A capacitor and a follower. `out` is centred on `ref`, whatever the level of `inp`."""
    c = Circuit(ports="inp out ref bias leak vdd vss")
    leak, large_kohm = p.leak()
    plates = c.add("c", mim_capacitor.using(c_pf=p.c_pf, aspect=1.2), top="coupled", bottom="inp")
    resistor = c.include("leak", leak, a="coupled", b="tap", bias="leak")
    ota = add_ota(c, "ota", p.ota, inp="coupled", inn="out")
    divider = add_resistors(c, 0.5, ("out", "tap", p.tap_kohm), ("tap", "ref", large_kohm))
    c.flip(plates, ota)
    c.stack(plates, resistor, c.beside(divider, ota, align="top"))
    c.shield("coupled", by="vss")
    c.supply("vdd vss")
    return c
