"""Finding the parts of a layout that must be checked, if equal surroundings are checked once.

Every placement of a repeated cell is cut into "spots" about as large as the rules' reach. A spot's
surroundings are all the placements and loose shapes within that reach, as seen from its own cell.
Two spots with equal surroundings have the same violations, so only one needs to be checked. Loose
shapes, which are those of cells that are placed once, are checked wherever no spot covers them.
"""

from collections.abc import Collection, Iterator
from itertools import product
from typing import NamedTuple

import klayout.db as kdb
import numpy as np
import shapely
from numpy.typing import NDArray

from ecg2gds.flows.formats.box_arrays import bounding_boxes, grown_boxes, sides_of
from ecg2gds.flows.verify.placements import (
    ORIENTATIONS,
    Ints,
    LargeArray,
    Placements,
    transformed,
)
from ecg2gds.pdk.layers import GRID_NM, Layer

type Hashes = NDArray[np.uint64]

_LEAST_PIXEL_NM = 2000
_MOST_PIXELS_ACROSS = 3000
_LEAST_BOX_PIXELS = 10
_LEAST_SPOT_NM = 10_000
_SPOTS_AT_ONCE = 20_000  # This bounds the memory that their neighbours take.
# The orientation of the second of two placements, as seen from the first.
_RELATIVE = np.array(
    [[(kdb.Trans(a).inverted() * kdb.Trans(b)).rot for b in range(8)] for a in range(8)]
)


class _Items(NamedTuple):
    """What may lie near a spot: placements, loose boxes and large arrays, one in each row.

    Items of one `kind` have the same shapes. A loose box or an array is the same all along, so of
    those only the part within `clip_nm` of the surroundings counts, and the phase of an array.
    """

    boxes: Ints
    kinds: Ints
    orientations: Ints
    clip_nm: Ints  # in x and y
    pitches: Ints  # in x and y; 0 if there is none

    @classmethod
    def of(
        cls,
        boxes: object,
        kinds: object,
        orientations: object = 0,
        clip_nm: object = 2**40,
        pitches: object = 0,
    ) -> "_Items":
        """Make the table. Any column but the first may be one value for all rows."""
        rows = np.array(boxes, dtype=np.int64).reshape(-1, 4)
        count = len(rows)
        singles = (np.full(count, column, np.int64) for column in (kinds, orientations))
        pairs = (np.full((count, 2), column, np.int64) for column in (clip_nm, pitches))
        return cls(rows, *singles, *pairs)


class _Spots(NamedTuple):
    """Boxes in the top cell, each with the orientation from which its surroundings are seen."""

    boxes: Ints
    orientations: Ints


def areas_to_check(
    placements: Placements, layers: Collection[Layer], reach_nm: int, tile_nm: int
) -> list[kdb.Box]:
    """Return boxes that hold a sample of every distinct surrounding on these layers.

    A rule on those layers that looks no further than `reach_nm` is broken in one of the boxes, if
    it is broken anywhere. The boxes do not overlap, and none is larger than `tile_nm`.
    """
    cell_boxes = placements.cell_boxes(layers)
    spot_nm = max(_LEAST_SPOT_NM, reach_nm)
    placed, spots = _placed(placements, cell_boxes, spot_nm)
    arrays = [
        _large_array(array, number, cell_boxes[array.cell_index], spot_nm)
        for number, array in enumerate(placements.large_arrays)
        if cell_boxes[array.cell_index, 0] <= cell_boxes[array.cell_index, 2]
    ]
    loose = _joined(list(_loose(placements, layers)))
    items = _joined([placed, loose, *(array for array, _ in arrays)])
    spots = _joined([spots, *(array_spots for _, array_spots in arrays)])
    if not len(items.boxes):
        return []

    # Areas are kept as pixels. A spot vouches for every pixel that it touches.
    raster = _Raster(items.boxes)
    hashes = _surroundings(spots, items, reach_nm + raster.pixel_nm + 1)
    by_tile = np.lexsort((spots.boxes[:, 0] // tile_nm, spots.boxes[:, 1] // tile_nm))
    _, firsts = np.unique(hashes[by_tile], return_index=True)  # Samples then lie close together.
    samples = grown_boxes(spots.boxes[by_tile[firsts]], raster.pixel_nm + 1)
    pixels = raster.touched(samples) | (raster.touched(loose.boxes) & ~raster.touched(spots.boxes))
    return list(raster.boxes_around(pixels, tile_nm, reach_nm))


def _placed(placements: Placements, cell_boxes: Ints, spot_nm: int) -> tuple[_Items, _Spots]:
    """The placements that have shapes on the layers, and their spots."""
    boxes = cell_boxes[placements.cell_indexes]
    has_shapes = boxes[:, 0] <= boxes[:, 2]
    boxes, cells = boxes[has_shapes], placements.cell_indexes[has_shapes]
    orientations, origins = placements.orientations[has_shapes], placements.origins[has_shapes]
    items = _Items.of(transformed(boxes, ORIENTATIONS[orientations], origins), cells, orientations)

    # Each cell is cut into equal parts, in its own coordinates.
    sizes = boxes[:, 2:] - boxes[:, :2]
    parts = np.maximum(sizes // spot_nm, 1)  # in x and y
    counts = parts.prod(axis=1)
    owner = np.repeat(np.arange(len(boxes)), counts)
    number = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    place = np.column_stack(np.divmod(number, parts[owner, 1]))
    # The cuts lie on the manufacturing grid, since a spot's place on that grid is part of its hash.
    grid_steps = -(-sizes[owner] // GRID_NM)
    offsets = (grid_steps * (place + end) // parts[owner] * GRID_NM for end in (0, 1))
    corners = [boxes[owner, :2] + offset for offset in offsets]
    in_top = transformed(np.hstack(corners), ORIENTATIONS[orientations[owner]], origins[owner])
    return items, _Spots(in_top, orientations[owner])


def _large_array(
    array: LargeArray, number: int, cell_box: Ints, spot_nm: int
) -> tuple[_Items, _Spots]:
    """An array as one item, and spots on it that are each a whole number of pitches wide."""
    first = np.array(sides_of(array.first * kdb.Box(*cell_box.tolist())))
    box = first + np.r_[0, 0, array.span]
    element_nm = first[2:] - first[:2]
    kind = _kind("array", number)
    item = _Items.of(box, kind, clip_nm=element_nm + array.pitch, pitches=array.pitch)
    steps = [pitch * -(-spot_nm // pitch) if pitch else spot_nm for pitch in array.pitch]
    xs, ys = (np.arange(box[axis], box[axis + 2] + 1, steps[axis]) for axis in (0, 1))
    corners = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)
    boxes = np.hstack([corners, np.minimum(corners + steps, box[2:])])
    return item, _Spots(boxes, np.zeros(len(boxes), np.int64))


def _loose(placements: Placements, layers: Collection[Layer]) -> Iterator[_Items]:
    """The loose shapes of each layer as boxes. What is no box is an item unlike any other."""
    unique = [sides_of(box) for box in placements.distorted]
    for index in placements.layer_indexes(layers):
        region = kdb.Region()
        region.merged_semantics = False
        for cell, to_top in placements.opened:
            region.insert(cell.shapes(index), to_top)
        boxes = bounding_boxes(region.rectangles()).tolist()
        for polygon in region.non_rectangles().each():
            for part in polygon.decompose_trapezoids():
                (boxes if part.is_box() else unique).append(sides_of(part.bbox()))
        yield _Items.of(boxes, _kind("layer", index), clip_nm=0)
    yield _Items.of(unique, _kind("unique", 0) + np.arange(len(unique)))


def _kind(family: str, number: int) -> int:
    """A number for a kind of item that is no cell's index."""
    return ((1 + ("layer", "array", "unique").index(family)) << 40) + number


def _surroundings(spots: _Spots, items: _Items, reach_nm: int) -> Hashes:
    """A 64-bit hash for each spot of all the items within reach, where they lie and which way."""
    tree = shapely.STRtree(shapely.box(*items.boxes.T))
    hashes = np.zeros(len(spots.boxes), np.uint64)
    for start in range(0, len(hashes), _SPOTS_AT_ONCE):
        some = slice(start, start + _SPOTS_AT_ONCE)
        hashes[some] = _hashes(_Spots(*(column[some] for column in spots)), items, tree, reach_nm)
    return hashes


def _hashes(spots: _Spots, items: _Items, tree: shapely.STRtree, reach_nm: int) -> Hashes:
    windows = grown_boxes(spots.boxes, reach_nm)
    spot, item = tree.query(shapely.box(*windows.T))
    orientations = spots.orientations[spot]
    # Each side of an item is measured from the same side of the window, inwards.
    insets = (items.boxes[item] - windows[spot]) * [1, 1, -1, -1]
    np.maximum(insets, -np.tile(items.clip_nm, 2)[item], out=insets)
    by_side = np.einsum("ns,ns->n", insets.view(np.uint64), _SIDE_WEIGHTS[orientations])
    is_loose_box = items.clip_nm[item, 0] == 0  # It looks the same whichever way it is turned.
    turned = np.where(is_loose_box, 0, _RELATIVE[orientations, items.orientations[item]])
    pairs = _mixed(_mixed(items.kinds[item] * 8 + turned) + by_side)
    for axis in (0, 1):
        (periodic,) = np.nonzero(items.pitches[item, axis])
        offsets = windows[spot[periodic], axis] - items.boxes[item[periodic], axis]
        phases = offsets % items.pitches[item[periodic], axis]
        pairs[periodic] = _mixed(pairs[periodic] + phases.view(np.uint64))

    # The spot's own size counts too, and where it lies on the manufacturing grid.
    sizes = spots.boxes[:, 2:] - spots.boxes[:, :2]
    is_sideways = spots.orientations % 2 == 1
    sizes[is_sideways] = sizes[is_sideways, ::-1]
    hashes = _mixed(_mixed(sizes[:, 0]) + sizes[:, 1].view(np.uint64))
    off_grid = (spots.boxes % GRID_NM) @ GRID_NM ** np.arange(4)
    grid_phases = np.where(off_grid, off_grid * 8 + spots.orientations, 0)
    hashes = _mixed(hashes + grid_phases.view(np.uint64))
    np.add.at(hashes, spot, pairs)  # A sum does not depend on the order of the items.
    return hashes


def _mixed(values: Ints | Hashes) -> Hashes:
    """Scramble integers with the last step of Steele, Lea and Flood's generator SplitMix64."""
    bits = values.view(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray(bits ^ (bits >> np.uint64(31)))


def _side_weights() -> Hashes:
    """For each orientation, a random weight for each side by which side of the cell it is."""
    outward = np.array([(-1, 0), (0, -1), (1, 0), (0, 1)])  # left, bottom, right and top
    in_cell = (outward @ ORIENTATIONS @ outward.T).argmax(axis=2)
    return np.asarray(_mixed(np.arange(4))[in_cell])


_SIDE_WEIGHTS = _side_weights()


def _joined[T: (_Items, _Spots)](tables: list[T]) -> T:
    return type(tables[0])(*map(np.concatenate, zip(*tables, strict=True)))


class _Raster:
    """Square pixels over the area of some boxes. An image is a mask, indexed by x and then y."""

    def __init__(self, boxes: Ints) -> None:
        self._corner = boxes[:, :2].min(axis=0)
        size_nm = boxes[:, 2:].max(axis=0) - self._corner
        self.pixel_nm = max(_LEAST_PIXEL_NM, int(size_nm.max()) // _MOST_PIXELS_ACROSS)
        self._shape = size_nm // self.pixel_nm + 1

    def touched(self, boxes: Ints) -> NDArray[np.bool_]:
        """The pixels that any of the boxes touches."""
        left, bottom = np.maximum((boxes[:, :2] - self._corner) // self.pixel_nm, 0).T
        right, top = np.minimum((boxes[:, 2:] - self._corner) // self.pixel_nm + 1, self._shape).T
        steps = np.zeros(self._shape + 1, np.int32)
        corners = ((left, bottom, 1), (right, bottom, -1), (left, top, -1), (right, top, 1))
        for x, y, sign in corners:
            np.add.at(steps, (x, y), np.int32(sign))
        return steps.cumsum(axis=0, dtype=np.int32).cumsum(axis=1, dtype=np.int32)[:-1, :-1] > 0

    def boxes_around(
        self, image: NDArray[np.bool_], tile_nm: int, margin_nm: int
    ) -> Iterator[kdb.Box]:
        """Boxes that cover the pixels which are set. With their margins, they are a small area."""
        tile = max(tile_nm // self.pixel_nm, 1)
        corner = kdb.Vector(*self._corner.tolist())
        for x, y in product(*(range(0, length, tile) for length in image.shape)):
            pixels = np.argwhere(image[x : x + tile, y : y + tile]) + np.array([x, y])
            for sides in _covering(pixels, margin_nm / self.pixel_nm):
                yield kdb.Box(*(side * self.pixel_nm for side in sides)).moved(corner)


def _covering(pixels: Ints, margin: float) -> list[list[int]]:
    """One box around some pixels, or those around its two halves if they are much smaller."""
    if not len(pixels):
        return []
    low, high = pixels.min(axis=0), pixels.max(axis=0) + 1
    whole = [[*low.tolist(), *high.tolist()]]
    axis = int((high - low).argmax())
    if high[axis] - low[axis] <= _LEAST_BOX_PIXELS or 2 * len(pixels) > (high - low).prod():
        return whole

    def area(boxes: list[list[int]]) -> float:
        return sum((b[2] - b[0] + 2 * margin) * (b[3] - b[1] + 2 * margin) for b in boxes)

    is_lower = pixels[:, axis] < (low[axis] + high[axis]) // 2
    halves = _covering(pixels[is_lower], margin) + _covering(pixels[~is_lower], margin)
    return halves if area(halves) < 0.8 * area(whole) else whole
