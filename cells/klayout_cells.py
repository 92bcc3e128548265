"""Putting drawings into KLayout's cells, for gdsfactory's components and for GDS files alike."""

from collections.abc import Callable
from typing import NamedTuple

import klayout.db as kdb

from ecg2gds.cells.drawing import Box, Drawing, Placed
from ecg2gds.pdk.grid import PITCH_NM, ROUTING_METALS, WIRE_NM
from ecg2gds.pdk.layers import PR_BNDRY, Layer

type ShapesOn = Callable[[Layer], kdb.Shapes]  # gives a cell's shapes on a layer, to add to


class WireEnd(NamedTuple):
    """One end of a pin's metal, where a port could go."""

    to_outline_nm: int
    angle_deg: int
    x_nm: int
    y_nm: int
    width_nm: int


def add_boxes(drawing: Drawing, shapes_on: ShapesOn) -> None:
    """Add a drawing's own boxes, without those of its children."""
    shapes = {layer: shapes_on(layer) for layer in dict(drawing.boxes)}
    for layer, box in drawing.boxes:
        shapes[layer].insert(kdb.Box(*box))


def add_boundary_and_labels(drawing: Drawing, ports: tuple[str, ...], shapes_on: ShapesOn) -> None:
    """Add what only a top cell has: its boundary, and a label on the first track of each pin."""
    outline_nm = drawing.outline.in_nm()
    boundary = drawing.boundary_nm or outline_nm.grown(WIRE_NM // 2)
    shapes_on(PR_BNDRY).insert(kdb.Box(*boundary))
    for port in ports:
        track = drawing.pins[port][0]
        end = port_end(drawing, port)
        # A rail is labelled on the axis, because its ends are near other pins.
        is_rail = track.metal_nm.width > outline_nm.width
        x_nm, y_nm = _nearest_on_centre_line(track.metal_nm, 0 if is_rail else end.x_nm, end.y_nm)
        shapes_on(ROUTING_METALS[track.level].label).insert(kdb.Text(port, x_nm, y_nm))


def port_end(drawing: Drawing, port: str) -> WireEnd:
    """Return the end of a pin's first track that is nearest the outline."""
    return min(_ends_of(drawing.pins[port][0].metal_nm, drawing.outline.in_nm()))


def placement(child: Placed) -> kdb.Trans:
    return kdb.Trans(_orientation(child), child.x * PITCH_NM, child.y * PITCH_NM)


def _orientation(child: Placed) -> kdb.Trans:
    if child.mirrored and child.flipped:
        return kdb.Trans.R180
    if child.mirrored:
        return kdb.Trans.M90
    if child.flipped:
        return kdb.Trans.M0
    return kdb.Trans.R0


def _ends_of(metal: Box, outline_nm: Box) -> list[WireEnd]:
    """List the two ends of a wire, each facing outward. A square has four."""
    x, y = metal.centre
    ends = []
    if metal.width >= metal.height:
        ends.append(WireEnd(metal.left - outline_nm.left, 180, metal.left, y, metal.height))
        ends.append(WireEnd(outline_nm.right - metal.right, 0, metal.right, y, metal.height))
    if metal.height >= metal.width:
        ends.append(WireEnd(metal.bottom - outline_nm.bottom, 270, x, metal.bottom, metal.width))
        ends.append(WireEnd(outline_nm.top - metal.top, 90, x, metal.top, metal.width))
    return ends


def _nearest_on_centre_line(metal: Box, x: int, y: int) -> tuple[int, int]:
    line = metal.grown(-min(metal.width, metal.height) // 2)
    return min(max(x, line.left), line.right), min(max(y, line.bottom), line.top)
