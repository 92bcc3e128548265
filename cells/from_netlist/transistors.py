"""A netlist's transistors as arrays and rows. No device is added, so any LVS tool finds a match."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from ecg2gds.cells.circuit import Cell, Circuit, Instance, Primitive
from ecg2gds.cells.devices.mos import mos_array
from ecg2gds.cells.devices.mos_params import MosArray
from ecg2gds.cells.devices.mos_plan import DIFFUSION_NM
from ecg2gds.cells.devices.mos_row import Transistor, row_of
from ecg2gds.cells.devices.mos_row_layout import RowStyle
from ecg2gds.cells.devices.shapes import SIZE_STEP_NM
from ecg2gds.cells.drawing import Drawing
from ecg2gds.cells.errors import ParameterError
from ecg2gds.cells.from_netlist.elements import Element
from ecg2gds.cells.from_netlist.matching import NARROWEST_UNIT_NM, Match
from ecg2gds.cells.naming import stable_name
from ecg2gds.pdk import layers
from ecg2gds.pdk.layers import DBU_UM

_ROW_OVERHEAD_NM = 4500  # in height: tap bar, gate contacts and the gap to the next block
_ROW_ENDS_NM = 3000
_FEW = 3  # devices; beyond that, halving single fingers costs more area than it is worth


class Block(NamedTuple):
    name: str
    design: Cell
    nets: dict[str, str]

    def add_to(self, circuit: Circuit) -> Instance:
        is_taken = any(instance.name == self.name for instance in circuit.instances)
        name = f"{self.name} ({len(circuit.instances)})" if is_taken else self.name
        return circuit.add(name, lambda: self.design, **self.nets)


def length_nm(fet: Element) -> int:
    """Along a row."""
    return fet.count * (fet.l_nm + DIFFUSION_NM) + DIFFUSION_NM


def area_nm2(fet: Element) -> int:
    return length_nm(fet) * (fet.w_nm + _ROW_OVERHEAD_NM)


def array_of(match: Match) -> Block | None:
    """A common-centroid array, if the transistors have one source and several drains.

    The netlist's fingers are halved or quartered if that is what it takes.
    """
    fets = match.drawn
    if len({fet.nets[2] for fet in fets}) > 1 or len({fet.nets[0] for fet in fets}) == 1:
        return None
    splits = (s for s in (2, 4) if len(fets) <= _FEW and fets[0].w_nm >= s * NARROWEST_UNIT_NM)
    return next(filter(None, (_array_of(fets, split) for split in (1, *splits))), None)


def _array_of(fets: Sequence[Element], split: int) -> Block | None:
    first, gates = fets[0], [fet.nets[1] for fet in fets]
    finger_nm, units = first.w_nm / split, [fet.count * split // 2 for fet in fets]
    is_even = not any(fet.count * split % 2 for fet in fets)
    if not is_even or finger_nm % SIZE_STEP_NM or first.l_nm % SIZE_STEP_NM:
        return None
    common = math.gcd(*units)
    values = {
        "size": {"w_um": 2 * common * finger_nm * DBU_UM, "l_um": first.l_nm * DBU_UM},
        "polarity": "p" if first.is_p else "n",
        "oxide": "thick" if first.is_thick else "thin",
        "ratios": [count // common for count in units],
        "fingers": 2 * common,
        "aspect": 2,
        "dummies": 0,
        "shared_gate": len(set(gates)) == 1,
        "diode": len(set(gates)) == 1 and gates[0] == first.nets[0],
        "source_to_bulk": first.nets[2] == first.nets[3],
    }
    # Without dummies, only two rows or more give every device its share of the row ends.
    for style in ("common_centroid", "auto"):
        try:
            p: MosArray = mos_array.resolve(values | {"style": style})
            design = mos_array.design(p)
        except ParameterError:
            continue
        nets = dict(zip((*p.drains, *p.gates), (*(f.nets[0] for f in fets), *gates), strict=True))
        nets |= {p.source: first.nets[2], "b": first.nets[3]}
        return Block(name_of(fets), _marked(design) if first.is_variant else design, nets)
    return None


def row_block(fets: Sequence[Element], private: Collection[str], *, matched: bool = False) -> Block:
    first = fets[0]
    transistors = (
        Transistor(f.name, f.nets[0], f.nets[1], f.nets[2], f.w_nm, f.l_nm, f.count) for f in fets
    )
    style = RowStyle(first.is_p, first.is_thick, first.nets[3], matched)
    design = row_of((*transistors,), style, (*sorted(private),))
    nets = {port: port for port in design.ports}
    return Block(name_of(fets), _marked(design) if first.is_variant else design, nets)


def name_of(elements: Sequence[Element]) -> str:
    return elements[0].name + f" and {len(elements) - 1} more" * (len(elements) > 1)


def in_rows(
    fets: Sequence[Element], longest_nm: float, quiet: Collection[str]
) -> Iterator[list[Element]]:
    """Rows of one family and of like height, with connected transistors next to each other."""
    ordered = _by_connection(fets, quiet)
    for family in dict.fromkeys(fet.family for fet in ordered):
        members = [fet for fet in ordered if fet.family == family]
        for widths in _height_classes(members):
            yield from _cut([fet for fet in members if fet.w_nm in widths], longest_nm)


def _by_connection(fets: Sequence[Element], quiet: Collection[str]) -> list[Element]:
    """Each next is the one most tied to the last few. A net with few ends is a strong tie."""
    ends = Counter(net for fet in fets for net in set(fet.nets) if net not in quiet)
    waiting, ordered, pull = list(fets), [], dict[str, float]()
    while waiting:
        chosen = max(waiting, key=lambda fet: sum(pull.get(net, 0) for net in fet.nets[:3]))
        waiting.remove(chosen)
        ordered.append(chosen)
        pull = {net: strength / 2 for net, strength in pull.items()}
        pull |= {net: 1 / ends[net] for net in chosen.nets if net in ends}
    return ordered


def _height_classes(fets: Sequence[Element]) -> tuple[Sequence[int], ...]:
    """The split of the finger widths that takes the least area."""
    lengths_nm = Counter[int]()
    for fet in fets:
        lengths_nm[fet.w_nm] += length_nm(fet)
    widths = sorted(lengths_nm)
    best: list[tuple[int, tuple[Sequence[int], ...]]] = [(0, ())]
    for stop, tallest in enumerate(widths, 1):
        options = []
        for start, (area, classes) in enumerate(best):
            row_nm = sum(lengths_nm[width] for width in widths[start:stop]) + _ROW_ENDS_NM
            options.append(
                (area + row_nm * (tallest + _ROW_OVERHEAD_NM), (*classes, widths[start:stop]))
            )
        best.append(min(options, key=lambda option: option[0]))
    return best[-1][1]


def _cut(fets: Sequence[Element], longest_nm: float) -> Iterator[list[Element]]:
    """Into rows of equal length. A transistor that takes over half a row may be shared out."""
    total_nm = sum(map(length_nm, fets))
    row_nm = total_nm / math.ceil(total_nm / longest_nm)
    row, at_nm = list[Element](), 0.0
    for fet in fets:
        parts = (
            min(math.ceil(length_nm(fet) / longest_nm * 4), fet.count)
            if length_nm(fet) > row_nm / 2
            else 1
        )
        for index in range(parts):
            part = replace(fet, count=(fet.count + index) // parts)
            if row and at_nm + length_nm(part) / 2 > row_nm:
                yield row
                row, at_nm = [], max(at_nm - row_nm, -row_nm / 4)
            row.append(part)
            at_nm += length_nm(part)
    yield row


@cache
def _marked(design: Cell) -> Primitive:
    """As 5 V devices, which differ from 6 V ones by a mark."""
    assert isinstance(design, Primitive)

    def draw() -> Drawing:
        drawing = design.draw()
        drawing.add(
            layers.V5_XTOR, *[box for layer, box in drawing.boxes if layer is layers.DUALGATE]
        )
        return drawing

    return replace(design, draw=draw, name=stable_name("mos_5v", design.name))
