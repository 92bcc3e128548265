"""A low-voltage front end with a driven right leg.

After Xinze Liu, "Design of a high bandwidth ECG signal low noise amplifier circuit for wearable
devices".
"""

from ecg2gds.cells.blocks.miller_ota import MillerOta
from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.devices.mos_params import Mos
from ecg2gds.cells.front_ends.outline import set_outline
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param
from ecg2gds.cells.stages.ac_coupled import capacitive_difference_stage
from ecg2gds.cells.stages.bias import add_mirror
from ecg2gds.cells.stages.resistive import input_stage
from ecg2gds.cells.stages.right_leg import right_leg_drive
from ecg2gds.cells.stages.sizing import linear, rounded, with_unity_gain

SECOND_GAIN = 3
SECOND_PF = 5.0  # the second stage's feedback capacitor
FEEDBACK_KOHM = 3000.0  # each of the first stage's feedback resistors
SENSE_KOHM = 5000.0  # each of the resistors that sense the common mode


class Wearable(Params):
    """The parameters of `wearable`."""

    gain_db: float = param(43.98, "mid-band gain", 38, 50)
    f_low_hz: float = param(0.1, "lower −3 dB frequency", 0.05, 0.7)
    f_high_hz: float = param(250.0, "upper −3 dB frequency", 150, 500)
    supply_v: float = param(1.6, "supply, with ref halfway", 1.5, 3.3)
    bias_na: float = param(16.0, "current drawn from the bias pin", 12, 20)
    width_um: float = param(0.0, "width of the outline; 0 leaves it free", 0, 2000)
    height_um: float = param(0.0, "height of the outline; 0 leaves it free", 0, 2000)


@cell
def wearable(p: Wearable) -> Circuit:
    """Subthreshold amplifier on 1.6 V: a resistive and a capacitive stage, with right-leg drive."""
    c = Circuit(ports="inp inn out rl ref bias vdd vss")
    unit_ua = p.bias_na / 1e3
    gain = 1 + 2 * rounded((linear(p.gain_db) / SECOND_GAIN - 1) / 2)
    small = MillerOta(
        polarity="n",
        bias_ua=2 * unit_ua,
        pair=Mos(w_um=60, l_um=3),
        load=Mos(w_um=4, l_um=8),
        source=Mos(w_um=4, l_um=4),
    )
    # Flicker noise sets the area of the first stage's pair and load.
    quiet = small.updated(
        {"bias_ua": 4 * unit_ua, "tail_ratio": 4, "output_ratio": 6, "rz_kohm": 100}
    )
    quiet = quiet.updated({"pair": Mos(w_um=400, l_um=3), "load": Mos(w_um=14, l_um=24)})
    first = input_stage.using(
        ota=with_unity_gain(quiet, gain * p.f_high_hz, gm_per_a=24.5),
        gain=gain,
        r_kohm=FEEDBACK_KOHM,
        lead_pf=2,
        aspect=10,
    )
    second = capacitive_difference_stage.using(
        ota=small.updated({"tail_ratio": 2, "output_ratio": 6, "cc_pf": 4, "rz_kohm": 300}),
        gain=SECOND_GAIN,
        c_pf=SECOND_PF,
        f_low_hz=p.f_low_hz,
        leak_na=p.bias_na / 16,
        division=20,
        tap_kohm=200,
    )
    driver = with_unity_gain(
        small.updated({"tail_ratio": 1, "output_ratio": 12, "rz_kohm": 500}), frequency_hz=3500
    )
    leg = right_leg_drive.using(ota=driver, sense_kohm=SENSE_KOHM, aspect=3)

    sources = {"bias": 1, "biasn": 4, "biasp": 4, "bias2": 2, "leg_bias": 2, "leak_bias": 1}
    front = c.include("first", first, outp="midp", outn="midn")
    back = c.include("second", second, inp="midp", inn="midn", bias="bias2")
    mirrors = c.beside(
        add_mirror(c, "sources", "p", "thin", sources, aspect=8),
        add_mirror(c, "sinks", "n", "thin", {"leak_bias": 16, "leakn": 1, "leakp": 1}, aspect=8),
    )
    right_leg = c.include("right_leg", leg, a="midp", b="midn", bias="leg_bias")
    c.stack(front, mirrors, c.beside(right_leg, back, align="top", channels=True), channels=True)
    c.mirror("inn", "inp")
    c.symmetric(front)
    # The right-leg driver carries all the mains interference that it cancels. A femtofarad of
    # coupling would pass that on to the signal, so `rl` is kept away like a clock. So would a few
    # ohms of supply shared with one input, so the grid is wide and is fed from below.
    c.clocks("rl")
    c.shield("midp midn bias2 biasp biasn", by="vss")
    c.grid("vdd", "vss", current_ua=3000)
    c.pins("top", "inp inn")
    c.pins("left", "rl bias")
    c.pins("bottom", "ref vdd vss")
    c.pins("right", "out")
    set_outline(c, p.width_um, p.height_um)
    return c
