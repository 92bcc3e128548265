"""The two-phase clock of a switched-capacitor circuit."""

from itertools import pairwise

from ecg2gds.cells.blocks.logic import Logic
from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.devices.mos_params import Mos, Oxide
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param


class ClockGenerator(Params):
    """The parameters of `clock_generator`."""

    supply_v: float = param(5.0, "supply", 1.2, 5.5)
    oxide: Oxide = param("thick", "3.3 V or 5 and 6 V gate oxide")
    gate: Mos = param(Mos(w_um=1.5, l_um=0.7), "an NMOS of the input gates")
    delay: Mos = param(Mos(w_um=1, l_um=3), "an NMOS of the delay line")
    delay_pairs: int = param(1, "pairs of inverters in each delay line", 1, 6)
    driver: Mos = param(Mos(w_um=3, l_um=0.7), "an NMOS of the output drivers")


@cell
def clock_generator(p: ClockGenerator) -> Circuit:
    """Non-overlapping phases `p1` and `p2`, with their complements. `p1` is high while `clk` is."""
    c = Circuit(ports="clk p1 p1n p2 p2n vdd vss")
    logic = Logic()
    logic.gate("inverter", "clk", "clkn", p.gate)
    # A phase rises only after the other phase's output has fallen, so no load makes them overlap.
    for phase, other_phase, disable in (("p1", "p2", "clkn"), ("p2", "p1", "clk")):
        delay_line = [f"{phase}d{index}" for index in range(2 * p.delay_pairs + 1)]
        logic.gate("nor", f"{disable} {other_phase}", delay_line[0], p.gate)
        for before, after in pairwise(delay_line):
            logic.gate("inverter", before, after, p.delay)
        logic.gate("inverter", delay_line[-1], f"{phase}n", p.driver)
        logic.gate("inverter", f"{phase}n", phase, p.driver)
    logic.add_to(c, p.oxide)
    c.clocks("clk p1 p1n p2 p2n")
    c.pins("left", "clk")
    c.pins("right", "p1 p1n p2 p2n")
    return c
