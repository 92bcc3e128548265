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
_WHOLE_WITHIN = 2e-4


class CapacitorArray(Params):
    c_pf: tuple[float, ...] = param((20.0, 1.26), "each capacitance", 0.11, 200)
    unit_um: float = param(25.0, "the longest side that the unit may have", 8, 50)
    aspect: float = param(1.0, "width over height to aim for", 0.1, 10)


@cell
def capacitor_array(p: CapacitorArray) -> Primitive:
    """Common-centroid MIM capacitors in any ratio, with a dummy ring and a shield."""
    if not p.c_pf:
        raise ParameterError("c_pf lists no capacitor")
    least_units = 2 * math.ceil(min(p.c_pf) * 1e3 / capacitance_ff(p.unit_um, p.unit_um) / 2)
    unit_pf = min(p.c_pf) / least_units
    if sum(p.c_pf) / unit_pf > _MOST_UNITS:
        raise ParameterError(
            f"c_pf={p.c_pf} takes {sum(p.c_pf) / unit_pf:.0f} units of {unit_pf:.3g} pF, over the "
            f"limit of {_MOST_UNITS}; raise the smallest capacitance or unit_um"
        )
    side_nm = snapped_nm(math.sqrt(math.prod(plate_nm(unit_pf * 1e3, 1))) * DBU_UM)
    plates = [
        plate for n, c_pf in enumerate(p.c_pf) for plate in _plates(n, c_pf / unit_pf, side_nm)
    ]
    terminals = [(f"top{n}", f"bottom{n}") for n in range(1, len(p.c_pf) + 1)]
    unit, ring_nm = Plate(0, side_nm, side_nm), snapped_nm(SMALLEST_SIDE_UM)
    grid = CapacitorGrid(common_centroid(plates, p.aspect), unit, terminals, ring_nm)
    sizes = [
        (f"c{c.capacitor + 1}", terminals[c.capacitor], c[1:3], n)
        for c, n in Counter(plates).items()
    ]
    sizes += (("dummy", (SHIELD, SHIELD), size, n) for size, n in grid.dummies.items())
    devices = tuple(
        Device(f"{stem}_{index}", MIM_CAPACITOR, nets, width * DBU_UM, height * DBU_UM, number)
        for index, (stem, nets, (width, height), number) in enumerate(sizes)
    )
    return Primitive((*(port for pair in terminals for port in pair), SHIELD), devices, grid.draw)


def _plates(capacitor: int, units: float, side_nm: int) -> list[Plate]:
    unit, half = Plate(capacitor, side_nm, side_nm), units / 2
    if abs(round(half) / half - 1) < _WHOLE_WITHIN:
        return [unit] * 2 * round(half)
    size = 1 + half % 1
    long, short = (size + sign * math.sqrt(size * (size - 1)) for sign in (1, -1))
    height_nm = snapped_nm(short * side_nm * DBU_UM)
    width_nm = snapped_nm(long * short * side_nm**2 / height_nm * DBU_UM)
    slots = math.ceil((width_nm + SLOT_GAP_NM) / (side_nm + SLOT_GAP_NM))
    return [unit] * 2 * (int(half) - 1) + [Plate(capacitor, width_nm, height_nm, slots)] * 2
