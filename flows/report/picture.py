"""A layout as a picture, in colours that tell the layers apart."""

from pathlib import Path
from typing import Any

import klayout.db as kdb
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as Outline

from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.report.styles import STYLES
from ecg2gds.pdk.expressions import drawn
from ecg2gds.pdk.layers import DBU_UM

_LONG_SIDE_INCH = 8.0
_AROUND_A_BOX = [(0, 1), (0, 3), (2, 3), (2, 1), (0, 1)]  # the sides that give each x and y


def write_picture(layout: LayoutFile, path: Path, *, names_outward: bool = False) -> None:
    """Draw the whole cell, with axes in µm, its pin names and a legend.

    With `names_outward`, each name runs from its pin to the nearest edge, as suits a row of pads.
    """
    box = layout.bbox_um()
    box = box.enlarged(0.07 * max(box.width(), box.height()))
    inch_per_um = _LONG_SIDE_INCH / max(box.width(), box.height())
    figure = Figure((box.width() * inch_per_um, box.height() * inch_per_um))
    axes = figure.add_axes((0, 0, 1, 1))
    legend = _draw_layers(axes, layout, box)
    axes.legend(handles=legend, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    for label in layout.labels():
        pin = kdb.DPoint(label.x_nm * DBU_UM, label.y_nm * DBU_UM)
        alignment = _toward_nearest_edge(pin, box) if names_outward else {"ha": "center"}
        axes.annotate(
            label.text,
            (pin.x, pin.y),
            **alignment,
            va="center",
            fontsize=9,
            parse_math=False,
            bbox={"boxstyle": "round,pad=0.15", "fc": "white", "ec": "#555", "alpha": 0.85},
        )
    figure.savefig(path, dpi=160, bbox_inches="tight", metadata={"Software": None})


def _toward_nearest_edge(pin: kdb.DPoint, box: kdb.DBox) -> dict[str, Any]:
    """Return the alignment and rotation of a text that runs from a pin to the nearest edge."""
    _distance_um, alignment, rotation = min(
        (pin.x - box.left, "right", 0),
        (box.right - pin.x, "left", 0),
        (pin.y - box.bottom, "right", 90),
        (box.top - pin.y, "left", 90),
    )
    return {"ha": alignment, "rotation": rotation, "rotation_mode": "anchor"}


def _draw_layers(axes: Axes, layout: LayoutFile, window_um: kdb.DBox) -> list[Patch]:
    """Paint the layout, and return a legend entry for each layer but the cuts."""
    legend = []
    for style in STYLES:
        shapes = layout.geometry(drawn(style.layer))
        if not shapes.is_empty():
            fill = to_rgba(style.colour, style.opacity)
            axes.add_artist(PathPatch(_outlines_um(shapes), fc=fill, lw=0))
            if not style.is_cut:
                legend.append(Patch(fc=fill, label=style.layer.name))
    axes.set(xlim=(window_um.left, window_um.right), ylim=(window_um.bottom, window_um.top))
    axes.set(aspect="equal", xlabel="µm")
    axes.tick_params(labelsize=8, colors="#555")
    axes.spines[:].set_color("#bbb")
    return legend


def _outlines_um(shapes: kdb.Region) -> Outline:
    """Return one path for all the polygons. Most are boxes, which are converted all at once."""
    sides = [(b.left, b.bottom, b.right, b.top) for b in map(kdb.Polygon.bbox, shapes.rectangles())]
    corners_um = np.reshape(sides, (-1, 4))[:, _AROUND_A_BOX] * DBU_UM
    steps = [Outline.MOVETO, Outline.LINETO, Outline.LINETO, Outline.LINETO, Outline.CLOSEPOLY]
    boxes = Outline(corners_um.reshape(-1, 2), np.tile(steps, len(sides)))
    return Outline.make_compound_path(boxes, *map(_outline_um, shapes.non_rectangles().each()))


def _outline_um(polygon: kdb.Polygon) -> Outline:
    points = [(p.x * DBU_UM, p.y * DBU_UM) for p in polygon.resolved_holes().each_point_hull()]
    return Outline([*points, points[0]], closed=True)
