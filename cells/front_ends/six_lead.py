"""A two-channel front end, from whose leads I and III all six limb leads follow.

After Rowlands and others, "Design and Fabrication of an ECG Amplifier on Silicon Using Standard
CMOS Process".
"""

import math

from ecg2gds.cells.blocks.clock_generator import clock_generator
from ecg2gds.cells.blocks.current_reference import current_reference
from ecg2gds.cells.blocks.miller_ota import MillerOta
from ecg2gds.cells.blocks.sc_low_pass import sc_low_pass
from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.devices.decoupling import decoupling
from ecg2gds.cells.devices.mos_params import Mos
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param
from ecg2gds.cells.stages.ac_coupled import high_pass
from ecg2gds.cells.stages.bias import add_mirror
from ecg2gds.cells.stages.resistive import divided_reference, gain_stage, two_op_amp_stage
from ecg2gds.cells.stages.right_leg import right_leg_drive
from ecg2gds.cells.stages.sizing import linear, rounded

SUPPLY_V = 5.0
CENTRE_V = 2.0
PHASES = "p1 p1n p2 p2n"
FIRST_GAIN = 50
_HOLD_PF = 20.0
_STRAY_PF = 0.037  # what wiring and junctions add to the switched capacitor
_REFERENCE_NA = 15
_LEAK_NA = 1.07  # a sixteenth of what that reference gives
_OTA = MillerOta(
    oxide="thick", bias_ua=1.1, pair=Mos(w_um=120, l_um=2.5), load=Mos(w_um=8, l_um=4),
    source=Mos(w_um=8, l_um=2.5), tail_ratio=2, output_ratio=6, cc_pf=1.2, rz_kohm=20,
)  # fmt: skip
# A two-op-amp stage's CMRR is at most the loaded gain of its first op-amp, so it gets more gain.
_PRECISE = _OTA.updated({"pair.w_um": 150, "load.l_um": 10, "output_ratio": 12, "rz_kohm": 15})


class Channel(Params):
    """The parameters of one `channel`."""

    gain_db: float = param(57.5, "mid-band gain", 46, 62)
    f_low_hz: float = param(0.1, "lower −3 dB frequency", 0.07, 0.7)
    f_high_hz: float = param(150.0, "upper −3 dB frequency", 100, 300)
    clock_hz: float = param(15e3, "clock", 10e3, 20e3)


class SixLead(Channel):
    """The parameters of `six_lead`: those of both channels, and the outline."""

    width_um: float = param(870.0, "width of the outline", 800, 2000)
    height_um: float = param(500.0, "height of the outline", 450, 2000)


@cell
def channel(p: Channel) -> Circuit:
    """One lead: instrumentation amplifier, high-pass, switched-capacitor low-pass and gain."""
    c = Circuit(ports=f"inp inn out common ref bias leak {PHASES} vdd vss")
    gain = 1 + rounded(linear(p.gain_db) / FIRST_GAIN - 1)
    cr_pf = _HOLD_PF * math.expm1(2 * math.pi * p.f_high_hz / p.clock_hz) - _STRAY_PF
    first = two_op_amp_stage.using(
        ota=_PRECISE, gain=FIRST_GAIN, r_kohm=2450, lead_pf=1, aspect=0.6
    )
    coupling = high_pass.using(
        ota=_OTA, f_low_hz=p.f_low_hz, c_pf=20, leak_na=_LEAK_NA, division=6, tap_kohm=50
    )
    smoothing = sc_low_pass.using(c_pf=_HOLD_PF, cr_pf=round(cr_pf, 2), aspect=2.3)
    last = gain_stage.using(ota=_OTA, gain=gain, r_kohm=100 * (gain - 1), aspect=2)
    biases = {"bias": 1, "bias1": 4, "bias2": 4, "bias3": 4, "bias4": 4}
    c.beside(
        c.include("first", first, out="amplified"),
        c.include("high_pass", coupling, inp="amplified", out="centred", bias="bias3"),
        c.include("low_pass", smoothing, inp="centred", out="smooth"),
        c.stack(
            c.include("last", last, inp="smooth", bias="bias4"),
            add_mirror(c, "mirror", "n", "thick", biases, aspect=4),
        ),
        channels=True,
    )
    c.shield("smooth", by="vss")
    c.supply("ref")
    c.grid("vdd", "vss")
    return c


@cell
def six_lead(p: SixLead) -> Circuit:
    """Two 5 V channels for leads I and III, with clock, bias, reference and driven right leg."""
    c = Circuit(ports="ra la ll rl lead1 lead3 vref clk vdd vss")
    one_channel = channel.using(**{name: getattr(p, name) for name in Channel.model_fields})
    lead1 = c.include(
        "channel1", one_channel,
        inp="la", inn="ra", out="lead1", common="common1", ref="vref", bias="bias1", leak="leak1",
    )  # fmt: skip
    lead3 = c.include(
        "channel3", one_channel,
        inp="ll", inn="la", out="lead3", common="common3", ref="vref", bias="bias3", leak="leak3",
    )  # fmt: skip
    # 500 kΩ into the body's capacitance is a pole near 1.6 kHz; the driver's zero makes up for it.
    driver = _OTA.updated(
        {
            "bias_ua": 0.09,
            "tail_ratio": 1,
            "output_ratio": 12,
            "source.l_um": 1.5,
            "load.w_um": 3,
            "cc_pf": 16,
            "rz_kohm": 1300,
        }
    )
    leg = right_leg_drive.using(ota=driver, sense_kohm=3000, shunt_kohm=300, limit_kohm=505)
    buffer = divided_reference.using(ota=_OTA, gain=SUPPLY_V / CENTRE_V, r_kohm=400, aspect=0.7)
    reference = current_reference.using(oxide="thick", current_na=_REFERENCE_NA)
    sources = {"sink": 1, "bias1": 16, "bias3": 16, "bias0": 6}
    sinks = {"bias0": 1, "leg_bias": 1, "buffer_bias": 10}
    leaks = {"source": 16, "leak1": 1, "leak3": 1}
    shared = c.beside(
        c.include("right_leg", leg, a="common1", b="common3", ref="vref", bias="leg_bias"),
        c.include("buffer", buffer, out="vref", bias="buffer_bias"),
        c.include("reference", reference),
        c.stack(
            add_mirror(c, "sources", "p", "thick", sources),
            add_mirror(c, "sinks", "n", "thick", sinks, aspect=8),
            add_mirror(c, "leaks", "n", "thick", leaks, aspect=8),
            c.beside(
                c.guard(c.include("clock", clock_generator.using()), "vss", "vdd"),
                c.include("decoupling", decoupling.using(oxide="thick", c_pf=15, aspect=2.5)),
            ),
        ),
    )
    c.flip(lead3)
    c.stack(lead1, shared, lead3, channels=True)
    c.outline(p.width_um, p.height_um)
    c.grid("vdd", "vss")
    c.supply("vref")  # the common mode drives current into it, and any drop reaches the outputs
    c.shield("ra la ll", by="vss")
    c.pins("left", "ra la ll rl")
    c.pins("right", "lead1 lead3 vref clk")
    c.pins("top", "vdd")
    c.pins("bottom", "vss")
    return c
