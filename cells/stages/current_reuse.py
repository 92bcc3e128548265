"""A capacitively coupled stage whose one current passes a PMOS pair and an NMOS pair."""

from ecg2gds.cells.blocks.diff_pair import diff_pair
from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.devices.capacitor import mim_capacitor
from ecg2gds.cells.devices.capacitor_array import capacitor_array
from ecg2gds.cells.devices.mos import mos_array
from ecg2gds.cells.devices.mos_params import Mos
from ecg2gds.cells.devices.mos_row import Transistor, in_series, mos_row
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param

_UNIT = Mos(w_um=1, l_um=1.5)
_REPLICA_UNITS = 24
_OVERLAP_PF_PER_UM = 2.2e-4  # from gate to drain; fitted, so it also covers the finite gain


class Feedback(Params):
    series: int = param(30, "units in each half of the resistor", 1, 64)


@cell
def saturating_feedback(p: Feedback) -> Circuit:
    """Pseudo-resistors from `sumn` to `out` and from `sump` to `ref`, each with a reset switch.

    The first is two in series, biased from its two ends. Whichever has the higher source limits
    the current, so a large signal draws no more than a small one: I = I0 tanh(V / 2Vt).
    """
    c = Circuit(ports="sumn sump out ref leak_ref leak_out reset_n vss")
    switch = Mos(w_um=1, l_um=0.6)
    at_ref = [
        Transistor.sized("resetn", "sumn reset_n out", switch),
        *in_series("n", "sumn leak_ref joint", _UNIT, p.series),
        Transistor.sized("replica", "leak_ref leak_ref ref", _UNIT, _REPLICA_UNITS),
        *in_series("p", "ref leak_ref sump", _UNIT, p.series),
        Transistor.sized("resetp", "ref reset_n sump", switch),
    ]
    at_out = [
        *in_series("o", "joint leak_out out", _UNIT, p.series),
        Transistor.sized("replica", "leak_out leak_out out", _UNIT, _REPLICA_UNITS),
    ]
    rows = (
        c.include(
            f"at_{well}",
            mos_row(row, "p", "thin", well, private={t.source for t in row} - {*c.ports, "joint"}),
        )
        for well, row in (("ref", at_ref), ("out", at_out))
    )
    c.guard(c.stack(*rows), "vss")
    return c


class ReuseStage(Feedback):
    c_pf: float = param(60.0, "each input capacitor", 10, 200)
    feedback_pf: float = param(2.7, "each feedback capacitor", 0.5, 10)
    pmos: Mos = param(Mos(w_um=1100, l_um=1.0), "PMOS pair, each side")
    nmos: Mos = param(Mos(w_um=850, l_um=2.0), "NMOS pair, each side")


@cell
def current_reuse_stage(p: ReuseStage) -> Circuit:
    """The current comes in at `ptail`. One side's drains set the NMOS tail, which thus mirrors it.

    No load adds noise, and both pairs add gain.
    """
    c = Circuit(ports="inp inn out ref ptail leak_ref leak_out reset_n vdd vss")
    array = capacitor_array.using(c_pf=(p.c_pf, p.feedback_pf), unit_um=30, aspect=1.2)
    left, right = (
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
    )
    sides = {"ga": "sumn", "gb": "sump", "da": "out", "db": "common"}
    pmos = c.add(
        "pmos", diff_pair.using(size=p.pmos, polarity="p", aspect=10), s="ptail", b="vdd", **sides
    )
    nmos = c.add("nmos", diff_pair.using(size=p.nmos, aspect=10), s="ntail", b="vss", **sides)
    # So long that its gate, and with it the drains, lie near mid-supply.
    tail = mos_array.using(size=Mos(w_um=2, l_um=40), source_to_bulk=True, dummies=0, aspect=8)
    feedback = c.include("feedback", saturating_feedback.using(series=p.series))
    # They keep the loop's bandwidth well below that of the tail's own loop.
    half = mim_capacitor.using(c_pf=6.5, aspect=3.2)
    loads = [c.add(f"load{n}", half, top="out", bottom="vss") for n in (1, 2)]
    sink = c.add("tail", tail, d="ntail", g="common", b="vss")
    # The bias's noise moves `common`, which couples to `sump` through the drains' overlap. The
    # same capacitance to `sumn` cancels that, and one more keeps the two sides alike.
    overlap = mim_capacitor.using(c_pf=round(_OVERLAP_PF_PER_UM * (p.pmos.w_um + p.nmos.w_um), 3))
    left_of = c.stack(c.add("neutral", overlap, top="sumn", bottom="common"), loads[0])
    right_of = c.stack(c.add("balance", overlap, top="sump", bottom="ref"), loads[1], sink)
    pairs = c.stack(feedback, pmos, nmos)
    c.flip(left, right, sideways=True)
    c.stack(c.flank(left, None, right), c.flank(left_of, pairs, right_of, align="top"))
    c.mirror("sumn", "sump")
    c.mirror("inn", "inp")
    c.supply("vdd vss")
    return c
