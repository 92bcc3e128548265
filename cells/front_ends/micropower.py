"""The project's own front end, and the only one that tolerates a real electrode's offset."""

from ecg2gds.cells.blocks.current_reference import current_reference
from ecg2gds.cells.blocks.miller_ota import MillerOta
from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.devices.capacitor import mim_capacitor
from ecg2gds.cells.devices.mos_params import Mos
from ecg2gds.cells.devices.mos_row import Transistor, in_series, mos_row
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param
from ecg2gds.cells.stages.class_ab_leg import class_ab_leg
from ecg2gds.cells.stages.current_reuse import current_reuse_stage
from ecg2gds.cells.stages.resistive import add_ota, add_resistors
from ecg2gds.cells.stages.sizing import with_unity_gain

GAIN = 100
SECOND_GAIN = 5
F_LOW_HZ = 0.03
_UNIT_NA = 8.0  # asked of the current reference; the bias currents are multiples of it
_FEEDBACK_KOHM = 9000
_SOURCE = Mos(w_um=6, l_um=2)
_SINK = Mos(w_um=3, l_um=3)
# The pseudo-resistors' bias is a unit current divided by both of these counts.
_LEAK = Mos(w_um=1.5, l_um=1.5)
_LEAK_PARALLEL = 24
_LEAK_SERIES = 16


class Micropower(Params):
    """The parameters of `micropower`."""

    supply_v: float = param(2.0, "supply, with ref halfway", 2.0, 3.3)
    f_high_hz: float = param(2000.0, "about the upper −3 dB frequency", 400, 2000)
    tail_ratio: int = param(81, "current of the input stage, in units of about 9 nA", 20, 90)
    input_pf: float = param(66.0, "each input capacitor", 40, 100)
    pmos: Mos = param(Mos(w_um=1100, l_um=1.0), "PMOS input pair, each side")
    nmos: Mos = param(Mos(w_um=850, l_um=2.0), "NMOS input pair, each side")
    series: int = param(
        36, "units in each half of the pseudo-resistor; more lower the corner", 10, 64
    )


@cell
def micropower(p: Micropower) -> Circuit:
    """Capacitively coupled, current-reuse amplifier with its own bias and a class-AB right leg."""
    c = Circuit(ports="inp inn out rl ref reset_n vdd vss")
    sized = Transistor.sized
    stage = current_reuse_stage.using(
        c_pf=p.input_pf, feedback_pf=p.input_pf / 23, pmos=p.pmos, nmos=p.nmos, series=p.series
    )
    ota = MillerOta(
        polarity="n",
        bias_ua=_UNIT_NA / 1e3,
        pair=Mos(w_um=90, l_um=2.5),
        load=Mos(w_um=4, l_um=10),
        source=Mos(w_um=4, l_um=2),
        tail_ratio=3,
        output_ratio=10,
        rz_kohm=400,
    )
    ota = with_unity_gain(ota, SECOND_GAIN * p.f_high_hz, gm_per_a=31)
    sources = [
        sized("diode", "pbias pbias vdd", _SOURCE),
        sized("tail", "ptail pbias vdd", _SOURCE, p.tail_ratio),
        *(sized(net, f"{net} pbias vdd", _SOURCE) for net in ("bias2", "leak", "gatep", "floatn")),
    ]
    sinks = [
        sized("diode", "nbias nbias vss", _SINK, 2),
        *(sized(net, f"{net} nbias vss", _SINK, 2) for net in ("leg_tail", "gaten", "floatp")),
    ]
    # These carry only some 20 pA, so they are thick-oxide devices, whose junctions leak least.
    leaks = [
        *in_series("a", "leak_ref leak vss", _LEAK, _LEAK_SERIES),
        sized("diode", "leak leak vss", _LEAK, _LEAK_PARALLEL),
        *in_series("b", "vss leak leak_out", _LEAK, _LEAK_SERIES),
    ]
    joints = {transistor.source for transistor in leaks} - {"vss", "leak_out"}
    first = c.include("first", stage, out="mid")
    rest = c.pack(
        add_ota(c, "second", ota, inp="mid", inn="tap", bias="bias2"),
        # This capacitor filters the bias's wide-band noise, which the output stage multiplies.
        c.add("quiet", mim_capacitor.using(c_pf=8, aspect=2), top="bias2", bottom="vss"),
        add_resistors(
            c,
            0.9,
            ("out", "tap", _FEEDBACK_KOHM),
            ("tap", "ref", _FEEDBACK_KOHM / (SECOND_GAIN - 1)),
        ),
        c.include("right_leg", class_ab_leg.using(), a="inp", b="inn", tail="leg_tail"),
        c.include(
            "reference", current_reference.using(current_na=_UNIT_NA), source="nbias", sink="pbias"
        ),
        c.include("sources", mos_row(sources, "p", "thin", "vdd", matched=True)),
        c.include("sinks", mos_row(sinks, "n", "thin", "vss", matched=True)),
        c.include("leaks", mos_row(leaks, "n", "thick", "vss", private=joints)),
        aspect=3.6,
    )
    c.stack(first, rest)
    c.grid("vdd", "vss")
    c.pins("top", "inp inn vdd")
    c.pins("left", "rl reset_n")
    c.pins("right", "out ref")
    c.pins("bottom", "vss")
    return c
