"""A layout's polygons, packed for the datasheet's viewer."""

import base64
import zlib

import klayout.db as kdb
import numpy as np

from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.report.styles import STYLES
from ecg2gds.pdk.expressions import drawn


def viewer_data(layout: LayoutFile) -> dict[str, object]:
    """Return the outline, layers and labels that `viewer.js` draws, in nm."""
    layers = []
    for style in STYLES:
        outlines = [_outline(polygon) for polygon in layout.geometry(drawn(style.layer)).each()]
        if outlines:
            layers.append(
                {
                    "name": style.layer.name,
                    "colour": style.colour,
                    "opacity": style.opacity,
                    "cut": style.is_cut,
                    "data": _packed(outlines),
                }
            )
    return {
        "box": _corners(layout.bbox_nm()),
        "layers": layers,
        "labels": [[label.text, label.x_nm, label.y_nm] for label in layout.labels()],
    }


def _corners(box: kdb.Box) -> list[int]:
    return [box.left, box.bottom, box.right, box.top]


def _outline(polygon: kdb.Polygon) -> list[int]:
    """Return the x and y of each point in turn. A box has only two opposite corners."""
    if polygon.is_box():
        return _corners(polygon.bbox())
    points = polygon.resolved_holes().each_point_hull()
    return [coordinate for point in points for coordinate in (point.x, point.y)]


def _packed(outlines: list[list[int]]) -> str:
    """Pack a layer's outlines as 32-bit integers, compressed and in base64.

    Each outline is its number of points, and then each point less the one before it. In sorted
    order those steps repeat, so they compress well.
    """
    outlines = sorted(outlines)
    lengths = np.array([len(outline) for outline in outlines])
    starts = np.cumsum(lengths) - lengths
    points = np.array([value for outline in outlines for value in outline]).reshape(-1, 2)
    steps = np.diff(points, axis=0, prepend=[[0, 0]]).ravel()
    numbers = np.insert(steps, starts, lengths // 2)
    return base64.b64encode(zlib.compress(numbers.astype("<i4").tobytes())).decode()
