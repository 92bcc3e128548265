"""The rows of the results table, which the terminal, the datasheet and JUnit share."""

import math
from dataclasses import dataclass

from ecg2gds.cells.units import unit_of
from ecg2gds.flows.result import RunResult
from ecg2gds.flows.status import Status

# In the order of the table.
MEANINGS = {
    "gain_db": "Gain at 10 Hz; of an op-amp, open-loop gain at DC",
    "gain_5khz_db": "Lowest gain up to 5 kHz",
    "f_low_hz": "Lower −3 dB frequency; 0 if DC-coupled",
    "f_high_hz": "Upper −3 dB frequency",
    "unity_gain_hz": "Unity-gain frequency",
    "phase_margin_deg": "Phase margin into 1 pF",
    "overshoot_percent": "Overshoot of a follower on a 100 mV step",
    "cm_gain_db": "Highest common-mode gain up to 5 kHz",
    "cmrr_db": "Common-mode rejection at 50 Hz, without mismatch",
    "psrr_db": "Supply rejection at 50 Hz, referred to the input",
    "noise_uvrms": "Input noise, 0.5 to 150 Hz",
    "nef": "Noise efficiency factor",
    "input_impedance_mohm": "Differential input over the larger input current, at 10 Hz",
    "input_offset_mv": "Systematic input offset",
    "supply_current_ua": "Supply current, with the bias",
    "power_uw": "Power, with the bias",
    "output_dc_v": "Output level with no signal",
    "output_min_v": "Lowest output with the gain within 3 dB",
    "output_max_v": "Highest output with the gain within 3 dB",
    "electrode_offset_mv": "DC input, of either sign, that changes the gain by 10 %",
    "thd_percent": "Distortion at 10 Hz: 1 mV peak; of an op-amp, a tenth of the supply",
    "ecg_correlation": "Correlation of the output with the recorded ECG",
    "ecg_beats": "Beats in the record",
    "ecg_beats_lost": "Beats not found in the output",
    "area_um2": "Area",
}


@dataclass(frozen=True)
class Row:
    metric: str
    unit: str
    limit: str
    schematic: str
    post_layout: str
    verdict: Status | None  # None where there is no limit

    @property
    def meaning(self) -> str:
        return MEANINGS[self.metric]


def rows_of(result: RunResult) -> list[Row]:
    """Metrics with a limit come first."""
    limits = {limit.metric: limit for limit in result.limits}
    return [
        Row(
            metric,
            unit_of(metric).symbol,
            str(limits.get(metric, "")),
            formatted(result.schematic.get(metric)),
            formatted(result.post_layout.get(metric)),
            limits[metric].judge(result.post_layout) if metric in limits else None,
        )
        for metric in dict.fromkeys((*limits, *MEANINGS))
        if metric in limits or metric in result.post_layout
    ]


def formatted(value: float | None) -> str:
    if value is None:
        return "–"
    if not math.isfinite(value):
        return "not found"
    return (
        f"{value:,.0f}"
        if abs(value) >= 1e4 or isinstance(value, int)
        else f"{value:#.4g}".rstrip(".")
    )
