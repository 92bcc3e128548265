"""The geometry of a capacitor array.

Each row has the buses of the bottom plates below it and those of the top plates above it, with a
shield line between rows, so that wiring adds next to nothing from a top to a bottom plate.
Trunks join the buses: of the top plates on the left, of the bottom plates on the right.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ecg2gds.cells.devices.capacitor import (
    CLEARANCE_NM,
    LEDGE_NM,
    PLATE_LEVEL,
    RIM_NM,
    add_plate,
    ledge_via_y,
)
from ecg2gds.cells.devices.capacitor_pattern import Pattern, Plate
from ecg2gds.cells.devices.shapes import STRAP_NM, on_grid, via
from ecg2gds.cells.drawing import Box, Drawing, Track, pitches_up
from ecg2gds.pdk import layers
from ecg2gds.pdk.grid import PITCH_NM, VIA_NM, WIRE_NM
from ecg2gds.pdk.rules import limit_nm

SLOT_GAP_NM = 2 * RIM_NM + CLEARANCE_NM
SHIELD = "shield"
_VIA_STEP_NM = PITCH_NM // 2  # each strap has two columns of vias, this far from its middle
_VIA_INSET_NM = limit_nm("MIMTM.4") + VIA_NM // 2
SHORTEST_SIDE_NM = 2 * (_VIA_INSET_NM + _VIA_STEP_NM)
_STRAP_END_NM = (PITCH_NM - limit_nm("MT.2a")) // 2
_SHIELD_STRIP_PITCHES = 16  # wider metal would need slots


class _Tap(NamedTuple):
    """Where a plate's strap comes down on a bus."""

    port: str
    x_nm: int
    row: int


@dataclass(frozen=True)
class CapacitorGrid:
    """`terminals` gives each capacitor's top and bottom port. `dummy_nm` is the ring's width."""

    pattern: Pattern
    unit: Plate
    terminals: Sequence[tuple[str, str]]
    dummy_nm: int = 0  # 0 leaves out the dummies and the shield

    @property
    def dummies(self) -> Counter[tuple[int, int]]:
        """How many there are of each width and height."""
        (width, height), ring = self.unit[1:3], self.dummy_nm
        sizes = [(width, height)] * len(self.pattern.empty) + [(ring, ring)] * 4
        sizes += [(width, ring)] * 2 * self.pattern.columns + [
            (ring, height)
        ] * 2 * self.pattern.rows
        return Counter(sizes * bool(ring))

    def draw(self) -> Drawing:
        tops, bottoms = (list(dict.fromkeys(side)) for side in zip(*self.terminals, strict=True))
        has_ring = bool(self.dummy_nm)
        drawing, taps = Drawing(), list[_Tap]()
        top_row = 0
        for row in range(-has_ring, self.pattern.rows + has_ring):
            is_ring = not 0 <= row < self.pattern.rows
            top_row = self._add_row(
                drawing, taps, row, top_row, *(((), ()) if is_ring else (bottoms, tops))
            )
        half = pitches_up(self._x(self.pattern.columns) + (self.dummy_nm + SLOT_GAP_NM) * has_ring)
        edge = half + max(len(tops), len(bottoms)) - (not has_ring)
        drawing.outline = Box(-edge, not has_ring, edge, top_row - (not has_ring))
        drawing.keep_out(Box(1 - half, 1, half - 1, top_row - 1).in_nm())
        for side, ports in ((-1, tops), (1, bottoms)):
            for index, port in enumerate(ports):
                _add_buses(
                    drawing, side * (half + index), [tap for tap in taps if tap.port == port]
                )
        if has_ring:
            for x in (-edge, edge):
                _add_buses(drawing, x, [tap for tap in taps if tap.port == SHIELD])
            _add_shield_plate(drawing)
        return drawing

    def _add_row(
        self,
        drawing: Drawing,
        taps: list[_Tap],
        row: int,
        y: int,
        below: Sequence[str],
        above: Sequence[str],
    ) -> int:
        """From the shield line on grid row `y`. Returns the next one's."""
        height_nm = self.unit.height_nm if below else self.dummy_nm
        plates_y = (y + len(below)) * PITCH_NM + WIRE_NM // 2 + CLEARANCE_NM + LEDGE_NM
        first_top = pitches_up(plates_y + height_nm + RIM_NM + CLEARANCE_NM + WIRE_NM // 2)
        for x, width_nm, own_height_nm, (top, bottom) in self._plates(row, height_nm):
            corner = (
                on_grid(x - width_nm // 2),
                on_grid(plates_y + (height_nm - own_height_nm) // 2),
            )
            plate = Box(0, 0, width_nm, own_height_nm).moved(*corner)
            taps.append(_Tap(top, on_grid(x), first_top + [*above, SHIELD].index(top)))
            taps.append(_Tap(bottom, on_grid(x), y + [SHIELD, *below].index(bottom)))
            add_plate(drawing, plate)
            _add_straps(drawing, plate, *taps[-2:])
        return first_top + len(above)

    def _x(self, column: float) -> int:
        """The left edge of a slot, gap included."""
        return round((column - self.pattern.columns / 2) * (self.unit.width_nm + SLOT_GAP_NM))

    def _plates(self, row: int, height_nm: int) -> list[tuple[int, int, int, tuple[str, str]]]:
        """The middle, width, height and ports of each plate in a row."""
        pattern, grounded = self.pattern, (SHIELD, SHIELD)
        found = [
            (self._x(column + plate.slots / 2), *plate[1:3], self.terminals[plate.capacitor])
            for (own_row, column), plate in sorted(pattern.plates.items())
            if own_row == row
        ]
        if self.dummy_nm:
            idle = (
                [c for r, c in pattern.empty if r == row]
                if 0 <= row < pattern.rows
                else range(pattern.columns)
            )
            found += ((self._x(c + 0.5), self.unit.width_nm, height_nm, grounded) for c in idle)
            ring_x = self._x(pattern.columns) + (SLOT_GAP_NM + self.dummy_nm) // 2
            found += ((side * ring_x, self.dummy_nm, height_nm, grounded) for side in (-1, 1))
        return found


def _add_buses(drawing: Drawing, x: int, taps: Sequence[_Tap]) -> None:
    """A trunk and its buses, no longer than needed: they are a small capacitor's stray."""
    port, rows = taps[0].port, sorted({tap.row for tap in taps})
    drawing.add_pin(port, Track(PLATE_LEVEL - 1, Box(x, rows[0], x, rows[-1])))
    for row in rows:
        xs_nm = [tap.x_nm for tap in taps if tap.row == row]
        left, right = (min(xs_nm) - _VIA_STEP_NM) // PITCH_NM, pitches_up(max(xs_nm) + _VIA_STEP_NM)
        drawing.add_pin(port, Track(PLATE_LEVEL, Box(min(x, left), row, max(x, right), row)))
        drawing.add_via(PLATE_LEVEL - 1, x, row)


def _add_straps(drawing: Drawing, plate: Box, top: _Tap, bottom: _Tap) -> None:
    on_plate = [plate.top - _VIA_INSET_NM - step * 2 * _VIA_STEP_NM for step in (0, 1)]
    on_ledge = [ledge_via_y(plate)]
    for (port, x, row), ys in ((top, on_plate), (bottom, on_ledge)):
        ys = [*ys, row * PITCH_NM]
        strap = Box(x, min(ys), x, max(ys)).grown(_VIA_STEP_NM + WIRE_NM // 2, _STRAP_END_NM)
        drawing.add(layers.METAL5, strap)
        drawing.add(
            layers.VIA4, *(via(x + dx, y) for y in ys for dx in (-_VIA_STEP_NM, _VIA_STEP_NM))
        )
        edge_um = 2 * (strap.width + strap.height) * layers.DBU_UM
        drawing.top_metal_edge_um[port] = drawing.top_metal_edge_um.get(port, 0) + edge_um


def _add_shield_plate(drawing: Drawing) -> None:
    """Metal1 under the whole array, which keeps substrate noise from the bottom plates."""
    left, bottom, right, top = drawing.outline
    for row in range(bottom, top + 1, _SHIELD_STRIP_PITCHES):
        strip = Box(left, row, right, min(row + _SHIELD_STRIP_PITCHES - 1, top))
        drawing.add(layers.METAL1, strip.in_nm().grown(STRAP_NM // 2))
        for x in (left, right):
            drawing.add_pin(SHIELD, Track(0, Box(x, row, x, row)))
            drawing.add(layers.VIA1, via(x * PITCH_NM, row * PITCH_NM))
            drawing.add_via(0, x, row)
