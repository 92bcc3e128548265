"""Reading a die's file, and splitting it into the cells of libraries and everything else."""

from collections import Counter
from collections.abc import Collection, Iterator
from copy import copy
from functools import cached_property
from pathlib import Path

import klayout.db as kdb

from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.layout_reader import (
    check_hierarchy,
    flat_object_counts,
    read_layout,
    top_cells,
)
from ecg2gds.flows.formats.regions import (
    boxes_region,
    first_placement,
    has_layer,
    region_of,
    write_layout,
)
from ecg2gds.flows.verify.placements import Placements
from ecg2gds.pdk.layers import COMP, DBU_UM, FILLED_LAYERS, PR_BNDRY, known_layers
from ecg2gds.pdk.shuttle import FOUNDRY_PREFIX

_MOST_FLAT_OBJECTS = 10**10  # a die may have this many, since it is never flattened whole
MOST_FLAT_REPEATS = 2_000_000  # objects in a die's own repeated cells that are still read flat

type Placed = list[tuple[kdb.Cell, kdb.ICplxTrans]]  # cells, each with its place in the top cell


class DieFile:
    """The layout of a whole die.

    Of several top cells it takes the one named `top`, or else the largest. The die is made of the
    `foundry` cells and its `own` shapes. If it has vast numbers of its own repeated cells, such as
    another maker's standard cells, those and the foundry's are its `library`, and the rest is
    `unique`. Otherwise these two are the same as `foundry` and `own`.
    """

    def __init__(self, path: str | Path, top: str | None) -> None:
        self.path = Path(path)
        self.asked_top = top
        self.layout = read_layout(self.path)
        self.tops = top_cells(self.layout)
        if not self.tops:
            raise InputError(f"{self.path}: it holds no shapes")
        self.top = max(self.tops, key=lambda cell: (cell.name == top, cell.bbox().area()))
        if not self.top.bbox().area():
            raise InputError(f"{self.path}: its top cell covers no area")
        check_hierarchy(self.layout, self.top, self.path, _MOST_FLAT_OBJECTS)
        self.name = self.top.name
        self.box = self.top.bbox()
        self.is_in_nm = abs(self.layout.dbu - DBU_UM) < 1e-9
        self._foundry_indexes = {
            cell.cell_index()
            for cell in self.layout.each_cell()
            if cell.name.startswith(FOUNDRY_PREFIX)
        }
        self.placed: Placed = [
            (self.layout.cell(index), to_top)
            for index, to_top in self.placements_of(self._foundry_indexes)
        ]
        self._copies: list[kdb.Layout] = []  # A cell lives only as long as its layout.

    def editable_copy(self) -> "DieFile":
        """Return a copy in which the cells that are not the foundry's may be redrawn."""
        other = copy(self)
        other.layout = self.layout.dup()
        other.top = other.layout.cell(self.name)
        other._copies = [self.layout]  # It holds the cells of `placed`.
        for name in ("own", "unique", "library", "placements", "repeated_indexes"):
            vars(other).pop(name, None)
        return other

    def load(self) -> None:
        """Make every view of the die now, for workers that are about to be forked."""
        for cell in (self.own, self.unique, self.foundry, self.library):
            cell.layout().update()
        self.library_extent.is_empty()

    def save_copy(self, path: Path) -> Path:
        """Write the same shapes to a file for a runset.

        Each foundry cell is flattened, and so is each array of single shapes, such as vias. KLayout
        would take hours to trace nets through their many small parts.
        """
        layout = self.layout.dup()

        def is_single_shape(cell_index: int) -> bool:
            cell = layout.cell(cell_index)
            shape_counts = (cell.shapes(index).size() for index in layout.layer_indexes())
            return cell.is_leaf() and sum(shape_counts) == 1

        for cell in layout.each_cell():
            if cell.name in self.masters or all(map(is_single_shape, cell.each_child_cell())):
                cell.flatten(False)
        return write_layout(layout.cell(self.name), path)

    def bbox_um(self) -> kdb.DBox:
        return self.top.dbbox()

    def placement_of(self, cell_name: str) -> kdb.DCplxTrans:
        """The transformation into the top cell of a cell's first placement."""
        return first_placement(self.top, cell_name)

    def placements_of(self, indexes: Collection[int]) -> Iterator[tuple[int, kdb.ICplxTrans]]:
        """Yield the index and the place of each of these cells, unless it is inside another."""
        wanted = set(indexes)
        ancestors = {parent for i in wanted for parent in self.layout.cell(i).caller_cells()}

        def under(cell: kdb.Cell, to_top: kdb.ICplxTrans) -> Iterator[tuple[int, kdb.ICplxTrans]]:
            for instance in cell.each_inst():
                index = instance.cell_index
                if index in wanted or index in ancestors:
                    for to_parent in instance.cell_inst.each_cplx_trans():
                        if index in wanted:
                            yield index, to_top * to_parent
                        else:
                            yield from under(instance.cell, to_top * to_parent)

        return under(self.top, kdb.ICplxTrans())

    @cached_property
    def masters(self) -> dict[str, int]:
        """How often each foundry cell is placed, by its name."""
        counts = Counter(master.cell_index() for master, _ in self.placed)
        return dict(sorted((self.layout.cell(index).name, n) for index, n in counts.items()))

    @cached_property
    def placements(self) -> Placements:
        """The table of the die's repeated cells, without its fill."""
        fill = {layer.fill for layer in FILLED_LAYERS}
        return Placements(self.top, set(known_layers().values()) - fill)

    @cached_property
    def repeated_indexes(self) -> set[int]:
        """The die's own repeated cells that hold devices, if they are too many to read flat."""
        counts = Counter(self.placements.cell_indexes.tolist())
        opened = Counter(cell.cell_index() for cell, _ in self.placements.opened)
        counts.update({index: count for index, count in opened.items() if count > 1})
        in_foundry_cells = self._foundry_indexes.union(
            *(self.layout.cell(index).called_cells() for index in self._foundry_indexes)
        )
        cells = map(self.layout.cell, counts.keys() - in_foundry_cells)
        objects = {
            cell.cell_index(): flat_object_counts(cell)[cell.cell_index()]
            for cell in cells
            if has_layer(cell, COMP) and self._foundry_indexes.isdisjoint(cell.called_cells())
        }
        total = sum(counts[index] * count for index, count in objects.items())
        return set(objects) if total > MOST_FLAT_REPEATS else set()

    @property
    def library_indexes(self) -> set[int]:
        return self._master_indexes | self.repeated_indexes

    @cached_property
    def own(self) -> kdb.Cell:
        """A copy of the top cell without the foundry's cells."""
        return self._without(self._master_indexes)

    @cached_property
    def unique(self) -> kdb.Cell:
        """A copy of the top cell without the library's cells."""
        return self._without(self.library_indexes) if self.repeated_indexes else self.own

    @cached_property
    def foundry(self) -> kdb.Cell:
        """A cell that places the foundry's cells as the top cell does, and has nothing else."""
        return self._placing([(master.cell_index(), to_top) for master, to_top in self.placed])

    @cached_property
    def library(self) -> kdb.Cell:
        """The same for all the library's cells."""
        if not self.repeated_indexes:
            return self.foundry
        return self._placing(list(self.placements_of(self.library_indexes)))

    @cached_property
    def foundry_outlines(self) -> kdb.Region:
        """The outline of each placed foundry cell, not merged with the others."""
        outlines = {index: _outline(self.layout.cell(index)) for index in self._master_indexes}
        return boxes_region([to_top * outlines[cell.cell_index()] for cell, to_top in self.placed])

    @cached_property
    def foundry_area(self) -> kdb.Region:
        """The area that the foundry's cells take up."""
        return self.foundry_outlines.merged()

    @cached_property
    def library_extent(self) -> kdb.Region:
        """The area in which the library's cells may have shapes."""
        return boxes_region(instance.bbox() for instance in self.library.each_inst()).merged()

    @property
    def _master_indexes(self) -> set[int]:
        return {self.layout.cell(name).cell_index() for name in self.masters}

    def _without(self, indexes: Collection[int]) -> kdb.Cell:
        if not indexes:
            return self.top
        layout = self.layout.dup()
        self._copies.append(layout)
        layout.prune_cells(list(indexes), -1)
        return layout.cell(self.name)

    def _placing(self, placed: list[tuple[int, kdb.ICplxTrans]]) -> kdb.Cell:
        layout = kdb.Layout()
        layout.dbu = self.layout.dbu
        self._copies.append(layout)
        copies = {}
        for index in {index for index, _ in placed}:
            copies[index] = layout.create_cell("copy")
            copies[index].copy_tree(self.layout.cell(index))
        top = layout.create_cell("library")
        for index, to_top in placed:
            top.insert(kdb.CellInstArray(copies[index], to_top))
        return top


def _outline(cell: kdb.Cell) -> kdb.Box:
    """A cell's placement boundary, or its bounding box if it has none."""
    boundary = region_of(cell, PR_BNDRY)
    return cell.bbox() if boundary.is_empty() else boundary.bbox()
