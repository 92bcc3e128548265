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
    """One placement of a foundry macro.

    `cell` is the PDK's own cell if the layout's copy has the same geometry. The copy's labels and
    outline are not compared, so they cannot be trusted.
    """

    name: str
    cell: kdb.Cell
    to_top: kdb.ICplxTrans

    @cached_property
    def box(self) -> kdb.Box:
        """The bounding box of all its shapes, in the top cell's coordinates."""
        return self.to_top * self.cell.bbox()

    @cached_property
    def _outline_in_cell(self) -> kdb.Box:
        drawn = region_of(self.cell, PR_BNDRY)
        return self.cell.bbox() if drawn.is_empty() else drawn.bbox()

    @cached_property
    def outline(self) -> kdb.Box:
        """The boundary at which neighbours abut. An I/O cell's wells and implants reach past it."""
        return self.to_top * self._outline_in_cell

    @property
    def is_scaled_or_slanted(self) -> bool:
        full_size = self.cell.layout().dbu / DBU_UM
        return not self.to_top.is_ortho() or abs(self.to_top.mag - full_size) > 1e-9

    @cached_property
    def outer_edges(self) -> list[kdb.Edge]:
        """The edges of an I/O cell that face the die's edge, each with the cell on its right."""
        box = self._outline_in_cell
        sides = {
            "bottom": kdb.Edge(box.right, box.bottom, box.left, box.bottom),
            "left": kdb.Edge(box.left, box.bottom, box.left, box.top),
        }
        edges = [self.to_top * sides[side] for side in outer_sides(self.name)]
        if self.to_top.is_mirror():
            return [kdb.Edge(edge.p2, edge.p1) for edge in edges]
        return edges

    def continues_row(self, other: "Macro") -> bool:
        """Whether two I/O cells abut as intended, with their outer edges in one straight line."""
        return any(
            _are_end_to_end(edge, other_edge)
            for edge in self.outer_edges
            for other_edge in other.outer_edges
        )

    def shapes_near(self, layer: Layer, area: kdb.Region) -> kdb.Region:
        """Its shapes on a layer that touch an area, unclipped and in the top cell's coordinates."""
        within = area & kdb.Region(self.box.enlarged(1))
        near = within.transformed(self.to_top.inverted())
        return region_of(self.cell, layer, near=near).transformed(self.to_top)


def _are_end_to_end(first: kdb.Edge, second: kdb.Edge) -> bool:
    """Whether one edge starts where the other ends, and runs on in the same direction."""
    if first.p2 != second.p1 and first.p1 != second.p2:
        return False
    is_parallel = first.d().vprod_sign(second.d()) == 0
    return is_parallel and first.d().sprod_sign(second.d()) > 0


class PlacedMacros:
    """All the foundry macros that a layout places.

    `matches` says for each cell name whether it has the geometry of the PDK's cell, and is None
    if there is no PDK cell to compare with.
    """

    def __init__(self, layout: LayoutFile) -> None:
        self._pdk = PdkCells()  # it owns the cells that are taken from the PDK
        self.matches: dict[str, bool | None] = {}
        self.macros: list[Macro] = []
        for place in layout.placements(is_foundry_macro):
            name = place.cell.name
            if name not in self.matches:
                self.matches[name] = self._pdk.matches(place.cell)
            original = self._pdk.cell(name) if self.matches[name] else None
            cell = original or place.cell
            to_layout_units = kdb.ICplxTrans(cell.layout().dbu / place.cell.layout().dbu)
            self.macros.append(Macro(name, cell, place.to_top_nm * to_layout_units))

    def neighbours(self, within_nm: int) -> list[tuple[Macro, Macro]]:
        """The pairs of macros whose boxes come within this distance of each other."""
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
        """The macros in rows of properly abutted I/O cells. Any other macro is a row of one."""
        row_of = {macro: [macro] for macro in self.macros}
        for first, second in self.neighbours(within_nm=0):
            row, other = row_of[first], row_of[second]
            if row is not other and first.continues_row(second):
                row += other
                row_of.update(dict.fromkeys(other, row))
        return [row for macro, row in row_of.items() if row[0] is macro]
