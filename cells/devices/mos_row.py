"""A row of transistors of one type along one tap bar, sharing diffusion where their nets allow.

It serves logic, switches, and matched devices that have no common source. Its ports bear the
names of its nets.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from ecg2gds.cells.circuit import Primitive, Recipe
from ecg2gds.cells.devices.interleave import centred
from ecg2gds.cells.devices.mos_params import Mos, Oxide, Polarity, check_gate_length
from ecg2gds.cells.devices.mos_plan import shared_junctions
from ecg2gds.cells.devices.mos_row_layout import Finger, RowStyle, draw_row
from ecg2gds.cells.devices.shapes import LANDING_NM, snapped_nm
from ecg2gds.cells.drawing import Drawing
from ecg2gds.cells.naming import stable_name
from ecg2gds.cells.netlist import Device
from ecg2gds.pdk.devices import mosfet_model
from ecg2gds.pdk.expressions import to_nm
from ecg2gds.pdk.layers import DBU_UM

WIDEST_FINGER_UM = 12.0  # its far end is then within reach of the tap bar (DF.13, DF.14)
_USUAL_FINGER_UM = 6.0
_LOOK_AHEAD = 4


class Transistor(NamedTuple):
    name: str
    drain: str
    gate: str
    source: str
    finger_nm: int
    length_nm: int
    fingers: int = 1

    @classmethod
    def sized(
        cls, name: str, nets: str, size: Mos, times: int = 1, *, even: bool = False
    ) -> "Transistor":
        """`nets` are drain, gate and source. `times` repeats it in the same fingers."""
        drain, gate, source = nets.split()
        step = 2 if even and to_nm(size.w_um) >= 2 * LANDING_NM else 1
        fingers = step * int(-(-size.w_um // (step * _USUAL_FINGER_UM)))
        sizes_nm = snapped_nm(size.w_um / fingers), snapped_nm(size.l_um)
        return cls(name, drain, gate, source, *sizes_nm, fingers * times)

    def drawn_from(self, left: str, count: int) -> Iterator[Finger]:
        ends = (left, self.drain if left == self.source else self.source)
        for index in range(count):
            yield Finger(ends[index % 2], self.gate, ends[1 - index % 2], *self[4:6])


def in_series(name: str, nets: str, size: Mos, count: int) -> list[Transistor]:
    """One long transistor made of units, which then match units in parallel."""
    drain, gate, source = nets.split()
    nodes = [drain, *(f"{name}{index}" for index in range(1, count)), source]
    return [
        Transistor.sized(f"{name}{i}", f"{nodes[i]} {gate} {nodes[i + 1]}", size)
        for i in range(count)
    ]


def mos_row(
    transistors: Sequence[Transistor],
    polarity: Polarity,
    oxide: Oxide,
    bulk: str,
    *,
    private: Collection[str] = (),
    matched: bool = False,
) -> Recipe:
    """`private` nets are used nowhere else. Matched devices share a centroid, under no metal."""

    def recipe() -> Primitive:
        for transistor in transistors:
            check_gate_length(transistor.length_nm * DBU_UM, polarity, oxide)
        style = RowStyle(polarity == "p", oxide == "thick", bulk, matched)
        return row_of((*transistors,), style, (*sorted(private),))

    return recipe


@cache
def row_of(
    transistors: tuple[Transistor, ...], style: RowStyle, private: tuple[str, ...]
) -> Primitive:
    fingers = (
        *(_interleaved(transistors, style.bulk) if style.matched else _chained(transistors)),
    )
    model = mosfet_model(p_channel=style.p_channel, thick=style.thick)
    devices = tuple(
        Device(
            t.name,
            model,
            (t.drain, t.gate, t.source, style.bulk),
            t.finger_nm * DBU_UM,
            t.length_nm * DBU_UM,
            t.fingers,
            shared_junctions(t.finger_nm * DBU_UM),
        )
        for t in transistors
    )
    bare = _inside_one_diffusion(fingers, style.bulk) & set(private)
    ports = tuple(dict.fromkeys(n for device in devices for n in device.nets if n not in bare))

    def draw() -> Drawing:
        return draw_row(fingers, style, bare)

    name = stable_name("mos_row", transistors, style, private)
    return Primitive(ports, devices, draw, name, frozenset(private).intersection(ports))


def _inside_one_diffusion(fingers: Sequence[Finger], bulk: str) -> set[str]:
    """The nets that are only the joint of two fingers, and so need no contact."""
    uses = Counter(net for finger in fingers for net in finger[:3])
    joints = (a.right for a, b in pairwise(fingers) if a.right == b.left)
    return {net for net in joints if uses[net] == 2 and net != bulk}


def _chained(transistors: Sequence[Transistor]) -> list[Finger]:
    """Near the given order, each transistor starting on the net where the last one ended."""
    waiting, fingers = list(transistors), list[Finger]()
    while waiting:
        near, left = waiting[:_LOOK_AHEAD], fingers[-1].right if fingers else None
        chosen = next((t for t in near if left in (t.drain, t.source)), near[0])
        waiting.remove(chosen)
        if left not in (chosen.drain, chosen.source):
            # End on a net that the next can start on; the rarer first, as it has no later chance.
            wanted = Counter(net for t in waiting[:_LOOK_AHEAD] for net in (t.drain, t.source))
            end, other = sorted((chosen.source, chosen.drain), key=lambda net: wanted[net] or 99)
            left = other if chosen.fingers % 2 else end
        fingers += chosen.drawn_from(left or "", chosen.fingers)
    return fingers


def _interleaved(transistors: Sequence[Transistor], bulk: str) -> list[Finger]:
    """In units of two fingers if all divide so; else of one, all carrying current the same way."""
    dummies = [t for t in transistors if {t.drain, t.gate, t.source} == {bulk}]
    working = [t for t in transistors if t not in dummies]
    unit = 1 if any(t.fingers % 2 for t in working) else 2
    order = centred([t.fingers // unit for t in working])
    middle = [f for index in order for f in working[index].drawn_from(working[index].source, unit)]
    ends = [finger for t in dummies for finger in t.drawn_from(bulk, t.fingers)]
    return [*ends[: len(ends) // 2], *middle, *ends[len(ends) // 2 :]]
