"""What the right-leg driver does to mains interference, and what it can drive into a fault."""

import math
from collections.abc import Mapping

from ecg2gds.flows.benches.analyses import ac_at, dc_sweep, voltages
from ecg2gds.flows.benches.bench import (
    MAINS_HZ,
    Bench,
    Coverage,
    DeviceUnderTest,
    Measurement,
    inner,
)
from ecg2gds.flows.benches.body import MAINS_PEAK_A, on_body
from ecg2gds.flows.benches.curves import largest
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results, Vectors

_MISMATCH = 0.01
_INPUT_SHIFT_V = 0.5  # enough to take the driver to its rail


def leg_off(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """Measure the mains voltage at the inputs with the leg's electrode on the reference."""

    def measure(results: Results, _: Measurement) -> Measurement:
        return Measurement({"mains_off_mv": _mains_mv(results["ac"], "inn")})

    circuit = on_body(rig, "right leg off", dut, leg_is_driven=False)
    analysis = Analysis(ac_at(MAINS_HZ), voltages("inn"), "imains")
    return Bench("leg_off", circuit, {"ac": analysis}, measure, lumped=True)


def leg_on(
    rig: Rig,
    dut: DeviceUnderTest,
    resistors_kohm: Mapping[tuple[str, str], float],
    capacitors_pf: Mapping[tuple[str, str], float],
) -> Bench:
    """Measure the rejection of mains with the leg driven. It needs `leg_off` and `response`.

    One electrode is 1 % off, and so is each of the resistors, which are named by their two nets.
    A second analysis puts the capacitors 1 % off as well.
    """

    def measure(results: Results, earlier: Measurement) -> Measurement:
        off_mv = earlier.metrics["mains_off_mv"]
        on_mv = _mains_mv(results["resistors"], "inn")

        def cmrr_db(run: Vectors) -> float:
            output_mv = max(_mains_mv(run, output) for output in rig.outputs)
            return earlier.metrics["gain_db"] - 20 * math.log10(output_mv / off_mv)

        metrics = {
            "mains_on_mv": on_mv,
            "drl_benefit_db": 20 * math.log10(off_mv / on_mv),
            "drl_cmrr_db": cmrr_db(results["resistors"]),
        }
        if capacitors_pf:
            metrics["drl_cmrr_mim_db"] = cmrr_db(results["capacitors"])
        return Measurement(metrics)

    circuit = on_body(rig, "right leg on", dut, mismatch=_MISMATCH)
    for index, ((first, second), r_kohm) in enumerate(resistors_kohm.items()):
        parallel_ohm = r_kohm * 1e3 * (1 - _MISMATCH) / _MISMATCH
        circuit.R(f"mismatch{index}", inner(first), inner(second), parallel_ohm)
    add_capacitance = []
    for index, ((first, second), c_pf) in enumerate(capacitors_pf.items()):
        circuit.C(f"mismatch{index}", inner(first), inner(second), 0)
        add_capacitance.append(f"alter cmismatch{index}={c_pf * _MISMATCH:g}p")
    command, vectors = ac_at(MAINS_HZ), voltages("inn", *rig.outputs)
    analyses = {"resistors": Analysis(command, vectors, "imains")}
    if capacitors_pf:
        analyses["capacitors"] = Analysis(
            command, vectors, "imains", prepare=tuple(add_capacitance)
        )
    return Bench("leg_on", circuit, analyses, measure, lumped=rig.is_large)


def _mains_mv(run: Vectors, node: str) -> float:
    """Return the peak voltage that the mains current causes at a node."""
    peak_mv: float = abs(run[node][0]) * MAINS_PEAK_A * 1e3
    return peak_mv


def leg_fault(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """Measure the driver's current with its electrode shorted to each rail in turn.

    The inputs are shifted towards that rail, so that the driver pulls towards the other one.
    """

    def measure(results: Results, _: Measurement) -> Measurement:
        current_a = largest(abs(run["vfault"][0]) for run in results.values())
        return Measurement({"right_leg_current_ua": current_a * 1e6})

    def shorted_to(rail_v: float, inputs_v: float) -> Analysis:
        commands = (f"alter vfault dc={rail_v:g}", f"alter vreference dc={inputs_v:g}")
        approach = dc_sweep("vreference", rig.reference_v, inputs_v, steps=25)
        return Analysis("op", ("i(vfault)",), prepare=commands, approach=approach)

    circuit = rig.powered("right leg shorted", dut)
    circuit.V("fault", "rl", circuit.gnd, 0)
    for node in rig.inputs:
        circuit.R(node, node, "reference", 1e3)
    analyses = {
        "low": shorted_to(0, rig.reference_v - _INPUT_SHIFT_V),
        "high": shorted_to(rig.supply_v, rig.reference_v + _INPUT_SHIFT_V),
    }
    return Bench("leg_fault", circuit, analyses, measure, lumped=True, coverage=Coverage.CORNERS)
