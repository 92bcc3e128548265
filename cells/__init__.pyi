from .blocks.cascode_mirror import cascode_mirror
from .blocks.class_ab_ota import class_ab_ota
from .blocks.clock_generator import clock_generator
from .blocks.comparator import comparator
from .blocks.current_mirror import current_mirror
from .blocks.current_reference import current_reference
from .blocks.diff_pair import diff_pair
from .blocks.logic import logic_gate
from .blocks.miller_ota import miller_ota
from .blocks.pseudo_resistor import pseudo_resistor, tunable_pseudo_resistor
from .blocks.sc_low_pass import sc_low_pass
from .blocks.switch import switch
from .blocks.timer import timer
from .circuit import Circuit
from .devices.capacitor import mim_capacitor
from .devices.capacitor_array import capacitor_array
from .devices.decoupling import decoupling
from .devices.diode import diode
from .devices.mos import mos_array
from .devices.mos_params import Mos
from .devices.resistor import poly_resistor
from .devices.resistor_array import resistor_array
from .devices.ring import guard_ring
from .errors import (
    CircuitError,
    Ecg2gdsError,
    ParameterError,
    PlacementError,
    RoutingError,
    UnknownNameError,
)
from .front_ends.holter import holter
from .front_ends.micropower import micropower
from .front_ends.six_lead import six_lead
from .front_ends.three_opamp import three_opamp
from .front_ends.two_electrode import two_electrode
from .front_ends.wearable import wearable
from .gds import write_gds
from .gdsfactory_pdk import PDK
from .generator import cell
from .library import list_designs
from .params import Params, param

__all__ = [
    "PDK",
    "Circuit",
    "CircuitError",
    "Ecg2gdsError",
    "Mos",
    "ParameterError",
    "Params",
    "PlacementError",
    "RoutingError",
    "UnknownNameError",
    "capacitor_array",
    "cascode_mirror",
    "cell",
    "class_ab_ota",
    "clock_generator",
    "comparator",
    "current_mirror",
    "current_reference",
    "decoupling",
    "diff_pair",
    "diode",
    "guard_ring",
    "holter",
    "list_designs",
    "logic_gate",
    "micropower",
    "miller_ota",
    "mim_capacitor",
    "mos_array",
    "param",
    "poly_resistor",
    "pseudo_resistor",
    "resistor_array",
    "sc_low_pass",
    "six_lead",
    "switch",
    "three_opamp",
    "timer",
    "tunable_pseudo_resistor",
    "two_electrode",
    "wearable",
    "write_gds",
]
