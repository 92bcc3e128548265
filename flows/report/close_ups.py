"""Zoomed pictures of the first DRC violations, on one sheet.

Drawn with Pillow: importing matplotlib would take longer than the check itself.
"""

import textwrap
from collections.abc import Callable, Collection, Mapping, Sequence
from importlib.metadata import distribution
from pathlib import Path

import klayout.db as kdb
from PIL import Image, ImageColor, ImageDraw, ImageFont

from ecg2gds.flows.report.styles import CLOSE_UP_STYLES
from ecg2gds.flows.verify.violation import Violation, rules_in_turn
from ecg2gds.pdk.layers import DBU_UM, Layer

type ShapesIn = Callable[[Layer, kdb.Box], kdb.Region]  # what a layer holds within a box in nm

_MOST, _COLUMNS = 12, 3
_SIDE_PX, _CAPTION_PX, _GAP_PX = 420, 84, 16
_SMALLEST_VIEW_UM = 2.0


def write_close_ups(
    shapes_in: ShapesIn,
    violations: Sequence[Violation],
    layers_of: Mapping[str, Collection[Layer]],
    path: Path,
) -> None:
    """Each shows its rule's own layers, if `layers_of` knows the rule."""
    chosen = rules_in_turn(violations)[:_MOST]
    columns, rows = min(len(chosen), _COLUMNS), -(-len(chosen) // _COLUMNS)
    step_x, step_y = _SIDE_PX + _GAP_PX, _SIDE_PX + _CAPTION_PX + _GAP_PX
    sheet = Image.new("RGB", (columns * step_x + _GAP_PX, rows * step_y + _GAP_PX), "white")
    font_file = distribution("matplotlib").locate_file(
        "matplotlib/mpl-data/fonts/ttf/DejaVuSans.ttf"
    )
    font, pen = ImageFont.truetype(str(font_file), 13), ImageDraw.Draw(sheet)
    for index, violation in enumerate(chosen):
        x, y = _GAP_PX + index % _COLUMNS * step_x, _GAP_PX + index // _COLUMNS * step_y
        picture, legend = _close_up(shapes_in, violation, layers_of.get(violation.rule), font)
        sheet.paste(picture, (x, y))
        pen.rectangle((x, y, x + _SIDE_PX, y + _SIDE_PX), outline="#999")
        caption = "\n".join(textwrap.wrap(str(violation), 58, max_lines=3))
        pen.multiline_text((x, y + _SIDE_PX + 24), caption, "#1d2530", font)
        for name, colour in legend[:7]:
            pen.text((x, y + _SIDE_PX + 4), name, colour, font)
            x += round(pen.textlength(name, font)) + 10
    sheet.save(path, compress_level=3)


def _close_up(
    shapes_in: ShapesIn,
    violation: Violation,
    shown: Collection[Layer] | None,
    font: ImageFont.FreeTypeFont,
) -> tuple[Image.Image, list[tuple[str, str]]]:
    marker = kdb.DBox(*violation.bbox)
    side_um = max(2 * max(marker.width(), marker.height()), _SMALLEST_VIEW_UM)
    view = kdb.DBox(marker.center(), marker.center()).enlarged(side_um / 2)

    def pixel(point: kdb.DPoint) -> tuple[float, float]:
        return (point.x - view.left) / side_um * _SIDE_PX, (view.top - point.y) / side_um * _SIDE_PX

    styles = {layer: (colour, opacity) for layer, colour, opacity in CLOSE_UP_STYLES}
    if shown is not None:
        others = {layer: ("#666666", 0.15) for layer in sorted(shown) if layer not in styles}
        styles = others | {layer: style for layer, style in styles.items() if layer in shown}
    picture, legend = Image.new("RGB", (_SIDE_PX, _SIDE_PX), "white"), []
    pen = ImageDraw.Draw(picture, "RGBA")
    clip = view.enlarged(side_um / 50).to_itype(DBU_UM)
    for layer, (colour, opacity) in styles.items():
        visible = shapes_in(layer, clip)
        if not visible.is_empty():
            legend.append((layer.name, colour))
        for polygon in visible.each():
            points = [pixel(p.to_dtype(DBU_UM)) for p in polygon.resolved_holes().each_point_hull()]
            pen.polygon(points, (*ImageColor.getrgb(colour), round(150 * opacity)))
        for edge in visible.edges().each():
            pen.line([pixel(p.to_dtype(DBU_UM)) for p in (edge.p1, edge.p2)], colour)
    (left, bottom), (right, top) = pixel(marker.p1), pixel(marker.p2)
    pen.rectangle((left - 3, top - 3, right + 3, bottom + 3), outline="#e00000", width=3)
    pen.text(
        (6, 4), f"{side_um:.3g} µm across", "#1d2530", font, stroke_width=2, stroke_fill="white"
    )
    return picture, legend
