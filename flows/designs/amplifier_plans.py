"""What all amplifiers' plans share, and the op-amp's."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from ecg2gds.cells.blocks.miller_ota import MillerOta
from ecg2gds.cells.params import Params
from ecg2gds.flows.benches.bench import Bench, DeviceUnderTest, Plan
from ecg2gds.flows.benches.large_signal import distortion, step, transfer
from ecg2gds.flows.benches.noise import noise
from ecg2gds.flows.benches.noise_sources import noise_sources
from ecg2gds.flows.benches.operating_point import operating_point
from ecg2gds.flows.benches.response import output_resistance, response
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.specs.spec import Limit, Spec

SMALL_SIGNAL = (operating_point, response, noise, noise_sources)
# ngspice needs minutes to order a front end's matrix if every fraction of an ohm is in it.
_LUMPING_OHM = 10.0


def plan_on(
    rig: Rig,
    benches: Iterable[Callable[[Rig, DeviceUnderTest], Bench]],
    spec: Spec,
    *method: str,
) -> Plan:
    bias = f", {rig.bias_ua:g} µA of bias" * bool(rig.bias_ua)
    supplied = (
        f"The benches supply {rig.supply_v:g} V{bias}, inputs at {rig.reference_v:g} V and a 1 pF "
        "load. Noise is taken from {:g} to {:g} Hz.".format(*rig.noise_band_hz)
    )
    plan = Plan(tuple(partial(bench, rig) for bench in benches), spec, (supplied, *method))
    if not rig.gain:
        return plan
    return replace(plan, at_rest=partial(rig.driven, "at rest"), lumping_ohm=_LUMPING_OHM)


def op_amp_plan(p: Params, supply_v: float) -> Plan | None:
    if not isinstance(p, MillerOta):
        return None
    # Long enough to slew 1 V twice, and so to settle a step of a tenth of that.
    current_a = p.bias_ua * min(p.tail_ratio, p.output_ratio) * 1e-6
    settled = partial(step, duration_s=2 * (p.cc_pf + 1) * 1e-12 / current_a)
    return plan_on(
        Rig(supply_v, p.bias_ua, p.polarity == "n", is_op_amp=True),
        (*SMALL_SIGNAL, transfer, distortion, output_resistance, settled),
        Spec((Limit("gain_db", low=80), Limit("phase_margin_deg", low=60))),
        "The phase margin is for unity feedback; the step response confirms it.",
    )
