"""Every generator that the command line knows, by name."""

from typing import Any

from ecg2gds.cells.blocks.current_mirror import current_mirror
from ecg2gds.cells.blocks.diff_pair import diff_pair
from ecg2gds.cells.blocks.miller_ota import miller_ota
from ecg2gds.cells.devices.capacitor import mim_capacitor
from ecg2gds.cells.devices.mos import mos_array
from ecg2gds.cells.devices.resistor import poly_resistor
from ecg2gds.cells.errors import UnknownNameError
from ecg2gds.cells.front_ends.two_electrode import two_electrode
from ecg2gds.cells.generator import Generator

LIBRARY: dict[str, tuple[Generator[Any], ...]] = {
    "device": (mos_array, mim_capacitor, poly_resistor),
    "block": (diff_pair, current_mirror, miller_ota),
    "front end": (two_electrode,),
}
GENERATORS = {generator.name: generator for group in LIBRARY.values() for generator in group}


def list_designs() -> dict[str, Generator[Any]]:
    """Every cell and front end of the library, by name."""
    return dict(GENERATORS)


def generator_named(name: str) -> Generator[Any]:
    if name not in GENERATORS:
        raise UnknownNameError("design", name, GENERATORS)
    return GENERATORS[name]
