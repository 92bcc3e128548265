"""The pins, limits and paper of `three_opamp`."""

from ecg2gds.cells.front_ends.three_opamp import ThreeOpamp, three_opamp
from ecg2gds.flows import Design, FrontEndHints, Limit, Paper, Pins

_OP_AMPS = ("first/otan", "first/otap", "second/ota")


def hints(p: ThreeOpamp) -> FrontEndHints:
    return FrontEndHints(
        gain=10 ** (p.gain_db / 20),
        band_hz=(0, p.f_high_hz),
        loops={op_amp: f"{op_amp}/diode" for op_amp in _OP_AMPS},
    )


def limits(p: ThreeOpamp) -> list[Limit]:
    return [
        Limit.within("gain_db", p.gain_db, 0.5),
        Limit.around("f_high_hz", p.f_high_hz, 10),
        Limit("cmrr_1hz_db", low=141.61, in_yield=False),
        Limit("cmrr_db", low=100),
    ]


design = Design(
    three_opamp,
    pins=lambda p: Pins(electrodes=("inp", "inn"), bias_ua={"bias": p.bias_na / 1e3}),
    hints=hints,
    limits=limits,
    notes=["Voltages count from vss, so the ground of the dual supply is ref."],
    paper=Paper(
        'Jyoti Dangi and R. C. Gurjar, "An ECG Instrumentation Amplifier with Improved CMRR and '
        'Gain Using .18 µm Technology"',
        {"gain_db": "54.83", "f_high_hz": "223", "cmrr_1hz_db": "141.61"},
    ),
)
