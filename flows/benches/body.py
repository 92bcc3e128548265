"""A model of the body and its electrodes, with mains interference."""

from collections.abc import Mapping
from typing import NamedTuple

from PySpice.Spice.Netlist import Circuit

from ecg2gds.cells.units import with_prefix
from ecg2gds.flows.benches.bench import MAINS_HZ, DeviceUnderTest
from ecg2gds.flows.benches.rig import Rig, switch_for_ac

MAINS_PEAK_A = 0.1e-6
_GEL_OHM = 2e3
SKIN_OHM = 1e6
_SKIN_F = 50e-9


class Cable(NamedTuple):
    """What lies in each lead: a resistor at the electrode, then a capacitance to earth."""

    series_ohm: float
    to_earth_f: float

    def __str__(self) -> str:
        capacitance = with_prefix(self.to_earth_f, "F") if self.to_earth_f else "no capacitance"
        return f"{capacitance} behind {with_prefix(self.series_ohm, 'Ω')}"


NO_CABLE = Cable(0, 0)


def on_body(
    rig: Rig,
    title: str,
    dut: DeviceUnderTest,
    skin_v: Mapping[str, str] | None = None,
    *,
    leg_is_driven: bool = True,
    mismatch: float = 0,
    leg_node: str = "rl",
    cable: Cable = NO_CABLE,
) -> Circuit:
    """Make the powered circuit, with its inputs on electrodes and mains current into the body.

    `skin_v` has, for each input, a SPICE expression for the skin's voltage above the node `body`.
    The electrode on the leg goes to the right-leg driver, or else to the reference. `mismatch` is
    the share by which the resistances of the electrode on `inp` are too high. `leg_node`
    is where the driven electrode ends, if something is to go between it and the driver.
    """
    circuit = rig.powered(title, dut)
    circuit.I("mains", circuit.gnd, "body", f"dc 0 ac 0 sin(0 {MAINS_PEAK_A:g} {MAINS_HZ:g})")
    for node in rig.inputs:
        skin = "body"
        if skin_v:
            skin = f"skin_{node}"
            circuit.B(node, skin, "body", v=skin_v[node])
        resistance_scale = 1 + mismatch if node == "inp" else 1
        _add_electrode(circuit, skin, node, resistance_scale, cable)
    if not rig.has_right_leg:
        _add_electrode(circuit, "body", "reference")
    elif leg_is_driven:
        _add_electrode(circuit, "body", leg_node, cable=cable)
    else:
        _add_electrode(circuit, "body", "leg")
        switch_for_ac(circuit, "leg", at_dc="rl", for_ac="reference")
    return circuit


def _add_electrode(
    circuit: Circuit, skin: str, lead: str, resistance_scale: float = 1, cable: Cable = NO_CABLE
) -> None:
    """Add the skin's resistance and capacitance in parallel, then the gel's resistance."""
    gel = f"gel_{lead}"
    circuit.R(f"skin_{lead}", skin, gel, SKIN_OHM * resistance_scale)
    circuit.C(f"skin_{lead}", skin, gel, _SKIN_F)
    circuit.R(gel, gel, lead, _GEL_OHM * resistance_scale + cable.series_ohm)
    if cable.to_earth_f:
        circuit.C(f"cable_{lead}", lead, circuit.gnd, cable.to_earth_f)
