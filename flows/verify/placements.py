"""A layout as a table of its repeated cells, without flattening those cells."""

from collections.abc import Collection
from itertools import islice
from typing import NamedTuple

import klayout.db as kdb
import numpy as np
from numpy.typing import NDArray

from ecg2gds.flows.formats.box_arrays import sides_of
from ecg2gds.pdk.layers import Layer

type Ints = NDArray[np.int64]

# The matrix of each of KLayout's eight orientations, by its code.
ORIENTATIONS: Ints = np.array(
    [
        [[1, 0], [0, 1]],
        [[0, -1], [1, 0]],
        [[-1, 0], [0, -1]],
        [[0, 1], [-1, 0]],
        [[1, 0], [0, -1]],
        [[0, 1], [1, 0]],
        [[-1, 0], [0, 1]],
        [[0, -1], [-1, 0]],
    ]
)
_LARGE_ARRAY = 10_000  # elements; a smaller array is listed one by one
_FRAME_LEAST_UM = 50
_FRAME_MOST_PARTS = 4
_FRAME_MOST_SHAPES = 300


class LargeArray(NamedTuple):
    """A grid of one cell along the axes. A pitch is 0 if there is only one row or column."""

    cell_index: int
    first: kdb.Trans  # of the element at the lower left
    pitch: tuple[int, int]  # in x and y
    span: tuple[int, int]  # from the first element to the last


class Placements:
    """Where a top cell places its repeated cells, in the layout's own units.

    A cell that is placed only once is opened: it goes into `opened`, and its children are listed.
    So is a large cell that only holds a few parts, since other cells may share them, as pad cells
    share their rails. `cell_indexes`, `orientations` and `origins` have a row for each other
    placement, but for those in `large_arrays` and `distorted`. Cells that have nothing on `layers`
    are left out.
    """

    def __init__(self, top: kdb.Cell, layers: Collection[Layer]) -> None:
        self.layout = top.layout()
        self.opened: list[tuple[kdb.Cell, kdb.Trans]] = []
        self.large_arrays: list[LargeArray] = []
        self.distorted: list[kdb.Box] = []  # the boxes of scaled or slanted placements
        self._cells = list(self.layout.each_cell())
        boxes = self.cell_boxes(layers)
        self._is_wanted = (boxes[:, 0] <= boxes[:, 2]).tolist()
        self._to_open = _placed_once(top) | {
            cell.cell_index() for cell in self._cells if _is_frame_of_parts(cell)
        }
        rows: list[tuple[int, int, int, int]] = []
        self._open(top, kdb.Trans(), rows)
        table = np.array(rows, dtype=np.int64).reshape(-1, 4)
        self.cell_indexes, self.orientations, self.origins = table[:, 0], table[:, 1], table[:, 2:]

    def layer_indexes(self, layers: Collection[Layer]) -> list[int]:
        found = (self.layout.find_layer(*layer.gds) for layer in layers)
        return [index for index in found if index is not None]

    def cell_boxes(self, layers: Collection[Layer]) -> Ints:
        """The box of each cell's shapes on some layers, by index. If empty, left exceeds right."""
        indexes = self.layer_indexes(layers)
        count = 1 + max(cell.cell_index() for cell in self._cells)
        boxes = np.tile(sides_of(kdb.Box()), (count, 1))
        for cell in self._cells:
            boxes[cell.cell_index()] = sides_of(sum(map(cell.bbox, indexes), kdb.Box()))
        return boxes

    def _open(
        self, cell: kdb.Cell, to_top: kdb.Trans, rows: list[tuple[int, int, int, int]]
    ) -> None:
        self.opened.append((cell, to_top))
        if not any(self._is_wanted[child] for child in cell.each_child_cell()):
            return
        for instance in cell.each_inst():
            index = instance.cell_index
            if not self._is_wanted[index]:
                continue
            array = instance.cell_inst.transformed(to_top)
            if array.is_complex():
                self.distorted.append(array.bbox(self.layout))
            elif index in self._to_open and array.size() == 1:
                self._open(instance.cell, array.trans, rows)
            elif array.size() > _LARGE_ARRAY and (large := _as_large_array(array)):
                self.large_arrays.append(large)
            else:
                for place in array.each_trans() if array.size() > 1 else [array.trans]:
                    origin = place.disp
                    rows.append((index, place.rot, origin.x, origin.y))


def transformed(boxes: Ints, matrices: Ints, origins: Ints | int) -> Ints:
    """Turn each box by its own matrix, and then move it. A box is a row of its four sides."""
    first = np.einsum("nij,nj->ni", matrices, boxes[:, :2]) + origins
    second = np.einsum("nij,nj->ni", matrices, boxes[:, 2:]) + origins
    return np.hstack([np.minimum(first, second), np.maximum(first, second)])


def _placed_once(top: kdb.Cell) -> set[int]:
    """The indexes of the cells that occur only once in the flat layout."""
    layout = top.layout()
    found = {top.cell_index()}
    for index in layout.each_cell_top_down():
        parents = list(islice(layout.cell(index).each_parent_inst(), 2))
        is_only = len(parents) == 1 and parents[0].child_inst().size() == 1
        if is_only and parents[0].parent_cell_index() in found:
            found.add(index)
    return found


def _is_frame_of_parts(cell: kdb.Cell) -> bool:
    """Whether a cell is large, and little more than a few other cells."""
    if not 0 < cell.child_instances() <= _FRAME_MOST_PARTS:
        return False
    box = cell.dbbox()
    shapes = sum(cell.shapes(index).size() for index in cell.layout().layer_indexes())
    return min(box.width(), box.height()) >= _FRAME_LEAST_UM and shapes <= _FRAME_MOST_SHAPES


def _as_large_array(array: kdb.CellInstArray) -> LargeArray | None:
    """Describe an array by its pitches, unless its rows and columns do not run along the axes."""
    if not array.is_regular_array():
        return None
    pitch, span, shift = [0, 0], [0, 0], [0, 0]
    for step, count in ((array.a, array.na), (array.b, array.nb)):
        if count < 2:
            continue
        axis, length = (0, step.x) if step.x else (1, step.y)
        if (step.x and step.y) or not length or pitch[axis]:
            return None
        pitch[axis] = abs(length)
        span[axis] = abs(length) * (count - 1)
        shift[axis] = min(length, 0) * (count - 1)
    first = kdb.Trans(*shift) * array.trans
    return LargeArray(array.cell_index, first, (pitch[0], pitch[1]), (span[0], span[1]))
