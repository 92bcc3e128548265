"""Stages with a corner below 1 Hz, set by current-biased pseudo-resistors.

Such a resistor is linear for only tens of millivolts, so a divider gives it only a fraction of the
signal. That multiplies the effective resistance by the divider's ratio, and the op-amp's offset
as well.
"""

import math

from ecg2gds.cells.blocks.miller_ota import MillerOta
from ecg2gds.cells.blocks.pseudo_resistor import tunable_pseudo_resistor
from ecg2gds.cells.circuit import Circuit, Instance, Recipe
from ecg2gds.cells.devices.capacitor import mim_capacitor
from ecg2gds.cells.devices.capacitor_array import capacitor_array
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param
from ecg2gds.cells.stages.resistive import add_ota, add_resistors
from ecg2gds.cells.stages.sizing import pseudo_resistor_for, rounded


class AcStage(Params):
    """The parameters of the AC-coupled stages."""

    ota: MillerOta = param(MillerOta(), "the op-amp")
    f_low_hz: float = param(0.1, "the corner", 0.01, 10)
    c_pf: float = param(10.0, "the capacitor that sets it", 1, 50)
    leak_na: float = param(1.0, "bias of a pseudo-resistor", 0.1, 10)
    division: float = param(10.0, "about what the divider divides by", 2, 50)
    tap_kohm: float = param(100.0, "the divider's smaller resistor", 10, 1000)
    gain: float = param(1.0, "gain, where the stage has one", 1, 20)

    def leak(self) -> tuple[Recipe, float]:
        """Return the pseudo-resistor, and the divider's larger resistance in kΩ.

        The pseudo-resistor comes in coarse steps, so the divider is sized to make the corner exact.
        """
        wanted_gohm = 1e3 / (2 * math.pi * self.f_low_hz * self.c_pf)
        sizes, r_gohm = pseudo_resistor_for(
            wanted_gohm / self.division, self.leak_na, self.ota.oxide
        )
        large_kohm = self.tap_kohm * rounded(wanted_gohm / r_gohm - 1)
        return tunable_pseudo_resistor.using(**sizes), large_kohm


def add_input_capacitors(c: Circuit, array: Recipe) -> tuple[Instance, Instance]:
    """Add a capacitor array for each input, and return the inverting one first.

    In each array the first capacitor couples the input to the summing node. The second is the
    feedback from `out`, or on the non-inverting side its counterpart from `ref`.
    """
    inverting = c.add(
        "cn", array, top1="sumn", top2="sumn", bottom1="inn", bottom2="out", shield="vss"
    )
    non_inverting = c.add(
        "cp", array, top1="sump", top2="sump", bottom1="inp", bottom2="ref", shield="vss"
    )
    return inverting, non_inverting


@cell
def capacitive_difference_stage(p: AcStage) -> Circuit:
    """Difference amplifier of one op-amp and four capacitors.

    Its two halves are mirror images, so that they pass the common mode alike.
    """
    c = Circuit(ports="inp inn out ref bias leakp leakn vdd vss")
    leak, large_kohm = p.leak()
    array = capacitor_array.using(c_pf=(p.gain * p.c_pf, p.c_pf))
    left_array, right_array = add_input_capacitors(c, array)
    left_leak = c.include("leakn", leak, a="sumn", b="tap", bias="leakn")
    right_leak = c.include("leakp", leak, a="sump", b="ref", bias="leakp")
    ota = add_ota(c, "ota", p.ota, inp="sump", inn="sumn")
    divider = add_resistors(c, 2, ("out", "tap", large_kohm), ("tap", "ref", p.tap_kohm))
    c.flip(left_array, right_array, sideways=True)
    c.flip(ota)
    c.symmetric(ota)
    c.stack(
        c.flank(left_array, None, right_array),
        c.flank(left_leak, None, right_leak),
        c.beside(divider, ota, align="top"),
    )
    c.mirror("sumn", "sump")
    c.mirror("inn", "inp")
    c.supply("vdd vss")
    return c


@cell
def high_pass(p: AcStage) -> Circuit:
    """High-pass of a capacitor and a follower. `out` is centred on `ref` at any input level."""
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
