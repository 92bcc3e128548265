"""Every generator that the command line knows, by name."""

from typing import Any

from ecg2gds.cells.blocks.cascode_mirror import cascode_mirror
from ecg2gds.cells.blocks.class_ab_ota import class_ab_ota
from ecg2gds.cells.blocks.clock_generator import clock_generator
from ecg2gds.cells.blocks.comparator import comparator
from ecg2gds.cells.blocks.current_mirror import current_mirror
from ecg2gds.cells.blocks.current_reference import current_reference
from ecg2gds.cells.blocks.diff_pair import diff_pair
from ecg2gds.cells.blocks.logic import logic_gate
from ecg2gds.cells.blocks.miller_ota import miller_ota
from ecg2gds.cells.blocks.pseudo_resistor import pseudo_resistor, tunable_pseudo_resistor
from ecg2gds.cells.blocks.sc_low_pass import sc_low_pass
from ecg2gds.cells.blocks.switch import switch
from ecg2gds.cells.blocks.timer import timer
from ecg2gds.cells.devices.capacitor import mim_capacitor
from ecg2gds.cells.devices.capacitor_array import capacitor_array
from ecg2gds.cells.devices.decoupling import decoupling
from ecg2gds.cells.devices.diode import diode
from ecg2gds.cells.devices.mos import mos_array
from ecg2gds.cells.devices.resistor import poly_resistor
from ecg2gds.cells.devices.resistor_array import resistor_array
from ecg2gds.cells.devices.ring import guard_ring
from ecg2gds.cells.errors import UnknownNameError
from ecg2gds.cells.front_ends.holter import holter
from ecg2gds.cells.front_ends.micropower import micropower
from ecg2gds.cells.front_ends.six_lead import six_lead
from ecg2gds.cells.front_ends.three_opamp import three_opamp
from ecg2gds.cells.front_ends.two_electrode import two_electrode
from ecg2gds.cells.front_ends.wearable import wearable
from ecg2gds.cells.generator import Generator

LIBRARY: dict[str, tuple[Generator[Any], ...]] = {
    "device": (
        *(mos_array, mim_capacitor, capacitor_array, poly_resistor, resistor_array),
        *(diode, guard_ring, decoupling),
    ),
    "block": (
        *(diff_pair, current_mirror, cascode_mirror, current_reference, miller_ota),
        *(class_ab_ota, comparator, timer),
        *(pseudo_resistor, tunable_pseudo_resistor),
        *(switch, logic_gate, clock_generator, sc_low_pass),
    ),
    "front end": (two_electrode, three_opamp, wearable, six_lead, micropower, holter),
}
GENERATORS = {generator.name: generator for group in LIBRARY.values() for generator in group}


def list_designs() -> dict[str, Generator[Any]]:
    """Every cell and front end of the library, by name."""
    return dict(GENERATORS)


def generator_named(name: str) -> Generator[Any]:
    if name not in GENERATORS:
        raise UnknownNameError("design", name, GENERATORS)
    return GENERATORS[name]
