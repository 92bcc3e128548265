"""The pins, benches, limits and paper of `wearable`."""

import math

from ecg2gds.cells.front_ends.wearable import (
    FEEDBACK_KOHM,
    SECOND_GAIN,
    SECOND_PF,
    SENSE_KOHM,
    Wearable,
    wearable,
)
from ecg2gds.flows import Design, FrontEndHints, Limit, Paper, Pins, StandardBench

_OP_AMPS = ("first/otan", "first/otap", "second/ota", "right_leg/ota")


def pins(p: Wearable) -> Pins:
    return Pins(electrodes=("inp", "inn"), right_leg="rl", bias_ua={"bias": p.bias_na / 1e3})


def hints(p: Wearable) -> FrontEndHints:
    return FrontEndHints(
        gain=10 ** (p.gain_db / 20),
        band_hz=(p.f_low_hz, p.f_high_hz),
        noise_band_hz=(0.1, 250),
        loops={op_amp: f"{op_amp}/diode" for op_amp in _OP_AMPS},
    )


def benches(p: Wearable) -> list[StandardBench]:
    first_gain = 10 ** (p.gain_db / 20) / SECOND_GAIN
    with_mismatch = StandardBench.right_leg_driven(
        resistors_kohm={
            ("midp", "first/fp"): FEEDBACK_KOHM,
            ("midp", "right_leg/mean"): SENSE_KOHM,
        },
        capacitors_pf={("midp", "second/sump"): SECOND_GAIN * SECOND_PF},
    )
    return [with_mismatch, StandardBench.offset_by_sweep(("midp", "midn"), 1 / first_gain)]


def limits(p: Wearable) -> list[Limit]:
    return [
        Limit.within("gain_db", p.gain_db, 0.5),
        Limit.around("f_low_hz", p.f_low_hz, 10),
        Limit.around("f_high_hz", p.f_high_hz, 10),
        Limit("noise_uvrms", high=3.70),
        Limit("power_uw", high=3.96),
        Limit("capacitance_pf", high=math.nextafter(1000, 0)),
        Limit("drl_cmrr_db", low=137.98),
    ]


design = Design(
    wearable,
    pins=pins,
    hints=hints,
    benches=benches,
    skip=["leg_fault"],
    limits=limits,
    notes=[
        "For drl_cmrr_db, one electrode, one feedback resistor and one averaging resistor are 1 % "
        "off. For drl_cmrr_mim_db, so is one input capacitor."
    ],
    paper=Paper(
        'Xinze Liu, "Design of a high bandwidth ECG signal low noise amplifier circuit for '
        'wearable devices"',
        {
            "gain_db": "43.98",
            "f_low_hz": "0.101",
            "f_high_hz": "252",
            "noise_uvrms": "3.70",
            "power_uw": "3.96",
            "drl_cmrr_db": "137.98",
            "nef": "14.38",
        },
    ),
)
