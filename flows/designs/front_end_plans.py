"""The benches and limits of the front ends."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from ecg2gds.cells.front_ends import micropower, six_lead, wearable
from ecg2gds.cells.front_ends.three_opamp import ThreeOpamp
from ecg2gds.cells.front_ends.two_electrode import TwoElectrode
from ecg2gds.cells.params import Params
from ecg2gds.cells.stages.sizing import linear
from ecg2gds.flows.benches import ecg_tests, recovery, right_leg
from ecg2gds.flows.benches.bench import Bench, DeviceUnderTest, Plan, Reach
from ecg2gds.flows.benches.clocked import Switched
from ecg2gds.flows.benches.coupled import offset_tolerance, square_wave, swing
from ecg2gds.flows.benches.ecg import ecg, six_leads
from ecg2gds.flows.benches.large_signal import distortion, transfer
from ecg2gds.flows.benches.loops import BODY_F, loops
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.designs import papers
from ecg2gds.flows.designs.amplifier_plans import SMALL_SIGNAL, plan_on
from ecg2gds.flows.ecg.ecg_file import EcgFile
from ecg2gds.flows.ecg.limits import ECG_TESTS
from ecg2gds.flows.ecg.records import limb_leads, one_lead
from ecg2gds.flows.runtime.cache import digest
from ecg2gds.flows.specs.spec import Limit, Spec

_FAITHFUL = (Limit("ecg_correlation", low=0.99), Limit("ecg_beats_lost", high=0))
_STABLE = Limit("loop_margin_deg", low=45)
_LOOPS = (
    "Each op-amp's loop gain is measured at its inverting input, on the body model, with the "
    "other loops closed."
)
_RIGHT_LEG = (loops, partial(loops, body_f=BODY_F), right_leg.leg_off)
_RIGHT_LEG_OFF = (
    "For cmrr_db the right-leg driver only sets the DC level. For mains_off_mv its electrode is "
    "on the reference instead."
)


def front_end_plan(p: Params, supply_v: float, record: EcgFile | None) -> Plan | None:
    match p:
        case TwoElectrode():
            return _two_electrode(p, supply_v, record)
        case ThreeOpamp():
            return _three_opamp(p, supply_v, record)
        case wearable.Wearable():
            return _wearable(p, supply_v, record)
        case six_lead.SixLead():
            return _six_lead(p, supply_v, record)
        case micropower.Micropower():
            return _micropower(p, supply_v, record)
    return None


def _front_end(
    rig: Rig,
    benches: Iterable[Callable[[Rig, DeviceUnderTest], Bench]],
    record: EcgFile | None,
    spec: Spec,
    *method: str,
    tests: Iterable[Callable[[Rig, DeviceUnderTest], Bench]] = ecg_tests.BENCHES,
) -> Plan:
    """Every front end amplifies a recorded ECG, and takes the ECG tests."""
    if len(rig.outputs) > 1:
        leads = limb_leads(record)
        recorded = partial(six_leads, leads=leads)
    else:
        leads = {"": one_lead(record)}
        recorded = partial(ecg, record=leads[""])
    plan = plan_on(
        rig,
        (*SMALL_SIGNAL, *benches, *tests, recorded),
        replace(spec, limits=(*spec.limits, *_FAITHFUL), ecg_tests=ECG_TESTS),
        *method,
    )
    return replace(plan, stimulus=digest([(name, r.digest) for name, r in leads.items()]))


def _within_db(metric: str, wanted_db: float, tolerance_db: float) -> Limit:
    return Limit(metric, round(wanted_db - tolerance_db, 6), round(wanted_db + tolerance_db, 6))


def _two_electrode(p: TwoElectrode, supply_v: float, record: EcgFile | None) -> Plan:
    limits = (
        Limit("gain_5khz_db", low=40),
        Limit("cm_gain_db", high=-30),
        Limit("supply_current_ua", high=20),
        Limit("output_dc_v", 0.75, 1.05),
    )
    return _front_end(
        Rig(supply_v, p.bias_ua, bias_flows_in=True),
        (transfer, distortion),
        record,
        Spec(limits, paper=papers.ZHU),
        "The amplifier is open-loop: it has no feedback loop to be unstable.",
    )


def _three_opamp(p: ThreeOpamp, supply_v: float, record: EcgFile | None) -> Plan:
    limits = (
        _within_db("gain_db", p.gain_db, 0.5),
        Limit.around("f_high_hz", p.f_high_hz, 10),
        Limit("cmrr_1hz_db", low=141.61, in_yield=False),
        Limit("cmrr_db", low=100),
    )
    return _front_end(
        Rig(
            supply_v,
            p.bias_na / 1e3,
            bias_flows_in=True,
            gain=linear(p.gain_db),
            band_hz=(0, p.f_high_hz),
        ),
        (loops, transfer, distortion, square_wave),
        record,
        Spec((*limits, _STABLE), paper=papers.DANGI),
        _LOOPS,
        "Voltages count from vss, so the ground of the dual supply is ref.",
    )


def _wearable(p: wearable.Wearable, supply_v: float, record: EcgFile | None) -> Plan:
    gain = linear(p.gain_db)
    rig = Rig(
        supply_v,
        p.bias_na / 1e3,
        gain=gain,
        band_hz=(p.f_low_hz, p.f_high_hz),
        noise_band_hz=(0.1, 250),
        right_leg_bias="leg_bias",
    )
    mismatched = partial(
        right_leg.leg_on,
        resistors_kohm={
            ("midp", "first__fp"): wearable.FEEDBACK_KOHM,
            ("midp", "right_leg__mean"): wearable.SENSE_KOHM,
        },
        capacitors_pf=[("midp", "second__sump", wearable.SECOND_GAIN * wearable.SECOND_PF)],
    )
    offsets = partial(
        offset_tolerance, nets=("midp", "midn"), largest_v=supply_v * wearable.SECOND_GAIN / gain
    )
    limits = (
        _within_db("gain_db", p.gain_db, 0.5),
        Limit.around("f_low_hz", p.f_low_hz, 10),
        Limit.around("f_high_hz", p.f_high_hz, 10),
        Limit("noise_uvrms", high=3.70),
        Limit("power_uw", high=3.96),
        Limit("capacitance_pf", high=math.nextafter(1000, 0)),
        Limit("drl_cmrr_db", low=137.98),
    )
    return _front_end(
        rig,
        (*_RIGHT_LEG, mismatched, swing, offsets, distortion, square_wave),
        record,
        Spec((*limits, _STABLE), paper=papers.LIU),
        _LOOPS,
        _RIGHT_LEG_OFF,
        "For drl_cmrr_db, one electrode, one feedback resistor and one averaging resistor "
        "are 1 % off. For drl_cmrr_mim_db, so is one input capacitor.",
    )


def _six_lead(p: six_lead.SixLead, supply_v: float, record: EcgFile | None) -> Plan:
    filters = [
        (f"{channel}__centred", f"{channel}__low_pass__held", f"{channel}__smooth")
        for channel in ("channel1", "channel3")
    ]
    switched = Switched(p.clock_hz, filters)
    rig = Rig(
        supply_v,
        level_v=six_lead.CENTRE_V * supply_v / six_lead.SUPPLY_V,
        gain=linear(p.gain_db),
        band_hz=(p.f_low_hz, p.f_high_hz),
        nodes={"la": "inp", "ra": "inn", "ll": "inl", "lead1": "out", "lead3": "out2"},
        right_leg_bias="leg_bias",
        is_large=True,
        unclocked=switched.add_equivalent,
    )
    limits = (
        Limit("width_um", p.width_um, p.width_um),
        Limit("height_um", p.height_um, p.height_um),
        *(_within_db(metric, p.gain_db, 0.3) for metric in ("gain_db", "gain_lead3_db")),
        Limit.around("f_low_hz", p.f_low_hz, 20),
        Limit.around("f_high_hz", p.f_high_hz, 10),
        Limit("output_dc_v", 1.9, 2.1),
        Limit("output_min_v", high=0.2),
        Limit("output_max_v", low=4.0),
        Limit("cmrr_db", low=90),
        Limit("clock_gap_ns", low=0.1),
        Limit("right_leg_current_ua", high=10),
        Limit("equivalent_error_percent", high=5),
    )
    offsets = partial(
        offset_tolerance,
        nets=("channel1__amplified",),
        largest_v=six_lead.CENTRE_V * supply_v / six_lead.SUPPLY_V / six_lead.FIRST_GAIN,
    )
    benches = (
        *_RIGHT_LEG,
        right_leg.leg_on,
        right_leg.leg_fault,
        swing,
        offsets,
        distortion,
        switched.step,
    )
    return _front_end(
        rig,
        benches,
        record,
        Spec((*limits, _STABLE), paper=papers.ROWLANDS),
        "The upper corner, output level and clock gap come from a transient with the clock "
        "running, and are the worse channel's.",
        "In all other benches the clock is stopped, and a resistor stands in for each "
        "switched capacitor. Its thermal noise is the filter's kT/C; "
        "equivalent_error_percent checks its corner against the clocked one.",
        _LOOPS,
        _RIGHT_LEG_OFF,
        "Supply current and NEF are those of both channels and what they share, with the "
        "clock stopped.",
    )


def _micropower(p: micropower.Micropower, supply_v: float, record: EcgFile | None) -> Plan:
    rig = Rig(
        supply_v,
        gain=micropower.GAIN,
        band_hz=(micropower.F_LOW_HZ, p.f_high_hz),
        right_leg_bias="leg_tail",
        right_leg_feeds=("right_leg__diode", "gatep", "floatn", "right_leg__stackp", "rl"),
        further_loops={
            "first": ("first__sumn", "mid"),
            "first__tail": ("first__common", "first__ntail"),
        },
    )
    in_yield = (Limit("gain_db", 39, 41), Limit("f_low_hz", high=0.05), Limit("f_high_hz", low=150))
    typical = (
        Limit("noise_uvrms", high=1.5),
        Limit("power_uw", high=2),
        Limit("nef", high=3.5),
        Limit("thd_percent", high=1),
        Limit("startup_s", high=1),
        Limit("area_um2", high=250_000),
        _STABLE,
    )
    limits = (
        *(replace(limit, at_corners=False) for limit in in_yield),
        *(replace(limit, at_corners=False, in_yield=False) for limit in typical),
        *(
            replace(limit, in_yield=test.name == "common mode")
            for test in ECG_TESTS
            for limit in test.limits
        ),
    )
    tests = (
        ecg_tests.small_signal,
        partial(ecg_tests.common_mode, reach=Reach.MONTE_CARLO),
        partial(ecg_tests.dynamic_range, thd_metric="thd_percent"),
        ecg_tests.impulse,
    )
    plan = _front_end(
        rig,
        (*_RIGHT_LEG, right_leg.leg_on, swing, recovery.offset_by_gain, recovery.start_up),
        record,
        Spec(limits, temperatures_c=(10, 37, 50)),
        _LOOPS,
        _RIGHT_LEG_OFF,
        "thd_percent is the worst of the range test: 5 mV peak, on no offset and on ±300 mV.",
        f"For startup_s, reset_n is low for {recovery.RESET_S:g} s after power-on and after the "
        f"overload. The trace is usable once it stays within {recovery.USABLE_MV:g} mV of a 1 "
        "mV sine.",
        tests=tests,
    )
    return replace(plan, teraohm_nets=("first__sumn", "first__sump", "first__feedback__joint"))
