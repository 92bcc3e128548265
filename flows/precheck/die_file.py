"""Reading a die's file, and splitting it into the foundry's cells and everything else."""

from collections import Counter
from functools import cached_property
from pathlib import Path

import klayout.db as kdb

from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.layout_reader import check_hierarchy, read_layout, top_cells
from ecg2gds.flows.formats.regions import boxes_region, first_placement, region_of, write_layout
from ecg2gds.pdk.layers import DBU_UM, PR_BNDRY, Layer
from ecg2gds.pdk.shuttle import FOUNDRY_PREFIX

_MOST_FLAT_OBJECTS = 10**10  # a die may have this many, since it is never flattened whole
# For an area with a longer perimeter, reading every shape is quicker than searching it.
_LONGEST_PERIMETER_NM = 30_000_000


class DieFile:
    """The layout of a whole die.

    Of several top cells it takes the one named `top`, or else the largest. `placed` has each
    placement of a foundry cell, as that cell and its transformation into the top cell.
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
        self.placed: list[tuple[kdb.Cell, kdb.ICplxTrans]] = []
        foundry_cells = [
            cell for cell in self.layout.each_cell() if cell.name.startswith(FOUNDRY_PREFIX)
        ]
        self._foundry_indexes = {cell.cell_index() for cell in foundry_cells}
        self._ancestor_indexes = {index for cell in foundry_cells for index in cell.caller_cells()}
        self._collect_placements(self.top, kdb.ICplxTrans())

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

    @cached_property
    def masters(self) -> dict[str, int]:
        """How often each foundry cell is placed, by its name."""
        return dict(sorted(Counter(master.name for master, _ in self.placed).items()))

    @cached_property
    def own(self) -> kdb.Cell:
        """A copy of the top cell without the foundry's cells."""
        self._own_layout = self.layout.dup()  # a cell lives only as long as its layout
        if masters := [self.layout.cell(name).cell_index() for name in self.masters]:
            self._own_layout.prune_cells(masters, -1)
        return self._own_layout.cell(self.name)

    @cached_property
    def foundry(self) -> kdb.Cell:
        """A cell that places the foundry's cells as the top cell does, and has nothing else."""
        self._foundry_layout = self.layout.dup()  # a cell lives only as long as its layout
        cell = self._foundry_layout.create_cell("foundry")
        for master, to_top in self.placed:
            cell.insert(kdb.CellInstArray(master.cell_index(), to_top))
        return cell

    @cached_property
    def foundry_outlines(self) -> kdb.Region:
        """The outline of each placed foundry cell, not merged with the others."""
        outlines = {name: _outline(self.layout.cell(name)) for name in self.masters}
        return boxes_region([to_top * outlines[master.name] for master, to_top in self.placed])

    @cached_property
    def foundry_area(self) -> kdb.Region:
        """The area that the foundry's cells take up."""
        return self.foundry_outlines.merged()

    def foundry_extent(self, layer: Layer) -> kdb.Region:
        """The area in which the foundry's cells may have shapes on a layer, from bounding boxes."""
        index = self.layout.find_layer(*layer.gds)
        if index is None:
            return kdb.Region()
        all_boxes = {name: self.layout.cell(name).bbox(index) for name in self.masters}
        boxes = {name: box for name, box in all_boxes.items() if not box.empty()}
        if not boxes:
            return kdb.Region()
        return boxes_region(
            to_top * boxes[master.name] for master, to_top in self.placed if master.name in boxes
        ).merged()

    def foundry_near(self, layer: Layer, area: kdb.Region) -> kdb.Region:
        """The shapes of the foundry's cells that touch an area, unclipped."""
        if area.perimeter() < _LONGEST_PERIMETER_NM:
            return region_of(self.foundry, layer, near=area)
        shapes = region_of(self.foundry, layer, near=area.bbox())
        shapes.merged_semantics = False
        return shapes.interacting(area)

    def _collect_placements(self, cell: kdb.Cell, to_top: kdb.ICplxTrans) -> None:
        """Add the outermost foundry cells under `cell` to `placed`."""
        for instance in cell.each_inst():
            if instance.cell_index in self._foundry_indexes:
                for to_parent in instance.cell_inst.each_cplx_trans():
                    self.placed.append((instance.cell, to_top * to_parent))
            elif instance.cell_index in self._ancestor_indexes:
                for to_parent in instance.cell_inst.each_cplx_trans():
                    self._collect_placements(instance.cell, to_top * to_parent)


def _outline(cell: kdb.Cell) -> kdb.Box:
    """A cell's placement boundary, or its bounding box if it has none."""
    boundary = region_of(cell, PR_BNDRY)
    return cell.bbox() if boundary.is_empty() else boundary.bbox()
