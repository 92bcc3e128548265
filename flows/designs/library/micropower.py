"""The pins, benches and limits of `micropower`."""

from dataclasses import replace

from ecg2gds.cells.front_ends.micropower import F_LOW_HZ, GAIN, Micropower, micropower
from ecg2gds.flows import ECG_TESTS, Design, FrontEndHints, Limit, Pins, StandardBench

# These hold on the typical die and in Monte Carlo.
_IN_YIELD = [
    Limit("gain_db", 39, 41, at_corners=False),
    Limit("f_low_hz", high=0.05, at_corners=False),
    Limit("f_high_hz", low=150, at_corners=False),
]
_TYPICAL_ONLY = [
    replace(limit, at_corners=False, in_yield=False)
    for limit in (
        Limit("noise_uvrms", high=1.5),
        Limit("power_uw", high=2),
        Limit("nef", high=3.5),
        Limit("thd_percent", high=1),
        Limit("startup_s", high=1),
        Limit("area_um2", high=250_000),
        Limit("loop_margin_deg", low=45),
    )
]
# Every ECG test must pass in every corner, and the common-mode test on every die too.
_OF_ECG_TESTS = [
    replace(limit, in_yield=test.name == "common mode")
    for test in ECG_TESTS
    for limit in test.limits
]


def hints(p: Micropower) -> FrontEndHints:
    return FrontEndHints(
        gain=GAIN,
        band_hz=(F_LOW_HZ, p.f_high_hz),
        loops={
            "first": ("first/sumn", "mid"),
            "first/tail": ("first/common", "first/ntail"),
            "second": "second/diode",
            "right_leg": "right_leg/diode",
        },
        right_leg_feeds=("right_leg/diode", "gatep", "floatn", "right_leg/stackp", "rl"),
        teraohm_nets=("first/sumn", "first/sump", "first/feedback/joint"),
    )


design = Design(
    micropower,
    pins=Pins(electrodes=("inp", "inn"), right_leg="rl", reset_n="reset_n"),
    hints=hints,
    benches=[
        StandardBench.offset_by_gain(range(50, 501, 50)),
        StandardBench.common_mode_test(on_every_die=True),
        StandardBench.range_test(thd_metric="thd_percent"),
    ],
    skip=["leg_fault", "distortion", "square"],
    limits=[*_IN_YIELD, *_TYPICAL_ONLY, *_OF_ECG_TESTS],
    temperatures_c=(10, 37, 50),
    notes=["thd_percent is the worst of the range test: 5 mV peak, on no offset and on ±300 mV."],
)
