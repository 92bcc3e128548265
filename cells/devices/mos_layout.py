"""The geometry of a MOS array.

Every second row is upside down while the buses keep their order. A pair in ABBA over BAAB is then
its own image after a half turn, so both devices see the same wiring.
"""

from collections.abc import Iterable

from ecg2gds.cells.devices import shapes
from ecg2gds.cells.devices.mos_plan import DIFFUSION_NM, IMPLANT_NM, MosPlan
from ecg2gds.cells.devices.shapes import LANDING_NM, STRAP_NM, contacts_in, strap, via
from ecg2gds.cells.drawing import Box, Drawing, Track
from ecg2gds.pdk import layers
from ecg2gds.pdk.grid import PITCH_NM
from ecg2gds.pdk.rules import limit_nm


def draw_array(plan: MosPlan) -> Drawing:
    """Draw the rows, the trunks that join their buses, the taps and the well."""
    p = plan.params
    half_width = plan.half_width_pitches
    drawing = Drawing(outline=Box(-half_width, 0, half_width, plan.rows * plan.row_pitches))
    for index, units in enumerate(plan.pattern):
        _Row(drawing, plan, index).draw(units)
    _add_trunks(drawing, plan)
    bars = [row * plan.row_pitches for row in range(plan.rows + 1)]
    shapes.add_taps(drawing, "b", shapes.tap_implant(p.polarity == "p"), bars, sides=p.guard_ring)
    shapes.add_well(drawing, p_channel=p.polarity == "p", thick=p.thick)
    return drawing


def _add_trunks(drawing: Drawing, plan: MosPlan) -> None:
    """Draw the upright Metal3 wires at both sides, each with a via to every bus of its net."""
    left, bottom, right, top = drawing.outline
    for inset, terminals in enumerate(plan.trunks):
        for terminal, x in zip(terminals, (left + inset, right - inset), strict=True):
            if terminal is None:
                continue
            buses = [track for track in drawing.pins[terminal] if track.level == 0]
            for bus in buses:
                drawing.add_via(0, x, bus.nodes.top)
            drawing.add_pin(terminal, Track(1, Box(x, bottom, x, top)))
    for tracks in drawing.pins.values():
        tracks.sort(key=lambda track: -track.level)  # a trunk is the better place for the label


class _Row:
    """Draws one row of fingers.

    It works in coordinates of its own, in which the tap bar on the drain side is at y = 0 and the
    gates are above. `_to_array` converts them.
    """

    def __init__(self, drawing: Drawing, plan: MosPlan, index: int) -> None:
        self.drawing = drawing
        self.plan = plan
        self.is_flipped = index % 2 == 1
        drain_side_bar = index + 1 if self.is_flipped else index
        self.origin_row = drain_side_bar * plan.row_pitches
        half_nm = plan.comp_half_width_nm
        bottom_nm = plan.comp_bottom_nm
        self.comp = Box(-half_nm, bottom_nm, half_nm, bottom_nm + plan.finger_nm)
        self.drain_rows = self._bus_rows(plan.drain_buses, 1)
        self.gate_rows = self._bus_rows(plan.gate_buses, plan.row_pitches - len(plan.gate_buses))

    def draw(self, units: tuple[int, ...]) -> None:
        """Draw the row, given the index of the device that each unit belongs to."""
        plan = self.plan
        p = plan.params
        fingers = plan.fingers_per_row
        self._add(layers.COMP, self.comp)
        self._add(layers.PPLUS if p.polarity == "p" else layers.NPLUS, self.comp.grown(IMPLANT_NM))
        for index in range(-p.dummies, fingers + p.dummies + 1):
            # A dummy has the same net on both sides, so it passes no current.
            nearest_working = min(max(index, 0), fingers)
            if nearest_working % 2:
                self._add_diffusion(index, p.drains[units[nearest_working // 2]])
            else:
                self._add_diffusion(index, p.source)
        for unit, device in enumerate(units):
            self._add_gate(range(2 * unit, min(2 * unit + 2, fingers)), p.gates[device])
        for dummy in range(p.dummies):
            self._add_gate([-1 - dummy], None)
            self._add_gate([fingers + dummy], None)
        self._add_buses([p.gates[units[finger // 2]] for finger in range(fingers)])
        gates_nm = plan.gates_half_width_nm
        self.drawing.keep_out(self._to_array(self.comp._replace(left=-gates_nm, right=gates_nm)))

    def _bus_rows(self, terminals: tuple[str, ...], first_row: int) -> dict[str, int]:
        """Give each bus a grid row, such that their order is the same in a flipped row."""
        ordered = reversed(terminals) if self.is_flipped else terminals
        return {terminal: row for row, terminal in enumerate(ordered, first_row)}

    def _add_buses(self, gate_of_each_finger: list[str]) -> None:
        """Draw the buses as pins, and record the gate area on each for the antenna rules."""
        for terminal, row in self.drain_rows.items():
            self.drawing.add_pin(terminal, self._bus_track(row))
        finger_um2 = self.plan.finger_nm * self.plan.length_nm * layers.DBU_UM**2
        for terminal, row in self.gate_rows.items():
            track = self._bus_track(row)
            self.drawing.add_pin(terminal, track)
            self.drawing.gates_um2[track] = gate_of_each_finger.count(terminal) * finger_um2

    def _bus_track(self, row: int) -> Track:
        y = self.origin_row - row if self.is_flipped else self.origin_row + row
        half_width = self.plan.half_width_pitches
        return Track(0, Box(-half_width, y, half_width, y))

    def _add_diffusion(self, index: int, terminal: str) -> None:
        """Contact the diffusion to the left of finger `index`, and strap it to its bus.

        Every strap crosses all the buses, so that all see the same coupling. A source that is tied
        to the bulk has no bus, and its strap runs on to the tap bar.
        """
        x = self._finger(index).left - DIFFUSION_NM // 2
        landing = Box(x, self.comp.bottom, x, self.comp.top).grown(LANDING_NM // 2, 0)
        self._add(layers.CONTACT, *contacts_in(landing))
        top_y = self.comp.top - LANDING_NM // 2
        if terminal in self.drain_rows:
            self._add(layers.METAL1, strap(x, PITCH_NM, top_y))
            self._add(layers.VIA1, via(x, self.drain_rows[terminal] * PITCH_NM))
        else:
            self._add(layers.METAL1, strap(x, 0, top_y))

    def _add_gate(self, indexes: Iterable[int], terminal: str | None) -> None:
        """Draw fingers under one contacted head, and strap that to the bus of `terminal`.

        A dummy has no terminal. Its strap runs on to the tap bar, which holds it off.
        """
        fingers = [self._finger(index) for index in indexes]
        span = Box.enclosing(*fingers)
        x, _ = span.centre
        head_y = self.plan.head_y_nm
        head = Box.around(x, head_y, max(span.width, STRAP_NM), LANDING_NM)
        self._add(layers.POLY2, *fingers, head)
        self._add(layers.CONTACT, *contacts_in(head))
        self._add(layers.METAL1, head.grown(0, (STRAP_NM - LANDING_NM) // 2))
        tap_bar_y = self.plan.row_pitches * PITCH_NM
        if terminal is None:
            self._add(layers.METAL1, strap(x, head_y, tap_bar_y))
        else:
            self._add(layers.METAL1, strap(x, head_y, tap_bar_y - PITCH_NM))
            self._add(layers.VIA1, via(x, self.gate_rows[terminal] * PITCH_NM))

    def _finger(self, index: int) -> Box:
        """Return the Poly2 of a finger. The first working finger has index 0."""
        left = index * self.plan.finger_pitch_nm - self.plan.gates_half_width_nm
        bottom = self.comp.bottom - limit_nm("PL.4")
        return Box(left, bottom, left + self.plan.length_nm, self.plan.head_y_nm)

    def _add(self, layer: layers.Layer, *boxes: Box) -> None:
        self.drawing.add(layer, *map(self._to_array, boxes))

    def _to_array(self, box_nm: Box) -> Box:
        if self.is_flipped:
            box_nm = box_nm.flipped()
        return box_nm.moved(0, self.origin_row * PITCH_NM)
