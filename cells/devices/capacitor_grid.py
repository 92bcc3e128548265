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


class _RowPlate(NamedTuple):
    """A working or dummy plate at its place along a row."""

    centre_x_nm: int
    width_nm: int
    height_nm: int
    top_port: str = SHIELD
    bottom_port: str = SHIELD


@dataclass(frozen=True)
class CapacitorGrid:
    """A capacitor array that is ready to be drawn."""

    pattern: Pattern
    unit: Plate
    terminals: Sequence[tuple[str, str]]  # each capacitor's top and bottom port
    dummy_nm: int = 0  # the width of the ring of dummies; 0 leaves out all dummies and the shield

    @property
    def has_ring(self) -> bool:
        return self.dummy_nm > 0

    @property
    def dummies(self) -> Counter[tuple[int, int]]:
        """The number of dummy plates of each width and height."""
        if not self.has_ring:
            return Counter()
        width_nm, height_nm = self.unit.width_nm, self.unit.height_nm
        in_empty_slots = [(width_nm, height_nm)] * len(self.pattern.empty)
        corners = [(self.dummy_nm, self.dummy_nm)] * 4
        above_and_below = [(width_nm, self.dummy_nm)] * 2 * self.pattern.columns
        at_the_sides = [(self.dummy_nm, height_nm)] * 2 * self.pattern.rows
        return Counter(in_empty_slots + corners + above_and_below + at_the_sides)

    def draw(self) -> Drawing:
        top_ports = list(dict.fromkeys(top for top, _ in self.terminals))
        bottom_ports = list(dict.fromkeys(bottom for _, bottom in self.terminals))
        drawing = Drawing()
        taps: list[_Tap] = []

        # Rows -1 and `rows` are the lower and upper side of the ring. They have no buses.
        rows = self.pattern.rows
        top_line = 0
        if self.has_ring:
            top_line = self._add_row(drawing, taps, -1, top_line, (), ())
        for row in range(rows):
            top_line = self._add_row(drawing, taps, row, top_line, bottom_ports, top_ports)
        if self.has_ring:
            top_line = self._add_row(drawing, taps, rows, top_line, (), ())

        ring_nm = self.dummy_nm + SLOT_GAP_NM if self.has_ring else 0
        first_trunk = pitches_up(self._slot_x_nm(self.pattern.columns) + ring_nm)
        shield_trunk = first_trunk + max(len(top_ports), len(bottom_ports))
        drawing.outline = Box(-shield_trunk, 0, shield_trunk, top_line)
        if not self.has_ring:  # the shield's tracks on all four sides are not needed
            drawing.outline = drawing.outline.grown(-1)
        drawing.keep_out(Box(-first_trunk, 0, first_trunk, top_line).grown(-1).in_nm())

        def add_trunk(port: str, x: int) -> None:
            _add_buses(drawing, x, [tap for tap in taps if tap.port == port])

        for index, port in enumerate(top_ports):
            add_trunk(port, -(first_trunk + index))
        for index, port in enumerate(bottom_ports):
            add_trunk(port, first_trunk + index)
        if self.has_ring:
            add_trunk(SHIELD, -shield_trunk)
            add_trunk(SHIELD, shield_trunk)
            _add_shield_plate(drawing)
        return drawing

    def _add_row(
        self,
        drawing: Drawing,
        taps: list[_Tap],
        row: int,
        shield_line: int,
        buses_below: Sequence[str],
        buses_above: Sequence[str],
    ) -> int:
        """Draw one row of plates above the grid row `shield_line`, and add their taps to `taps`.

        Return the grid row of the next shield line up.
        """
        row_height_nm = self.unit.height_nm if buses_below else self.dummy_nm
        last_bus_below = shield_line + len(buses_below)
        plates_y_nm = last_bus_below * PITCH_NM + WIRE_NM // 2 + CLEARANCE_NM + LEDGE_NM
        first_bus_above = pitches_up(
            plates_y_nm + row_height_nm + RIM_NM + CLEARANCE_NM + WIRE_NM // 2
        )
        for plate in self._plates_in_row(row, row_height_nm):
            left = on_grid(plate.centre_x_nm - plate.width_nm // 2)
            bottom = on_grid(plates_y_nm + (row_height_nm - plate.height_nm) // 2)
            box = Box(left, bottom, left + plate.width_nm, bottom + plate.height_nm)
            top_bus = first_bus_above + [*buses_above, SHIELD].index(plate.top_port)
            bottom_bus = shield_line + [SHIELD, *buses_below].index(plate.bottom_port)
            top_tap = _Tap(plate.top_port, on_grid(plate.centre_x_nm), top_bus)
            bottom_tap = _Tap(plate.bottom_port, on_grid(plate.centre_x_nm), bottom_bus)
            taps += [top_tap, bottom_tap]
            add_plate(drawing, box)
            _add_straps(drawing, box, top_tap, bottom_tap)
        return first_bus_above + len(buses_above)

    def _slot_x_nm(self, column: float) -> int:
        """Return the left edge of a column's slot, which includes half a gap on each side."""
        return round((column - self.pattern.columns / 2) * (self.unit.width_nm + SLOT_GAP_NM))

    def _plates_in_row(self, row: int, row_height_nm: int) -> list[_RowPlate]:
        """List a row's working plates, then its dummies."""
        pattern = self.pattern
        plates = []
        for (plate_row, column), plate in sorted(pattern.plates.items()):
            if plate_row == row:
                x_nm = self._slot_x_nm(column + plate.slots / 2)
                top, bottom = self.terminals[plate.capacitor]
                plates.append(_RowPlate(x_nm, plate.width_nm, plate.height_nm, top, bottom))
        if not self.has_ring:
            return plates

        if 0 <= row < pattern.rows:
            empty_columns = [column for empty_row, column in pattern.empty if empty_row == row]
        else:
            empty_columns = list(range(pattern.columns))
        for column in empty_columns:
            x_nm = self._slot_x_nm(column + 0.5)
            plates.append(_RowPlate(x_nm, self.unit.width_nm, row_height_nm))
        ring_x_nm = self._slot_x_nm(pattern.columns) + (SLOT_GAP_NM + self.dummy_nm) // 2
        plates.append(_RowPlate(-ring_x_nm, self.dummy_nm, row_height_nm))
        plates.append(_RowPlate(ring_x_nm, self.dummy_nm, row_height_nm))
        return plates


def _add_buses(drawing: Drawing, x: int, taps: Sequence[_Tap]) -> None:
    """Draw one port's upright trunk in grid column `x`, and a bus to the taps of each row.

    They are no longer than needed, since their stray capacitance matters to a small capacitor.
    """
    port = taps[0].port
    rows = sorted({tap.row for tap in taps})
    drawing.add_pin(port, Track(PLATE_LEVEL - 1, Box(x, rows[0], x, rows[-1])))
    for row in rows:
        xs_nm = [tap.x_nm for tap in taps if tap.row == row]
        left = (min(xs_nm) - _VIA_STEP_NM) // PITCH_NM
        right = pitches_up(max(xs_nm) + _VIA_STEP_NM)
        drawing.add_pin(port, Track(PLATE_LEVEL, Box(min(x, left), row, max(x, right), row)))
        drawing.add_via(PLATE_LEVEL - 1, x, row)


def _add_straps(drawing: Drawing, plate: Box, top: _Tap, bottom: _Tap) -> None:
    """Draw the Metal5 strap from each of a capacitor's two plates to its bus."""
    on_plate = [plate.top - _VIA_INSET_NM - step * 2 * _VIA_STEP_NM for step in (0, 1)]
    on_ledge = [ledge_via_y(plate)]
    for (port, x, row), plate_via_ys in ((top, on_plate), (bottom, on_ledge)):
        ys = [*plate_via_ys, row * PITCH_NM]
        strap = Box(x, min(ys), x, max(ys)).grown(_VIA_STEP_NM + WIRE_NM // 2, _STRAP_END_NM)
        drawing.add(layers.METAL5, strap)
        for y in ys:
            drawing.add(layers.VIA4, via(x - _VIA_STEP_NM, y), via(x + _VIA_STEP_NM, y))
        edge_um = 2 * (strap.width + strap.height) * layers.DBU_UM
        drawing.top_metal_edge_um[port] = drawing.top_metal_edge_um.get(port, 0) + edge_um


def _add_shield_plate(drawing: Drawing) -> None:
    """Draw Metal1 under the whole array, to keep substrate noise from the bottom plates."""
    left, bottom, right, top = drawing.outline
    for row in range(bottom, top + 1, _SHIELD_STRIP_PITCHES):
        strip = Box(left, row, right, min(row + _SHIELD_STRIP_PITCHES - 1, top))
        drawing.add(layers.METAL1, strip.in_nm().grown(STRAP_NM // 2))
        for x in (left, right):
            drawing.add_pin(SHIELD, Track(0, Box(x, row, x, row)))
            drawing.add(layers.VIA1, via(x * PITCH_NM, row * PITCH_NM))
            drawing.add_via(0, x, row)
