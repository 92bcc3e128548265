"""Secondary ESD protection. The foundry's analog pad has diodes, but no series resistor."""

from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.devices.diode import diode
from ecg2gds.cells.devices.resistor import poly_resistor
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param


class SecondaryEsd(Params):
    """The parameters of `secondary_esd`."""

    r_kohm: float = param(1.5, "between the pad and the gates", 1.5, 10)


@cell
def secondary_esd(p: SecondaryEsd) -> Circuit:
    """A series resistor, then a diode to each rail. The diodes are 6 V ones, which leak least."""
    c = Circuit(ports="pad gate vdd vss")
    junction = {"oxide": "thick", "w_um": 3.0, "l_um": 10.0}
    resistor = poly_resistor.using(r_kohm=p.r_kohm, w_um=6, segments=1, dummies=0)
    c.stack(
        c.add("up", diode.using(polarity="p", **junction), anode="gate", cathode="vdd"),
        c.add("series", resistor, a="pad", b="gate", sub="vss"),
        c.add("down", diode.using(polarity="n", **junction), anode="vss", cathode="gate"),
    )
    c.supply("pad gate vdd vss")
    return c
