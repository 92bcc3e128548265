"""What the right-leg driver does to mains interference, and what it can drive into a fault."""

import math
from collections.abc import Mapping

import numpy as np

from ecg2gds.flows.benches.bench import MAINS_HZ, Bench, DeviceUnderTest, Measurement, Reach, inner
from ecg2gds.flows.benches.body import MAINS_PEAK_A, on_body
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results

MISMATCH = 0.01
_AT_MAINS = f"ac lin 1 {MAINS_HZ:g} {MAINS_HZ:g}"
_OPPOSING_V = 0.5


def leg_off(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """The leg's electrode is on the reference."""

    def measure(results: Results, _: Measurement) -> Measurement:
        return Measurement({"mains_off_mv": abs(results["ac"]["inn"][0]) * MAINS_PEAK_A * 1e3})

    circuit = on_body(rig, "right leg off", dut, leg_is_driven=False)
    return Bench(
        "leg_off", circuit, {"ac": Analysis(_AT_MAINS, ("v(inn)",), "imains")}, measure, lumped=True
    )


def leg_on(
    rig: Rig,
    dut: DeviceUnderTest,
    resistors_kohm: Mapping[tuple[str, str], float],
    capacitors_pf: Mapping[tuple[str, str], float],
) -> Bench:
    """It follows `leg_off` and `response`. One electrode is 1 % off, and so are the named parts.

    The capacitors' mismatch is tried apart, after the resistors'.
    """

    def measure(results: Results, earlier: Measurement) -> Measurement:
        off_mv = earlier.metrics["mains_off_mv"]
        on_mv = abs(results["resistors"]["inn"][0]) * MAINS_PEAK_A * 1e3
        metrics = {"mains_on_mv": on_mv, "drl_benefit_db": 20 * math.log10(off_mv / on_mv)}
        for name, metric in (("resistors", "drl_cmrr_db"), ("capacitors", "drl_cmrr_mim_db")):
            if name in results:
                out_mv = (
                    max(abs(results[name][node][0]) for node in rig.outputs) * MAINS_PEAK_A * 1e3
                )
                metrics[metric] = earlier.metrics["gain_db"] - 20 * math.log10(out_mv / off_mv)
        return Measurement(metrics)

    circuit = on_body(rig, "right leg on", dut, mismatch=MISMATCH)
    for index, (ends, r_kohm) in enumerate(resistors_kohm.items()):
        circuit.R(f"mismatch{index}", *map(inner, ends), r_kohm * 1e3 * (1 - MISMATCH) / MISMATCH)
    for index, (first, second) in enumerate(capacitors_pf):
        circuit.C(f"mismatch{index}", inner(first), inner(second), 0)
    vectors = ("v(inn)", *(f"v({node})" for node in rig.outputs))
    analyses = {"resistors": Analysis(_AT_MAINS, vectors, "imains")}
    if added := [
        f"alter cmismatch{n}={pf * MISMATCH:g}p" for n, pf in enumerate(capacitors_pf.values())
    ]:
        analyses["capacitors"] = Analysis(_AT_MAINS, vectors, "imains", prepare=(*added,))
    return Bench("leg_on", circuit, analyses, measure, lumped=rig.is_large)


def leg_fault(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """The electrode is on each rail in turn, and the inputs are held so that the driver opposes."""

    def measure(results: Results, _: Measurement) -> Measurement:
        currents_a = np.abs([found["vfault"][0] for found in results.values()])
        return Measurement({"right_leg_current_ua": float(currents_a.max()) * 1e6})

    circuit = rig.powered("right leg shorted", dut)
    circuit.V("fault", "rl", circuit.gnd, 0)
    for node in rig.inputs:
        circuit.R(node, node, "reference", 1e3)
    analyses = {
        name: Analysis(
            "op",
            ("i(vfault)",),
            prepare=(
                f"alter vfault dc={rail_v:g}",
                f"alter vreference dc={rig.reference_v + side * _OPPOSING_V:g}",
            ),
        )
        for name, rail_v, side in (("low", 0, -1), ("high", rig.supply_v, 1))
    }
    return Bench("leg_fault", circuit, analyses, measure, lumped=True, reach=Reach.CORNERS)
