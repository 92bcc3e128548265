"""The sentences in which a datasheet says what its figures assume."""

from collections.abc import Iterator

from ecg2gds.flows.report.evidence import Evidence
from ecg2gds.flows.results.run_result import RunResult
from ecg2gds.pdk.models import PROCESS_CORNERS
from ecg2gds.pdk.statistics import MIM_PERCENT_UM, RESISTOR_PERCENT_UM

_MOST_NETS_NAMED = 8


def assumptions(result: RunResult, evidence: Evidence) -> Iterator[str]:
    """Yield the assumptions that apply to this run, a paragraph at a time."""
    if not result.has_benches:
        yield "No bench was run. The verdict is that of DRC and LVS, and of any limit on the size."
    elif result.post_layout:
        yield from _simulation_assumptions(result, evidence)
        yield from _variation_assumptions(result, evidence)
    yield "Nothing here has been measured on silicon. This is not a medical device."


def _simulation_assumptions(result: RunResult, evidence: Evidence) -> Iterator[str]:
    plan, settings = evidence.plan, evidence.settings
    yield (
        f"Unless a figure says otherwise: typical corner, {settings.temperature_c:g} °C, no "
        "mismatch. Both netlists run on the same benches."
    )
    yield from plan.method
    yield (
        "The foundry's models are used, with these changes: resistors make thermal noise, the MIM "
        "is linear, and a transistor wider than 100 µm is binned by its fingers. Flicker noise is "
        "as extracted. Only the corners and the stress tests use the foundry's worst case."
    )
    yield (
        "Extraction gives the resistance and capacitance of wires at their typical values, the "
        "junction of each drain and source, and each well as a diode. It gives no inductance, "
        "substrate resistance, stress or well proximity, and no package."
    )
    yield (
        f"ngspice runs with gmin {settings.gmin_s:g} S, abstol {settings.abstol_a:g} A and "
        f"reltol {settings.reltol:g}."
    )
    if plan.lumping_ohm:
        yield (
            f"For the benches, up to {plan.lumping_ohm:g} Ω of wire is shorted into each node, and "
            "a net's capacitance lies on one of its nodes. The extracted netlist on disk is not "
            "simplified."
        )
    if nets := plan.teraohm_nets:
        paths = ", ".join(nets[:_MOST_NETS_NAMED]).replace("__", "/")
        if len(nets) > _MOST_NETS_NAMED:
            paths += f" and {len(nets) - _MOST_NETS_NAMED} more nets that only leakage holds"
        yield f"For the benches, the wires of {paths} have no resistance."
    if lumped := evidence.after.lumped:
        yield (
            "These benches leave out the resistance of wires, and keep all capacitance and "
            f"junctions: {', '.join(lumped)}."
        )
    if result.ecg_tests:
        yield (
            "For the recorded ECG, each electrode is 2 kΩ in series with 1 MΩ ∥ 50 nF, and has no "
            "half-cell offset. A further electrode goes to the right-leg driver, or else to the "
            "reference. Mains couples 0.1 µA peak at 50 Hz into the body. Transients include no "
            "device noise."
        )
        yield (
            "In the ECG tests, the leg's electrode counts as a lead. The figure of the common-mode "
            "transient is twice the farthest excursion from rest. The baseline is read from 20 to "
            "200 ms after the end of the impulse."
        )


def _variation_assumptions(result: RunResult, evidence: Evidence) -> Iterator[str]:
    if (result.corners or result.monte_carlo) and evidence.plan.lumping_ohm:
        yield "Corners and Monte Carlo leave out the resistance of wires."
    if corners := result.corners:
        passives = "; ".join(
            f"{name} has {corner.resistor} resistors and {corner.capacitor} capacitors"
            for name, corner in PROCESS_CORNERS.items()
        )
        temperatures = ", ".join(f"{celsius:g}" for celsius in corners.spec.temperatures_c)
        yield (
            f"Corners are five processes at {temperatures} °C, with the supply nominal and "
            f"{corners.spec.supply_tolerance_percent:g} % off each way: {passives}. A reference "
            "follows the supply; a bias current and the wiring do not vary."
        )
    if result.monte_carlo:
        yield (
            "Monte Carlo draws the foundry's global variation of transistors, resistors and MIMs, "
            "and its threshold and current-factor mismatch. The supply, temperature, wiring and "
            "diodes do not vary, and there is no gradient across the die."
        )
        yield (
            "The foundry's models have no mismatch for passives. Here a pair of poly resistors "
            f"differs by a sigma of {RESISTOR_PERCENT_UM:g} %·µm over the square root of one "
            "resistor's area. The model file gives that figure in a comment for ppolyf_u. A pair "
            "of MIMs differs by "
            f"{MIM_PERCENT_UM:.2f} %·µm, which is the manual's 1 % at 1 pF read as three sigma."
        )
