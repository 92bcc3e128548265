"""The papers behind the front ends, and the figures that they print."""

from ecg2gds.flows.specs.spec import Paper

ZHU = Paper(
    'Jiayu Zhu, "A Double-electrodes Amplifier use for Portable ECG Equipment"',
    {
        "gain_5khz_db": "≥ 40",
        "cm_gain_db": "under 30",
        "supply_current_ua": "< 20",
        "output_dc_v": "0.9",
    },
)
DANGI = Paper(
    'Jyoti Dangi and R. C. Gurjar, "An ECG Instrumentation Amplifier with Improved CMRR and Gain '
    'Using .18 µm Technology"',
    {"gain_db": "54.83", "f_high_hz": "223", "cmrr_1hz_db": "141.61"},
)
LIU = Paper(
    'Xinze Liu, "Design of a high bandwidth ECG signal low noise amplifier circuit for wearable '
    'devices"',
    {
        "gain_db": "43.98",
        "f_low_hz": "0.101",
        "f_high_hz": "252",
        "noise_uvrms": "3.70",
        "power_uw": "3.96",
        "drl_cmrr_db": "137.98",
        "nef": "14.38",
    },
)
ROWLANDS = Paper(
    'Rowlands, Rao, James, Lisner and Vanegas, "Design and Fabrication of an ECG Amplifier on '
    'Silicon Using Standard CMOS Process"',
    {
        "gain_db": "57.5",
        "gain_lead3_db": "57.5",
        "f_low_hz": "0.1",
        "f_high_hz": "150",
        "output_dc_v": "2",
        "output_min_v": "0",
        "output_max_v": "4",
        "right_leg_current_ua": "≤ 10",
        "width_um": "870",
        "height_um": "500",
    },
)
