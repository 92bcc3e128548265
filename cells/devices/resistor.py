"""The high-sheet poly resistor: upright segments in series, between dummies, in a guard ring."""

import math

from ecg2gds.cells.circuit import Primitive
from ecg2gds.cells.devices import shapes
from ecg2gds.cells.devices.shapes import LANDING_NM, STRAP_NM, snapped_nm, strap, via
from ecg2gds.cells.drawing import Box, Drawing, Track, pitches_up
from ecg2gds.cells.errors import ParameterError
from ecg2gds.cells.generator import cell
from ecg2gds.cells.netlist import Device
from ecg2gds.cells.params import Params, param
from ecg2gds.pdk import devices, layers
from ecg2gds.pdk.grid import PITCH_NM
from ecg2gds.pdk.layers import DBU_UM
from ecg2gds.pdk.rules import limit, limit_nm

_GAP_NM = 600  # over HRES.3, so that the two ends of two segments fall on different grid nodes
_SHORTEST_NM = 1200  # one segment's SAB then has its minimum area (SB.13)
_HEAD_OFFSET_NM = limit_nm("HRES.10") + limit_nm("HRES.8") + shapes.CONTACT_NM // 2
_HEAD_IMPLANT_NM = limit_nm("HRES.7")
# From the Poly2 to the centre of the ring, whose implant keeps clear of the heads' implant.
_RING_NM = _HEAD_IMPLANT_NM + limit_nm("PP.2") + shapes.TAP_IMPLANT_NM + LANDING_NM // 2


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
    count = p.segments or min(
        (n for n in range(1, 501) if n == 1 or _length_nm(p, n) >= max(_SHORTEST_NM, 2 * width_nm)),
        key=lambda n: abs(math.log(_aspect(p, n) / p.aspect)),
    )
    length_nm = _length_nm(p, count)
    if length_nm < _SHORTEST_NM:
        raise ParameterError(
            f"r_kohm={p.r_kohm:g} in {count} segments makes each shorter than "
            f"{_SHORTEST_NM * DBU_UM:g} µm (SB.13); use fewer or wider segments"
        )

    def segment(name: str, a: str, b: str, copies: int = 1) -> Device:
        sizes_um = width_nm * DBU_UM, length_nm * DBU_UM
        return Device(name, devices.POLY_RESISTOR, (a, b, "sub"), *sizes_um, copies)

    nodes = ["a", *(f"n{index}" for index in range(1, count)), "b"]
    chain = [segment(f"r{index}", nodes[index], nodes[index + 1]) for index in range(count)]
    dummies = [segment("dummy", "sub", "sub", 2 * p.dummies)] if p.dummies else []
    return Primitive(
        ("a", "b", "sub"), (*chain, *dummies), lambda: _draw(width_nm, length_nm, count, p.dummies)
    )


def _length_nm(p: PolyResistor, count: int) -> int:
    electrical_width_um = snapped_nm(p.w_um) * DBU_UM - devices.POLY_WIDTH_LOSS_UM
    ohm_um = p.r_kohm * 1e3 / count * electrical_width_um - 2 * devices.POLY_END_OHM_UM
    return snapped_nm(ohm_um / devices.POLY_SHEET_OHM)


def _aspect(p: PolyResistor, count: int) -> float:
    width_nm = (count + 2 * p.dummies) * (snapped_nm(p.w_um) + _GAP_NM) + 2 * _RING_NM
    return width_nm / (_length_nm(p, count) + 6 * PITCH_NM)


def _draw(width_nm: int, length_nm: int, count: int, dummies: int) -> Drawing:
    pitch_nm, end_nm = width_nm + _GAP_NM, _HEAD_OFFSET_NM + LANDING_NM // 2
    xs = [(2 * index - count + 1) * pitch_nm // 2 for index in range(-dummies, count + dummies)]
    body_y = _RING_NM + end_nm
    bodies = [Box(x, body_y, x, body_y + length_nm).grown(width_nm // 2, 0) for x in xs]
    field = Box.enclosing(*bodies)
    half = pitches_up(field.right + _RING_NM)
    top_row = pitches_up(field.top + end_nm + _RING_NM)
    drawing = Drawing(outline=Box(-half, 0, half, top_row))
    drawing.add(layers.POLY2, *(body.grown(0, end_nm) for body in bodies))
    drawing.add(layers.RES_MK, *bodies)
    drawing.add(layers.SAB, field.grown(limit_nm("HRES.9"), limit_nm("HRES.10")))
    drawing.add(layers.RESISTOR, field.grown(0, end_nm).grown(limit_nm("HRES.4")))
    implant = field.grown(0, end_nm).grown(_HEAD_IMPLANT_NM)
    drawing.add(
        layers.PPLUS, implant._replace(top=field.bottom), implant._replace(bottom=field.top)
    )
    drawing.keep_out(field)
    shapes.add_taps(drawing, "sub", layers.PPLUS, [0, top_row])

    head_ys = (field.bottom - _HEAD_OFFSET_NM, field.top + _HEAD_OFFSET_NM)
    chain = xs[dummies : dummies + count]
    for x in xs:
        for y, ring_row in zip(head_ys, (0, top_row), strict=True):
            drawing.add(layers.CONTACT, *shapes.contacts_in(Box.around(x, y, width_nm, LANDING_NM)))
            drawing.add(layers.METAL1, Box.around(x, y, width_nm, STRAP_NM))
            if x not in chain:
                drawing.add(layers.METAL1, strap(x, y, ring_row * PITCH_NM))
    for index, x in enumerate(chain[:-1]):
        link_y = head_ys[1 - index % 2]
        drawing.add(layers.METAL1, Box(x, link_y, x + pitch_nm, link_y).grown(0, STRAP_NM // 2))
    for port, x, end in (("a", chain[0], 0), ("b", chain[-1], count % 2)):
        row = top_row - 1 if end else 1
        left, right = (-half, pitches_up(x)) if port == "a" else (x // PITCH_NM, half)
        drawing.add_pin(port, Track(0, Box(left, row, right, row)))
        drawing.add(layers.METAL1, strap(x, head_ys[end], row * PITCH_NM))
        drawing.add(layers.VIA1, via(x, row * PITCH_NM))
    return drawing
