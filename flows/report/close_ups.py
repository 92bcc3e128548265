"""Zoomed pictures of the first DRC violations, on one sheet.

Drawn with Pillow: importing matplotlib would take longer than the check itself.
"""

import math
import textwrap
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from importlib.metadata import distribution
from pathlib import Path

import klayout.db as kdb
from PIL import Image, ImageColor, ImageDraw, ImageFont

from ecg2gds.flows.report.styles import CLOSE_UP_STYLES, LayerStyle
from ecg2gds.flows.verify.violation import Violation, interleave_by_rule
from ecg2gds.pdk.layers import DBU_UM, Layer

type ShapesIn = Callable[[Layer, kdb.Box], kdb.Region]  # what a layer holds within a box in nm

_MOST_CLOSE_UPS = 12
_MOST_LAYER_NAMES = 7
_COLUMNS = 3
_SIDE_PX = 420
_CAPTION_PX = 84
_GAP_PX = 16
_SMALLEST_VIEW_UM = 2.0
_TEXT_COLOUR = "#1d2530"
_FONT_IN_MATPLOTLIB = "matplotlib/mpl-data/fonts/ttf/DejaVuSans.ttf"


def write_close_ups(
    shapes_in: ShapesIn,
    violations: Sequence[Violation],
    layers_of: Mapping[str, Collection[Layer]],
    path: Path,
) -> None:
    """Write the sheet. A close-up shows only its rule's layers, if `layers_of` has that rule."""
    chosen = interleave_by_rule(violations)[:_MOST_CLOSE_UPS]
    columns = min(len(chosen), _COLUMNS)
    rows = math.ceil(len(chosen) / _COLUMNS)
    step_x = _SIDE_PX + _GAP_PX
    step_y = _SIDE_PX + _CAPTION_PX + _GAP_PX
    sheet = Image.new("RGB", (columns * step_x + _GAP_PX, rows * step_y + _GAP_PX), "white")
    font = ImageFont.truetype(str(distribution("matplotlib").locate_file(_FONT_IN_MATPLOTLIB)), 13)
    pen = ImageDraw.Draw(sheet)
    for index, violation in enumerate(chosen):
        row, column = divmod(index, _COLUMNS)
        x, y = _GAP_PX + column * step_x, _GAP_PX + row * step_y
        styles = _styles_of(layers_of.get(violation.rule))
        picture, drawn_styles = _close_up(shapes_in, violation, styles, font)
        sheet.paste(picture, (x, y))
        pen.rectangle((x, y, x + _SIDE_PX, y + _SIDE_PX), outline="#999")
        caption = "\n".join(textwrap.wrap(str(violation), 58, max_lines=3))
        pen.multiline_text((x, y + _SIDE_PX + 24), caption, _TEXT_COLOUR, font)
        for style in drawn_styles[:_MOST_LAYER_NAMES]:
            pen.text((x, y + _SIDE_PX + 4), style.layer.name, style.colour, font)
            x += round(pen.textlength(style.layer.name, font)) + 10
    sheet.save(path, compress_level=3)


def _styles_of(layers: Collection[Layer] | None) -> Sequence[LayerStyle]:
    """Return the styles of these layers, or of all. Those without one are grey, at the bottom."""
    if layers is None:
        return CLOSE_UP_STYLES
    styled = [style for style in CLOSE_UP_STYLES if style.layer in layers]
    unstyled = sorted(set(layers) - {style.layer for style in styled})
    return [LayerStyle(layer, "#666666", 0.15) for layer in unstyled] + styled


def _close_up(
    shapes_in: ShapesIn,
    violation: Violation,
    styles: Sequence[LayerStyle],
    font: ImageFont.FreeTypeFont,
) -> tuple[Image.Image, list[LayerStyle]]:
    """Return the picture of one violation, and the styles of the layers that show in it."""
    marker = kdb.DBox(*violation.bbox)
    side_um = max(2 * max(marker.width(), marker.height()), _SMALLEST_VIEW_UM)
    view = kdb.DBox(marker.center(), marker.center()).enlarged(side_um / 2)

    def pixel(point: kdb.DPoint) -> tuple[float, float]:
        return (point.x - view.left) / side_um * _SIDE_PX, (view.top - point.y) / side_um * _SIDE_PX

    def pixels(points_nm: Iterable[kdb.Point]) -> list[tuple[float, float]]:
        return [pixel(point.to_dtype(DBU_UM)) for point in points_nm]

    picture = Image.new("RGB", (_SIDE_PX, _SIDE_PX), "white")
    pen = ImageDraw.Draw(picture, "RGBA")
    clip = view.enlarged(side_um / 50).to_itype(DBU_UM)  # The cut edges then lie out of view.
    drawn_styles = []
    for style in styles:
        visible = shapes_in(style.layer, clip)
        if not visible.is_empty():
            drawn_styles.append(style)
        fill = (*ImageColor.getrgb(style.colour), round(150 * style.opacity))
        for polygon in visible.each():
            pen.polygon(pixels(polygon.resolved_holes().each_point_hull()), fill)
        for edge in visible.edges().each():
            pen.line(pixels((edge.p1, edge.p2)), style.colour)
    left, bottom = pixel(marker.p1)
    right, top = pixel(marker.p2)
    pen.rectangle((left - 3, top - 3, right + 3, bottom + 3), outline="#e00000", width=3)
    scale = f"{side_um:.3g} µm across"
    pen.text((6, 4), scale, _TEXT_COLOUR, font, stroke_width=2, stroke_fill="white")
    return picture, drawn_styles
