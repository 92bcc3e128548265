"""Hand formulas by which front ends turn what a user asks for into sizes."""

import math

from ecg2gds.cells.blocks.miller_ota import MillerOta

# One unit's resistance times its bias current at 27 °C, by the foundry's models. Ideally kT/q.
_PSEUDO_V = {"thin": 0.0229, "thick": 0.019}
_MOST_REPLICA_UNITS = 24


def with_unity_gain(ota: MillerOta, frequency_hz: float, gm_per_a: float = 25) -> MillerOta:
    """Return the same amplifier with the Miller capacitor for this unity-gain frequency.

    `gm_per_a` is the input pair's gm/Id in 1/V. Where the frequency matters, it is fitted to a
    simulation of the stage, and then also covers the mirrors' errors and the second stage's finite
    gain.
    """
    gm_s = gm_per_a * ota.bias_ua * 1e-6 * ota.tail_ratio / 2
    return ota.updated({"cc_pf": round(gm_s / (2 * math.pi * frequency_hz) * 1e12, 3)})


def pseudo_resistor_for(
    r_gohm: float, bias_na: float, oxide: str
) -> tuple[dict[str, object], float]:
    """Return the sizes of the `tunable_pseudo_resistor` nearest `r_gohm`, and its value in GΩ."""
    unit_gohm = _PSEUDO_V[oxide] / bias_na
    parallel = min(max(round(math.sqrt(r_gohm / unit_gohm)), 1), _MOST_REPLICA_UNITS)
    series = max(round(r_gohm / unit_gohm / parallel), 1)
    sizes = {"series": series, "parallel": parallel, "w_um": 2, "l_um": 1.5, "oxide": oxide}
    return sizes, series * parallel * unit_gohm


def linear(decibels: float) -> float:
    """Convert a voltage gain from dB to a ratio."""
    return float(10 ** (decibels / 20))


def rounded(ratio: float) -> float:
    """Round a ratio by up to about 1 %, to a value that takes few unit resistors."""
    step = 2.0 ** math.floor(math.log2(ratio / 40))
    return round(ratio / step) * step
