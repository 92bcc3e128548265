"""The first-order switched-capacitor low-pass."""

import math

from ecg2gds.cells.blocks.switch import switch
from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.devices.capacitor_array import capacitor_array
from ecg2gds.cells.devices.mos_params import Oxide
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param


class ScLowPass(Params):
    """The parameters of `sc_low_pass`."""

    supply_v: float = param(5.0, "supply", 1.8, 5.5)
    clock_hz: float = param(15e3, "clock", 1e3, 1e6)
    oxide: Oxide = param("thick", "3.3 V or 5 and 6 V gate oxide")
    c_pf: float = param(20.0, "the capacitor that holds the output", 1, 50)
    cr_pf: float = param(1.26, "the switched capacitor", 0.2, 10)
    aspect: float = param(1.0, "width over height to aim for", 0.3, 3)

    @property
    def corner_hz(self) -> float:
        """The filter's corner frequency with ideal switches and capacitors."""
        return self.clock_hz * math.log(1 + self.cr_pf / self.c_pf) / (2 * math.pi)


@cell
def sc_low_pass(p: ScLowPass) -> Circuit:
    """Switched-capacitor low-pass. It samples `inp` in phase 1, and updates `out` in phase 2."""
    c = Circuit(ports="inp out ref p1 p1n p2 p2n vdd vss")
    gate = switch.using(oxide=p.oxide, w_um=1)
    sample = c.include("sample", gate, a="inp", b="held", on="p1", off="p1n")
    share = c.include("share", gate, a="held", b="out", on="p2", off="p2n")
    # Bottom plates have the parasitic capacitance, so they go on the reference.
    array = capacitor_array.using(c_pf=(p.c_pf, p.cr_pf), aspect=p.aspect)
    plates = c.add("c", array, top1="out", top2="held", bottom1="ref", bottom2="ref", shield="vss")
    c.beside(c.guard(c.stack(sample, share), "vss"), plates)
    c.clocks("p1 p1n p2 p2n")
    c.shield("held out", by="vss")
    c.supply("vdd vss")
    c.pins("left", "inp p1 p1n p2 p2n vdd")
    c.pins("right", "ref")
    c.pins("bottom", "out vss")
    return c
