"""Where each wire is bonded: a table, and a diagram."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import klayout.db as kdb
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ecg2gds.flows.report.plots import drawing, svg_of
from ecg2gds.flows.tapeout.floorplan import Floorplan
from ecg2gds.flows.tapeout.pad_cells import PadCells
from ecg2gds.flows.tapeout.pad_ring import pad_cell_for, sites_of
from ecg2gds.pdk.layers import DBU_UM
from ecg2gds.pdk.shuttle import ANALOG_PAD, CORNER_UM, RING_MARGIN_UM, Slot

_COLOURS = {"vdd": "#b3261e", "vss": "#1d2530"}
_SIGNAL, _FAINT = "#14508c", "#9aa3ad"


def _sites(
    plan: Floorplan, slot: Slot, cells: PadCells
) -> Iterator[tuple[int, str, str, kdb.DBox, kdb.Vector]]:
    """Each with its number, name, pin if it has one, opening and the way out."""
    pins = {site.name: pin for pin, site in plan.pads.items()}
    for number, site in enumerate(sites_of(slot).values(), 1):
        opening = (site.place * cells.opening(ANALOG_PAD)).to_dtype(DBU_UM)
        yield number, site.name, pins.get(site.name, ""), opening, site.place * kdb.Vector(0, -1)


def pad_table(plan: Floorplan, slot: Slot, cells: PadCells) -> str:
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(("number", "pad", "pin", "cell", "x_um", "y_um", "opening_um"))
    for number, name, pin, box, _ in _sites(plan, slot, cells):
        if pin:
            table.writerow(
                (
                    number,
                    name,
                    pin,
                    pad_cell_for(pin),
                    *(f"{um:g}" for um in (box.center().x, box.center().y, box.width())),
                )
            )
    return text.getvalue()


def write_bonding_diagram(plan: Floorplan, slot: Slot, cells: PadCells, path: Path) -> None:
    """From above. Sites that have no pad are outlined."""
    die = plan.top.dbbox()
    reach_um = max(die.width(), die.height()) / 9
    with drawing():
        figure = Figure(
            (
                9 * (die.width() + 6 * reach_um) / (15 * reach_um),
                9 * (die.height() + 6 * reach_um) / (15 * reach_um),
            )
        )
        axes = figure.add_axes(
            (0, 0, 1, 1),
            aspect="equal",
            xlim=(-3 * reach_um, die.right + 3 * reach_um),
            ylim=(-3 * reach_um, die.top + 3 * reach_um),
        )
        axes.axis("off")
        _box(axes, die, "#eef1f4", "#1d2530")
        _box(axes, die.enlarged(-(RING_MARGIN_UM + CORNER_UM)), "white", _FAINT)
        for guest, box_nm in plan.boxes.items():
            _box(axes, box := box_nm.to_dtype(DBU_UM), "#dce8f5", _SIGNAL)
            axes.text(box.center().x, box.center().y, guest.label, ha="center", va="center")
        for number, name, pin, box, out in _sites(plan, slot, cells):
            colour, (x, y) = _COLOURS.get(pin, _SIGNAL), (box.center().x, box.center().y)
            _box(axes, box, colour if pin else "none", colour if pin else _FAINT)
            turn: dict[str, Any] = {
                "rotation": 90 * abs(out.y),
                "rotation_mode": "anchor",
                "va": "center",
            }
            axes.text(
                x - 50 * out.x,
                y - 50 * out.y,
                name,
                size=6,
                color="#5a6573",
                ha="right" if out.x + out.y > 0 else "left",
                **turn,
            )
            if pin:
                end = (x + 0.93 * reach_um * out.x, y + 0.93 * reach_um * out.y)
                axes.plot((x, end[0]), (y, end[1]), color=colour, linewidth=1.2)
                axes.text(
                    x + reach_um * out.x,
                    y + reach_um * out.y,
                    f"{number}: {pin}",
                    size=8,
                    color=colour,
                    ha="left" if out.x + out.y > 0 else "right",
                    **turn,
                )
        axes.text(
            -2.8 * reach_um,
            -2.8 * reach_um,
            f"{plan.top.name}\n{die.width():g} × {die.height():g} µm, from above",
        )
        path.write_text(svg_of(figure), encoding="utf-8")


def _box(axes: Axes, box: kdb.DBox, face: str, edge: str) -> None:
    axes.add_patch(
        Rectangle((box.left, box.bottom), box.width(), box.height(), fc=face, ec=edge, lw=0.6)
    )
