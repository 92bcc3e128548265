"""The pins, benches, limits and paper of `six_lead`."""

from ecg2gds.cells.front_ends.six_lead import (
    CENTRE_V,
    FIRST_GAIN,
    PHASES,
    SUPPLY_V,
    SixLead,
    six_lead,
)
from ecg2gds.flows import Design, FrontEndHints, Limit, Paper, Pins, StandardBench

_CHANNELS = ("channel1", "channel3")
_IN_EACH_CHANNEL = ("first/first", "first/second", "high_pass/ota", "last/ota")
_OP_AMPS = (
    *(f"{channel}/{op_amp}" for channel in _CHANNELS for op_amp in _IN_EACH_CHANNEL),
    "buffer/ota",
    "right_leg/ota",
)


def hints(p: SixLead) -> FrontEndHints:
    return FrontEndHints(
        gain=10 ** (p.gain_db / 20),
        band_hz=(p.f_low_hz, p.f_high_hz),
        loops={op_amp: f"{op_amp}/diode" for op_amp in _OP_AMPS},
        is_large=True,
        clock_hz=p.clock_hz,
        switched_filters=[
            (f"{channel}/centred", f"{channel}/low_pass/held", f"{channel}/smooth")
            for channel in _CHANNELS
        ],
    )


def limits(p: SixLead) -> list[Limit]:
    return [
        Limit("width_um", p.width_um, p.width_um),
        Limit("height_um", p.height_um, p.height_um),
        Limit.within("gain_db", p.gain_db, 0.3),
        Limit.within("gain_lead3_db", p.gain_db, 0.3),
        Limit.around("f_low_hz", p.f_low_hz, 20),
        Limit.around("f_high_hz", p.f_high_hz, 10),
        Limit("output_dc_v", 1.9, 2.1),
        Limit("output_min_v", high=0.2),
        Limit("output_max_v", low=4.0),
        Limit("cmrr_db", low=90),
        Limit("clock_gap_ns", low=0.1),
        Limit("right_leg_current_ua", high=10),
        Limit("equivalent_error_percent", high=5),
    ]


design = Design(
    six_lead,
    supply_v=SUPPLY_V,
    pins=Pins(
        electrodes=("la", "ra", "ll"),
        output=("lead1", "lead3"),
        right_leg="rl",
        clock="clk",
        reference_v=CENTRE_V,
        unconnected="vref",
    ),
    hints=hints,
    benches=[
        StandardBench.offset_by_sweep(["channel1/amplified"], CENTRE_V / SUPPLY_V / FIRST_GAIN),
        StandardBench.clocked_front_end(PHASES.split()),
    ],
    skip=["square"],
    limits=limits,
    notes=[
        "equivalent_error_percent checks the corner with a resistor for the switches against the "
        "clocked one.",
        "Supply current and NEF are those of both channels and what they share, with the clock "
        "stopped.",
    ],
    paper=Paper(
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
    ),
)
