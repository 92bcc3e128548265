"""A die, parted into the foundry's cells and everything else."""

from collections import Counter
from functools import cached_property
from pathlib import Path

import klayout.db as kdb

from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.layout_reader import check_hierarchy, read_layout, top_cells
from ecg2gds.flows.formats.regions import boxes_region, first_placement, region_of, write_layout
from ecg2gds.pdk.layers import DBU_UM, PR_BNDRY, Layer
from ecg2gds.pdk.shuttle import FOUNDRY_PREFIX

_MOST_FLAT_OBJECTS = 10**10  # it is never flattened whole
_LONGEST_SEARCH_NM = 30_000_000  # around an area; past that, reading every shape is quicker


class DieFile:
    """Of several top cells it takes `top`, or else the largest. `own` lacks the foundry's."""

    def __init__(self, path: str | Path, top: str | None) -> None:
        self.path, self.asked_top = Path(path), top
        self.layout = read_layout(self.path)
        self.tops = top_cells(self.layout)
        if not self.tops:
            raise InputError(f"{self.path}: it holds no shapes")
        self.top = max(self.tops, key=lambda cell: (cell.name == top, cell.bbox().area()))
        if not self.top.bbox().area():
            raise InputError(f"{self.path}: its top cell covers no area")
        check_hierarchy(self.layout, self.top, self.path, _MOST_FLAT_OBJECTS)
        self.name, self.box = self.top.name, self.top.bbox()
        self.is_in_nm = abs(self.layout.dbu - DBU_UM) < 1e-9
        self.placed: list[tuple[kdb.Cell, kdb.ICplxTrans]] = []
        self._masters = {
            c.cell_index() for c in self.layout.each_cell() if c.name.startswith(FOUNDRY_PREFIX)
        }
        self._holders = {
            caller for index in self._masters for caller in self.layout.cell(index).caller_cells()
        }
        self._collect(self.top, kdb.ICplxTrans())

    def save_copy(self, path: Path) -> Path:
        """The same shapes, for a runset. Each foundry cell is made flat, and so is an array of
        squares: KLayout would take hours to trace nets through their many small parts."""
        layout = self.layout.dup()

        def is_square(index: int) -> bool:
            cell = layout.cell(index)
            return (
                cell.is_leaf() and sum(cell.shapes(i).size() for i in layout.layer_indexes()) == 1
            )

        for cell in layout.each_cell():
            if cell.name in self.masters or all(map(is_square, cell.each_child_cell())):
                cell.flatten(False)
        return write_layout(layout.cell(self.name), path)

    def bbox_um(self) -> kdb.DBox:
        return self.top.dbbox()

    def placement_of(self, cell_name: str) -> kdb.DCplxTrans:
        return first_placement(self.top, cell_name)

    def _collect(self, cell: kdb.Cell, place: kdb.ICplxTrans) -> None:
        for instance in cell.each_inst():
            if instance.cell_index in self._masters:
                self.placed += (
                    (instance.cell, place * t) for t in instance.cell_inst.each_cplx_trans()
                )
            elif instance.cell_index in self._holders:
                for own in instance.cell_inst.each_cplx_trans():
                    self._collect(instance.cell, place * own)

    @cached_property
    def masters(self) -> dict[str, int]:
        """How often each foundry cell is placed."""
        return dict(sorted(Counter(master.name for master, _ in self.placed).items()))

    @cached_property
    def own(self) -> kdb.Cell:
        self._own_layout = self.layout.dup()
        if masters := [self.layout.cell(name).cell_index() for name in self.masters]:
            self._own_layout.prune_cells(masters, -1)
        return self._own_layout.cell(self.name)

    @cached_property
    def foundry(self) -> kdb.Cell:
        """A cell of the foundry's alone."""
        self._foundry_layout = self.layout.dup()
        cell = self._foundry_layout.create_cell("foundry")
        for master, place in self.placed:
            cell.insert(kdb.CellInstArray(master.cell_index(), place))
        return cell

    @cached_property
    def foundry_outlines(self) -> kdb.Region:
        """One for each placed cell, not merged."""
        outlines = {
            name: region_of(cell, PR_BNDRY).bbox()
            if not region_of(cell, PR_BNDRY).is_empty()
            else cell.bbox()
            for name in self.masters
            for cell in [self.layout.cell(name)]
        }
        return boxes_region([place * outlines[master.name] for master, place in self.placed])

    @cached_property
    def foundry_area(self) -> kdb.Region:
        return self.foundry_outlines.merged()

    def foundry_extent(self, layer: Layer) -> kdb.Region:
        """Where a foundry cell has anything on this layer."""
        index = self.layout.find_layer(*layer.gds)
        boxes = (
            {}
            if index is None
            else {name: self.layout.cell(name).bbox(index) for name in self.masters}
        )
        if all(box.empty() for box in boxes.values()):
            return kdb.Region()
        placed = ((place, boxes[master.name]) for master, place in self.placed)
        return boxes_region(place * box for place, box in placed if not box.empty()).merged()

    def foundry_near(self, layer: Layer, area: kdb.Region) -> kdb.Region:
        """The foundry's whole shapes that touch an area."""
        if area.perimeter() < _LONGEST_SEARCH_NM:
            return region_of(self.foundry, layer, near=area)
        every = region_of(self.foundry, layer, near=area.bbox())
        every.merged_semantics = False
        return every.interacting(area)
