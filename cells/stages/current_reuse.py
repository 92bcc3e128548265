"""A capacitively coupled stage in which one current flows through a PMOS and an NMOS pair."""

from ecg2gds.cells.blocks.diff_pair import diff_pair
from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.devices.capacitor import mim_capacitor
from ecg2gds.cells.devices.capacitor_array import capacitor_array
from ecg2gds.cells.devices.mos import mos_array
from ecg2gds.cells.devices.mos_params import Mos
from ecg2gds.cells.devices.mos_row import Transistor, in_series, mos_row
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param
from ecg2gds.cells.stages.ac_coupled import add_input_capacitors

_UNIT = Mos(w_um=1, l_um=1.5)
_REPLICA_UNITS = 24
_OVERLAP_PF_PER_UM = 2.2e-4  # from gate to drain; fitted, so it also covers the finite gain


class Feedback(Params):
    """The parameters of `saturating_feedback`."""

    series: int = param(30, "units in each half of the resistor", 1, 64)


@cell
def saturating_feedback(p: Feedback) -> Circuit:
    """Pseudo-resistors from `sumn` to `out` and from `sump` to `ref`, each with a reset switch.

    The first is made of two halves in series, one biased from `ref` and one from `out`. The half
    with the higher source limits the current, so that it saturates for large signals: I = I0 tanh(V
    / 2Vt).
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
    shared_nets = {*c.ports, "joint"}
    rows = []
    for well, transistors in (("ref", at_ref), ("out", at_out)):
        private = {transistor.source for transistor in transistors} - shared_nets
        row = mos_row(transistors, "p", "thin", well, private=private)
        rows.append(c.include(f"at_{well}", row))
    c.cover(c.guard(c.stack(*rows), "vss"), "vss")
    return c


class ReuseStage(Feedback):
    """The parameters of `current_reuse_stage`."""

    c_pf: float = param(60.0, "each input capacitor", 10, 200)
    feedback_pf: float = param(2.7, "each feedback capacitor", 0.5, 10)
    pmos: Mos = param(Mos(w_um=1100, l_um=1.0), "PMOS pair, each side")
    nmos: Mos = param(Mos(w_um=850, l_um=2.0), "NMOS pair, each side")


@cell
def current_reuse_stage(p: ReuseStage) -> Circuit:
    """Amplifier whose PMOS and NMOS pairs share one current, which is fed into `ptail`.

    Both pairs add gain, and there is no load to add noise. The drains of one side, `common`, drive
    the gate of the NMOS tail, which therefore sinks just the current that comes in.
    """
    c = Circuit(ports="inp inn out ref ptail leak_ref leak_out reset_n vdd vss")
    array = capacitor_array.using(c_pf=(p.c_pf, p.feedback_pf), unit_um=30, aspect=1.2)
    left_array, right_array = add_input_capacitors(c, array)
    sides = {"ga": "sumn", "gb": "sump", "da": "out", "db": "common"}
    pmos = c.add(
        "pmos", diff_pair.using(size=p.pmos, polarity="p", aspect=10), s="ptail", b="vdd", **sides
    )
    nmos = c.add("nmos", diff_pair.using(size=p.nmos, aspect=10), s="ntail", b="vss", **sides)
    # The tail is so long that its gate, and with it the drains, lie near mid-supply.
    tail = mos_array.using(size=Mos(w_um=2, l_um=40), source_to_bulk=True, dummies=0, aspect=8)
    feedback = c.include("feedback", saturating_feedback.using(series=p.series))
    # The load capacitors keep the loop's bandwidth well below that of the tail's own loop.
    half_load = mim_capacitor.using(c_pf=6.5, aspect=3.2)
    left_load = c.add("load1", half_load, top="out", bottom="vss")
    right_load = c.add("load2", half_load, top="out", bottom="vss")
    sink = c.add("tail", tail, d="ntail", g="common", b="vss")
    # The bias's noise moves `common`, which couples to `sump` through the drains' overlap. The
    # same capacitance to `sumn` cancels that, and one more keeps the two sides alike.
    overlap = mim_capacitor.using(c_pf=round(_OVERLAP_PF_PER_UM * (p.pmos.w_um + p.nmos.w_um), 3))
    left_column = c.stack(c.add("neutral", overlap, top="sumn", bottom="common"), left_load)
    right_column = c.stack(c.add("balance", overlap, top="sump", bottom="ref"), right_load, sink)
    centre_column = c.stack(feedback, pmos, nmos)
    c.flip(left_array, right_array, sideways=True)
    c.stack(
        c.flank(left_array, None, right_array),
        c.flank(left_column, centre_column, right_column, align="top"),
    )
    c.mirror("sumn", "sump")
    c.mirror("inn", "inp")
    c.supply("vdd vss")
    return c
