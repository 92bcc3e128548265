"""A slow comparator on nanoamps."""

from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.devices.mos_params import Mos, Oxide, Polarity
from ecg2gds.cells.devices.mos_row import Transistor, mos_row
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param

_SOURCE = Mos(w_um=2, l_um=4)
_QUARTER_SOURCE = Mos(w_um=0.5, l_um=4)
_SWITCH = Mos(w_um=0.5, l_um=0.7)
_PAIR = Mos(w_um=4, l_um=1.5)
_LOAD = Mos(w_um=2, l_um=2)


class Comparator(Params):
    """The parameters of `comparator`."""

    supply_v: float = param(3.3, "supply", 2.5, 3.6)
    bias_na: float = param(15.0, "current at the bias pin", 2, 200)
    oxide: Oxide = param("thick", "3.3 V or 5 and 6 V gate oxide")
    polarity: Polarity = param("n", "of the pair: n compares near vdd, and p near vss")
    inputs: int = param(1, "inputs that it watches, any one of which can raise out", 1, 4)

    @property
    def watched_ports(self) -> list[str]:
        """An NMOS pair follows the highest `inp`, and a PMOS pair the lowest `inn`."""
        first = "inp" if self.polarity == "n" else "inn"
        return [first, *(f"{first}{number}" for number in range(2, self.inputs + 1))]


@cell
def comparator(p: Comparator) -> Circuit:
    """Two-stage comparator with hysteresis. `out` is high while `inp` is above `inn`."""
    further = p.watched_ports[1:]
    c = Circuit(ports=f"inp inn {' '.join(further)} out bias vdd vss")
    sized = Transistor.sized
    pair_rail, load_rail = ("vss", "vdd") if p.polarity == "n" else ("vdd", "vss")
    load_polarity: Polarity = "p" if p.polarity == "n" else "n"
    sources = [sized(net, f"{net} bias {pair_rail}", _SOURCE) for net in ("bias", "tail", "out")]
    # Once the driver conducts, a quarter of the bias current helps it on.
    sources += [
        sized("hysteresis", f"helping bias {pair_rail}", _QUARTER_SOURCE),
        sized("latch", "stage1 out helping", _SWITCH),
    ]
    pair = [sized("n", "diode inn tail", _PAIR, 2), sized("p", "stage1 inp tail", _PAIR, 2)]
    watching_drain = "stage1" if p.polarity == "n" else "diode"
    pair += (sized(port, f"{watching_drain} {port} tail", _PAIR, 2) for port in further)
    load = [
        sized("diode", f"diode diode {load_rail}", _LOAD),
        sized("load", f"stage1 diode {load_rail}", _LOAD),
        sized("driver", f"out stage1 {load_rail}", _LOAD, 2),
    ]
    rows = [
        c.include("load", mos_row(load, load_polarity, p.oxide, load_rail)),
        c.include("pair", mos_row(pair, p.polarity, p.oxide, pair_rail, matched=True)),
        c.include("sources", mos_row(sources, p.polarity, p.oxide, pair_rail, private=["helping"])),
    ]
    c.stack(*(rows if p.polarity == "n" else reversed(rows)))
    c.rails(top="vdd", bottom="vss")
    c.pins("left", "inp inn bias")
    c.pins("right", "out")
    return c
