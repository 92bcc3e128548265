"""The limits of the ECG tests.

They derive from IEC 60601-2-25 and AAMI EC11 through secondary sources.
"""

from ecg2gds.flows.specs.limit import Limit
from ecg2gds.flows.specs.spec import EcgTest

ECG_TESTS = (
    EcgTest("noise", "51 kΩ ∥ 47 nF in every lead", (Limit("lead_noise_uvpp", high=30),)),
    EcgTest("range", "±5 mV on ±300 mV DC", (Limit("range_error_percent", high=10),)),
    EcgTest(
        "input impedance",
        "620 kΩ ∥ 4.7 nF in each lead in turn, at 0.67 and 40 Hz",
        (Limit("impedance_loss_percent", high=20),),
    ),
    EcgTest(
        "common mode",
        "10 Vrms at 50 and 60 Hz behind 200 pF, with 51 kΩ ∥ 47 nF in each lead in turn",
        (
            Limit("common_mode_ac_mvpp", high=1),
            Limit("common_mode_mvpp", high=1),
            Limit("common_mode_headroom_v", low=0),
        ),
    ),
    EcgTest(
        "response",
        "0.67 to 150 Hz, against 10 Hz",
        (
            Limit("passband_error_percent", high=10),
            Limit("upper_rise_percent", high=10),
            Limit("upper_drop_percent", high=30),
        ),
    ),
    EcgTest(
        "impulse",
        "3 mV for 100 ms",
        (Limit("impulse_shift_mv", high=0.1), Limit("impulse_slope_mv_per_s", high=0.3)),
    ),
    EcgTest(
        "DC lead current",
        "all electrodes on the body",
        (Limit("input_current_ua", high=0.1), Limit("electrode_current_ua", high=1)),
    ),
)
