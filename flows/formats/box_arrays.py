"""KLayout's polygons as arrays of boxes, for work on millions of them."""

import klayout.db as kdb
import numpy as np
from numpy.typing import NDArray

# A box in a GDS file: its BOUNDARY, LAYER and DATATYPE records, five points in XY, and ENDEL.
_GDS_BOX = np.dtype([("head", "V20"), ("points", ">i4", (5, 2)), ("end", "V4")])
_END_OF_FILE_BYTES = 8  # ENDSTR and ENDLIB


def bounding_boxes(polygons: kdb.Region) -> NDArray[np.int64]:
    """Return the left, bottom, right and top of each polygon, without merging them.

    KLayout has no export of arrays. Its GDS writer serves as one, and is many times as quick as
    asking each polygon.
    """
    unmerged = polygons.dup()
    unmerged.merged_semantics = False
    extents = unmerged.extents()
    layout = kdb.Layout()
    layout.create_cell("boxes").shapes(layout.layer(0, 0)).insert(extents)
    options = kdb.SaveLayoutOptions()
    options.format = "GDS2"
    options.write_context_info = False
    data = layout.write_bytes(options)
    count = extents.count()
    start = len(data) - _END_OF_FILE_BYTES - count * _GDS_BOX.itemsize
    points = np.frombuffer(data, _GDS_BOX, count, start)["points"].astype(np.int64)
    return np.hstack([points[:, 0], points[:, 2]])


def sides_of(box: kdb.Box) -> tuple[int, int, int, int]:
    return box.left, box.bottom, box.right, box.top


def grown_boxes(boxes: NDArray[np.int64], distance_nm: int) -> NDArray[np.int64]:
    """Move every side of every box outwards by a distance."""
    return np.asarray(boxes + np.array([-1, -1, 1, 1]) * distance_nm)
