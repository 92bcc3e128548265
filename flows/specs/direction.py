"""Which way a metric is worse, and what counts as a change in it."""

import math
import re

from ecg2gds.flows.specs.spec import Limit

_HIGHER_IS_BETTER = re.compile(
    r"(.*cmrr.*|psrr|drl_benefit|gain_5khz)_db|.*margin_deg|input_impedance_mohm|output_max_v"
    r"|electrode_offset_mv|ecg_correlation|unity_gain_hz|clock_gap_ns|output_resistance_mohm"
    r"|yield"
)
_LOWER_IS_BETTER = re.compile(
    r".*(_percent|_uvrms|_uvpp|_mvpp|_uw|_pa|_per_s)|nef|cm_gain_db|mains_.*|output_min_v"
    r"|(supply|right_leg|input|electrode)_(current|supply)_ua|ecg_beats_lost|impulse_shift_mv"
    r"|startup_m?s|delay_ns|wrong_states|capacitance_pf|area_um2|width_um|height_um"
    r"|on_resistance_kohm|compliance_v"
)
_NEARER_ZERO_IS_BETTER = re.compile(r".*offset_[mu]v|injected_fc")
# Below these, two figures differ only by the simulator's own tolerance.
_FLOORS = {"_percent": 0.01, "_mv": 1e-3, "_mvpp": 1e-3, "_uv": 0.01, "_ua": 1e-6, "_per_s": 1e-3}


def loss(metric: str, before: float, now: float, limit: Limit | None) -> float:
    """How much worse `now` is. If neither a limit nor the name says which way, any change is."""
    if not math.isfinite(now):
        return math.inf
    if limit and (limit.low is None) != (limit.high is None):
        return before - now if limit.high is None else now - before
    if not limit and _HIGHER_IS_BETTER.fullmatch(metric):
        return before - now
    if not limit and _NEARER_ZERO_IS_BETTER.fullmatch(metric):
        return abs(now) - abs(before)
    if not limit and _LOWER_IS_BETTER.fullmatch(metric):
        return now - before
    return abs(now - before)


def share_of(metric: str, value: float, percent: float) -> float:
    """A percentage of a value, in its unit. Of a figure in dB, it is that of the ratio."""
    if metric.endswith("_db"):
        return 20 * math.log10(1 + percent / 100)
    floor = next((floor for end, floor in _FLOORS.items() if metric.endswith(end)), 0)
    return max(abs(value) * percent / 100, floor)
