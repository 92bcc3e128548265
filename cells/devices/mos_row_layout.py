"""The geometry of a row of transistors.

From the bottom: the tap bar, the fingers, their gate contacts and the gate buses. Drain and source
buses run over the fingers or, in a matched row, below them.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ecg2gds.cells.devices import shapes
from ecg2gds.cells.devices.buses import Bus, assign_buses, depth_of
from ecg2gds.cells.devices.shapes import (
    CONTACT_NM,
    LANDING_NM,
    STRAP_NM,
    gate_head_gap_nm,
    on_grid,
    strap,
    via,
)
from ecg2gds.cells.drawing import Box, Drawing, Track, pitches_up
from ecg2gds.pdk import layers
from ecg2gds.pdk.grid import PITCH_NM, WIRE_NM
from ecg2gds.pdk.rules import limit_nm

# Straps of one net share a bus if they are this near each other. Otherwise the router joins them.
_DIFFUSION_REACH_NM = 8000
_GATE_REACH_NM = 4000  # so short that a gate bus breaks no antenna rule, however small its gates
_ENCLOSURE_NM = (LANDING_NM - CONTACT_NM) // 2
_WELL_BEYOND_OUTLINE_NM = LANDING_NM // 2 + limit_nm("DF.4d", thick=True)


class Finger(NamedTuple):
    """One gate finger, with the nets of the diffusions on its left and right."""

    left: str
    gate: str
    right: str
    width_nm: int
    length_nm: int


class RowStyle(NamedTuple):
    """What all the transistors of a row have in common."""

    p_channel: bool
    thick: bool
    bulk: str
    matched: bool = False


@dataclass
class _Diffusion:
    """One column of contacts, on a pad as tall as the fingers beside it."""

    net: str
    x: int
    height_nm: int


class _Gate(NamedTuple):
    """A finger at its place along the row."""

    finger: Finger
    left_nm: int

    @property
    def centre_nm(self) -> int:
        return on_grid(self.left_nm + self.finger.length_nm // 2)

    @property
    def area_um2(self) -> float:
        return self.finger.width_nm * self.finger.length_nm * layers.DBU_UM**2


def draw_row(fingers: Sequence[Finger], style: RowStyle, uncontacted: Collection[str]) -> Drawing:
    """Draw the fingers from left to right. Diffusions on `uncontacted` nets get no contacts."""
    gates, diffusions = _place_along_row(fingers, style.thick)
    ties = _bulk_ties(gates, diffusions, style.bulk)
    diffusion_vias = [
        (diffusion.net, diffusion.x)
        for diffusion in diffusions
        if diffusion.net not in uncontacted and diffusion.net != style.bulk
    ]
    gate_vias = [(gate.finger.gate, gate.centre_nm) for gate in gates if gate.centre_nm not in ties]
    buses = assign_buses(diffusion_vias, _DIFFUSION_REACH_NM)
    gate_buses = assign_buses(gate_vias, _GATE_REACH_NM)

    comp = _comp_box(diffusions, buses_below=depth_of(buses) if style.matched else 0)
    above_comp_nm = comp.top + gate_head_gap_nm(thick=style.thick) + LANDING_NM // 2
    above_buses_nm = depth_of(buses) * PITCH_NM + STRAP_NM + limit_nm("M1.2a")
    head_y = max(above_comp_nm, above_buses_nm)
    first_gate_row = pitches_up(head_y)
    top_row = first_gate_row + max(depth_of(gate_buses) - 1, 0)
    drawing = _start_drawing(comp, top_row, style)

    via_rows = _add_buses(drawing, buses, 1)
    gate_via_rows = _add_buses(drawing, gate_buses, first_gate_row)
    for diffusion in diffusions:
        # A diffusion on the bulk has no bus. It is strapped to the tap bar, in row 0.
        row = None if diffusion.net in uncontacted else via_rows.get(diffusion.x, 0)
        _add_diffusion(drawing, diffusion, comp.bottom, row)
    for gate in gates:
        x = gate.centre_nm
        channel = Box(0, 0, gate.finger.length_nm, gate.finger.width_nm)
        channel = channel.moved(gate.left_nm, comp.bottom)
        _add_gate(drawing, channel, x, head_y, gate_via_rows.get(x), style.thick)
        for diffusion_x in ties.get(x, ()):
            link = Box.enclosing(strap(diffusion_x, head_y, head_y), strap(x, head_y, head_y))
            drawing.add(layers.METAL1, strap(diffusion_x, 0, head_y), link)
        _add_channel(drawing, channel, diffusions)
        if style.matched:
            drawing.keep_out(channel)

    areas_um2 = {gate.centre_nm: gate.area_um2 for gate in gates}
    for bus in gate_buses:
        drawing.gates_um2[_track(bus, first_gate_row)] = sum(areas_um2[x] for x in bus.xs_nm)
    drawing.unjoined = set(drawing.pins)
    return drawing


def _comp_box(diffusions: Sequence[_Diffusion], buses_below: int) -> Box:
    """Return the bounding box of the row's COMP, which lies above `buses_below` tracks."""
    bottom = max(buses_below * PITCH_NM + WIRE_NM, PITCH_NM)
    top = bottom + max(diffusion.height_nm for diffusion in diffusions)
    return Box(diffusions[0].x, bottom, diffusions[-1].x, top).grown(LANDING_NM // 2, 0)


def _start_drawing(comp: Box, top_row: int, style: RowStyle) -> Drawing:
    """Return a drawing with the row's outline, tap bar, implant and well."""
    well = comp.grown(limit_nm("DF.4c", thick=style.thick))
    half_width = pitches_up(max(-well.left, well.right) - _WELL_BEYOND_OUTLINE_NM)
    drawing = Drawing(outline=Box(-half_width, 0, half_width, top_row))
    shapes.add_taps(drawing, style.bulk, shapes.tap_implant(style.p_channel), [0])
    implant = layers.PPLUS if style.p_channel else layers.NPLUS
    drawing.add(implant, comp.grown(limit_nm("NP.5a")))
    shapes.add_well(drawing, p_channel=style.p_channel, thick=style.thick)
    return drawing


def _place_along_row(
    fingers: Sequence[Finger], thick: bool
) -> tuple[list[_Gate], list[_Diffusion]]:
    """Give each gate and each diffusion its x, such that the row is centred on x = 0."""
    gates: list[_Gate] = []
    diffusions: list[_Diffusion] = []
    x = 0

    def add_diffusion(net: str, before: Finger | None, after: Finger | None) -> None:
        """Add a diffusion between two fingers, or at the end of one, and move `x` past it."""
        nonlocal x
        height_nm = max(LANDING_NM, *(finger.width_nm for finger in (before, after) if finger))
        if before:
            x += _gate_to_contact_nm(before, height_nm, thick)
        else:
            x += LANDING_NM + limit_nm("DF.3a", thick=thick)
        diffusions.append(_Diffusion(net, x, height_nm))
        if after:
            x += _gate_to_contact_nm(after, height_nm, thick)

    previous: Finger | None = None
    for finger in fingers:
        if previous and previous.right != finger.left:  # nothing to share, so the COMP breaks here
            add_diffusion(previous.right, previous, None)
            previous = None
        add_diffusion(finger.left, previous, finger)
        gates.append(_Gate(finger, x))
        x += finger.length_nm
        previous = finger
    add_diffusion(fingers[-1].right, fingers[-1], None)

    middle = on_grid((diffusions[0].x + diffusions[-1].x) // 2)
    for diffusion in diffusions:
        diffusion.x -= middle
    return [_Gate(gate.finger, gate.left_nm - middle) for gate in gates], diffusions


def _gate_to_contact_nm(finger: Finger, diffusion_height_nm: int, thick: bool) -> int:
    """Return the distance from a gate's edge to the middle of the contacts beside it."""
    clearance_nm = limit_nm("CO.7")
    if diffusion_height_nm > finger.width_nm:  # the taller COMP must clear the gate's field poly
        clearance_nm = max(clearance_nm, limit_nm("PL.5b", thick=thick) + _ENCLOSURE_NM)
    return clearance_nm + CONTACT_NM // 2


def _bulk_ties(
    gates: Sequence[_Gate], diffusions: Sequence[_Diffusion], bulk: str
) -> dict[int, list[int]]:
    """Find the gates on the bulk net that can be tied to it in Metal1, without a bus.

    Map the x of each to the x of the neighbouring diffusions that tie it. The strap of such a
    diffusion runs up to the gate heads, where it has room only if no other net's gate is beside it.
    """
    gate_nets = {gate.centre_nm: gate.finger.gate for gate in gates}
    nets = gate_nets | {diffusion.x: diffusion.net for diffusion in diffusions}
    xs = sorted(nets)
    ties: dict[int, list[int]] = {}
    for index, x in enumerate(xs):
        if x in gate_nets or nets[x] != bulk:
            continue
        neighbours = xs[max(index - 1, 0) : index + 2]
        gate_xs = [neighbour for neighbour in neighbours if neighbour in gate_nets]
        if all(gate_nets[gate_x] == bulk for gate_x in gate_xs):
            for gate_x in gate_xs:
                ties.setdefault(gate_x, []).append(x)
    return ties


def _add_channel(drawing: Drawing, channel: Box, diffusions: Sequence[_Diffusion]) -> None:
    """Draw the COMP under a gate, from the diffusion on its left to the one on its right."""
    left = max(diffusion.x for diffusion in diffusions if diffusion.x < channel.left)
    right = min(diffusion.x for diffusion in diffusions if diffusion.x > channel.left)
    drawing.add(layers.COMP, channel._replace(left=left, right=right))


def _track(bus: Bus, first_row: int) -> Track:
    return Track(0, Box(bus.left, first_row + bus.track, bus.right, first_row + bus.track))


def _add_buses(drawing: Drawing, buses: Sequence[Bus], first_row: int) -> dict[int, int]:
    """Draw the buses as pins, with their vias. Return the grid row of the via at each x."""
    for bus in buses:
        drawing.add_pin(bus.net, _track(bus, first_row))
    rows = {x: first_row + bus.track for bus in buses for x in bus.xs_nm}
    drawing.add(layers.VIA1, *(via(x, row * PITCH_NM) for x, row in rows.items()))
    return rows


def _add_diffusion(drawing: Drawing, diffusion: _Diffusion, bottom: int, row: int | None) -> None:
    """Draw a diffusion. Unless `row` is None, contact it and strap it to that grid row."""
    x = diffusion.x
    pad = Box(x, bottom, x, bottom + diffusion.height_nm).grown(LANDING_NM // 2, 0)
    drawing.add(layers.COMP, pad)
    if row is not None:
        drawing.add(layers.CONTACT, *shapes.contacts_in(pad))
        ys = (pad.bottom + LANDING_NM // 2, pad.top - LANDING_NM // 2, row * PITCH_NM)
        drawing.add(layers.METAL1, strap(x, min(ys), max(ys)))


def _add_gate(
    drawing: Drawing, channel: Box, x: int, head_y: int, row: int | None, thick: bool
) -> None:
    """Draw a gate with its contacted head. Unless `row` is None, strap it to that grid row."""
    poly = channel._replace(bottom=channel.bottom - limit_nm("PL.4"), top=head_y)
    head = Box.around(x, head_y, STRAP_NM, LANDING_NM)
    head = Box.enclosing(head, head._replace(left=poly.left, right=poly.right))
    drawing.add(layers.POLY2, poly, head)
    drawing.add(layers.CONTACT, *shapes.contacts_in(head))
    drawing.add(layers.METAL1, head.grown(0, (STRAP_NM - LANDING_NM) // 2))
    if row is not None:
        drawing.add(layers.METAL1, strap(x, head_y, row * PITCH_NM))
    if thick:
        # The row's thick oxide must reach far enough beyond the head too.
        oxide = drawing.outline.in_nm().grown(LANDING_NM // 2 + limit_nm("DV.6"))
        top = max(oxide.top, head.top + limit_nm("DV.8"))
        drawing.add(layers.DUALGATE, oxide._replace(top=top))
