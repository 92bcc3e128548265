"""Which benches an op-amp or a front end gets."""

from collections.abc import Mapping

from ecg2gds.flows.benches import (
    coupled,
    ecg,
    ecg_tests,
    large_signal,
    loops,
    recovery,
    response,
    right_leg,
)
from ecg2gds.flows.benches.lead_off import lead_off
from ecg2gds.flows.benches.noise import noise
from ecg2gds.flows.benches.noise_sources import noise_sources
from ecg2gds.flows.benches.operating_point import operating_point
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.benches.standard_bench import StandardBench
from ecg2gds.flows.ecg.records import Record

# Later benches refer their figures to what these measure.
PREREQUISITES = ("operating_point", "response", "leg_off")

_SMALL_SIGNAL = (
    StandardBench("operating_point", operating_point),
    StandardBench("response", response.response),
    StandardBench("noise", noise),
    StandardBench("noise_sources", noise_sources),
)
_TRANSFER = StandardBench("transfer", large_signal.transfer)
_DISTORTION = StandardBench("distortion", large_signal.distortion)
_LOOPS = "Each loop's gain is measured on the body model, with the other loops closed."
_RIGHT_LEG_OFF = (
    "For cmrr_db the right-leg driver only sets the DC level. For mains_off_mv its electrode is "
    "on the reference instead."
)
_LEAD_OFF = "For lead_off_s, each input in turn is opened, and keeps 1 nF of cable to earth."
_START_UP = (
    f"For startup_s, the reset is low for {recovery.RESET_S:g} s after power-on and after the "
    f"overload. The trace is usable once it stays within {recovery.USABLE_MV:g} mV of a 1 mV sine."
)


def op_amp_benches() -> list[StandardBench]:
    output_resistance = StandardBench("output_resistance", response.output_resistance)
    return [*_SMALL_SIGNAL, _TRANSFER, _DISTORTION, output_resistance]


def front_end_benches(rig: Rig) -> list[StandardBench]:
    """Choose the benches that measure a front end as an amplifier, in the order that they need."""
    benches = list(_SMALL_SIGNAL)
    if rig.loops:
        benches.append(StandardBench("loops", loops.all_loops, {}, _LOOPS))
    if any(name.startswith(loops.RIGHT_LEG) for name in rig.loops):
        benches.append(StandardBench("right_leg_loop", loops.right_leg_loop))
    if rig.has_right_leg:
        benches += [
            StandardBench("leg_off", right_leg.leg_off, {}, _RIGHT_LEG_OFF),
            StandardBench.right_leg_driven(),
            StandardBench("leg_fault", right_leg.leg_fault),
        ]
    is_dc_coupled = rig.band_hz[0] == 0
    if is_dc_coupled:
        benches.append(_TRANSFER)
    else:
        benches += [StandardBench("swing", coupled.swing), StandardBench.offset_by_gain()]
    benches.append(_DISTORTION)
    if rig.loops:
        benches.append(StandardBench("square", coupled.square_wave))
    if rig.has("lead_off"):
        benches.append(StandardBench("lead_off", lead_off, {}, _LEAD_OFF))
    if rig.has("reset_n"):
        benches.append(StandardBench("start_up", recovery.start_up, {}, _START_UP))
    return benches


def ecg_benches(leads: Mapping[str, Record]) -> list[StandardBench]:
    """Return the ECG tests, and the bench that amplifies a recording of one lead or of several."""
    if len(leads) == 1:
        (record,) = leads.values()
        recorded = StandardBench("ecg", ecg.ecg, {"record": record})
    else:
        recorded = StandardBench("ecg", ecg.six_leads, {"leads": leads})
    return [
        StandardBench("ecg_small_signal", ecg_tests.small_signal),
        StandardBench.common_mode_test(),
        StandardBench.range_test(),
        StandardBench("ecg_impulse", ecg_tests.impulse),
        recorded,
    ]
