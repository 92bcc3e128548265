"""A model of the body and its electrodes, with mains interference."""

from collections.abc import Mapping

from PySpice.Spice.Netlist import Circuit

from ecg2gds.flows.benches.bench import MAINS_HZ, DeviceUnderTest
from ecg2gds.flows.benches.rig import Rig, switch_for_ac

MAINS_PEAK_A = 0.1e-6
_SERIES_OHM, _SKIN_OHM, _SKIN_F = 2e3, 1e6, 50e-9


def on_body(
    rig: Rig,
    title: str,
    dut: DeviceUnderTest,
    skin_v: Mapping[str, str] | None = None,
    *,
    leg_is_driven: bool = True,
    mismatch: float = 0,
) -> Circuit:
    """`skin_v` has, by input, an expression for the skin's voltage over the body's.

    The electrode on the leg goes to the driver, or else to the reference. `mismatch` adds to the
    resistances of the electrode on `inp`.
    """
    circuit = rig.powered(title, dut)
    circuit.I("mains", circuit.gnd, "body", f"dc 0 ac 0 sin(0 {MAINS_PEAK_A:g} {MAINS_HZ:g})")
    for node in rig.inputs:
        if skin_v:
            circuit.B(node, f"skin_{node}", "body", v=skin_v[node])
        skin = f"skin_{node}" if skin_v else "body"
        _add_electrode(circuit, skin, node, 1 + mismatch * (node == "inp"))
    if not rig.has_right_leg:
        _add_electrode(circuit, "body", "reference")
        return circuit
    _add_electrode(circuit, "body", "rl" if leg_is_driven else "leg")
    if not leg_is_driven:
        switch_for_ac(circuit, "leg", at_dc="rl", for_ac="reference")
    return circuit


def _add_electrode(circuit: Circuit, skin: str, lead: str, scale: float = 1) -> None:
    circuit.R(f"skin_{lead}", skin, f"gel_{lead}", _SKIN_OHM * scale)
    circuit.C(f"skin_{lead}", skin, f"gel_{lead}", _SKIN_F)
    circuit.R(f"gel_{lead}", f"gel_{lead}", lead, _SERIES_OHM * scale)
