"""The high-sheet poly resistor: upright segments in series, between dummies, in a guard ring."""

import math
from itertools import pairwise

from ecg2gds.cells.circuit import Primitive
from ecg2gds.cells.devices.resistor_bank import (
    GAP_NM,
    RING_NM,
    SHORTEST_NM,
    Bank,
    Segment,
    needs_wide_spacing,
    segment_length_nm,
)
from ecg2gds.cells.devices.shapes import snapped_nm
from ecg2gds.cells.errors import ParameterError
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param
from ecg2gds.pdk.grid import PITCH_NM
from ecg2gds.pdk.layers import DBU_UM
from ecg2gds.pdk.rules import limit

_MOST_SEGMENTS = 500


class PolyResistor(Params):
    """The parameters of `poly_resistor`."""

    r_kohm: float = param(100.0, "resistance", 1.5, 50_000)
    w_um: float = param(1.0, "width of a segment", limit("HRES.2"), 10)
    segments: int = param(0, "segments in series; 0 chooses", 0, _MOST_SEGMENTS)
    aspect: float = param(1.0, "width over height to aim for", 0.1, 10)
    dummies: int = param(1, "dummy segments on each side", 0, 2)


@cell
def poly_resistor(p: PolyResistor) -> Primitive:
    """1 kΩ/sq poly resistor, folded into segments."""
    width_nm = snapped_nm(p.w_um)
    count = p.segments or _best_segment_count(p)
    length_nm = _length_nm(p, count)
    if length_nm < SHORTEST_NM:
        raise ParameterError(
            f"r_kohm={p.r_kohm:g} in {count} segments makes each shorter than "
            f"{SHORTEST_NM * DBU_UM:g} µm (SB.13); use fewer or wider segments"
        )
    if count + p.dummies > 1 and needs_wide_spacing(width_nm, length_nm):
        raise ParameterError(
            f"r_kohm={p.r_kohm:g} in {count} segments makes each too large to lie beside another "
            "(HRES.12b); use more or narrower segments"
        )
    nodes = ["a", *(f"n{index}" for index in range(1, count)), "b"]
    chain = []
    for index, (start, end) in enumerate(pairwise(nodes)):
        # The current runs up one segment and down the next.
        bottom, top = (end, start) if index % 2 else (start, end)
        chain.append(Segment(f"r{index}", bottom, top))
    dummies = [Segment(f"dummy{index}", "sub", "sub") for index in range(2 * p.dummies)]
    segments = [*dummies[::2], *chain, *dummies[1::2]]
    return Bank(segments, width_nm, length_nm, private=set(nodes[1:-1])).primitive()


def _best_segment_count(p: PolyResistor) -> int:
    """Choose the number of segments of a legal size that comes nearest the wanted aspect."""
    width_nm = snapped_nm(p.w_um)

    def is_usable(count: int) -> bool:
        length_nm = _length_nm(p, count)
        is_long_enough = count == 1 or length_nm >= max(SHORTEST_NM, 2 * width_nm)
        return is_long_enough and not needs_wide_spacing(width_nm, length_nm)

    usable = [count for count in range(1, _MOST_SEGMENTS + 1) if is_usable(count)]
    return min(usable, key=lambda count: abs(math.log(_aspect(p, count) / p.aspect)))


def _length_nm(p: PolyResistor, count: int) -> int:
    """Return the length of each segment, if there are `count` of them."""
    return segment_length_nm(p.r_kohm * 1e3 / count, snapped_nm(p.w_um))


def _aspect(p: PolyResistor, count: int) -> float:
    """Estimate the cell's width over its height, if there are `count` segments."""
    width_nm = (count + 2 * p.dummies) * (snapped_nm(p.w_um) + GAP_NM) + 2 * RING_NM
    return width_nm / (_length_nm(p, count) + 6 * PITCH_NM)
