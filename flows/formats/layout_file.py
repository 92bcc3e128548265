"""Reading a layout file: the one way in for DRC, LVS, extraction and pictures."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from itertools import islice, takewhile
from pathlib import Path

import klayout.db as kdb

from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.layout_reader import open_layout
from ecg2gds.flows.formats.regions import drawn_layers, first_placement
from ecg2gds.pdk.expressions import Geometry
from ecg2gds.pdk.layers import DBU_UM, LABEL_DATATYPE, Layer, known_layers

_MOST_SHAPES_AT_A_MARKER = 20


@dataclass(frozen=True)
class Label:
    text: str
    gds: tuple[int, int]
    x_nm: int
    y_nm: int


@dataclass(frozen=True)
class Placement:
    """A cell at one of its places. `to_top_nm` maps the cell's own units to nm in the top cell."""

    cell: kdb.Cell
    to_top_nm: kdb.ICplxTrans


def safe_file_name(cell_name: str) -> str:
    return re.sub(r"^[.-]|[^\w.+-]", "_", cell_name, flags=re.ASCII)[:100] or "_"


class LayoutFile:
    """One top cell of a GDS or OASIS file, flattened and in nm whatever the file's unit.

    A caller that never flattens the foundry's I/O and SRAM cells says so with `boxes_macros`.
    Their shapes then do not count toward the limit on a layout's size.
    """

    def __init__(
        self, path: str | Path, top: str | None = None, *, boxes_macros: bool = False
    ) -> None:
        self.path = Path(path)
        self._layout, self._top = open_layout(self.path, top, boxes_macros=boxes_macros)
        self._to_nm = kdb.ICplxTrans(self._layout.dbu / DBU_UM)
        self.name: str = self._top.name
        self.geometry = Geometry(self._read_layer)
        if not self.drawn_layers():
            raise InputError(f"{self.path}: cell '{self.name}' holds no shapes")

    def placements(self, is_wanted: Callable[[str], bool]) -> list[Placement]:
        """Every place of each cell whose name is wanted, but not those inside another such cell."""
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
        """One of its cells, as a layout of its own."""
        inner = copy(self)
        inner._top, inner.name = self._layout.cell(name), name
        inner.geometry = Geometry(inner._read_layer)
        return inner

    def with_cells_redrawn(
        self, names: Collection[str], redraw: Callable[[kdb.Cell], None]
    ) -> "LayoutFile":
        """A copy of the layout, in which `redraw` has changed each of these cells."""
        changed = copy(self)
        changed._layout = self._layout.dup()
        changed._top = changed._layout.cell(self.name)
        changed.geometry = Geometry(changed._read_layer)
        for name in names:
            redraw(changed._layout.cell(name))
        return changed

    def bbox_nm(self) -> kdb.Box:
        return self._top.bbox().transformed(self._to_nm)

    def bbox_um(self) -> kdb.DBox:
        return self._top.dbbox()

    @property
    def nm_per_unit(self) -> float:
        return self._to_nm.mag

    @property
    def file_name(self) -> str:
        return safe_file_name(self.name)

    @property
    def size_um(self) -> tuple[float, float]:
        box = self.bbox_nm()
        return round(box.width() * DBU_UM, 3), round(box.height() * DBU_UM, 3)

    def drawn_layers(self) -> set[tuple[int, int]]:
        """Number and datatype of each layer that holds shapes; text does not count."""
        return drawn_layers(self._top)

    def labels(self) -> list[Label]:
        """The top cell's own texts, since those of child cells name the children's pins.

        A top cell that is only a frame around one cell takes that cell's.
        """
        cell, placement = self._top, self._to_nm
        while not (found := list(self._texts(cell, placement))) and cell.child_instances() == 1:
            (child,) = cell.each_inst()
            if child.size() > 1:
                break
            cell, placement = child.cell, placement * child.cplx_trans
        return found

    def inner_label_homes(self) -> dict[str, str]:
        """For each text in a cell below the top, the name of the highest cell that has it."""
        below = set(self._top.called_cells())
        cells = [self._layout.cell(i) for i in self._layout.each_cell_bottom_up() if i in below]
        return {label.text: cell.name for cell in cells for label in self._texts(cell, self._to_nm)}

    def _texts(self, cell: kdb.Cell, placement: kdb.ICplxTrans) -> Iterator[Label]:
        for index in self._layout.layer_indexes():
            info = self._layout.get_info(index)
            for shape in cell.shapes(index).each(kdb.Shapes.STexts):
                text = shape.text.transformed(placement)
                # Texts are bytes in the file, and need not be UTF-8.
                with suppress(UnicodeDecodeError, RuntimeError):
                    if text.string.strip():
                        yield Label(
                            text.string.strip(), (info.layer, info.datatype), text.x, text.y
                        )

    def cell_at(self, box_nm: kdb.Box, layers: Iterable[Layer]) -> str:
        """The deepest cell that holds every shape of `layers` with an edge at the box."""
        box, paths = box_nm.transformed(self._to_nm.inverted()).enlarged(1), []
        for index in self._indexes(layers) if self._top.child_instances() else ():
            shapes = self._top.begin_shapes_rec_touching(index, box)
            shapes.shape_flags = kdb.Shapes.SRegions
            for found in islice(shapes.each(), _MOST_SHAPES_AT_A_MARKER):
                if not box.inside(found.shape().bbox().transformed(found.trans())):
                    paths.append(
                        [(e.cell_inst().cell_index, e.specific_cplx_trans()) for e in found.path()]
                    )
        shared = [steps[0] for steps in takewhile(_all_equal, zip(*paths, strict=False))]
        return self._layout.cell(shared[-1][0]).name if shared else self.name

    def placement_of(self, cell_name: str) -> kdb.DCplxTrans:
        """From a cell's coordinates to the top's, in µm, at the first place where it is used."""
        return first_placement(self._top, cell_name)

    def finer_than_nm(self) -> Iterator[kdb.Box]:
        """Where rounding to nm moved an edge, which the grid rule can then no longer see."""
        if abs(self._to_nm.mag - round(self._to_nm.mag)) > 1e-9:
            for index in self._indexes(known_layers().values()):
                exact = kdb.Region(self._top.begin_shapes_rec(index))
                moved = exact ^ exact.transformed(self._to_nm).transformed(self._to_nm.inverted())
                yield from (polygon.bbox().transformed(self._to_nm) for polygon in moved.each())

    def save_copy(self, path: Path, *, pin_labels: bool = False) -> Path:
        """The top cell as plain GDS, without the metadata that KLayout 0.28 cannot read.

        Its unit is 1 nm, since a runset loses violations in a file with a coarser one.
        With `pin_labels`, labels on datatype 0 are repeated where the foundry's LVS looks.
        """
        layout = self._layout.dup()
        top = layout.cell(self.name)
        for label in self.labels() if pin_labels else ():
            text = kdb.Text(label.text, label.x_nm, label.y_nm).transformed(self._to_nm.inverted())
            if label.gds[1] == 0:
                top.shapes(layout.layer(label.gds[0], LABEL_DATATYPE)).insert(text)
        options = kdb.SaveLayoutOptions()
        options.format, options.write_context_info = "GDS2", False
        options.dbu = min(layout.dbu, DBU_UM)
        options.select_cell(top.cell_index())
        path.write_bytes(layout.write_bytes(options))
        return path

    def _indexes(self, layers: Iterable[Layer]) -> list[int]:
        found = (self._layout.find_layer(*layer.gds) for layer in layers)
        return [index for index in found if index is not None]

    def _read_layer(self, layer: Layer) -> kdb.Region:
        index = self._layout.find_layer(*layer.gds)
        if index is None:
            return kdb.Region()
        return kdb.Region(self._top.begin_shapes_rec(index), self._to_nm).merged()


def _all_equal(items: tuple[object, ...]) -> bool:
    return all(item == items[0] for item in items)
