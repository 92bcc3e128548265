"""The metrics of the standard benches, and a guess for a user's metric that nobody declared."""

import re
from collections.abc import Iterable
from dataclasses import replace

from ecg2gds.cells.units import unit_of
from ecg2gds.flows.specs.metric import Better, Metric

# The reports list them in this order.
_DECLARATIONS = (
    Metric("gain_db", "dB", "Gain at 10 Hz; for an op-amp, the open-loop gain at DC"),
    Metric("gain_lead3_db", "dB", "Gain of the second channel at 10 Hz"),
    Metric("clocked_gain_db", "dB", "Gain with the clock running"),
    Metric("gain_5khz_db", "dB", "Lowest gain up to 5 kHz", "higher"),
    Metric("f_low_hz", "Hz", "Lower −3 dB frequency; 0 if DC-coupled"),
    Metric("f_high_hz", "Hz", "Upper −3 dB frequency"),
    Metric(
        "equivalent_error_percent",
        "%",
        "Error of f_high_hz when a resistor stands in for the switches",
        "lower",
    ),
    Metric("loop_margin_deg", "°", "Least phase margin of any loop", "higher"),
    Metric(
        "right_leg_margin_deg",
        "°",
        "Phase margin of the right leg, with and without 200 pF to earth",
        "higher",
    ),
    Metric(
        "square_overshoot_percent",
        "%",
        "Peak on a 1 mV square wave, over the nominal gain",
        "lower",
    ),
    Metric("unity_gain_hz", "Hz", "Unity-gain frequency", "higher"),
    Metric("phase_margin_deg", "°", "Phase margin with unity feedback, into the load", "higher"),
    Metric("overshoot_percent", "%", "Overshoot of a follower on a 100 mV step", "lower"),
    Metric("cm_gain_db", "dB", "Highest common-mode gain up to 5 kHz", "lower"),
    Metric("cmrr_db", "dB", "Common-mode rejection at 50 Hz", "higher"),
    Metric("cmrr_1hz_db", "dB", "Common-mode rejection at 1 Hz", "higher"),
    Metric(
        "drl_cmrr_db",
        "dB",
        "Gain over that from mains on the body, with the right leg driven",
        "higher",
    ),
    Metric("drl_cmrr_mim_db", "dB", "As drl_cmrr_db, with a capacitor 1 % off too", "higher"),
    Metric(
        "mains_off_mv",
        "mV",
        "Mains at an input, peak, with the right leg on the reference",
        "lower",
    ),
    Metric("mains_on_mv", "mV", "Mains at an input, peak, with the right leg driven", "lower"),
    Metric(
        "drl_benefit_db", "dB", "Mains with the right leg off over mains with it driven", "higher"
    ),
    Metric(
        "right_leg_current_ua",
        "µA",
        "Current with the right-leg electrode shorted to either rail",
        "lower",
    ),
    Metric("psrr_db", "dB", "Supply rejection at 50 Hz, referred to the input", "higher"),
    Metric("noise_uvrms", "µVrms", "Input noise in the band", "lower"),
    Metric("nef", "", "Noise efficiency factor", "lower"),
    Metric("in_band_nef", "", "The same, over the band of noise_uvrms alone", "lower"),
    Metric(
        "input_impedance_mohm",
        "MΩ",
        "Differential input over the larger input current, at 10 Hz",
        "higher",
    ),
    Metric("input_offset_mv", "mV", "Input offset", "nearer zero"),
    Metric("supply_current_ua", "µA", "Supply current, with the bias", "lower"),
    Metric("right_leg_supply_ua", "µA", "Supply current of the right-leg driver alone", "lower"),
    Metric("power_uw", "µW", "Power, with the bias", "lower"),
    Metric("output_dc_v", "V", "Output level with no signal"),
    Metric("output_error_mv", "mV", "Output level less its reference", "nearer zero"),
    Metric("output_min_v", "V", "Lowest output with the gain within 3 dB", "lower"),
    Metric("output_max_v", "V", "Highest output with the gain within 3 dB", "higher"),
    Metric(
        "electrode_offset_mv",
        "mV",
        "DC input, of either sign, that changes the gain by 10 %",
        "higher",
    ),
    Metric("thd_percent", "%", "Distortion of a 10 Hz sine", "lower"),
    Metric("ecg_correlation", "", "Correlation of the output with the recorded ECG", "higher"),
    Metric("ecg_beats", "", "Beats in the record"),
    Metric("ecg_beats_lost", "", "Beats not found in the output", "lower"),
    Metric("startup_s", "s", "Time to a usable trace, after power-on or a 1 V overload", "lower"),
    Metric("recovery_s", "s", "Time to a usable trace after a step of offset or overload", "lower"),
    Metric("baseline_wander_mv", "mV", "Range of the baseline once a trace is usable", "lower"),
    Metric("lead_off_s", "s", "Time from an open input until lead_off is high", "lower"),
    Metric("least_leakage_pa", "pA", "Least leak into an inner net that breaks a limit", "higher"),
    Metric("least_pin_leakage_na", "nA", "Least leak into a pin that breaks a limit", "higher"),
    Metric("oxide_load_percent", "%", "Highest voltage on an oxide, over its rating", "lower"),
    Metric("forward_bias_v", "V", "Forward bias of the junction nearest to conducting", "lower"),
    Metric("wire_load_percent", "%", "Highest current in a wire or via, over its limit", "lower"),
    Metric("wire_drop_mv", "mV", "Largest voltage along one net", "lower"),
    Metric("cable_margin_deg", "°", "Least margin of the right leg with a cable", "higher"),
    Metric("lead_noise_uvpp", "µVpp", "6.6 times the rms noise from 0.05 to 150 Hz", "lower"),
    Metric("range_error_percent", "%", "Worst change of the amplitude", "lower"),
    Metric("range_thd_percent", "%", "Worst distortion in the range test", "lower"),
    Metric("impedance_loss_percent", "%", "Worst loss of signal", "lower"),
    Metric("common_mode_ac_mvpp", "mVpp", "Mains in the trace, from AC analyses", "lower"),
    Metric(
        "common_mode_mvpp",
        "mVpp",
        "Mains in the trace, from a transient, in which a driver can saturate",
        "lower",
    ),
    Metric(
        "common_mode_headroom_v",
        "V",
        "Least distance of an input from a rail; beyond one, no ECG passes",
        "higher",
    ),
    Metric("passband_error_percent", "%", "Worst error from 0.67 to 40 Hz", "lower"),
    Metric("upper_rise_percent", "%", "Largest rise from 40 to 150 Hz", "lower"),
    Metric("upper_drop_percent", "%", "Largest drop from 40 to 150 Hz", "lower"),
    Metric("impulse_shift_mv", "mV", "Displacement after the impulse", "lower"),
    Metric("impulse_slope_mv_per_s", "mV/s", "Slope after the impulse", "lower"),
    Metric("input_current_ua", "µA", "Current in an input", "lower"),
    Metric("electrode_current_ua", "µA", "Current in the leg's electrode", "lower"),
    Metric("output_resistance_kohm", "kΩ", "Open-loop output resistance"),
    Metric("c_pf", "pF", "Capacitance"),
    Metric("r_kohm", "kΩ", "Resistance"),
    Metric("value_error_percent", "%", "Worst error of a value", "lower"),
    Metric("ratio_error_percent", "%", "Worst error of a ratio", "lower"),
    Metric(
        "bottom_stray_percent", "%", "Capacitance from a bottom plate to everything else", "lower"
    ),
    Metric("series_kohm", "kΩ", "Series resistance at 1 kHz"),
    Metric("forward_v", "V", "Forward voltage at 1 µA"),
    Metric("junction_ff", "fF", "Junction capacitance"),
    Metric("threshold_v", "V", "Gate voltage for 0.1 µA × W/L"),
    Metric("on_current_ua", "µA", "Current of the first transistor at full supply"),
    Metric("gm_us", "µS", "Transconductance of one side"),
    Metric("offset_uv", "µV", "Offset from the wiring alone", "nearer zero"),
    Metric("gradient_offset_uv", "µV", "Offset from a linear threshold gradient", "nearer zero"),
    Metric(
        "side_by_side_offset_uv",
        "µV",
        "Offset of a side-by-side pair on the same gradient",
        "nearer zero",
    ),
    Metric("output_resistance_mohm", "MΩ", "Output resistance", "higher"),
    Metric("compliance_v", "V", "Least output voltage for 95 % of the current", "lower"),
    Metric("source_current_na", "nA", "Current out of the source pin"),
    Metric("sink_current_na", "nA", "Current into the sink pin"),
    Metric("line_percent_per_v", "%/V", "Change with the supply"),
    Metric("drift_percent_per_k", "%/K", "Change with temperature"),
    Metric("startup_ms", "ms", "Time from power-on until the current stays within 5 %", "lower"),
    Metric("r_gohm", "GΩ", "Resistance at 0 V"),
    Metric("r_100mv_gohm", "GΩ", "Slope resistance at +100 or −100 mV, whichever is lower"),
    Metric("r_50c_gohm", "GΩ", "Resistance at 50 °C"),
    Metric("r_ss_gohm", "GΩ", "Resistance at the ss corner"),
    Metric("r_sf_gohm", "GΩ", "Resistance at the sf corner"),
    Metric("r_fs_gohm", "GΩ", "Resistance at the fs corner"),
    Metric("r_ff_gohm", "GΩ", "Resistance at the ff corner"),
    Metric("on_resistance_kohm", "kΩ", "Highest on resistance between the supplies", "lower"),
    Metric("leakage_pa", "pA", "Leakage", "lower"),
    Metric("leakage_50c_pa", "pA", "Leakage at 50 °C", "lower"),
    Metric("injected_fc", "fC", "Charge left on the load", "nearer zero"),
    Metric("wrong_states", "", "Input states with the wrong output", "lower"),
    Metric("delay_ns", "ns", "Longest delay", "lower"),
    Metric("delay_ms", "ms", "Longest delay", "lower"),
    Metric("reset_s", "s", "Time for which it is active after power-on"),
    Metric("hold_s", "s", "Time for which it stays active after a trigger"),
    Metric("clock_gap_ns", "ns", "Shorter gap between the two phases", "higher"),
    Metric("output_offset_mv", "mV", "Final output minus the input", "nearer zero"),
    Metric("capacitance_pf", "pF", "All MIM capacitors, with dummies", "lower"),
    Metric("width_um", "µm", "Width", "lower"),
    Metric("height_um", "µm", "Height", "lower"),
    Metric("area_um2", "µm²", "Area", "lower"),
    Metric("yield", "", "Share of the Monte Carlo dies that meet every limit", "higher"),
)
STANDARD_METRICS = {metric.name: metric for metric in _DECLARATIONS}

_GUESSES: dict[Better, str] = {
    "higher": r".*cmrr.*_db|.*margin_deg",
    "nearer zero": r".*offset_[mu]v",
    "lower": r".*(_percent|_uvrms|_uvpp|_mvpp|_uw|_pa|_per_s)|mains_.*",
}


def metric_named(name: str, declared: Iterable[Metric] = ()) -> Metric:
    """Return the design's own declaration, or else the standard one, or else a guess."""
    for metric in declared:
        if metric.name == name:
            return metric
    if standard := STANDARD_METRICS.get(_without_number(name)):
        return replace(standard, name=name)
    return _guessed_from_name(name)


def place_in_reports(name: str) -> int:
    """Return a sort key that puts a user's own metrics first, and the standard ones in order."""
    standard_name = _without_number(name)
    if standard_name not in STANDARD_METRICS:
        return -1
    return list(STANDARD_METRICS).index(standard_name)


def _without_number(name: str) -> str:
    """Turn `c2_pf`, the second capacitor of an array, into `c_pf`."""
    return re.sub(r"^([cr])\d+_", r"\1_", name)


def _guessed_from_name(name: str) -> Metric:
    unit = unit_of(name).symbol
    for better, pattern in _GUESSES.items():
        if re.fullmatch(pattern, name):
            return Metric(name, unit, better=better)
    return Metric(name, unit)
