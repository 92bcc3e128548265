"""Where a search starts: a design by hand formulas, on the gm/Id tables."""

import math

from ecg2gds.cells.blocks.miller_ota import MillerOta
from ecg2gds.cells.front_ends.two_electrode import TwoElectrode
from ecg2gds.cells.params import Params
from ecg2gds.cells.stages.sizing import linear
from ecg2gds.flows.benches.bench import LOAD_F
from ecg2gds.flows.simulate.simulator import Simulator
from ecg2gds.flows.sizing.gm_id import GmIdTable
from ecg2gds.flows.specs.spec import Spec

# gm/Id, in 1/V: pairs near weak inversion for gain, and mirrors stronger for matching and noise.
_PAIR, _MIRROR = 20.0, 12.0
_CC_PF, _SECOND_POLE_OVER_UNITY = 0.6, 3


def first_guess(p: Params, spec: Spec, simulator: Simulator) -> dict[str, object]:
    """Changes to `p`. The other designs size their own transistors from their parameters."""

    def least(metric: str, otherwise: float) -> float:
        limit = spec.limit_on(metric)
        return limit.low if limit and limit.low else otherwise

    if isinstance(p, MillerOta):
        return _miller_ota(p, least("gain_db", 80), least("unity_gain_hz", 1e5), simulator)
    if isinstance(p, TwoElectrode):
        nmos, pmos = (GmIdTable.of(polarity, "thin", simulator) for polarity in "np")
        side_ua, own_gain = p.bias_ua * p.tail_ratio / 2, 2 * linear(least("gain_5khz_db", 40))
        return {
            "pair": nmos.sized(side_ua, _PAIR, own_gain),
            "load": pmos.sized(side_ua, _MIRROR, own_gain),
            "tail": nmos.sized(p.bias_ua, _MIRROR, own_gain),
        }
    return {}


def _miller_ota(
    p: MillerOta, gain_db: float, unity_hz: float, simulator: Simulator
) -> dict[str, object]:
    inputs, loads = (
        GmIdTable.of(kind, p.oxide, simulator) for kind in ("pn" if p.polarity == "p" else "np")
    )
    own_gain, radians_per_us = 2 * math.sqrt(linear(gain_db)), 2 * math.pi * unity_hz / 1e6
    side_ua = radians_per_us * _CC_PF / _PAIR
    bias_ua = 2 * side_ua / p.tail_ratio
    second_us = _SECOND_POLE_OVER_UNITY * radians_per_us * LOAD_F * 1e12
    return {
        "bias_ua": bias_ua,
        "pair": inputs.sized(side_ua, _PAIR, own_gain),
        "load": loads.sized(side_ua, _MIRROR, own_gain),
        "source": inputs.sized(bias_ua, _MIRROR, own_gain),
        "output_ratio": round(second_us / _MIRROR / bias_ua),
        "cc_pf": _CC_PF,
        "rz_kohm": 1e3 / second_us,
    }
