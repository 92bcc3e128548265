"""Hand formulas by which front ends turn what a user asks for into sizes."""

import math

from ecg2gds.cells.blocks.miller_ota import MillerOta

# What a tunable pseudo-resistor has in place of kT/q at 27 °C, by the foundry's models.
_PSEUDO_V = {"thin": 0.0229, "thick": 0.019}
_REPLICA_UNITS = 24


def with_unity_gain(ota: MillerOta, frequency_hz: float, gm_per_a: float = 25) -> MillerOta:
    """The same amplifier with the Miller capacitor for this unity-gain frequency.

    Where the frequency matters, `gm_per_a` is fitted to a simulation of the stage. It then also
    holds the errors of the mirrors and the second stage's finite gain.
    """
    gm_s = gm_per_a * ota.bias_ua * 1e-6 * ota.tail_ratio / 2
    return ota.updated({"cc_pf": round(gm_s / (2 * math.pi * frequency_hz) * 1e12, 3)})


def pseudo_resistor_for(
    r_gohm: float, bias_na: float, oxide: str
) -> tuple[dict[str, object], float]:
    """The parameters of the nearest `tunable_pseudo_resistor`, and its resistance."""
    unit_gohm = _PSEUDO_V[oxide] / bias_na
    parallel = min(max(round(math.sqrt(r_gohm / unit_gohm)), 1), _REPLICA_UNITS)
    series = max(round(r_gohm / unit_gohm / parallel), 1)
    sizes = {"series": series, "parallel": parallel, "w_um": 2, "l_um": 1.5, "oxide": oxide}
    return sizes, series * parallel * unit_gohm


def linear(decibels: float) -> float:
    return float(10 ** (decibels / 20))


def rounded(ratio: float) -> float:
    """To within about 1 %, in steps that few unit resistors give."""
    step = 2.0 ** math.floor(math.log2(ratio / 40))
    return round(ratio / step) * step
