"""DRC around the foundry's I/O and SRAM macros, which are too large to check and need no check.

A rule is applied to the layout's own shapes together with the macros' shapes near them. Reading
only a part of a macro leaves false markers, and some macros break an ordinary rule by design. So a
marker does not count if the same shapes of the macro give it on their own.
"""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property

import klayout.db as kdb

from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.formats.regions import boxes_region
from ecg2gds.flows.verify.findings import box_in_um, marked_boxes, touching
from ecg2gds.flows.verify.pin_tracing import pin_shapes
from ecg2gds.flows.verify.placed_macros import Macro, PlacedMacros
from ecg2gds.flows.verify.violation import Violation
from ecg2gds.flows.verify.wording import USE_THE_RUNSET, more_places, position
from ecg2gds.pdk.expressions import Geometry, drawn
from ecg2gds.pdk.layers import GRID_NM, METALS, Layer
from ecg2gds.pdk.rules import antenna
from ecg2gds.pdk.rules.checks import Rule
from ecg2gds.pdk.rules.reach import CUT_REACH_NM, CUTS, LONGEST_REACH_NM, SPACING_REACH_NM, reach_of


class MacroSurroundings:
    """A layout split into the foundry's `macros` and its `own` shapes, which are all the rest."""

    def __init__(self, layout: LayoutFile) -> None:
        self._placed = PlacedMacros(layout)
        self._top_name = layout.name
        self.macros = self._placed.macros
        self.own = layout
        if self.macros:
            self.own = layout.with_cells_redrawn(self._placed.matches, kdb.Cell.clear)
        # These caches belong to the instance, so that they are freed with it.
        self._geometry = cache(self._make_geometry)
        self._nearby_shapes = cache(self._read_nearby_shapes)
        self._area_to_read = cache(self._find_area_to_read)
        self._own_near_macros = cache(self._find_own_near_macros)
        self._pin_nets = cache(self._trace_pin_nets)

    def geometry(self, rule: Rule) -> Geometry:
        """The layout's own shapes, together with those of the macros that this rule needs."""
        if not self.macros:
            return self.own.geometry
        return self._geometry(None, rule in antenna.RULES)

    def markers(self, rule: Rule) -> list[kdb.Box]:
        """The places where a rule is broken, except where a row of macros breaks it by itself."""
        boxes = marked_boxes(rule.check, self.geometry(rule))
        for row, area in enumerate(self._row_areas):
            if boxes and touching(boxes, [area]):
                row_alone = self._geometry(row, rule in antenna.RULES)
                boxes = sorted(set(boxes) - set(marked_boxes(rule.check, row_alone)))
        return boxes

    def may_join_nets_at(self, box: kdb.Box) -> bool:
        """Whether a marker touches a wired macro, whose inner wires may join two of the nets."""
        return any(box.touches(macro.box) and macro in self._wired_macros for macro in self.macros)

    def shapes_in(self, layer: Layer, box: kdb.Box) -> kdb.Region:
        """Everything that is drawn on a layer within a box, including the macros' shapes."""
        window = kdb.Region(box)
        own_shapes = self.own.geometry(drawn(layer)) & window
        macro_shapes = (macro.shapes_near(layer, window) for macro in self.macros)
        return sum(macro_shapes, own_shapes) & window

    def off_grid_macros(self) -> Iterator[Violation]:
        """A violation for each macro that is placed off the manufacturing grid."""
        for macro in self.macros:
            if macro.to_top.disp.x % GRID_NM or macro.to_top.disp.y % GRID_NM:
                message = f"{macro.name} is placed off the {GRID_NM} nm grid"
                yield Violation("OFFGRID", message, box_in_um(macro.box), self._top_name)

    def notes(self) -> Iterator[str]:
        """A note that names the macros which were trusted, if there are any."""
        if names := sorted(name for name, is_same in self._placed.matches.items() if is_same):
            yield f"The same as the PDK's, and so not checked inside: {', '.join(names)}"

    def unchecked(self) -> Iterator[str]:
        """A message for each macro, and each way of placing them, that cannot be trusted."""
        for name, is_same in sorted(self._placed.matches.items()):
            if is_same is None:
                yield (
                    f"{name} cannot be compared with the foundry's cell of that name. Set PDK_ROOT "
                    "to an installed PDK that has this cell, or rename the cell if it is your own."
                )
            elif not is_same:
                yield (
                    f"{name} is not the PDK's cell of that name. Replace it with the PDK's, set "
                    f"PDK_ROOT to the PDK version that it came from, or {USE_THE_RUNSET}."
                )
        overlaps = [
            first.outline & second.outline
            for first, second in self._placed.neighbours(within_nm=0)
            if first.outline.overlaps(second.outline)
        ]
        if overlaps:
            yield placement_message("overlap", overlaps, "Move them apart")
        if distorted := [macro.box for macro in self.macros if macro.is_scaled_or_slanted]:
            advice = "Place them at full size and at right angles"
            yield placement_message("are scaled or slanted", distorted, advice)

    def _make_geometry(self, row: int | None, for_antennas: bool) -> Geometry:
        """The shapes of one row of macros alone, or if `row` is None, of the whole layout.

        From a macro, the antenna rules need the nets behind its pins. All other rules need its
        shapes that lie near something else.
        """
        macros = self.macros if row is None else self._placed.rows[row]
        read_macro = self._shapes_behind_pins if for_antennas else self._nearby_shapes

        def read(layer: Layer) -> kdb.Region:
            own_shapes = self.own.geometry(drawn(layer)) if row is None else kdb.Region()
            macro_shapes = kdb.Region()
            for macro in macros:
                macro_shapes.insert(read_macro(macro, layer))
            return own_shapes if macro_shapes.is_empty() else (own_shapes + macro_shapes).merged()

        return Geometry(read)

    def _read_nearby_shapes(self, macro: Macro, layer: Layer) -> kdb.Region:
        if macro.cell.layout().find_layer(*layer.gds) is None:
            return kdb.Region()
        return macro.shapes_near(layer, self._area_to_read(layer))

    def _find_area_to_read(self, layer: Layer) -> kdb.Region:
        """The area in which a macro's shapes on a layer are within a rule's reach of others."""
        halos = (
            self._own_near_macros(other).sized(reach_nm)
            for other, reach_nm in reach_of(layer).items()
        )
        seams = self._seams(CUT_REACH_NM if layer in CUTS else SPACING_REACH_NM)
        return sum(halos, seams).merged()

    def _find_own_near_macros(self, layer: Layer) -> kdb.Region:
        return self.own.geometry(drawn(layer)) & self._area_near_macros

    @cached_property
    def _area_near_macros(self) -> kdb.Region:
        return boxes_region(macro.box.enlarged(LONGEST_REACH_NM) for macro in self.macros).merged()

    def _seams(self, reach_nm: int) -> kdb.Region:
        """The area in which macros of different rows meet. Of a deep overlap, only the rim."""
        seams = kdb.Region()
        for first, second in self._neighbours_in_different_rows:
            shared = kdb.Region(first.box.enlarged(reach_nm) & second.box.enlarged(reach_nm))
            seams += shared - shared.sized(-2 * reach_nm)
        return seams

    @cached_property
    def _neighbours_in_different_rows(self) -> list[tuple[Macro, Macro]]:
        row_of = {macro: index for index, row in enumerate(self._placed.rows) for macro in row}
        pairs = self._placed.neighbours(SPACING_REACH_NM)
        return [(first, second) for first, second in pairs if row_of[first] != row_of[second]]

    @cached_property
    def _row_areas(self) -> list[kdb.Region]:
        return [boxes_region(macro.box for macro in row).merged() for row in self._placed.rows]

    @cached_property
    def _wired_macros(self) -> set[Macro]:
        """The macros whose metal is touched by the layout's own metal, fill or cuts."""

        def is_wired(macro: Macro) -> bool:
            for level, metal in enumerate(METALS):
                cuts_below_and_above = CUTS[level : level + 2]
                for layer in (metal, metal.fill, *cuts_below_and_above):
                    if not macro.shapes_near(metal, self._own_near_macros(layer)).is_empty():
                        return True
            return False

        return set(filter(is_wired, self.macros))

    def _shapes_behind_pins(self, macro: Macro, layer: Layer) -> kdb.Region:
        """A wired macro's shapes on the nets of its signal pins, in the top cell's coordinates."""
        if macro not in self._wired_macros:
            return kdb.Region()
        return self._pin_nets(macro.name).get(layer, kdb.Region()).transformed(macro.to_top)

    def _trace_pin_nets(self, name: str) -> dict[Layer, kdb.Region]:
        return pin_shapes(next(macro.cell for macro in self.macros if macro.name == name))


def placement_message(problem: str, places: Sequence[kdb.Box], advice: str) -> str:
    """The message for foundry cells that are placed in a way that the checks do not cover."""
    centre = places[0].center()
    where = position(centre.x, centre.y) + more_places(len(places) - 1)
    return f"foundry cells {problem} at {where}. {advice}, or {USE_THE_RUNSET}."
