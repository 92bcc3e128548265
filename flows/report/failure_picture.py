"""A picture of where placement or routing failed."""

from pathlib import Path
from textwrap import fill
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from ecg2gds.cells.assembly.location import Location
from ecg2gds.cells.drawing import Box
from ecg2gds.pdk.grid import PITCH_NM
from ecg2gds.pdk.layers import DBU_UM

_PITCH_UM = PITCH_NM * DBU_UM
_CLOSE_UP_PITCHES = 15
_RED = "#d00000"


def write_failure_picture(location: Location, title: str, path: Path) -> None:
    """Draw the whole cell on the left, and a close-up of the place at fault on the right."""
    figure = Figure((13, 6.5), layout="constrained")
    figure.suptitle(fill(title, 130), parse_math=False)
    left_axes, right_axes = figure.subplots(1, 2)
    whole_cell = Box.enclosing(location.frame, *location.blocks.values())
    _draw_view(left_axes, location, whole_cell.grown(3))
    _draw_view(right_axes, location, location.focus.grown(_CLOSE_UP_PITCHES))
    if location.wires:
        # Matplotlib reads `$` as the start of a formula, and hides a label that starts with `_`.
        labels = [" " + net.replace("$", r"\$") for net in location.wires]
        handles = [Patch(fc=f"C{index}", label=label) for index, label in enumerate(labels)]
        figure.legend(handles=handles)
    figure.savefig(path, dpi=110, metadata={"Software": None})


def _draw_view(axes: Axes, location: Location, view: Box) -> None:
    """Draw the blocks, obstacles and wires, and ring the place at fault."""
    _add_box(axes, location.frame, fill=False, ec="#222", ls="--")
    for name, box in location.blocks.items():
        _add_box(axes, box, fc="#e8edf3", ec="#7a8797", alpha=0.7)
        x, y = (pitches * _PITCH_UM for pitches in box.centre)
        axes.text(x, y, name, ha="center", fontsize=7, clip_on=True, parse_math=False)
    for nodes in {track.nodes for track in location.obstacles if track.nodes.meets(view)}:
        _add_box(axes, nodes, fc="#8a8a8a", lw=0, alpha=0.35)
    for index, tracks in enumerate(location.wires.values()):
        for track in tracks:
            _add_box(axes, track.nodes, fc=f"C{index}", lw=0, alpha=0.7)
    _add_box(axes, location.focus.grown(1), fill=False, ec=_RED, lw=2)
    left, bottom, right, top = (pitches * _PITCH_UM for pitches in view)
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", xlabel="µm")


def _add_box(axes: Axes, nodes: Box, **style: Any) -> None:
    """Draw a box of grid nodes, a quarter pitch larger all round so that a thin one shows."""
    corner_um = ((nodes.left - 0.25) * _PITCH_UM, (nodes.bottom - 0.25) * _PITCH_UM)
    width_um, height_um = (nodes.width + 0.5) * _PITCH_UM, (nodes.height + 0.5) * _PITCH_UM
    axes.add_artist(Rectangle(corner_um, width_um, height_um, **style))
