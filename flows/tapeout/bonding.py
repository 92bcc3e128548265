"""Where each wire is bonded: a table, and a diagram."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import klayout.db as kdb
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.textpath import TextPath

from ecg2gds.flows.report.csv_tables import csv_text
from ecg2gds.flows.report.plots import drawing, svg_of
from ecg2gds.flows.tapeout.floorplan import Floorplan
from ecg2gds.flows.tapeout.pad_cells import PadCells
from ecg2gds.flows.tapeout.pad_ring import Pad, sites_of
from ecg2gds.pdk.chip_on_board import identification_boxes_um
from ecg2gds.pdk.layers import DBU_UM
from ecg2gds.pdk.shuttle import ANALOG_PAD, CORNER_UM, GROUND_PAD, RING_MARGIN_UM, SUPPLY_PAD

_COLOURS = {SUPPLY_PAD: "#b3261e", GROUND_PAD: "#1d2530"}
_SIGNAL, _FAINT, _GREY = "#14508c", "#9aa3ad", "#5a6573"

# Lengths on the page are in points.
_POINTS_PER_INCH = 72
_PITCH_PT = 16  # between the closest two sites, which sets the scale
_LABEL_SIZE_PT, _SITE_SIZE_PT = 8, 6
_WIRE_PT, _GAP_PT = 30, 4
_CAPTION_PT = 56


class _Location(NamedTuple):
    """A site as the table and the diagram show it. Numbers run anticlockwise from `S1`."""

    number: int
    name: str
    pad: Pad | None
    board_net: str  # empty unless the die is for the chip-on-board service
    opening: kdb.DBox
    outward: kdb.DVector

    @property
    def pin(self) -> str:
        """The pad's net. It is empty if the site has no pad, or one that is unused."""
        return self.pad.net if self.pad and not self.pad.is_unused else ""

    @property
    def label(self) -> str:
        if self.pad is None:
            return ""
        board_net = f"[{self.board_net}]" if self.board_net else ""
        return " ".join(word for word in (f"{self.number}:", self.pin, board_net) if word)


def _locations(plan: Floorplan, cells: PadCells) -> Iterator[_Location]:
    pads = {pad.site.name: pad for pad in plan.pads}
    board_nets = plan.pinout.board_nets
    opening = cells.opening(ANALOG_PAD)
    for number, (name, site) in enumerate(sites_of(plan.pinout.size).items(), 1):
        yield _Location(
            number,
            name,
            pads.get(name),
            board_nets.get(name, ""),
            (site.place * opening).to_dtype(DBU_UM),
            kdb.DVector(site.place * kdb.Vector(0, -1)),
        )


def pad_table(plan: Floorplan, cells: PadCells) -> str:
    """Return a CSV table of the pads. For the chip-on-board service it has a column `board`."""
    columns = ["number", "pad", "pin", "cell", "x_um", "y_um", "opening_um"]
    if plan.pinout.cob:
        columns.append("board")
    rows = []
    for location in _locations(plan, cells):
        if location.pad:
            middle = location.opening.center()
            sizes_um = [f"{um:g}" for um in (middle.x, middle.y, location.opening.width())]
            row = [location.number, location.name, location.pin, location.pad.cell, *sizes_um]
            rows.append([*row, location.board_net] if plan.pinout.cob else row)
    return csv_text(columns, rows)


def write_bonding_diagram(plan: Floorplan, cells: PadCells, path: Path) -> None:
    """Draw the die from above. The page grows with it, so that no two labels meet."""
    die = plan.top.dbbox()
    slot = plan.pinout.size
    locations = list(_locations(plan, cells))
    um_per_pt = min(slot.across.pitch_um, slot.upright.pitch_um) / _PITCH_PT
    with drawing():
        longest_pt = max(_label_length_pt(each.label) for each in locations if each.label)
        page = die.enlarged((_WIRE_PT + longest_pt + 3 * _GAP_PT) * um_per_pt)
        page.bottom -= _CAPTION_PT * um_per_pt
        um_per_inch = um_per_pt * _POINTS_PER_INCH
        figure = Figure((page.width() / um_per_inch, page.height() / um_per_inch))
        axes = figure.add_axes(
            (0, 0, 1, 1), xlim=(page.left, page.right), ylim=(page.bottom, page.top)
        )
        axes.axis("off")
        _draw_floorplan(axes, plan, um_per_pt)
        for location in locations:
            _draw_site(axes, location, um_per_pt)
        inset_um = 3 * _GAP_PT * um_per_pt
        axes.text(page.left + inset_um, page.bottom + inset_um, _caption(plan), va="bottom")
        path.write_text(svg_of(figure), encoding="utf-8")


def _label_length_pt(label: str) -> float:
    return float(TextPath((0, 0), label, size=_LABEL_SIZE_PT).get_extents().width)


def _caption(plan: Floorplan) -> str:
    die = plan.top.dbbox()
    lines = [plan.top.name, f"{die.width():g} × {die.height():g} µm, from above"]
    if plan.pinout.cob:
        lines.append("The board's nets are in brackets. Grey pads are unused.")
    return "\n".join(lines)


def _draw_floorplan(axes: Axes, plan: Floorplan, um_per_pt: float) -> None:
    die = plan.top.dbbox()
    _draw_box(axes, die, "#eef1f4", "#1d2530")
    _draw_box(axes, die.enlarged(-(RING_MARGIN_UM + CORNER_UM)), "white", _FAINT)
    if plan.pinout.cob:  # the identification cells show which way round the die lies
        for box_um in identification_boxes_um(plan.pinout.slot).values():
            box = kdb.DBox(*box_um)
            _draw_box(axes, box, "white", _FAINT)
            axes.text(box.center().x, box.center().y, "ID", ha="center", va="center", size=6)
    for placed, box_nm in plan.boxes.items():
        label = placed.macro.label
        box = box_nm.to_dtype(DBU_UM)
        _draw_box(axes, box, "#dce8f5", _SIGNAL)
        middle = box.center()
        if _label_length_pt(label) * um_per_pt < box.width():
            axes.text(middle.x, middle.y, label, ha="center", va="center", size=_LABEL_SIZE_PT)
        else:  # upright, so that the names of small neighbours do not meet
            above = kdb.DPoint(middle.x, box.top + _GAP_PT * um_per_pt)
            _draw_text(axes, label, above, kdb.DVector(0, 1), _LABEL_SIZE_PT, "black")


def _draw_site(axes: Axes, location: _Location, um_per_pt: float) -> None:
    """A site without a pad is only outlined."""
    middle, outward = location.opening.center(), location.outward
    name_start = middle - outward * (location.opening.width() / 2 + _GAP_PT * um_per_pt)
    _draw_text(axes, location.name, name_start, -outward, _SITE_SIZE_PT, _GREY)
    if location.pad is None:
        _draw_box(axes, location.opening, "none", _FAINT)
        return
    colour = _COLOURS.get(location.pad.cell, _SIGNAL) if location.pin else _FAINT
    _draw_box(axes, location.opening, colour, colour)
    end = middle + outward * (_WIRE_PT * um_per_pt)
    axes.plot((middle.x, end.x), (middle.y, end.y), color=colour, linewidth=1.2)
    label_start = end + outward * (_GAP_PT * um_per_pt)
    _draw_text(axes, location.label, label_start, outward, _LABEL_SIZE_PT, colour)


def _draw_text(
    axes: Axes, text: str, start: kdb.DPoint, along: kdb.DVector, size_pt: int, colour: str
) -> None:
    """Write `text` so that it extends from `start` in the direction `along`."""
    axes.text(
        start.x,
        start.y,
        text,
        size=size_pt,
        color=colour,
        rotation=90 if along.y else 0,
        rotation_mode="anchor",
        ha="left" if along.x + along.y > 0 else "right",
        va="center",
    )


def _draw_box(axes: Axes, box: kdb.DBox, face: str, edge: str) -> None:
    axes.add_patch(
        Rectangle((box.left, box.bottom), box.width(), box.height(), fc=face, ec=edge, lw=0.6)
    )
