"""DRC around the foundry's I/O and SRAM cells, which are too large to check and need no check.

A rule is applied to the layout's own shapes together with the cells' shapes near them. Reading
only a part of a cell leaves false markers, and some cells break an ordinary rule by design. So a
marker does not count if the same shapes of the cell give it on their own.
"""

from collections.abc import Iterator
from functools import cache, cached_property

import klayout.db as kdb

from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.formats.regions import boxes_region
from ecg2gds.flows.verify.coverage import USE_THE_RUNSET, position
from ecg2gds.flows.verify.findings import in_um, marked_boxes, more_places, touching
from ecg2gds.flows.verify.foundry_macros import about_altered_cell, about_missing_cell
from ecg2gds.flows.verify.pin_tracing import pin_shapes
from ecg2gds.flows.verify.placed_macros import Macro, PlacedMacros
from ecg2gds.flows.verify.violation import Violation
from ecg2gds.pdk.expressions import Geometry, drawn
from ecg2gds.pdk.layers import GRID_NM, METALS, Layer
from ecg2gds.pdk.rules import antenna
from ecg2gds.pdk.rules.checks import Rule
from ecg2gds.pdk.rules.reach import CUT_REACH_NM, CUTS, LONGEST_REACH_NM, SPACING_REACH_NM, reach_of


class MacroSurroundings:
    """A layout, parted into its `own` shapes and the foundry's cells."""

    def __init__(self, layout: LayoutFile) -> None:
        self._placed = PlacedMacros(layout)
        self.macros, self.own, self._name = self._placed.macros, layout, layout.name
        if self.macros:
            self.own = layout.with_cells_redrawn(self._placed.matches, kdb.Cell.clear)
        self._area_for = cache(self._find_area_for)
        self._own_near_cells = cache(self._find_own_near_cells)
        self._beside = cache(self._read_beside)
        self._pins_of = cache(self._trace_pins)
        self._geometry = cache(self._make_geometry)

    def geometry(self, rule: Rule) -> Geometry:
        """The layout's own shapes, and those of the cells that this rule needs beside them."""
        if not self.macros:
            return self.own.geometry
        return self._geometry(None, rule in antenna.RULES)

    def markers(self, rule: Rule) -> list[kdb.Box]:
        """Where the rule is broken, other than inside a cell."""
        boxes = marked_boxes(rule.check, self.geometry(rule))
        for index, area in enumerate(self._row_areas):
            if boxes and touching(boxes, [area]):
                alone = self._geometry(index, rule in antenna.RULES)
                boxes = sorted({*boxes} - {*marked_boxes(rule.check, alone)})
        return boxes

    def may_join_nets_at(self, box: kdb.Box) -> bool:
        """Whether the box lies at a wired cell, whose unread wires may join what looks apart."""
        return any(box.touches(macro.box) and macro in self._wired for macro in self.macros)

    def shapes_in(self, layer: Layer, box: kdb.Box) -> kdb.Region:
        """Everything that is drawn in a box."""
        window = kdb.Region(box)
        parts = (macro.shapes_near(layer, window) for macro in self.macros)
        return sum(parts, self.own.geometry(drawn(layer)) & window) & window

    def off_grid(self) -> Iterator[Violation]:
        for macro in self.macros:
            if macro.to_top.disp.x % GRID_NM or macro.to_top.disp.y % GRID_NM:
                message = f"{macro.name} is placed off the {GRID_NM} nm grid"
                yield Violation("OFFGRID", message, in_um(macro.box), self._name)

    def notes(self) -> Iterator[str]:
        if names := sorted(name for name, is_same in self._placed.matches.items() if is_same):
            yield f"The same as the PDK's, and so not checked inside: {', '.join(names)}"

    def unchecked(self) -> Iterator[str]:
        for name, is_same in sorted(self._placed.matches.items()):
            if not is_same:
                yield about_missing_cell(name) if is_same is None else about_altered_cell(name)
        overlaps = [
            first.outline & second.outline
            for first, second in self._placed.neighbours(0)
            if first.outline.overlaps(second.outline)
        ]
        distorted = [macro.box for macro in self.macros if macro.is_scaled_or_slanted]
        for boxes, how, advice in (
            (overlaps, "overlap", "Move them apart"),
            (distorted, "are scaled or slanted", "Place them at full size and at right angles"),
        ):
            if boxes:
                centre = boxes[0].center()
                where = position(centre.x, centre.y) + more_places(len(boxes) - 1)
                yield f"foundry cells {how} at {where}. {advice}, or {USE_THE_RUNSET}."

    def _make_geometry(self, row: int | None, for_antennas: bool) -> Geometry:
        """Of one row of cells alone, or with None, of all cells and the layout's own shapes."""
        macros = self.macros if row is None else self._placed.rows[row]
        from_cell = self._on_pins if for_antennas else self._beside

        def read(layer: Layer) -> kdb.Region:
            own = self.own.geometry(drawn(layer)) if row is None else kdb.Region()
            theirs = kdb.Region()
            for macro in macros:
                theirs.insert(from_cell(macro, layer))
            return own if theirs.is_empty() else (own + theirs).merged()

        return Geometry(read)

    def _read_beside(self, macro: Macro, layer: Layer) -> kdb.Region:
        if macro.cell.layout().find_layer(*layer.gds) is None:
            return kdb.Region()
        return macro.shapes_near(layer, self._area_for(layer))

    def _find_area_for(self, layer: Layer) -> kdb.Region:
        """Where the cells' shapes on a layer can meet a rule together with something else."""
        halos = (self._own_near_cells(other).sized(nm) for other, nm in reach_of(layer).items())
        seams = self._seams(CUT_REACH_NM if layer in CUTS else SPACING_REACH_NM)
        return sum(halos, seams).merged()

    def _find_own_near_cells(self, layer: Layer) -> kdb.Region:
        return self.own.geometry(drawn(layer)) & self._surroundings

    @cached_property
    def _surroundings(self) -> kdb.Region:
        return boxes_region(macro.box.enlarged(LONGEST_REACH_NM) for macro in self.macros).merged()

    def _seams(self, reach_nm: int) -> kdb.Region:
        """Where cells meet other than in a row. Of a deep overlap, only the rim is read."""
        seams = kdb.Region()
        for first, second in self._strangers:
            shared = kdb.Region(first.box.enlarged(reach_nm) & second.box.enlarged(reach_nm))
            seams += shared - shared.sized(-2 * reach_nm)
        return seams

    @cached_property
    def _strangers(self) -> list[tuple[Macro, Macro]]:
        row_of = {macro: index for index, row in enumerate(self._placed.rows) for macro in row}
        pairs = self._placed.neighbours(SPACING_REACH_NM)
        return [(first, second) for first, second in pairs if row_of[first] != row_of[second]]

    @cached_property
    def _row_areas(self) -> list[kdb.Region]:
        return [boxes_region(macro.box for macro in row).merged() for row in self._placed.rows]

    @cached_property
    def _wired(self) -> set[Macro]:
        """The cells that the layout's own metal or vias touch."""

        def is_wired(macro: Macro) -> bool:
            return any(
                not macro.shapes_near(metal, self._own_near_cells(layer)).is_empty()
                for level, metal in enumerate(METALS)
                for layer in (metal, metal.fill, *CUTS[level : level + 2])
            )

        return set(filter(is_wired, self.macros))

    def _on_pins(self, macro: Macro, layer: Layer) -> kdb.Region:
        if macro not in self._wired:
            return kdb.Region()
        return self._pins_of(macro.name).get(layer, kdb.Region()).transformed(macro.to_top)

    def _trace_pins(self, name: str) -> dict[Layer, kdb.Region]:
        return pin_shapes(next(macro.cell for macro in self.macros if macro.name == name))
