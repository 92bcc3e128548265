"""How a MOS array is cut into fingers and rows, and how large that makes it.

A row, from the bottom: tap bar, drain and source buses, fingers, gate buses, tap bar. Matched
devices are built of identical units: two fingers around one drain, so that each unit carries
current both ways.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

from ecg2gds.cells.devices.interleave import Pattern, can_interleave, interleave
from ecg2gds.cells.devices.mos_params import MAX_DEVICES, MosArray, check_gate_length
from ecg2gds.cells.devices.shapes import (
    CONTACT_NM,
    LANDING_NM,
    TAP_IMPLANT_NM,
    gate_head_gap_nm,
    snapped_nm,
)
from ecg2gds.cells.drawing import pitches_up
from ecg2gds.cells.errors import ParameterError
from ecg2gds.cells.netlist import Junctions
from ecg2gds.pdk.grid import PITCH_NM, WIRE_NM
from ecg2gds.pdk.layers import DBU_UM
from ecg2gds.pdk.rules import limit_nm

DIFFUSION_NM = CONTACT_NM + 2 * limit_nm("CO.7")
IMPLANT_NM = limit_nm("NP.5a")
_RING_CLEARANCE_NM = IMPLANT_NM + TAP_IMPLANT_NM + LANDING_NM // 2
_LONGEST_FINGER_NM = 25_000  # a gate is fed from one end, and its resistance makes noise
_MAX_TOTAL_WIDTH_UM = 10_000
_MOST_ROWS = 16
_MOST_FINGERS = 400

type _TrunkPair = tuple[str | None, str | None]  # the terminals on the left and on the right


@dataclass(frozen=True)
class MosPlan:
    """One way to cut a MOS array into fingers and rows, and the dimensions that follow."""

    params: MosArray
    fingers: int  # how many a device of ratio 1 has
    rows: int

    @cached_property
    def finger_nm(self) -> int:
        """The width of one finger."""
        return snapped_nm(self.params.size.w_um / self.fingers)

    @cached_property
    def length_nm(self) -> int:
        """The gate length."""
        return snapped_nm(self.params.size.l_um)

    @property
    def finger_pitch_nm(self) -> int:
        return self.length_nm + DIFFUSION_NM

    @property
    def fingers_per_row(self) -> int:
        return self.fingers * sum(self.params.ratios) // self.rows

    @property
    def pattern(self) -> Pattern:
        """The device that each unit belongs to. A lone device may end on a unit of one finger."""
        if len(self.params.ratios) == 1:
            row = (0,) * math.ceil(self.fingers_per_row / 2)
            return (row,) * self.rows
        return interleave([ratio * self.fingers // 2 for ratio in self.params.ratios], self.rows)

    @cached_property
    def drain_buses(self) -> tuple[str, ...]:
        """The terminals of the buses on the drain side, in order.

        The source lies in the middle, where it screens the drains from each other and favours none.
        """
        drains = self.params.drains
        if self.params.source_to_bulk:
            return drains
        middle = len(drains) // 2
        return (*drains[:middle], "s", *drains[middle:])

    @cached_property
    def gate_buses(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.params.gates))

    @cached_property
    def trunks(self) -> tuple[_TrunkPair, ...]:
        """The left and right terminal of each pair of upright wires, from the outside in.

        Devices take the two sides in turn, so that the pins of a pair are mirror images.
        """
        p = self.params
        pairs = []
        if not set(p.gates) <= set(p.drains):
            pairs += self._trunks_for(p.gates)
        if not p.source_to_bulk:
            pairs += self._trunks_for(("s",))
        pairs += self._trunks_for(p.drains)
        return tuple(pairs)

    def _trunks_for(self, terminals: tuple[str, ...]) -> list[_TrunkPair]:
        if len(set(terminals)) > 1:
            return list(zip_longest(terminals[::2], terminals[1::2]))
        # A shared terminal gets a trunk on both sides, but only if it has several buses to join.
        shared = terminals[0]
        buses_per_row = (self.drain_buses + self.gate_buses).count(shared)
        return [(shared, shared)] if self.rows > 1 or buses_per_row > 1 else []

    @property
    def comp_bottom_nm(self) -> int:
        return len(self.drain_buses) * PITCH_NM + WIRE_NM

    @property
    def head_y_nm(self) -> int:
        """The y of the centre of the gate contacts."""
        gap_nm = gate_head_gap_nm(thick=self.params.thick)
        return self.comp_bottom_nm + self.finger_nm + gap_nm + LANDING_NM // 2

    @cached_property
    def row_pitches(self) -> int:
        """The height of a row, from tap bar to tap bar."""
        return pitches_up(self.head_y_nm) + len(self.gate_buses)

    @property
    def gates_half_width_nm(self) -> int:
        """The distance from the axis to the outer edge of the last working gate."""
        return (self.fingers_per_row * self.finger_pitch_nm - DIFFUSION_NM) // 2

    @property
    def comp_half_width_nm(self) -> int:
        return self.gates_half_width_nm + self.params.dummies * self.finger_pitch_nm + DIFFUSION_NM

    @cached_property
    def half_width_pitches(self) -> int:
        """The distance from the axis to the side of the outline.

        Trunks may pass over the ring and the dummies, but over no working gate.
        """
        beyond_trunks = pitches_up(self.gates_half_width_nm + WIRE_NM) + len(self.trunks) - 1
        return max(pitches_up(self.comp_half_width_nm + _RING_CLEARANCE_NM), beyond_trunks)

    @property
    def cost(self) -> float:
        """The area, with penalties for missing the aspect and for rounding the width."""
        width = 2 * self.half_width_pitches + 1
        height = self.rows * self.row_pitches + 1
        aspect_error = math.log(width / height / self.params.aspect) ** 2
        width_error = abs(self.finger_nm * self.fingers * DBU_UM / self.params.size.w_um - 1)
        return width * height * (1 + aspect_error + 50 * width_error)


def shared_junctions(w_um: float) -> Junctions:
    """Return the junctions of a finger that shares each of its diffusions with a neighbour."""
    diffusion_um = DIFFUSION_NM * DBU_UM
    area_um2 = w_um * diffusion_um / 2
    perimeter_um = w_um + diffusion_um
    return Junctions(area_um2, area_um2, perimeter_um, perimeter_um)


def plan_array(p: MosArray) -> MosPlan:
    """Choose the smallest legal arrangement near the wanted aspect."""
    _check_sizes(p)
    plans = list(_arrangements(p))
    if not plans:
        raise ParameterError(
            f"ratios={p.ratios} have no common centroid with style={p.style}, "
            f"fingers={p.fingers} and rows={p.rows}; set fingers and rows to 0 to have them chosen"
        )
    wide_enough = [plan for plan in plans if plan.finger_nm >= LANDING_NM]
    if not wide_enough:
        fewest = min(plan.fingers for plan in plans)
        raise ParameterError(
            f"w_um={p.size.w_um:g} is too narrow for {fewest} fingers that each hold a contact "
            f"(CO.4); it needs {fewest * LANDING_NM * DBU_UM:g} µm"
        )
    reach_nm = limit_nm("DF.13", thick=p.thick)
    legal = [
        plan
        for plan in wide_enough
        if plan.finger_nm <= _LONGEST_FINGER_NM and plan.row_pitches * PITCH_NM <= 2 * reach_nm
    ]
    if not legal:
        raise ParameterError(
            f"w_um={p.size.w_um:g} in {max(plan.fingers for plan in wide_enough)} fingers puts "
            "them too far from a tap (DF.13) or their gate contact; use more fingers"
        )
    return min(legal, key=lambda plan: plan.cost)


def _check_sizes(p: MosArray) -> None:
    if not 1 <= len(p.ratios) <= MAX_DEVICES:
        raise ParameterError(f"ratios lists {len(p.ratios)} devices; give 1 to {MAX_DEVICES}")
    if p.size.w_um * sum(p.ratios) > _MAX_TOTAL_WIDTH_UM:
        raise ParameterError(f"w_um times the ratios exceeds {_MAX_TOTAL_WIDTH_UM} µm in one array")
    check_gate_length(p.size.l_um, p.polarity, p.oxide)


def _arrangements(p: MosArray) -> Iterator[MosPlan]:
    """Yield every plan that the parameters allow and that has a common centroid."""
    row_counts = [p.rows] if p.rows else range(1, _MOST_ROWS + 1)
    finger_counts = [p.fingers] if p.fingers else range(1, _MOST_FINGERS + 1)
    for rows in row_counts:
        if p.style == "interdigitated" and rows > 1:
            continue
        if p.style == "common_centroid" and rows % 2:
            continue
        for fingers in finger_counts:
            if _divides_into_rows(p.ratios, fingers, rows):
                yield MosPlan(p, fingers, rows)


def _divides_into_rows(ratios: tuple[int, ...], fingers: int, rows: int) -> bool:
    if len(ratios) == 1:
        return fingers * ratios[0] % rows == 0
    units = [ratio * fingers // 2 for ratio in ratios]
    return fingers % 2 == 0 and can_interleave(units, rows)
