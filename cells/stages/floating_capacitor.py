"""A low-noise first stage, whose gain resistor lies in series with a capacitor off the chip."""

from ecg2gds.cells.blocks.current_mirror import current_mirror
from ecg2gds.cells.blocks.diff_pair import diff_pair
from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.devices.capacitor import mim_capacitor
from ecg2gds.cells.devices.mos import mos_array
from ecg2gds.cells.devices.mos_params import Mos
from ecg2gds.cells.devices.mos_row import Transistor, mos_row
from ecg2gds.cells.devices.resistor import poly_resistor
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param
from ecg2gds.cells.stages.resistive import add_resistors

FIRST_GAIN = 40
_LOAD_ROWS = 2
_OUTPUT_RATIO = 4
_BOOST = Mos(w_um=0.5, l_um=7)
_DRIVER = Mos(w_um=4, l_um=2)


class QuietOta(Params):
    """The parameters of `quiet_ota`."""

    pair: Mos = param(Mos(w_um=1800, l_um=3.9), "PMOS input pairs, each side")
    load: Mos = param(Mos(w_um=12, l_um=49), "each of the two NMOS in series that make a load")
    cc_pf: float = param(6.5, "Miller capacitor", 2, 40)
    tail_ratio: int = param(16, "current of each input pair over that of its bias diode", 4, 16)
    rz_kohm: float = param(200.0, "zero-nulling resistor", 20, 1000)


@cell
def quiet_ota(p: QuietOta) -> Circuit:
    """Two-stage op-amp with large PMOS inputs. A current is drawn from `bias`.

    The loads are very long, so that little of their flicker noise reaches the input. The pair's
    well is on its source, which keeps the large gates' capacitance from the electrodes. While
    `boost_n` is low, the output gets a few microamps more.
    """
    c = Circuit(ports="inp inn out bias boost_n vdd vss")
    sized = Transistor.sized
    pair = c.add(
        "pair",
        diff_pair.using(size=p.pair, polarity="p", aspect=2),
        ga="inn", gb="inp", da="diode", db="stage1", s="tail", b="tail",
    )  # fmt: skip
    left, right = (
        [top, *(f"{top}_{row}" for row in range(1, _LOAD_ROWS)), "vss"]
        for top in ("diode", "stage1")
    )
    loads = []
    for row in range(_LOAD_ROWS):
        halves = [
            sized(name, f"{nets[row]} diode {nets[row + 1]}", p.load, even=True)
            for name, nets in (("diode", left), ("load", right))
        ]
        loads.append(c.include(f"load{row}", mos_row(halves, "n", "thin", "vss", matched=True)))
    # The higher threshold of thick oxide keeps the load in saturation.
    driver = mos_array.using(size=_DRIVER, oxide="thick", source_to_bulk=True, aspect=1)
    rz = poly_resistor.using(r_kohm=p.rz_kohm, aspect=3)
    cc = mim_capacitor.using(c_pf=p.cc_pf, aspect=2.35)
    # An overload drives `out` a little beyond ground, so the devices on it have thick oxide.
    mirror = current_mirror.using(
        size=Mos(w_um=5, l_um=1.7),
        ratios=(1, p.tail_ratio, _OUTPUT_RATIO),
        polarity="p",
        oxide="thick",
        aspect=8,
    )
    # An output that runs out of current breaks into oscillation. An overload would bring it there.
    boost = [sized("boost", "out boost_n vdd", _BOOST)]
    second_stage = c.stack(
        c.add("sources", mirror, ref="bias", out="tail", out2="out", s="vdd"),
        c.beside(
            c.add("rz", rz, a="stage1", b="zero", sub="vss"),
            c.add("driver", driver, d="out", g="stage1", b="vss"),
            c.include("boost", mos_row(boost, "p", "thick", "vdd")),
        ),
    )
    c.stack(pair, *loads, c.beside(c.add("cc", cc, top="zero", bottom="out"), second_stage))
    c.supply("vdd vss")
    return c


class FirstStage(QuietOta):
    """The parameters of `floating_capacitor_stage`."""

    gain_kohm: float = param(310.0, "resistance in series with the capacitor", 200, 600)
    lead_pf: float = param(2.0, "across each feedback resistor", 0.5, 10)


@cell
def floating_capacitor_stage(p: FirstStage) -> Circuit:
    """Two op-amps with a gain of 40, whose gain falls to about 1 for the electrodes' offset.

    The capacitor goes between `capn` and `capp`. It carries no common-mode current, so its value
    does not limit the CMRR.
    """
    c = Circuit(ports="inp inn outp outn capp capn bias boost_n vdd vss")
    ota = quiet_ota.using(**{name: getattr(p, name) for name in QuietOta.model_fields})
    otan, otap = (c.include(f"ota{s}", ota, inp=f"in{s}", inn=f"f{s}", out=f"out{s}") for s in "np")
    half_kohm = p.gain_kohm / 2
    feedback_kohm = half_kohm * (FIRST_GAIN - 1)
    resistors = add_resistors(
        c,
        6,
        *(("outn", "fn", feedback_kohm), ("outp", "fp", feedback_kohm)),
        *(("fn", "capn", half_kohm), ("fp", "capp", half_kohm)),
    )
    # For the common mode each op-amp is a follower, with its whole feedback resistor in the loop.
    lead = mim_capacitor.using(c_pf=p.lead_pf, aspect=0.28)
    leadn, leadp = (c.add(f"lead{s}", lead, top=f"f{s}", bottom=f"out{s}") for s in "np")
    c.flip(resistors)
    c.stack(c.flank(otan, None, otap), c.flank(leadn, resistors, leadp, align="top"))
    for net in ("in", "out", "f"):
        c.mirror(f"{net}n", f"{net}p")
    c.supply("vdd vss")
    return c
