"""A layout's polygons, packed for the datasheet's viewer."""

import base64
import zlib

import numpy as np

from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.report.styles import STYLES
from ecg2gds.pdk import layers
from ecg2gds.pdk.expressions import drawn


def viewer_data(layout: LayoutFile) -> dict[str, object]:
    """In nm. A layer is 32-bit numbers: a polygon's count of points, then each point less the one
    before it. A count of 2 is a box. Repeated steps make that compress well."""
    box, found = layout.bbox_nm(), []
    for layer, colour, opacity in STYLES:
        outlines = []
        for polygon in layout.geometry(drawn(layer)).each():
            if polygon.is_box():
                b = polygon.bbox()
                outlines.append([b.left, b.bottom, b.right, b.top])
            else:
                points = polygon.resolved_holes().each_point_hull()
                outlines.append([value for point in points for value in (point.x, point.y)])
        if outlines:
            is_cut = layer in (layers.CONTACT, *layers.VIAS)
            found.append(
                {
                    "name": layer.name,
                    "colour": colour,
                    "opacity": opacity,
                    "cut": is_cut,
                    "data": _packed(outlines),
                }
            )
    return {
        "box": [box.left, box.bottom, box.right, box.top],
        "layers": found,
        "labels": [[label.text, label.x_nm, label.y_nm] for label in layout.labels()],
    }


def _packed(outlines: list[list[int]]) -> str:
    outlines.sort()
    sizes = np.array([len(outline) for outline in outlines])
    points = np.array([value for outline in outlines for value in outline]).reshape(-1, 2)
    steps = np.diff(points, axis=0, prepend=[[0, 0]]).ravel()
    numbers = np.insert(steps, np.cumsum(sizes) - sizes, sizes // 2)
    return base64.b64encode(zlib.compress(numbers.astype("<i4").tobytes())).decode()
