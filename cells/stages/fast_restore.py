"""Recharging a front end's large capacitors quickly, and deciding when to."""

from ecg2gds.cells.blocks.comparator import Comparator, comparator
from ecg2gds.cells.blocks.logic import Logic
from ecg2gds.cells.blocks.switch import switch
from ecg2gds.cells.blocks.timer import timer
from ecg2gds.cells.circuit import Circuit, Instance
from ecg2gds.cells.devices.decoupling import decoupling
from ecg2gds.cells.devices.mos_params import Mos, Polarity
from ecg2gds.cells.devices.mos_row import Transistor, mos_row
from ecg2gds.cells.devices.resistor import poly_resistor
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param
from ecg2gds.cells.stages.unit_bias import UNIT_NA, add_sinks, add_sources

_PAIR = Mos(w_um=12, l_um=0.8)
_LOAD = Mos(w_um=12, l_um=0.8)
_TAIL = Mos(w_um=6, l_um=1)
_BOOST_KOHM = 110
_KEEPER = Mos(w_um=0.4, l_um=12)
_GATE = Mos(w_um=0.8, l_um=1)


class Precharger(Params):
    """The parameters of `precharger`."""

    shunt_kohm: float = param(40.0, "across the capacitor while it is charged", 10, 1000)


@cell
def precharger(p: Precharger) -> Circuit:
    """Two followers that put the electrodes' offset on a capacitor, and rest with no current.

    A real capacitor's insulation makes it settle some 7 % short of the offset. The shunt leaves it
    about half that short, which suits a poor capacitor and a perfect one alike.
    """
    c = Circuit(ports="inp inn capp capn restore restore_n vdd vss")
    sized = Transistor.sized
    followers = []
    for side in "np":
        follower = _follower.using()
        followers.append(c.include(side, follower, source=f"in{side}", out=f"cap{side}"))
    boost = c.add(
        "boost", poly_resistor.using(r_kohm=_BOOST_KOHM, aspect=2), a="restore", b="gate", sub="vss"
    )
    diode = c.include(
        "diode", mos_row([sized("diode", "gate gate vss", _TAIL)], "n", "thin", "vss")
    )
    shunt = c.add(
        "shunt",
        poly_resistor.using(r_kohm=p.shunt_kohm, aspect=2),
        a="capn",
        b="shunted",
        sub="vss",
    )
    closing = c.add(
        "switch",
        switch.using(w_um=6, l_um=0.35),
        a="shunted",
        b="capp",
        on="restore",
        off="restore_n",
        vdd="vdd",
        vss="vss",
    )
    c.beside(c.stack(*followers), c.stack(closing, shunt, diode, boost))
    c.supply("vdd vss")
    return c


@cell
def _follower(_: Params) -> Circuit:
    """A one-stage follower of about 200 µA. It is off while `gate` is low."""
    c = Circuit(ports="source out gate vdd vss")
    sized = Transistor.sized
    load = [sized("diode", "diode diode vdd", _LOAD, 6), sized("load", "out diode vdd", _LOAD, 6)]
    pair = [sized("in", "diode source tail", _PAIR, 8), sized("fed", "out out tail", _PAIR, 8)]
    c.stack(
        c.include("load", mos_row(load, "p", "thin", "vdd", matched=True)),
        c.include("pair", mos_row(pair, "n", "thin", "vss", matched=True)),
        c.include("tail", mos_row([sized("tail", "tail gate vss", _TAIL, 10)], "n", "thin", "vss")),
    )
    c.supply("vdd vss")
    return c


class Supervisor(Params):
    """The parameters of `supervisor`."""

    channels: int = param(1, "channels to watch; there is one more electrode", 1, 2)
    hold_s: float = param(0.25, "how long the restore lasts once no output is clipped", 0.05, 1)

    @property
    def electrodes(self) -> list[str]:
        return [f"in{number}" for number in range(self.channels + 1)]

    @property
    def outputs(self) -> list[str]:
        """Two for each channel. Its last stage cannot show that an earlier one has clipped."""
        return [f"out{number}" for number in range(2 * self.channels)]


@cell
def supervisor(p: Supervisor) -> Circuit:
    """Raises `restore` while an output is beyond `high` or `low`, and `lead_off` on an open input.

    A unit current pulls each electrode up, so an open one rises past `high`. No restore is made
    then, as it would not help and would draw a milliamp.
    """
    watched = " ".join((*p.electrodes, *p.outputs))
    c = Circuit(ports=f"{watched} high low lead_off restore restore_n pbias nbias vdd vss")
    comparators = (
        _add_comparator(c, "open", "n", p.electrodes, inn="high"),
        _add_comparator(c, "above", "n", p.outputs, inn="high"),
        _add_comparator(c, "below", "p", p.outputs, inp="low"),
    )
    hold = timer.using(bias_na=UNIT_NA, hold_s=p.hold_s)
    deciding = c.stack(
        add_sources(c, dict.fromkeys((*p.electrodes, "open_bias", "above_bias", "timer_bias"), 1)),
        c.beside(*comparators),
        c.beside(c.include("logic", _decisions.using()), add_sinks(c, {"below_bias": 1})),
    )
    # Without this, the edge of `lead_off` would couple into the threshold and undo itself.
    steady = c.add("steady", decoupling.using(c_pf=3, aspect=8), vdd="high", vss="vss")
    c.beside(
        c.include("timer", hold, active="restore", active_n="restore_n", bias="timer_bias"),
        c.stack(steady, c.cover(deciding, "vss")),
    )
    c.supply("vdd vss")
    return c


def _add_comparator(
    c: Circuit, out: str, polarity: Polarity, watched: list[str], **threshold: str
) -> Instance:
    """Add a comparator whose output is `out`, and whose bias is that name with `_bias`."""
    settings = Comparator(polarity=polarity, inputs=len(watched), bias_na=UNIT_NA)
    inputs = dict(zip(settings.watched_ports, watched, strict=True))
    recipe = comparator.using(**dict(settings))
    return c.include(f"is_{out}", recipe, out=out, bias=f"{out}_bias", **inputs, **threshold)


@cell
def _decisions(_: Params) -> Circuit:
    """The supervisor's gates. Thin oxide would not take their overshoot at the highest supply."""
    c = Circuit(ports="open above below lead_off trigger vdd vss")
    logic = Logic()
    logic.gate("inverter", "open", "leads_on", _GATE)
    logic.gate("inverter", "leads_on", "lead_off", Mos(w_um=4, l_um=0.7))
    logic.gate("nor", "above below", "in_range", _GATE)
    logic.gate("nor", "in_range lead_off", "trigger", _GATE)
    # The comparators' edges are slow. Without hysteresis, the gates would chatter on them.
    logic.nmos += [
        Transistor.sized("keep_off", "leads_on lead_off vss", _KEEPER),
        Transistor.sized("keep_trigger", "in_range trigger vss", _KEEPER),
    ]
    logic.add_to(c, "thick")
    return c
