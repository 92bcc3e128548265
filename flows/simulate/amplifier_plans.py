"""The benches and limits of the op-amp and the front ends."""

from collections.abc import Callable, Iterable
from functools import partial

from ecg2gds.cells.blocks.miller_ota import MillerOta
from ecg2gds.cells.front_ends.two_electrode import TwoElectrode
from ecg2gds.cells.params import Params
from ecg2gds.flows.simulate.bench import Bench, Plan, Rig, Subject
from ecg2gds.flows.simulate.benches.ecg import ecg
from ecg2gds.flows.simulate.benches.large_signal import distortion, step, transfer
from ecg2gds.flows.simulate.benches.noise import noise
from ecg2gds.flows.simulate.benches.operating_point import operating_point
from ecg2gds.flows.simulate.benches.response import output_resistance, response
from ecg2gds.flows.spec import Limit

_EVERY_AMPLIFIER = (operating_point, response, noise, transfer, distortion)
_EVERY_FRONT_END = (Limit("ecg_correlation", low=0.99), Limit("ecg_beats_lost", high=0))


def _plan(
    rig: Rig,
    benches: Iterable[Callable[[Rig, Subject], Bench]],
    limits: tuple[Limit, ...],
    stability: str,
) -> Plan:
    supplied = (
        f"The benches supply {rig.supply_v:g} V, {rig.bias_ua:g} µA of bias, inputs at mid-supply "
        "and a 1 pF load."
    )
    return Plan(tuple(partial(bench, rig) for bench in benches), limits, (supplied, stability))


def amplifier_plan(parameters: Params) -> Plan | None:
    match parameters:
        case TwoElectrode():
            return _plan(
                Rig(parameters.supply_v, parameters.bias_ua, bias_flows_in=True),
                (*_EVERY_AMPLIFIER, ecg),
                (
                    Limit("gain_5khz_db", low=40),
                    Limit("cm_gain_db", high=-30),
                    Limit("supply_current_ua", high=20),
                    Limit("output_dc_v", 0.75, 1.05),
                    *_EVERY_FRONT_END,
                ),
                "The amplifier is open-loop: it has no feedback loop to be unstable.",
            )
        case MillerOta():
            # Long enough to slew 1 V twice, and so to settle a step of a tenth of that.
            current_a = (
                parameters.bias_ua * min(parameters.tail_ratio, parameters.output_ratio) * 1e-6
            )
            settled_s = 2 * (parameters.cc_pf + 1) * 1e-12 / current_a
            return _plan(
                Rig(
                    parameters.supply_v,
                    parameters.bias_ua,
                    parameters.polarity == "n",
                    is_op_amp=True,
                ),
                (*_EVERY_AMPLIFIER, output_resistance, partial(step, duration_s=settled_s)),
                (Limit("gain_db", low=80), Limit("phase_margin_deg", low=60)),
                "The phase margin is for unity feedback; the step response confirms it.",
            )
    return None
