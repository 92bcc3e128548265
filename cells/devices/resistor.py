"""The high-sheet poly resistor: upright segments in series, between dummies, in a guard ring."""

import math

from ecg2gds.cells.circuit import Primitive
from ecg2gds.cells.devices.resistor_bank import (
    GAP_NM,
    RING_NM,
    SHORTEST_NM,
    Bank,
    Segment,
    length_nm,
    needs_wide_spacing,
)
from ecg2gds.cells.devices.shapes import snapped_nm
from ecg2gds.cells.errors import ParameterError
from ecg2gds.cells.generator import cell
from ecg2gds.cells.params import Params, param
from ecg2gds.pdk.grid import PITCH_NM
from ecg2gds.pdk.layers import DBU_UM
from ecg2gds.pdk.rules import limit


class PolyResistor(Params):
    r_kohm: float = param(100.0, "resistance", 1.5, 50_000)
    w_um: float = param(1.0, "width of a segment", limit("HRES.2"), 10)
    segments: int = param(0, "segments in series; 0 chooses", 0, 500)
    aspect: float = param(1.0, "width over height to aim for", 0.1, 10)
    dummies: int = param(1, "dummy segments on each side", 0, 2)


@cell
def poly_resistor(p: PolyResistor) -> Primitive:
    """1 kΩ/sq poly resistor, folded into segments."""
    width_nm = snapped_nm(p.w_um)
    counts = (n for n in range(1, 501) if not needs_wide_spacing(width_nm, _length_nm(p, n)))
    count = p.segments or min(
        (n for n in counts if n == 1 or _length_nm(p, n) >= max(SHORTEST_NM, 2 * width_nm)),
        key=lambda n: abs(math.log(_aspect(p, n) / p.aspect)),
    )
    if _length_nm(p, count) < SHORTEST_NM:
        raise ParameterError(
            f"r_kohm={p.r_kohm:g} in {count} segments makes each shorter than "
            f"{SHORTEST_NM * DBU_UM:g} µm (SB.13); use fewer or wider segments"
        )
    if count + p.dummies > 1 and needs_wide_spacing(width_nm, _length_nm(p, count)):
        raise ParameterError(
            f"r_kohm={p.r_kohm:g} in {count} segments makes each too large to lie beside another "
            "(HRES.12b); use more or narrower segments"
        )
    nodes = ["a", *(f"n{index}" for index in range(1, count)), "b"]
    chain = [Segment(f"r{i}", nodes[i + i % 2], nodes[i + 1 - i % 2]) for i in range(count)]
    dummies = [Segment(f"dummy{index}", "sub", "sub") for index in range(2 * p.dummies)]
    segments = [*dummies[::2], *chain, *dummies[1::2]]
    return Bank(segments, width_nm, _length_nm(p, count), set(nodes[1:-1])).primitive()


def _length_nm(p: PolyResistor, count: int) -> int:
    return length_nm(p.r_kohm * 1e3 / count, snapped_nm(p.w_um))


def _aspect(p: PolyResistor, count: int) -> float:
    width_nm = (count + 2 * p.dummies) * (snapped_nm(p.w_um) + GAP_NM) + 2 * RING_NM
    return width_nm / (_length_nm(p, count) + 6 * PITCH_NM)
