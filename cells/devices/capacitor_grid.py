"""The geometry of a capacitor array.

Each row has the buses of the bottom plates below it and those of the top plates above it, with a
shield line between rows, so that wiring adds next to nothing from a top to a bottom plate.
Trunks join the buses: of the top plates on the left, of the bottom plates on the right.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ecg2gds.cells.devices.capacitor import CLEARANCE_NM, LEDGE_NM, PLATE_LEVEL, RIM_NM, add_plate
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
        half = pitches_up(self._x(self.pattern.columns) + (self.dummy_nm + SLOT_GAP_NM) * has_ring)
        trunks = {port: -half - n for n, port in enumerate(tops)}
        trunks |= {port: half + n for n, port in enumerate(bottoms)}
        edge = half + max(len(tops), len(bottoms)) - (not has_ring)
        drawing, buses, y = Drawing(), list[tuple[str, int]](), 0
        for row in range(-has_ring, self.pattern.rows + has_ring):
            is_ring = not 0 <= row < self.pattern.rows
            below, above = ([], []) if is_ring else (bottoms, tops)
            height_nm = self.dummy_nm if is_ring else self.unit.height_nm
            plates_y = (y + len(below)) * PITCH_NM + WIRE_NM // 2 + CLEARANCE_NM + LEDGE_NM
            first_top = pitches_up(plates_y + height_nm + RIM_NM + CLEARANCE_NM + WIRE_NM // 2)
            bottom_rows = {SHIELD: y} | {port: y + 1 + n for n, port in enumerate(below)}
            y = first_top + len(above)
            top_rows = {SHIELD: y} | {port: first_top + n for n, port in enumerate(above)}
            buses += (*bottom_rows.items(), *top_rows.items())
            for x, width_nm, own_height_nm, (top, bottom) in self._plates(row, height_nm):
                corner = (
                    on_grid(x - width_nm // 2),
                    on_grid(plates_y + (height_nm - own_height_nm) // 2),
                )
                plate = Box(0, 0, width_nm, own_height_nm).moved(*corner)
                add_plate(drawing, plate)
                _add_straps(
                    drawing, plate, on_grid(x), (top, top_rows[top]), (bottom, bottom_rows[bottom])
                )
        drawing.outline = Box(-edge, not has_ring, edge, y - (not has_ring))
        drawing.keep_out(Box(1 - half, 1, half - 1, y - 1).in_nm())
        for port, x in (*trunks.items(), *[(SHIELD, -edge), (SHIELD, edge)] * has_ring):
            drawing.add_pin(port, Track(PLATE_LEVEL - 1, drawing.outline._replace(left=x, right=x)))
            for row in sorted({row for name, row in buses if name == port}):
                drawing.add_pin(
                    port, Track(PLATE_LEVEL, Box(min(x, -half), row, max(x, half), row))
                )
                drawing.add_via(PLATE_LEVEL - 1, x, row)
        if has_ring:
            _add_shield_plate(drawing)
        return drawing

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


def _add_straps(
    drawing: Drawing, plate: Box, x: int, top: tuple[str, int], bottom: tuple[str, int]
) -> None:
    on_plate = [plate.top - _VIA_INSET_NM - step * 2 * _VIA_STEP_NM for step in (0, 1)]
    on_ledge = [plate.bottom - limit_nm("MIMTM.5") - VIA_NM // 2]
    for (port, row), ys in ((top, on_plate), (bottom, on_ledge)):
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
