from .blocks.current_mirror import current_mirror
from .blocks.diff_pair import diff_pair
from .blocks.miller_ota import miller_ota
from .circuit import Circuit
from .devices.capacitor import mim_capacitor
from .devices.mos import mos_array
from .devices.mos_params import Mos
from .devices.resistor import poly_resistor
from .errors import CircuitError, Ecg2gdsError, ParameterError, RoutingError, UnknownNameError
from .front_ends.two_electrode import two_electrode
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
    "RoutingError",
    "UnknownNameError",
    "cell",
    "current_mirror",
    "diff_pair",
    "list_designs",
    "miller_ota",
    "mim_capacitor",
    "mos_array",
    "param",
    "poly_resistor",
    "two_electrode",
    "write_gds",
]
