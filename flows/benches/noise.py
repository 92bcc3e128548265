"""Noise, referred to the input, and the noise efficiency factor."""

import math

import numpy as np
from scipy.constants import Boltzmann, elementary_charge, zero_Celsius

from ecg2gds.flows.benches.bench import Bench, DeviceUnderTest, Measurement
from ecg2gds.flows.benches.curves import rms_in_band
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results
from ecg2gds.flows.specs.hints import ECG_BAND_HZ

_NEF_BANDWIDTHS = 100  # The NEF counts the noise up to this many times the upper corner.
# The sweep ends at the first of these that is high enough, since a front end's netlist is slow.
_SWEEP_ENDS_HZ = (1e5, 1e6, 1e10)


def noise(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """Measure the input-referred noise and, unless the design is an op-amp, its NEF.

    It must run after `response` and `operating_point`, whose gain and current it needs.
    """

    def measure(results: Results, earlier: Measurement) -> Measurement:
        frequency_hz = results["noise"]["frequency"]
        density = results["noise"]["onoise_spectrum"] / signal_gain(rig, earlier)
        metrics = {"noise_uvrms": rms_in_band(frequency_hz, density, *rig.noise_band_hz) * 1e6}
        if not rig.is_op_amp:
            known = earlier.metrics
            bandwidth_hz = known["f_high_hz"]
            nef_band_hz = (ECG_BAND_HZ[0], _NEF_BANDWIDTHS * bandwidth_hz)
            total_v = rms_in_band(frequency_hz, density, *nef_band_hz)
            current_ua = known["supply_current_ua"] - known.get("right_leg_supply_ua", 0)
            metrics["nef"] = efficiency_factor(
                total_v, current_ua * 1e-6, bandwidth_hz, earlier.temperature_c
            )
            _, band_end_hz = rig.noise_band_hz
            metrics["in_band_nef"] = efficiency_factor(
                metrics["noise_uvrms"] * 1e-6, current_ua * 1e-6, band_end_hz, earlier.temperature_c
            )
        curves = {
            "noise": (frequency_hz, density),
            "noise_band": (np.array(rig.noise_band_hz), np.zeros(2)),  # for the plot to shade
        }
        return Measurement(metrics, curves)

    needed_hz = 2 * _NEF_BANDWIDTHS * rig.band_hz[1]  # A process corner may double the bandwidth.
    end_hz = next((hz for hz in _SWEEP_ENDS_HZ if hz >= needed_hz), _SWEEP_ENDS_HZ[-1])
    analysis = Analysis(f"noise v(out) vsignal dec 20 0.01 {end_hz:g}", (), "vsignal", until=end_hz)
    circuit = rig.driven("noise", dut)
    return Bench("noise", circuit, {"noise": analysis}, measure, lumped=rig.is_large)


def signal_gain(rig: Rig, earlier: Measurement) -> float:
    """Return the gain that refers output noise to the input. An op-amp is wired as a follower."""
    return 1 if rig.is_op_amp else earlier.gain


def efficiency_factor(
    noise_v: float, current_a: float, bandwidth_hz: float, temperature_c: float
) -> float:
    """Return the NEF: the noise, over that of one bipolar transistor at the same current."""
    kt = Boltzmann * (zero_Celsius + temperature_c)
    return noise_v * math.sqrt(
        2 * abs(current_a) / (math.pi * kt / elementary_charge * 4 * kt * bandwidth_hz)
    )
