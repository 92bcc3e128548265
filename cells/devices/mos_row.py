"""A row of transistors of one type along one tap bar, sharing diffusion where their nets allow.

It serves logic, switches, and matched devices that have no common source. Its ports bear the
names of its nets.
"""

import math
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
_LOOK_AHEAD = 4  # how many of the waiting transistors may go next, to share a diffusion


class Transistor(NamedTuple):
    """One transistor of a row, as `fingers` equal fingers that are each `finger_nm` wide."""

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
        """Cut a transistor of this size into fingers of the usual width or less.

        `nets` names the drain, the gate and the source. `times` multiplies the number of fingers.
        With `even` that number is even, unless the transistor is too narrow for two.
        """
        drain, gate, source = nets.split()
        step = 2 if even and to_nm(size.w_um) >= 2 * LANDING_NM else 1
        fingers = step * math.ceil(size.w_um / (step * _USUAL_FINGER_UM))
        finger_nm = snapped_nm(size.w_um / fingers)
        return cls(name, drain, gate, source, finger_nm, snapped_nm(size.l_um), fingers * times)

    @property
    def nets(self) -> tuple[str, str, str]:
        return self.drain, self.gate, self.source

    def drawn_from(self, left: str, count: int) -> Iterator[Finger]:
        """Yield `count` fingers side by side, with the net `left` on the leftmost diffusion."""
        right = self.drain if left == self.source else self.source
        for _ in range(count):
            yield Finger(left, self.gate, right, self.finger_nm, self.length_nm)
            left, right = right, left


def in_series(name: str, nets: str, size: Mos, count: int) -> list[Transistor]:
    """Return one long transistor as `count` units in series, which match units in parallel."""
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
    """Return a row of transistors as a sub-block, for `Circuit.add`.

    `private` nets are used nowhere outside the row. If `matched`, the transistors are interleaved
    around one centroid, and no metal crosses their gates.
    """

    def recipe() -> Primitive:
        for transistor in transistors:
            check_gate_length(transistor.length_nm * DBU_UM, polarity, oxide)
        style = RowStyle(
            p_channel=polarity == "p", thick=oxide == "thick", bulk=bulk, matched=matched
        )
        return row_of(tuple(transistors), style, tuple(sorted(private)))

    return recipe


@cache
def row_of(
    transistors: tuple[Transistor, ...], style: RowStyle, private: tuple[str, ...]
) -> Primitive:
    """Return the row as a primitive. Equal arguments give the same object, which is drawn once."""
    fingers = _interleaved(transistors, style.bulk) if style.matched else _chained(transistors)
    model = mosfet_model(p_channel=style.p_channel, thick=style.thick)
    devices = tuple(
        Device(
            transistor.name,
            model,
            (*transistor.nets, style.bulk),
            transistor.finger_nm * DBU_UM,
            transistor.length_nm * DBU_UM,
            transistor.fingers,
            shared_junctions(transistor.finger_nm * DBU_UM),
        )
        for transistor in transistors
    )
    uncontacted = _inside_one_diffusion(fingers, style.bulk) & set(private)
    nets = dict.fromkeys(net for device in devices for net in device.nets)
    ports = tuple(net for net in nets if net not in uncontacted)

    def draw() -> Drawing:
        return draw_row(fingers, style, uncontacted)

    name = stable_name("mos_row", transistors, style, private)
    return Primitive(ports, devices, draw, name, frozenset(private).intersection(ports))


def _inside_one_diffusion(fingers: Sequence[Finger], bulk: str) -> set[str]:
    """Return the nets that only join two neighbouring fingers, and so need no contact."""
    uses = Counter(net for finger in fingers for net in (finger.left, finger.gate, finger.right))
    joints = (before.right for before, after in pairwise(fingers) if before.right == after.left)
    return {net for net in joints if uses[net] == 2 and net != bulk}


def _chained(transistors: Sequence[Transistor]) -> list[Finger]:
    """Order the fingers so that neighbouring transistors share a diffusion where they can.

    The order stays near the given one.
    """
    waiting = list(transistors)
    fingers: list[Finger] = []
    while waiting:
        last_net = fingers[-1].right if fingers else None
        can_share = [t for t in waiting[:_LOOK_AHEAD] if last_net in (t.drain, t.source)]
        chosen = can_share[0] if can_share else waiting[0]
        waiting.remove(chosen)
        left = fingers[-1].right if can_share else _starting_net(chosen, waiting[:_LOOK_AHEAD])
        fingers += chosen.drawn_from(left, chosen.fingers)
    return fingers


def _starting_net(transistor: Transistor, upcoming: Sequence[Transistor]) -> str:
    """Choose the net on a transistor's left, so that it ends on one that the next can share.

    If both its nets would do, it ends on the rarer one, which has fewer chances later.
    """
    uses = Counter(net for other in upcoming for net in (other.drain, other.source))
    last, opposite = sorted(
        (transistor.source, transistor.drain), key=lambda net: uses.get(net, math.inf)
    )
    return opposite if transistor.fingers % 2 else last


def _interleaved(transistors: Sequence[Transistor], bulk: str) -> list[Finger]:
    """Order the fingers around a common centroid, with the dummies at both ends.

    A unit is two fingers if every transistor has an even number of them. Otherwise it is one
    finger, and all units carry their current in the same direction.
    """
    dummies = [transistor for transistor in transistors if set(transistor.nets) == {bulk}]
    working = [transistor for transistor in transistors if transistor not in dummies]
    unit_fingers = 1 if any(transistor.fingers % 2 for transistor in working) else 2
    middle: list[Finger] = []
    for index in centred([transistor.fingers // unit_fingers for transistor in working]):
        middle += working[index].drawn_from(working[index].source, unit_fingers)
    ends = [finger for dummy in dummies for finger in dummy.drawn_from(bulk, dummy.fingers)]
    on_left = len(ends) // 2
    return ends[:on_left] + middle + ends[on_left:]
