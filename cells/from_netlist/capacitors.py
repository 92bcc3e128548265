"""A netlist's capacitors as common-centroid arrays."""

from collections.abc import Iterator, Sequence
from itertools import batched

from ecg2gds.cells.circuit import Primitive
from ecg2gds.cells.devices.capacitor_grid import SLOT_GAP_NM, CapacitorGrid
from ecg2gds.cells.devices.capacitor_pattern import Plate, common_centroid
from ecg2gds.cells.from_netlist.elements import Element
from ecg2gds.cells.from_netlist.sub_block import SubBlock, name_of
from ecg2gds.cells.naming import stable_name

_MOST_IN_AN_ARRAY = 16


def capacitor_arrays(capacitors: Sequence[Element]) -> Iterator[tuple[Sequence[Element], SubBlock]]:
    """Put the capacitors of each plate size into arrays. Yield each array after its members."""
    by_size: dict[tuple[int, int], list[Element]] = {}
    for capacitor in capacitors:
        by_size.setdefault((capacitor.w_nm, capacitor.l_nm), []).append(capacitor)
    for (w_nm, l_nm), equal in by_size.items():
        for members in batched(equal, _MOST_IN_AN_ARRAY):
            yield members, _array(members, Plate(0, w_nm, l_nm))


def _array(capacitors: Sequence[Element], unit: Plate) -> SubBlock:
    terminals = []
    nets: dict[str, str] = {}
    plates = []
    for index, capacitor in enumerate(capacitors):
        # One net may be on both top and bottom plates, which have separate buses and so two ports.
        top_net, bottom_net = capacitor.nets
        top_port, bottom_port = f"top {top_net}", f"bottom {bottom_net}"
        terminals.append((top_port, bottom_port))
        nets |= {top_port: top_net, bottom_port: bottom_net}
        plates += [unit._replace(capacitor=index)] * capacitor.count
    # A slot is taller than its plate by the buses between the rows.
    slot_aspect = (unit.width_nm + SLOT_GAP_NM) / (unit.height_nm + 3 * SLOT_GAP_NM)
    grid = CapacitorGrid(common_centroid(plates, 1 / slot_aspect), unit, terminals)
    cell = Primitive(tuple(nets), (), grid.draw, stable_name("capacitors", grid))
    return SubBlock(name_of(capacitors), cell, nets)
