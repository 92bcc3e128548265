"""Matched MIM capacitors, built of one square unit in a common centroid.

What is left of a ratio after whole units goes into two stretched plates. They keep the unit's area
over perimeter, so that neither edge capacitance nor etching changes the ratio.
"""

import math
from collections import Counter

from ecg2gds.cells.circuit import Primitive
from ecg2gds.cells.devices.capacitor import SMALLEST_SIDE_UM, capacitance_ff, plate_nm
from ecg2gds.cells.devices.capacitor_grid import SHIELD, SLOT_GAP_NM, CapacitorGrid
from ecg2gds.cells.devices.capacitor_pattern import Plate, common_centroid
from ecg2gds.cells.devices.shapes import snapped_nm
from ecg2gds.cells.errors import ParameterError
from ecg2gds.cells.generator import cell
from ecg2gds.cells.netlist import Device
from ecg2gds.cells.params import Params, param
from ecg2gds.pdk.devices import MIM_CAPACITOR
from ecg2gds.pdk.layers import DBU_UM

_MOST_UNITS = 1200
_RATIO_TOLERANCE = 2e-4  # a ratio this near an even number of units needs no stretched plates


class CapacitorArray(Params):
    """The parameters of `capacitor_array`."""

    c_pf: tuple[float, ...] = param((20.0, 1.26), "each capacitance", 0.11, 200)
    unit_um: float = param(25.0, "the longest side that the unit may have", 8, 50)
    aspect: float = param(1.0, "width over height to aim for", 0.1, 10)


@cell
def capacitor_array(p: CapacitorArray) -> Primitive:
    """Common-centroid MIM capacitors in any ratio, with a dummy ring and a shield."""
    if not p.c_pf:
        raise ParameterError("c_pf lists no capacitor")
    # The smallest capacitor is an even number of units, so that it can lie around the centre.
    least_units = 2 * math.ceil(min(p.c_pf) * 1e3 / capacitance_ff(p.unit_um, p.unit_um) / 2)
    unit_pf = min(p.c_pf) / least_units
    if sum(p.c_pf) / unit_pf > _MOST_UNITS:
        raise ParameterError(
            f"c_pf={p.c_pf} takes {sum(p.c_pf) / unit_pf:.0f} units of {unit_pf:.3g} pF, over the "
            f"limit of {_MOST_UNITS}; raise the smallest capacitance or unit_um"
        )
    width_nm, height_nm = plate_nm(unit_pf * 1e3, aspect=1)
    side_nm = snapped_nm(math.sqrt(width_nm * height_nm) * DBU_UM)
    plates = []
    for capacitor, c_pf in enumerate(p.c_pf):
        plates += _plates(capacitor, c_pf / unit_pf, side_nm)
    terminals = [(f"top{n}", f"bottom{n}") for n in range(1, len(p.c_pf) + 1)]
    grid = CapacitorGrid(
        pattern=common_centroid(plates, p.aspect),
        unit=Plate(0, side_nm, side_nm),
        terminals=terminals,
        dummy_nm=snapped_nm(SMALLEST_SIDE_UM),
    )
    ports = [port for pair in terminals for port in pair]
    return Primitive((*ports, SHIELD), _schematic(plates, grid), grid.draw)


def _schematic(plates: list[Plate], grid: CapacitorGrid) -> tuple[Device, ...]:
    """List one device for each size of plate in each capacitor, and for each size of dummy."""
    devices: list[Device] = []

    def add(stem: str, nets: tuple[str, str], width_nm: int, height_nm: int, count: int) -> None:
        name = f"{stem}_{len(devices)}"
        w_um, l_um = width_nm * DBU_UM, height_nm * DBU_UM
        devices.append(Device(name, MIM_CAPACITOR, nets, w_um, l_um, count))

    for plate, count in Counter(plates).items():
        nets = grid.terminals[plate.capacitor]
        add(f"c{plate.capacitor + 1}", nets, plate.width_nm, plate.height_nm, count)
    for (width_nm, height_nm), count in grid.dummies.items():
        add("dummy", (SHIELD, SHIELD), width_nm, height_nm, count)
    return tuple(devices)


def _plates(capacitor: int, units: float, side_nm: int) -> list[Plate]:
    """Return the plates of a capacitor of `units` units, as pairs of equal plates."""
    unit = Plate(capacitor, side_nm, side_nm)
    pairs = units / 2
    if abs(round(pairs) / pairs - 1) < _RATIO_TOLERANCE:
        return [unit] * 2 * round(pairs)
    # The last pair takes the fraction too. These sides, in units of the unit's side, give it both
    # `size` times the unit's area and `size` times its perimeter.
    size = 1 + pairs % 1
    long = size + math.sqrt(size * (size - 1))
    short = size - math.sqrt(size * (size - 1))
    height_nm = snapped_nm(short * side_nm * DBU_UM)
    width_nm = snapped_nm(long * short * side_nm**2 / height_nm * DBU_UM)
    slots = math.ceil((width_nm + SLOT_GAP_NM) / (side_nm + SLOT_GAP_NM))
    stretched = Plate(capacitor, width_nm, height_nm, slots)
    return [unit] * 2 * (int(pairs) - 1) + [stretched] * 2
