"""The geometry of a MOS array.

Every second row is upside down while the buses keep their order. A pair in ABBA over BAAB is then
its own image after a half turn, so both devices see the same wiring.
"""

from ecg2gds.cells.devices import shapes
from ecg2gds.cells.devices.mos_plan import DIFFUSION_NM, IMPLANT_NM, MosPlan
from ecg2gds.cells.devices.shapes import LANDING_NM, STRAP_NM, contacts_in, strap, via
from ecg2gds.cells.drawing import Box, Drawing, Track
from ecg2gds.pdk import layers
from ecg2gds.pdk.grid import PITCH_NM
from ecg2gds.pdk.rules import limit_nm


def draw_array(plan: MosPlan) -> Drawing:
    p, half = plan.p, plan.half_width_pitches
    drawing = Drawing(outline=Box(-half, 0, half, plan.rows * plan.row_pitches))
    for index, units in enumerate(plan.pattern):
        _Row(drawing, plan, index).draw(units)
    _add_trunks(drawing, plan)
    bars = [row * plan.row_pitches for row in range(plan.rows + 1)]
    shapes.add_taps(drawing, "b", shapes.tap_implant(p.polarity == "p"), bars, sides=p.guard_ring)
    shapes.add_well(drawing, p_channel=p.polarity == "p", thick=p.thick)
    return drawing


def _add_trunks(drawing: Drawing, plan: MosPlan) -> None:
    left, bottom, right, top = drawing.outline
    for inset, terminals in enumerate(plan.trunks):
        for terminal, x in zip(terminals, (left + inset, right - inset), strict=True):
            if terminal is not None:
                for bus in drawing.pins[terminal]:
                    if bus.level == 0:
                        drawing.add_via(0, x, bus.nodes.top)
                drawing.add_pin(terminal, Track(1, Box(x, bottom, x, top)))
    for tracks in drawing.pins.values():
        tracks.sort(key=lambda track: -track.level)  # a trunk is the better place for the label


class _Row:
    """Draws one row in its own frame, where the tap bar on the drain side is at y = 0."""

    def __init__(self, drawing: Drawing, plan: MosPlan, index: int) -> None:
        self.drawing, self.plan, self.p = drawing, plan, plan.p
        self.direction = -1 if index % 2 else 1
        self.origin = (index + index % 2) * plan.row_pitches
        half_nm, bottom_nm = plan.comp_half_width_nm, plan.comp_bottom_nm
        self.comp = Box(-half_nm, bottom_nm, half_nm, bottom_nm + plan.finger_nm)
        first_gate_bus = plan.row_pitches - len(plan.gate_buses)
        self.drain_rows = {t: y for y, t in enumerate(plan.drain_buses[:: self.direction], 1)}
        self.gate_rows = {
            t: y for y, t in enumerate(plan.gate_buses[:: self.direction], first_gate_bus)
        }

    def draw(self, units: tuple[int, ...]) -> None:
        plan, p, count = self.plan, self.p, self.plan.fingers_per_row
        self._add(layers.COMP, self.comp)
        self._add(layers.PPLUS if p.polarity == "p" else layers.NPLUS, self.comp.grown(IMPLANT_NM))
        for index in range(-p.dummies, count + p.dummies + 1):
            # A dummy has the same net on both sides, so it passes no current.
            nearest = min(max(index, 0), count)
            self._diffusion(index, p.drains[units[nearest // 2]] if nearest % 2 else p.source)
        for unit, device in enumerate(units):
            self._gate(range(2 * unit, min(2 * unit + 2, count)), p.gates[device])
        for dummy in range(p.dummies):
            self._gate([-1 - dummy], None)
            self._gate([count + dummy], None)
        half = plan.half_width_pitches
        for terminal, row in (*self.drain_rows.items(), *self.gate_rows.items()):
            y = self.origin + self.direction * row
            self.drawing.add_pin(terminal, Track(0, Box(-half, y, half, y)))
        finger_um2 = plan.finger_nm * plan.length_nm * layers.DBU_UM**2
        for terminal, row in self.gate_rows.items():
            y = self.origin + self.direction * row
            fingers = sum(p.gates[units[finger // 2]] == terminal for finger in range(count))
            self.drawing.gates_um2[Track(0, Box(-half, y, half, y))] = fingers * finger_um2
        gates_nm = plan.gates_half_width_nm
        self.drawing.keep_out(self._placed(self.comp._replace(left=-gates_nm, right=gates_nm)))

    def _diffusion(self, index: int, terminal: str) -> None:
        """The diffusion to the left of finger `index`. Its strap crosses every bus, as all do."""
        x = self._finger(index).left - DIFFUSION_NM // 2
        landing = Box(x, self.comp.bottom, x, self.comp.top).grown(LANDING_NM // 2, 0)
        self._add(layers.CONTACT, *contacts_in(landing))
        on_bus = terminal in self.drain_rows
        self._add(layers.METAL1, strap(x, PITCH_NM * on_bus, self.comp.top - LANDING_NM // 2))
        if on_bus:
            self._add(layers.VIA1, via(x, self.drain_rows[terminal] * PITCH_NM))

    def _gate(self, indexes: range | list[int], terminal: str | None) -> None:
        """Fingers under one contacted head. A dummy's goes to the tap bar, which holds it off."""
        fingers = [self._finger(index) for index in indexes]
        span, head_y = Box.enclosing(*fingers), self.plan.head_y_nm
        x = span.centre[0]
        head = Box.around(x, head_y, max(span.width, STRAP_NM), LANDING_NM)
        self._add(layers.POLY2, *fingers, head)
        self._add(layers.CONTACT, *contacts_in(head))
        last_row = self.plan.row_pitches - (terminal is not None)
        self._add(layers.METAL1, head.grown(0, (STRAP_NM - LANDING_NM) // 2))
        self._add(layers.METAL1, strap(x, head_y, last_row * PITCH_NM))
        if terminal is not None:
            self._add(layers.VIA1, via(x, self.gate_rows[terminal] * PITCH_NM))

    def _finger(self, index: int) -> Box:
        left = index * self.plan.finger_pitch_nm - self.plan.gates_half_width_nm
        bottom = self.comp.bottom - limit_nm("PL.4")
        return Box(left, bottom, left + self.plan.length_nm, self.plan.head_y_nm)

    def _add(self, layer: layers.Layer, *boxes: Box) -> None:
        self.drawing.add(layer, *map(self._placed, boxes))

    def _placed(self, box: Box) -> Box:
        return (box.flipped() if self.direction < 0 else box).moved(0, self.origin * PITCH_NM)
