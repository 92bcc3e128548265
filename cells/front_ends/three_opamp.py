"""A three-op-amp instrumentation amplifier.

After Dangi and Gurjar, "An ECG Instrumentation Amplifier with Improved CMRR and Gain".
"""

from ecg2gds.cells.blocks.miller_ota import MillerOta
from ecg2gds.cells.circuit import Circuit
from ecg2gds.cells.devices.mos_params import Mos
from ecg2gds.cells.front_ends.outline import set_outline
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param
from ecg2gds.cells.stages.bias import add_mirror
from ecg2gds.cells.stages.resistive import difference_stage, input_stage
from ecg2gds.cells.stages.sizing import linear, rounded, with_unity_gain

_GAIN_CORRECTION = 1.025  # makes up for the low open-loop gain of op-amps on so little current


class ThreeOpamp(Params):
    """The parameters of `three_opamp`."""

    gain_db: float = param(54.83, "gain", 40, 58)
    f_high_hz: float = param(223.0, "upper −3 dB frequency", 100, 500)
    supply_v: float = param(3.6, "from vss to vdd, with ref halfway", 2.4, 3.6)
    bias_na: float = param(15.0, "current into the bias pin", 10, 30)
    width_um: float = param(0.0, "width of the outline; 0 leaves it free", 0, 2000)
    height_um: float = param(0.0, "height of the outline; 0 leaves it free", 0, 2000)


@cell
def three_opamp(p: ThreeOpamp) -> Circuit:
    """Three-op-amp instrumentation amplifier on ±1.8 V, from a 15 nA reference."""
    c = Circuit(ports="inp inn out ref bias vdd vss")
    gain = 1 + 2 * rounded((linear(p.gain_db) * _GAIN_CORRECTION - 1) / 2)
    ota = MillerOta(
        bias_ua=4 * p.bias_na / 1e3,
        pair=Mos(w_um=120, l_um=3),
        load=Mos(w_um=4, l_um=6),
        source=Mos(w_um=4, l_um=3),
        tail_ratio=1,
        output_ratio=8,
        rz_kohm=100,
    )
    # All the gain is in the first stage, since only that gain adds to the CMRR.
    first = input_stage.using(
        ota=with_unity_gain(ota, gain * p.f_high_hz, gm_per_a=29),
        gain=gain,
        r_kohm=5000,
        lead_pf=2,
        aspect=4,
    )
    second = difference_stage.using(ota=with_unity_gain(ota, 30e3), gain=1, r_kohm=5000, aspect=2.1)
    biases = {"bias": 1, "biasn": 4, "biasp": 4, "bias3": 4}
    c.stack(
        c.include("first", first, outp="midp", outn="midn"),
        add_mirror(c, "mirror", "n", "thin", biases, aspect=10),
        c.include("second", second, inp="midp", inn="midn", bias="bias3"),
    )
    c.mirror("inn", "inp")
    c.grid("vdd", "vss")
    c.pins("top", "inp inn vdd")
    c.pins("bottom", "out vss")
    c.pins("left", "bias")
    c.pins("right", "ref")
    set_outline(c, p.width_um, p.height_um)
    return c
