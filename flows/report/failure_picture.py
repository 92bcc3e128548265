"""A picture of where placement or routing failed."""

from pathlib import Path
from textwrap import fill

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


def write_failure_picture(spot: Location, title: str, path: Path) -> None:
    """The whole cell on the left, and the place at fault on the right."""
    figure = Figure((13, 6.5), layout="constrained")
    figure.suptitle(fill(title, 130), parse_math=False)
    whole = Box.enclosing(spot.frame, *spot.blocks.values()).grown(3)
    for axes, view in zip(
        figure.subplots(1, 2), (whole, spot.focus.grown(_CLOSE_UP_PITCHES)), strict=True
    ):
        _add_box(axes, spot.frame, fill=False, ec="#222", ls="--")
        for name, box in spot.blocks.items():
            _add_box(axes, box, fc="#e8edf3", ec="#7a8797", alpha=0.7)
            x, y = (side * _PITCH_UM for side in box.centre)
            axes.text(x, y, name, ha="center", fontsize=7, clip_on=True, parse_math=False)
        for nodes in {track.nodes for track in spot.obstacles if track.nodes.meets(view)}:
            _add_box(axes, nodes, fc="#8a8a8a", lw=0, alpha=0.35)
        for index, tracks in enumerate(spot.wires.values()):
            for track in tracks:
                _add_box(axes, track.nodes, fc=f"C{index}", lw=0, alpha=0.7)
        _add_box(axes, spot.focus.grown(1), fill=False, ec=_RED, lw=2)
        left, bottom, right, top = (side * _PITCH_UM for side in view)
        axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", xlabel="µm")
    if spot.wires:
        names = (name.replace("$", r"\$") for name in spot.wires)
        figure.legend(handles=[Patch(fc=f"C{n}", label=f" {name}") for n, name in enumerate(names)])
    figure.savefig(path, dpi=110, metadata={"Software": None})


def _add_box(axes: Axes, nodes: Box, **style: object) -> None:
    corner = ((nodes.left - 0.25) * _PITCH_UM, (nodes.bottom - 0.25) * _PITCH_UM)
    sides = ((nodes.width + 0.5) * _PITCH_UM, (nodes.height + 0.5) * _PITCH_UM)
    axes.add_artist(Rectangle(corner, *sides, **style))  # type: ignore[arg-type]
