"""Cells for a netlist's transistors: arrays and rows.

No device is added, not even a dummy, so that any LVS tool finds a match.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cache

from ecg2gds.cells.circuit import Cell, Primitive
from ecg2gds.cells.devices.mos import mos_array
from ecg2gds.cells.devices.mos_params import MosArray
from ecg2gds.cells.devices.mos_row import Transistor, row_of
from ecg2gds.cells.devices.mos_row_layout import RowStyle
from ecg2gds.cells.devices.shapes import SIZE_STEP_NM
from ecg2gds.cells.drawing import Drawing
from ecg2gds.cells.errors import ParameterError
from ecg2gds.cells.from_netlist.elements import Element
from ecg2gds.cells.from_netlist.matching import NARROWEST_UNIT_NM, Match
from ecg2gds.cells.from_netlist.sub_block import SubBlock, name_of
from ecg2gds.cells.naming import stable_name
from ecg2gds.pdk import layers
from ecg2gds.pdk.layers import DBU_UM

_MOST_TO_SPLIT = 3  # for more transistors, splitting their fingers costs more area than it is worth


def array_block(match: Match) -> SubBlock | None:
    """Return a common-centroid array, if the transistors have one source and several drains.

    The netlist's fingers are halved or quartered if that is what it takes.
    """
    fets = match.drawn
    if len({fet.source for fet in fets}) > 1 or len({fet.drain for fet in fets}) == 1:
        return None
    splits = [1]
    if len(fets) <= _MOST_TO_SPLIT:
        splits += [split for split in (2, 4) if fets[0].w_nm >= split * NARROWEST_UNIT_NM]
    attempts = (_split_array(fets, split) for split in splits)
    return next((block for block in attempts if block), None)


def _split_array(fets: Sequence[Element], split: int) -> SubBlock | None:
    """Return an array in which each finger is cut into `split` equal ones, if there is one."""
    first = fets[0]
    finger_nm = first.w_nm / split
    fingers = [fet.count * split for fet in fets]
    if any(count % 2 for count in fingers):
        return None  # an array's unit is two fingers
    if finger_nm % SIZE_STEP_NM or first.l_nm % SIZE_STEP_NM:
        return None  # an array would round these sizes
    fingers_per_ratio = math.gcd(*fingers)
    has_one_gate = len({fet.gate for fet in fets}) == 1
    values = {
        "size": {"w_um": fingers_per_ratio * finger_nm * DBU_UM, "l_um": first.l_nm * DBU_UM},
        "polarity": "p" if first.is_p else "n",
        "oxide": "thick" if first.is_thick else "thin",
        "ratios": [count // fingers_per_ratio for count in fingers],
        "fingers": fingers_per_ratio,
        "aspect": 2,
        "dummies": 0,
        "shared_gate": has_one_gate,
        "diode": has_one_gate and first.gate == first.drain,
        "source_to_bulk": first.source == first.bulk,
    }
    # Without dummies, only two rows or more give every device its share of the row ends.
    for style in ("common_centroid", "auto"):
        try:
            p: MosArray = mos_array.resolve(values | {"style": style})
            cell = mos_array.design(p)
        except ParameterError:
            continue
        nets = {port: fet.drain for port, fet in zip(p.drains, fets, strict=True)}
        nets |= {port: fet.gate for port, fet in zip(p.gates, fets, strict=True)}
        nets |= {p.source: first.source, "b": first.bulk}
        return SubBlock(name_of(fets), _as_5v(cell) if first.is_variant else cell, nets)
    return None


def row_block(
    fets: Sequence[Element], private: Collection[str], *, matched: bool = False
) -> SubBlock:
    """Return transistors of one family as a row. `private` nets are used nowhere outside it."""
    first = fets[0]
    transistors = tuple(
        Transistor(fet.name, fet.drain, fet.gate, fet.source, fet.w_nm, fet.l_nm, fet.count)
        for fet in fets
    )
    style = RowStyle(p_channel=first.is_p, thick=first.is_thick, bulk=first.bulk, matched=matched)
    cell = row_of(transistors, style, tuple(sorted(private)))
    nets = {port: port for port in cell.ports}
    return SubBlock(name_of(fets), _as_5v(cell) if first.is_variant else cell, nets)


@cache
def _as_5v(cell: Cell) -> Primitive:
    """Return a cell of 6 V transistors with the mark that makes them 5 V ones."""
    assert isinstance(cell, Primitive)

    def draw() -> Drawing:
        drawing = cell.draw()
        thick_oxide = [box for layer, box in drawing.boxes if layer is layers.DUALGATE]
        drawing.add(layers.V5_XTOR, *thick_oxide)
        return drawing

    return replace(cell, draw=draw, name=stable_name("mos_5v", cell.name))
