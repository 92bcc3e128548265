"""How a MOS array is cut into fingers and rows, and how large that makes it.

A row, from the bottom: tap bar, drain and source buses, fingers, gate buses, tap bar. Matched
devices are built of identical units: two fingers around one drain, so that each unit carries
current both ways.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from ecg2gds.cells.devices.interleave import Pattern, can_interleave, interleave
from ecg2gds.cells.devices.mos_params import MAX_DEVICES, MosArray, check_gate_length
from ecg2gds.cells.devices.shapes import CONTACT_NM, LANDING_NM, TAP_IMPLANT_NM, snapped_nm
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


@dataclass(frozen=True)
class MosPlan:
    p: MosArray
    fingers: int  # of a device of ratio 1
    rows: int

    @cached_property
    def finger_nm(self) -> int:
        return snapped_nm(self.p.size.w_um / self.fingers)

    @cached_property
    def length_nm(self) -> int:
        return snapped_nm(self.p.size.l_um)

    @property
    def finger_pitch_nm(self) -> int:
        return self.length_nm + DIFFUSION_NM

    @property
    def fingers_per_row(self) -> int:
        return self.fingers * sum(self.p.ratios) // self.rows

    @property
    def pattern(self) -> Pattern:
        """The device of each unit. A single device may end on a unit of one finger."""
        if len(self.p.ratios) == 1:
            return ((0,) * math.ceil(self.fingers_per_row / 2),) * self.rows
        return interleave([ratio * self.fingers // 2 for ratio in self.p.ratios], self.rows)

    @cached_property
    def drain_buses(self) -> tuple[str, ...]:
        """The source lies in the middle, where it screens the drains and favours none."""
        drains, middle = self.p.drains, len(self.p.drains) // 2
        return drains if self.p.source_to_bulk else (*drains[:middle], "s", *drains[middle:])

    @cached_property
    def gate_buses(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.p.gates))

    @cached_property
    def trunks(self) -> tuple[tuple[str | None, str | None], ...]:
        """Left and right terminal of each pair of upright wires, from the outside in.

        Devices take the two sides in turn, so that the pins of a pair are mirror images.
        """
        p, buses = self.p, self.drain_buses + self.gate_buses

        def by_side(terminals: tuple[str, ...]) -> list[tuple[str | None, str | None]]:
            if len(set(terminals)) == 1:
                needed = self.rows > 1 or buses.count(terminals[0]) > 1
                return [(terminals[0], terminals[0])] * needed
            return list(zip(terminals[::2], (*terminals[1::2], None), strict=False))

        gates = [] if set(p.gates) <= set(p.drains) else by_side(p.gates)
        return (*gates, *([] if p.source_to_bulk else by_side(("s",))), *by_side(p.drains))

    @property
    def comp_bottom_nm(self) -> int:
        return len(self.drain_buses) * PITCH_NM + WIRE_NM

    @property
    def head_y_nm(self) -> int:
        """The centre of the gate contacts."""
        gap_nm = max(limit_nm("PL.5b", thick=self.p.thick), limit_nm("M1.2a") + 20)
        return self.comp_bottom_nm + self.finger_nm + gap_nm + LANDING_NM // 2

    @cached_property
    def row_pitches(self) -> int:
        return pitches_up(self.head_y_nm) + len(self.gate_buses)

    @property
    def gates_half_width_nm(self) -> int:
        return (self.fingers_per_row * self.finger_pitch_nm - DIFFUSION_NM) // 2

    @property
    def comp_half_width_nm(self) -> int:
        return self.gates_half_width_nm + self.p.dummies * self.finger_pitch_nm + DIFFUSION_NM

    @cached_property
    def half_width_pitches(self) -> int:
        """Trunks may pass over the ring and the dummies, but over no working gate."""
        beyond_trunks = pitches_up(self.gates_half_width_nm + WIRE_NM) + len(self.trunks) - 1
        return max(pitches_up(self.comp_half_width_nm + _RING_CLEARANCE_NM), beyond_trunks)

    @property
    def cost(self) -> float:
        width, height = 2 * self.half_width_pitches + 1, self.rows * self.row_pitches + 1
        shape = math.log(width / height / self.p.aspect) ** 2
        rounding = abs(self.finger_nm * self.fingers * DBU_UM / self.p.size.w_um - 1)
        return width * height * (1 + shape + 50 * rounding)


def shared_junctions(w_um: float) -> Junctions:
    """Of a finger that has half a diffusion on each side."""
    diffusion_um = DIFFUSION_NM * DBU_UM
    area_um2, perimeter_um = w_um * diffusion_um / 2, w_um + diffusion_um
    return Junctions(area_um2, area_um2, perimeter_um, perimeter_um)


def plan_array(p: MosArray) -> MosPlan:
    """The smallest legal arrangement near the wanted aspect."""
    _check_sizes(p)
    shapes = list(_arrangements(p))
    if not shapes:
        raise ParameterError(
            f"ratios={p.ratios} have no common centroid with style={p.style}, "
            f"fingers={p.fingers} and rows={p.rows}; set fingers and rows to 0 to have them chosen"
        )
    wide_enough = [plan for plan in shapes if plan.finger_nm >= LANDING_NM]
    if not wide_enough:
        fewest = min(plan.fingers for plan in shapes)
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
    for rows in [p.rows] if p.rows else range(1, 17):
        if (p.style == "interdigitated" and rows > 1) or (
            p.style == "common_centroid" and rows % 2
        ):
            continue
        for fingers in [p.fingers] if p.fingers else range(1, 401):
            if len(p.ratios) == 1:
                fits = fingers * p.ratios[0] % rows == 0
            else:
                units = [ratio * fingers // 2 for ratio in p.ratios]
                fits = fingers % 2 == 0 and can_interleave(units, rows)
            if fits:
                yield MosPlan(p, fingers, rows)
