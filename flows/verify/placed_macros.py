"""The foundry's I/O and SRAM cells where a layout places them. All lengths are in nm."""

from dataclasses import dataclass
from functools import cached_property

import klayout.db as kdb

from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.formats.regions import region_of
from ecg2gds.flows.verify.foundry_macros import PdkCells
from ecg2gds.pdk.layers import DBU_UM, PR_BNDRY, Layer
from ecg2gds.pdk.libraries import is_foundry_macro
from ecg2gds.pdk.library_files import outer_sides


@dataclass(frozen=True, eq=False)
class Macro:
    """One placement. `cell` is the PDK's if the two are the same, since the labels and the outline
    of the layout's copy are not compared."""

    name: str
    cell: kdb.Cell
    to_top: kdb.ICplxTrans

    @cached_property
    def box(self) -> kdb.Box:
        return self.to_top * self.cell.bbox()

    @cached_property
    def _own_outline(self) -> kdb.Box:
        drawn = region_of(self.cell, PR_BNDRY)
        return self.cell.bbox() if drawn.is_empty() else drawn.bbox()

    @cached_property
    def outline(self) -> kdb.Box:
        """Where a neighbour abuts it. The wells and implants of an I/O cell reach past this."""
        return self.to_top * self._own_outline

    @property
    def is_scaled_or_slanted(self) -> bool:
        full_size = self.cell.layout().dbu / DBU_UM
        return not self.to_top.is_ortho() or abs(self.to_top.mag - full_size) > 1e-9

    @cached_property
    def outer_edges(self) -> list[kdb.Edge]:
        """Those of an I/O cell that face the die's edge. Each runs with the cell to its right."""
        box = self._own_outline
        sides = {
            "bottom": kdb.Edge(box.right, box.bottom, box.left, box.bottom),
            "left": kdb.Edge(box.left, box.bottom, box.left, box.top),
        }
        edges = [self.to_top * sides[side] for side in outer_sides(self.name)]
        if self.to_top.is_mirror():
            return [kdb.Edge(edge.p2, edge.p1) for edge in edges]
        return edges

    def continues_row(self, other: "Macro") -> bool:
        """Whether two I/O cells abut the way that they were drawn to."""
        return any(
            (ours.p2 == theirs.p1 or ours.p1 == theirs.p2)
            and ours.d().vprod_sign(theirs.d()) == 0
            and ours.d().sprod_sign(theirs.d()) > 0
            for ours in self.outer_edges
            for theirs in other.outer_edges
        )

    def shapes_near(self, layer: Layer, area: kdb.Region) -> kdb.Region:
        """Its whole shapes that touch an area."""
        within = area & kdb.Region(self.box.enlarged(1))
        near = within.transformed(self.to_top.inverted())
        return region_of(self.cell, layer, near=near).transformed(self.to_top)


class PlacedMacros:
    """`matches` says for each name whether the cell is the PDK's, as `verify_macros` does."""

    def __init__(self, layout: LayoutFile) -> None:
        self._pdk = PdkCells()  # it owns the cells that are taken from the PDK
        self.matches: dict[str, bool | None] = {}
        self.macros: list[Macro] = []
        for place in layout.placements(is_foundry_macro):
            name = place.cell.name
            if name not in self.matches:
                self.matches[name] = self._pdk.matches(place.cell)
            cell = (self._pdk.cell(name) if self.matches[name] else None) or place.cell
            units = kdb.ICplxTrans(cell.layout().dbu / place.cell.layout().dbu)
            self.macros.append(Macro(name, cell, place.to_top_nm * units))

    def neighbours(self, within_nm: int) -> list[tuple[Macro, Macro]]:
        """The pairs whose boxes come this near each other."""
        pairs = []
        ordered = sorted(self.macros, key=lambda macro: macro.box.left)
        for index, first in enumerate(ordered):
            reach = first.box.enlarged(within_nm)
            for second in ordered[index + 1 :]:
                if second.box.left > reach.right:
                    break
                if reach.touches(second.box):
                    pairs.append((first, second))
        return pairs

    @cached_property
    def rows(self) -> list[list[Macro]]:
        """Each run of properly abutted I/O cells, and each other cell on its own."""
        row_of = {macro: [macro] for macro in self.macros}
        for first, second in self.neighbours(0):
            row, other = row_of[first], row_of[second]
            if row is not other and first.continues_row(second):
                row += other
                row_of.update(dict.fromkeys(other, row))
        return [row for macro, row in row_of.items() if row[0] is macro]
