"""Pseudo-resistors: PMOS transistors far below threshold, which give gigaohms to teraohms."""

from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.devices.mos import mos_array
from ecg2gds.cells.devices.mos_params import Mos, Oxide
from ecg2gds.cells.devices.mos_row import Transistor, mos_row
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param


class PseudoResistor(Params):
    """The parameters of `pseudo_resistor`."""

    supply_v: float = param(3.3, "supply; the bench holds the resistor at half of it", 1.2, 5.5)
    oxide: Oxide = param("thin", "3.3 V or 5 and 6 V gate oxide")
    size: Mos = param(Mos(w_um=1, l_um=1), "each transistor")
    pairs: int = param(1, "back-to-back pairs in series", 1, 6)


@cell
def pseudo_resistor(p: PseudoResistor) -> Circuit:
    """Back-to-back PMOS diodes, each in a well of its own, in a guard ring."""
    c = Circuit(ports="a b vss")
    diode = mos_array.using(
        size=p.size, polarity="p", oxide=p.oxide, dummies=0, diode=True, source_to_bulk=True
    )
    wells = ["a", *(f"well{index}" for index in range(1, p.pairs)), "b"]
    # The two diodes of a pair share their drain. Neighbouring pairs share a well's net.
    diodes = [
        c.add(f"m{index}", diode, d=f"mid{index // 2}", b=wells[(index + 1) // 2])
        for index in range(2 * p.pairs)
    ]
    c.guard(c.beside(*diodes), "vss")
    c.pins("left", "a")
    c.pins("right", "b")
    c.pins("bottom", "vss")
    return c


class TunablePseudoResistor(Params):
    """The parameters of `tunable_pseudo_resistor`."""

    supply_v: float = param(3.3, "supply; the bench holds the resistor at half of it", 1.8, 5.5)
    bias_na: float = param(0.1, "current drawn from the bias pin", 0.005, 100)
    oxide: Oxide = param("thin", "3.3 V or 5 and 6 V gate oxide")
    w_um: float = param(2.0, "width of a unit transistor", 0.5, 6)
    l_um: float = param(2.0, "gate length", 0.7, 10)
    series: int = param(8, "units in series, which are the resistor", 1, 64)
    parallel: int = param(8, "units in parallel, which carry the bias", 1, 32)


@cell
def tunable_pseudo_resistor(p: TunablePseudoResistor) -> Circuit:
    """Current-biased pseudo-resistor of about series × parallel × kT/q over the bias.

    The bias current and the well's leakage flow in `b`, which therefore needs a low impedance.
    """
    c = Circuit(ports="a b bias vss")
    unit = Mos(w_um=p.w_um, l_um=p.l_um)
    nodes = ["a", *(f"n{index}" for index in range(1, p.series)), "b"]
    chain = [
        Transistor.sized(f"m{i}", f"{nodes[i]} bias {nodes[i + 1]}", unit) for i in range(p.series)
    ]
    units = [
        Transistor.sized("replica", "bias bias b", unit, p.parallel),
        *chain,
        Transistor.sized("dummy", "b b b", unit, 2),
    ]
    row = mos_row(units, "p", p.oxide, "b", private=nodes[1:-1], matched=True)
    c.guard(c.include("units", row), "vss")
    c.pins("left", "a")
    c.pins("right", "b")
    c.pins("top", "bias")
    c.pins("bottom", "vss")
    return c
