"""A timer of a fraction of a second, which is also a power-on reset."""

from ecg2gds.cells.blocks.logic import Logic
from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.devices.decoupling import decoupling
from ecg2gds.cells.devices.mos_params import Mos
from ecg2gds.cells.devices.mos_row import Transistor, in_series, mos_row
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param

_UNIT = Mos(w_um=1, l_um=1)
_UNITS = 16  # in parallel and in series, so the ramp's current is the bias over their square
_SINK = Mos(w_um=2, l_um=4)
_SWITCH = Mos(w_um=0.5, l_um=1)
_GATE = Mos(w_um=1, l_um=1)
_RAMP_V = 2.1  # from where the capacitor's channel forms, to where the sensing PMOS lets go


class Timer(Params):
    """The parameters of `timer`."""

    supply_v: float = param(3.3, "supply", 2.5, 3.6)
    bias_na: float = param(15.0, "current into the bias pin", 5, 100)
    hold_s: float = param(0.25, "about the time for which it stays active, at 3.3 V", 0.02, 1)


@cell
def timer(p: Timer) -> Circuit:
    """`active` is high from power-on or `trigger`, until `hold_s` after those have ended.

    The ramp is on gate oxide, which leaks far less than a MIM may. Once the time is up, a
    quarter of the bias current holds the ramp at the supply. Metal keeps light off the transistors,
    and their thick oxide takes the overshoot of their edges.
    """
    c = Circuit(ports="trigger active active_n bias vdd vss")
    sized = Transistor.sized
    pmos = [
        sized("diode", "pbias pbias vdd", _UNIT, _UNITS),
        *in_series("charge", "vdd pbias ramp", _UNIT, _UNITS),
        sized("hold", "ramp running held", _SWITCH),
        sized("holding", "held pbias vdd", _UNIT, _UNITS // 4),
        sized("sense", "running ramp vdd", _UNIT),
    ]
    nmos = [
        *(sized(net, f"{net} bias vss", _SINK) for net in ("bias", "pbias", "running")),
        sized("discharge", "ramp trigger vss", _SWITCH),
    ]
    joints = [f"charge{index}" for index in range(1, _UNITS)]
    c_pf = round(p.bias_na * 1e3 / _UNITS**2 * p.hold_s / _RAMP_V, 2)
    transistors = c.stack(
        c.include("pmos", mos_row(pmos, "p", "thick", "vdd", private=[*joints, "held"])),
        c.beside(
            c.include("nmos", mos_row(nmos, "n", "thick", "vss")),
            c.include("buffer", _buffer.using()),
        ),
    )
    capacitor = c.add("ramp", decoupling.using(c_pf=c_pf, aspect=1.5), vdd="ramp", vss="vss")
    c.stack(c.cover(transistors, "vss"), capacitor)
    c.rails(top="vdd", bottom="vss")
    c.pins("left", "trigger bias")
    c.pins("right", "active active_n")
    return c


@cell
def _buffer(_: Params) -> Circuit:
    """Two inverters, which sharpen the slow edge of `running`."""
    c = Circuit(ports="running active active_n vdd vss")
    logic = Logic()
    logic.gate("inverter", "running", "active_n", _GATE)
    logic.gate("inverter", "active_n", "active", Mos(w_um=3, l_um=0.7))
    logic.add_to(c, "thick")
    return c
