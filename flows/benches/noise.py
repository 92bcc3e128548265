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

# Where the sweep may end. It is kept short, since a front end's netlist is large.
_ENDS_HZ = (1e5, 1e6, 1e10)


def noise(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """It follows the `response` and `operating_point` benches, whose gain and current it needs."""

    def measure(results: Results, earlier: Measurement) -> Measurement:
        known, f = earlier.metrics, results["noise"]["frequency"]
        gain = 1 if rig.is_op_amp else 10 ** (known["gain_db"] / 20)
        density = results["noise"]["onoise_spectrum"] / gain
        metrics = {"noise_uvrms": rms_in_band(f, density, *rig.noise_band_hz) * 1e6}
        if not rig.is_op_amp:
            total_v = rms_in_band(f, density, ECG_BAND_HZ[0], 100 * known["f_high_hz"])
            current_ua = known["supply_current_ua"] - known.get("right_leg_supply_ua", 0)
            metrics["nef"] = efficiency_factor(
                total_v, current_ua * 1e-6, known["f_high_hz"], earlier.temperature_c
            )
        return Measurement(
            metrics,
            {"noise": (f, density), "noise_band": (np.array(rig.noise_band_hz), np.zeros(2))},
        )

    # The NEF needs a hundred times the bandwidth, and a corner may double that.
    highest_hz = next((hz for hz in _ENDS_HZ if hz >= 200 * rig.band_hz[1]), _ENDS_HZ[-1])
    analysis = Analysis(
        f"noise v(out) vsignal dec 20 0.01 {highest_hz:g}", (), "vsignal", highest_hz
    )
    return Bench(
        "noise", rig.driven("noise", dut), {"noise": analysis}, measure, lumped=rig.is_large
    )


def efficiency_factor(
    noise_v: float, current_a: float, bandwidth_hz: float, temperature_c: float
) -> float:
    kt = Boltzmann * (zero_Celsius + temperature_c)
    return noise_v * math.sqrt(
        2 * abs(current_a) / (math.pi * kt / elementary_charge * 4 * kt * bandwidth_hz)
    )
