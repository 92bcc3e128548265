"""The pins, benches and limits of `miller_ota`, and where its sizing starts."""

import math
from collections.abc import Callable, Mapping

from ecg2gds.cells import Mos
from ecg2gds.cells.blocks.miller_ota import MillerOta, miller_ota
from ecg2gds.flows import Design, Limit, Pins, StandardBench

_LOAD_PF = 1.0
# gm/Id in 1/V. The pair is near weak inversion for gain. Mirrors are stronger, for matching.
_PAIR_GM_PER_ID, _MIRROR_GM_PER_ID = 20.0, 12.0
_CC_PF = 0.6
_SECOND_POLE_OVER_UNITY_GAIN = 3


def benches(p: MillerOta) -> list[StandardBench]:
    # Long enough to slew 1 V twice, and so to settle a step of a tenth of that.
    slewing_a = p.bias_ua * min(p.tail_ratio, p.output_ratio) * 1e-6
    return [StandardBench.follower_step(2 * (p.cc_pf + _LOAD_PF) * 1e-12 / slewing_a)]


def first_guess(
    p: MillerOta, limits: Mapping[str, Limit], sized: Callable[..., Mos]
) -> dict[str, object]:
    """Size it by the textbook's formulas, with each stage giving half of the gain in dB."""
    gain_db = limits["gain_db"].low or 80
    unity_hz = (limits["unity_gain_hz"].low if "unity_gain_hz" in limits else None) or 1e5
    own_gain = 2 * math.sqrt(10 ** (gain_db / 20))
    radians_per_us = 2 * math.pi * unity_hz / 1e6
    side_ua = radians_per_us * _CC_PF / _PAIR_GM_PER_ID
    bias_ua = 2 * side_ua / p.tail_ratio
    second_gm_us = _SECOND_POLE_OVER_UNITY_GAIN * radians_per_us * _LOAD_PF
    load_polarity = "n" if p.polarity == "p" else "p"
    return {
        "bias_ua": bias_ua,
        "pair": sized(p.polarity, p.oxide, side_ua, _PAIR_GM_PER_ID, own_gain),
        "load": sized(load_polarity, p.oxide, side_ua, _MIRROR_GM_PER_ID, own_gain),
        "source": sized(p.polarity, p.oxide, bias_ua, _MIRROR_GM_PER_ID, own_gain),
        "output_ratio": round(second_gm_us / _MIRROR_GM_PER_ID / bias_ua),
        "cc_pf": _CC_PF,
        "rz_kohm": 1e3 / second_gm_us,
    }


design = Design(
    miller_ota,
    pins=lambda p: Pins(inputs=("inp", "inn"), bias_ua={"bias": p.bias_ua}, load_pf=_LOAD_PF),
    benches=benches,
    limits=[Limit("gain_db", low=80), Limit("phase_margin_deg", low=60)],
    fixed=["follower"],
    first_guess=first_guess,
)
