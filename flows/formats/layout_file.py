"""A layout file as DRC, LVS, extraction and the pictures see it."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import klayout.db as kdb

from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.layout_reader import flat_object_counts, open_layout
from ecg2gds.flows.formats.regions import drawn_layers, first_placement, has_layer, region_of
from ecg2gds.pdk.expressions import Geometry
from ecg2gds.pdk.layers import DBU_UM, LABEL_DATATYPE, Layer, known_layers

_MAX_SHAPES_AT_A_MARKER = 20


@dataclass(frozen=True)
class Label:
    """A text in a layout, with its layer number and datatype, and its position in the top cell."""

    text: str
    gds: tuple[int, int]
    x_nm: int
    y_nm: int


@dataclass(frozen=True)
class Placement:
    """One instance of a cell. `to_top_nm` maps the cell's own units to nm in the top cell."""

    cell: kdb.Cell
    to_top_nm: kdb.ICplxTrans


def safe_file_name(cell_name: str) -> str:
    """Return a cell's name with `_` for each character that a file name should not have."""
    return re.sub(r"^[.-]|[^\w.+-]", "_", cell_name, flags=re.ASCII)[:100] or "_"


class LayoutFile:
    """One top cell of a GDS or OASIS file, flattened and in nm whatever the file's unit.

    `geometry` evaluates layer expressions on it. A caller that treats the foundry's I/O and SRAM
    cells as black boxes says so with `boxes_macros`. Their shapes then do not count toward the
    limit on a layout's size.
    """

    def __init__(
        self, path: str | Path, top: str | None = None, *, boxes_macros: bool = False
    ) -> None:
        self.path = Path(path)
        self._layout, self._top = open_layout(self.path, top, boxes_macros=boxes_macros)
        self._to_nm = kdb.ICplxTrans(self._layout.dbu / DBU_UM)
        self.name: str = self._top.name
        self.sampled_area: kdb.Region | None = None  # see `sampled`
        self._area_read: kdb.Region | None = None
        self.geometry = Geometry(self._read_layer, self._has_layer)
        if not self.drawn_layers():
            raise InputError(f"{self.path}: cell '{self.name}' holds no shapes")

    def placements(self, is_wanted: Callable[[str], bool]) -> list[Placement]:
        """Return every instance of the wanted cells, except those inside another wanted cell."""
        called = (self._layout.cell(index) for index in self._top.called_cells())
        wanted = [cell.cell_index() for cell in called if is_wanted(cell.name)]
        if not wanted:
            return []
        places = self._top.begin_instances_rec()
        places.targets = wanted
        return [
            Placement(place.inst_cell(), self._to_nm * place.trans() * place.inst_trans())
            for place in places.each()
            if not any(step.cell_inst().cell_index in wanted for step in place.path())
        ]

    def cell(self, name: str) -> "LayoutFile":
        """Return one of this layout's cells as a layout of its own."""
        inner = copy(self)
        inner._top = self._layout.cell(name)
        inner.name = name
        inner.geometry = Geometry(inner._read_layer, inner._has_layer)
        return inner

    def with_cells_redrawn(
        self, names: Collection[str], redraw: Callable[[kdb.Cell], None]
    ) -> "LayoutFile":
        """Return a copy of the layout in which `redraw` has changed each of the named cells."""
        changed = copy(self)
        changed._layout = self._layout.dup()
        changed._top = changed._layout.cell(self.name)
        changed.geometry = Geometry(changed._read_layer, changed._has_layer)
        for name in names:
            redraw(changed._layout.cell(name))
        return changed

    def sampled(self, area: kdb.Region, margin_nm: int) -> "LayoutFile":
        """Return a view whose geometry has only the shapes in an area and a margin around it.

        What is found in the margin may be wrong. The layout's unit must be 1 nm.
        """
        sample = copy(self)
        sample.sampled_area = area
        sample._area_read = area.sized(margin_nm).merged()
        sample.geometry = Geometry(sample._read_layer, sample._has_layer)
        return sample

    @property
    def top_cell(self) -> kdb.Cell:
        return self._top

    @property
    def flat_objects(self) -> int:
        """The number of shapes and instances, if the layout were flat."""
        return flat_object_counts(self._top)[self._top.cell_index()]

    def bbox_nm(self) -> kdb.Box:
        return self._top.bbox().transformed(self._to_nm)

    def bbox_um(self) -> kdb.DBox:
        return self._top.dbbox()

    @property
    def nm_per_unit(self) -> float:
        return self._to_nm.mag

    @property
    def file_name(self) -> str:
        """The top cell's name, made safe for naming output files."""
        return safe_file_name(self.name)

    @property
    def size_um(self) -> tuple[float, float]:
        box = self.bbox_nm()
        return round(box.width() * DBU_UM, 3), round(box.height() * DBU_UM, 3)

    def drawn_layers(self) -> set[tuple[int, int]]:
        """Return the number and datatype of each layer that holds shapes other than text."""
        return drawn_layers(self._top)

    def labels(self) -> list[Label]:
        """Return the top cell's own labels. Those in child cells name the children's pins.

        If the top cell has none and only wraps one instance, return that cell's labels.
        """
        cell = self._top
        to_top_nm = self._to_nm
        while True:
            labels = list(self._labels_of(cell, to_top_nm))
            if labels or cell.child_instances() != 1:
                return labels
            (child,) = cell.each_inst()
            is_array = child.size() > 1
            if is_array:
                return []
            cell = child.cell
            to_top_nm = to_top_nm * child.cplx_trans

    def cells_by_inner_label(self) -> dict[str, str]:
        """Map the text of each label below the top cell to the highest cell that has it."""
        below = set(self._top.called_cells())
        cells = [self._layout.cell(i) for i in self._layout.each_cell_bottom_up() if i in below]
        return {
            label.text: cell.name for cell in cells for label in self._labels_of(cell, self._to_nm)
        }

    def _labels_of(self, cell: kdb.Cell, to_top_nm: kdb.ICplxTrans) -> Iterator[Label]:
        for index in self._layout.layer_indexes():
            info = self._layout.get_info(index)
            for shape in cell.shapes(index).each(kdb.Shapes.STexts):
                text = shape.text.transformed(to_top_nm)
                # Texts are bytes in the file, and need not be UTF-8.
                with suppress(UnicodeDecodeError, RuntimeError):
                    if name := text.string.strip():
                        yield Label(name, (info.layer, info.datatype), text.x, text.y)

    def cell_at(self, box_nm: kdb.Box, layers: Iterable[Layer]) -> str:
        """Name the deepest cell that holds every shape of `layers` with an edge at the box."""
        name = self.name
        if not self._top.child_instances():
            return name
        box = box_nm.transformed(self._to_nm.inverted()).enlarged(1)
        # Go down the hierarchy for as long as all the shapes lie in one instance.
        for instances in zip(*self._instance_paths_at(box, layers), strict=False):
            if not all(instance == instances[0] for instance in instances):
                break
            cell_index, _ = instances[0]
            name = self._layout.cell(cell_index).name
        return name

    def _instance_paths_at(
        self, box: kdb.Box, layers: Iterable[Layer]
    ) -> Iterator[list[tuple[int, kdb.ICplxTrans]]]:
        """For each shape with an edge at the box, yield the instances from the top down to it."""
        for index in self._layer_indexes(layers):
            shapes = self._top.begin_shapes_rec_touching(index, box)
            shapes.shape_flags = kdb.Shapes.SRegions
            for found in islice(shapes.each(), _MAX_SHAPES_AT_A_MARKER):
                if not box.inside(found.shape().bbox().transformed(found.trans())):
                    yield [
                        (step.cell_inst().cell_index, step.specific_cplx_trans())
                        for step in found.path()
                    ]

    def placement_of(self, cell_name: str) -> kdb.DCplxTrans:
        """Return the transformation in µm from a cell to the top, at its first instance."""
        return first_placement(self._top, cell_name)

    def finer_than_nm(self) -> Iterator[kdb.Box]:
        """Yield the places where rounding to nm moved an edge, hiding it from the grid rule."""
        is_whole_nm = abs(self.nm_per_unit - round(self.nm_per_unit)) <= 1e-9
        if is_whole_nm:
            return
        for index in self._layer_indexes(known_layers().values()):
            exact = kdb.Region(self._top.begin_shapes_rec(index))
            rounded = exact.transformed(self._to_nm).transformed(self._to_nm.inverted())
            moved = exact ^ rounded
            yield from (polygon.bbox().transformed(self._to_nm) for polygon in moved.each())

    def save_copy(self, path: Path, *, pin_labels: bool = False) -> Path:
        """Write the top cell as plain GDS for a runset, and return `path`.

        The copy lacks the metadata that KLayout 0.28 cannot read. Its unit is at most 1 nm, since a
        runset loses violations in a file with a coarser one. With `pin_labels`, labels on datatype
        0 are repeated on the label datatype, where the foundry's LVS looks.
        """
        layout = self._layout.dup()
        top = layout.cell(self.name)
        if pin_labels:
            for label in self.labels():
                number, datatype = label.gds
                if datatype == 0:
                    text_nm = kdb.Text(label.text, label.x_nm, label.y_nm)
                    text = text_nm.transformed(self._to_nm.inverted())
                    top.shapes(layout.layer(number, LABEL_DATATYPE)).insert(text)
        options = kdb.SaveLayoutOptions()
        options.format = "GDS2"
        options.write_context_info = False
        options.dbu = min(layout.dbu, DBU_UM)
        options.select_cell(top.cell_index())
        path.write_bytes(layout.write_bytes(options))
        return path

    def _layer_indexes(self, layers: Iterable[Layer]) -> list[int]:
        found = (self._layout.find_layer(*layer.gds) for layer in layers)
        return [index for index in found if index is not None]

    def _has_layer(self, layer: Layer) -> bool:
        return has_layer(self._top, layer)

    def _read_layer(self, layer: Layer) -> kdb.Region:
        if self._area_read is not None:
            parts = (region_of(self._top, layer, near=part.bbox()) for part in self._area_read)
            return sum(parts, kdb.Region()).merged()
        index = self._layout.find_layer(*layer.gds)
        if index is None:
            return kdb.Region()
        return kdb.Region(self._top.begin_shapes_rec(index), self._to_nm).merged()
