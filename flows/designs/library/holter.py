"""The pins, benches and limits of `holter`."""

from ecg2gds.cells.front_ends.holter import GAIN, SUPPLY_V, Holter, holter
from ecg2gds.flows import ECG_TESTS, Design, FrontEndHints, Limit, Pins, StandardBench

_HIGH_PASS_UF = 22.0
_LOW_PASS_UF = 0.0022
_BAND_HZ = (0.028, 350.0)
_IN_EACH_CHANNEL = ("first/otan", "first/otap", "difference", "last")


def pins(p: Holter) -> Pins:
    suffixes = ("",) if p.leads == 1 else ("_1", "_3")
    capacitors_uf = {}
    for suffix in suffixes:
        capacitors_uf[f"c1p{suffix} c1n{suffix}"] = _HIGH_PASS_UF
        capacitors_uf[f"c2a{suffix} c2b{suffix}"] = _HIGH_PASS_UF
        capacitors_uf[f"c2b{suffix} vss"] = _LOW_PASS_UF
    return Pins(
        electrodes=("inp", "inn") if p.leads == 1 else ("la", "ra", "ll"),
        output="out" if p.leads == 1 else ("lead1", "lead3"),
        right_leg="rl",
        lead_off="lead_off",
        capacitors_uf=capacitors_uf,
        load_pf=100,
        load_kohm=1000,
    )


def hints(p: Holter) -> FrontEndHints:
    channels = ("channel",) if p.leads == 1 else ("channel1", "channel3")
    op_amps = [f"{channel}/{op_amp}" for channel in channels for op_amp in _IN_EACH_CHANNEL]
    return FrontEndHints(
        gain=GAIN,
        band_hz=_BAND_HZ,
        loops={name: f"{name}/diode" for name in (*op_amps, "buffer", "right_leg")},
        is_large=True,
    )


def limits(p: Holter) -> list[Limit]:
    typical_ua, most_ua = (10, 15) if p.leads == 1 else (18, 27)
    size = [Limit("area_um2", high=250_000)]
    if p.leads == 6:
        size = [Limit("width_um", high=870), Limit("height_um", high=500)]
        size.append(Limit("gain_lead3_db", 39, 41))
    return [
        Limit("gain_db", 39, 41),
        Limit("f_low_hz", high=0.05),
        Limit("f_high_hz", 150, 500, varied=(150, None)),
        Limit("noise_uvrms", high=1.5, at_corners=False, in_yield=False),
        Limit("supply_current_ua", high=typical_ua, varied=(None, most_ua)),
        Limit("cmrr_db", low=100, varied=(80, None)),
        Limit("electrode_offset_mv", low=500, varied=(300, None)),
        Limit("output_dc_v", 1.55, 1.75, at_corners=False, in_yield=False),
        Limit("output_error_mv", -100, 100, varied=(-300, 300)),
        Limit("loop_margin_deg", low=60, varied=(45, None)),
        Limit("startup_s", high=2, varied=(None, 3)),
        Limit("recovery_s", high=1, varied=(None, 2)),
        Limit("lead_off_s", high=1, varied=(None, 2)),
        Limit("right_leg_current_ua", high=10),
        *size,
        *(limit for test in ECG_TESTS for limit in test.limits),
    ]


design = Design(
    holter,
    supply_v=SUPPLY_V,
    pins=pins,
    hints=hints,
    benches=[
        StandardBench.offset_by_gain([300]),
        StandardBench.larger_offsets([500]),
        StandardBench.output_centring(),
        StandardBench.swing_until_restore(),
        StandardBench.power_on(offset_v=0.3),
        StandardBench.bump(-0.3),
    ],
    on_every_die=[
        *("offset", "loops", "right_leg_loop", "leg_fault"),
        *("ecg_small_signal", "ecg_common_mode"),
    ],
    limits=limits,
    min_yield_percent=99,
)
