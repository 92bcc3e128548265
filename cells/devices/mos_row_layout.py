"""The geometry of a row of transistors.

From the bottom: the tap bar, the fingers, their gate contacts and the gate buses. Drain and source
buses run over the fingers or, in a matched row, below them.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ecg2gds.cells.devices import shapes
from ecg2gds.cells.devices.buses import Bus, assign_buses, depth_of
from ecg2gds.cells.devices.shapes import CONTACT_NM, LANDING_NM, STRAP_NM, on_grid, strap, via
from ecg2gds.cells.drawing import Box, Drawing, Track, pitches_up
from ecg2gds.pdk import layers
from ecg2gds.pdk.grid import PITCH_NM, WIRE_NM
from ecg2gds.pdk.rules import limit_nm

# Beyond these the router joins two straps. A short gate bus is no antenna, whatever its gates.
_DIFFUSION_REACH_NM, _GATE_REACH_NM = 8000, 4000
_ENCLOSURE_NM = (LANDING_NM - CONTACT_NM) // 2
_WELL_BEYOND_OUTLINE_NM = LANDING_NM // 2 + limit_nm("DF.4d", thick=True)


class Finger(NamedTuple):
    left: str
    gate: str
    right: str
    width_nm: int
    length_nm: int


class RowStyle(NamedTuple):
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


def draw_row(fingers: Sequence[Finger], style: RowStyle, bare: Collection[str]) -> Drawing:
    """The diffusions of `bare` nets get no contacts."""
    gate_xs, diffusions = _spaced(fingers, style.thick)
    wired = [d for d in diffusions if d.net not in bare]
    buses = assign_buses(((d.net, d.x) for d in wired if d.net != style.bulk), _DIFFUSION_REACH_NM)
    centres = [on_grid(x + f.length_nm // 2) for x, f in zip(gate_xs, fingers, strict=True)]
    ties = _ties(fingers, centres, diffusions, style.bulk)
    gate_vias = ((f.gate, x) for f, x in zip(fingers, centres, strict=True) if x not in ties)
    gate_buses = assign_buses(gate_vias, _GATE_REACH_NM)

    bottom = max(depth_of(buses) * style.matched * PITCH_NM + WIRE_NM, PITCH_NM)
    comp = Box(
        diffusions[0].x, bottom, diffusions[-1].x, bottom + max(d.height_nm for d in diffusions)
    )
    comp = comp.grown(LANDING_NM // 2, 0)
    gap_nm = max(limit_nm("PL.5b", thick=style.thick), limit_nm("M1.2a") + 20)
    above_buses_nm = depth_of(buses) * PITCH_NM + STRAP_NM + limit_nm("M1.2a")
    head_y = max(comp.top + gap_nm + LANDING_NM // 2, above_buses_nm)
    first_gate_row = pitches_up(head_y)
    well = comp.grown(limit_nm("DF.4c", thick=style.thick))
    half = pitches_up(max(-well.left, well.right) - _WELL_BEYOND_OUTLINE_NM)
    drawing = Drawing(
        outline=Box(-half, 0, half, first_gate_row + max(depth_of(gate_buses) - 1, 0))
    )

    shapes.add_taps(drawing, style.bulk, shapes.tap_implant(style.p_channel), [0])
    drawing.add(shapes.tap_implant(not style.p_channel), comp.grown(limit_nm("NP.5a")))
    shapes.add_well(drawing, p_channel=style.p_channel, thick=style.thick)
    rows = _add_buses(drawing, buses, 1)
    gate_rows = _add_buses(drawing, gate_buses, first_gate_row)
    for diffusion in diffusions:
        _add_diffusion(
            drawing, diffusion, bottom, None if diffusion.net in bare else rows.get(diffusion.x, 0)
        )
    for finger, x, centre in zip(fingers, gate_xs, centres, strict=True):
        channel = Box(x, bottom, x + finger.length_nm, bottom + finger.width_nm)
        _add_gate(drawing, channel, centre, head_y, gate_rows.get(centre), style.thick)
        for pad_x in ties.get(centre, ()):
            link = Box.enclosing(strap(pad_x, head_y, head_y), strap(centre, head_y, head_y))
            drawing.add(layers.METAL1, strap(pad_x, 0, head_y), link)
        pads = (max(d.x for d in diffusions if d.x < x), min(d.x for d in diffusions if d.x > x))
        drawing.add(layers.COMP, channel._replace(left=pads[0], right=pads[1]))
        if style.matched:
            drawing.keep_out(channel)
    areas_um2 = {
        c: f.width_nm * f.length_nm * layers.DBU_UM**2
        for c, f in zip(centres, fingers, strict=True)
    }
    for bus in gate_buses:
        drawing.gates_um2[_track(bus, first_gate_row)] = sum(areas_um2[x] for x in bus.xs_nm)
    drawing.unjoined = set(drawing.pins)
    return drawing


def _spaced(fingers: Sequence[Finger], thick: bool) -> tuple[list[int], list[_Diffusion]]:
    """The left edge of each gate, and the diffusions, around x = 0."""

    def clearance_nm(finger: Finger, pad_nm: int) -> int:
        """From a gate to the middle of a pad. One that is taller keeps clear of the field poly."""
        step_nm = limit_nm("PL.5b", thick=thick) + _ENCLOSURE_NM if pad_nm > finger.width_nm else 0
        return max(limit_nm("CO.7"), step_nm) + CONTACT_NM // 2

    gate_xs, diffusions, x = [], list[_Diffusion](), 0

    def add_pad(net: str, before: Finger | None, after: Finger | None) -> None:
        nonlocal x
        pad_nm = max(LANDING_NM, *(finger.width_nm for finger in (before, after) if finger))
        x += clearance_nm(before, pad_nm) if before else LANDING_NM + limit_nm("DF.3a", thick=thick)
        diffusions.append(_Diffusion(net, x, pad_nm))
        x += clearance_nm(after, pad_nm) if after else 0

    for before, finger in zip((None, *fingers), fingers, strict=False):
        is_shared = before is not None and before.right == finger.left
        if before and not is_shared:
            add_pad(before.right, before, None)
        add_pad(finger.left, before if is_shared else None, finger)
        gate_xs.append(x)
        x += finger.length_nm
    add_pad(fingers[-1].right, fingers[-1], None)
    shift = on_grid((diffusions[0].x + diffusions[-1].x) // 2)
    for diffusion in diffusions:
        diffusion.x -= shift
    return [x - shift for x in gate_xs], diffusions


def _ties(
    fingers: Sequence[Finger], centres: Sequence[int], diffusions: Sequence[_Diffusion], bulk: str
) -> dict[int, list[int]]:
    """For each gate on the bulk, the diffusions beside it whose strap has room to hold it there."""
    gates = [(x, finger.gate) for x, finger in zip(centres, fingers, strict=True)]
    line = sorted((*gates, *((diffusion.x, diffusion.net) for diffusion in diffusions)))
    ties: dict[int, list[int]] = {}
    for index, (x, net) in enumerate(line):
        beside = [other for other in line[max(index - 1, 0) : index + 2] if other in gates]
        if net == bulk and x not in centres and all(gate == bulk for _, gate in beside):
            for centre, _ in beside:
                ties.setdefault(centre, []).append(x)
    return ties


def _track(bus: Bus, first_row: int) -> Track:
    return Track(0, Box(bus.left, first_row + bus.track, bus.right, first_row + bus.track))


def _add_buses(drawing: Drawing, buses: Sequence[Bus], first_row: int) -> dict[int, int]:
    """Returns the grid row of the via at each x."""
    for bus in buses:
        drawing.add_pin(bus.net, _track(bus, first_row))
    rows = {x: first_row + bus.track for bus in buses for x in bus.xs_nm}
    drawing.add(layers.VIA1, *(via(x, row * PITCH_NM) for x, row in rows.items()))
    return rows


def _add_diffusion(drawing: Drawing, diffusion: _Diffusion, bottom: int, row: int | None) -> None:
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
    poly = channel._replace(bottom=channel.bottom - limit_nm("PL.4"), top=head_y)
    head = Box.around(x, head_y, STRAP_NM, LANDING_NM)
    head = Box.enclosing(head, head._replace(left=poly.left, right=poly.right))
    drawing.add(layers.POLY2, poly, head)
    drawing.add(layers.CONTACT, *shapes.contacts_in(head))
    drawing.add(layers.METAL1, head.grown(0, (STRAP_NM - LANDING_NM) // 2))
    if row is not None:
        drawing.add(layers.METAL1, strap(x, head_y, row * PITCH_NM))
    if thick:
        over = head.grown(limit_nm("DV.8"))
        outline = drawing.outline.in_nm().grown(LANDING_NM // 2 + limit_nm("DV.6"))
        drawing.add(layers.DUALGATE, outline._replace(top=max(outline.top, over.top)))
