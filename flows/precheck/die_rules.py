"""Checking the built-in design rules on a whole die, which is too large to check flat.

The foundry's cells count as verified in themselves. Their shapes are read where they lie near the
die's own. The rules for wiring and contacts look only a short way, so they are checked in windows,
and once for equal surroundings. The other rules ask about whole wells and nets, and are checked on
the whole die, unless it has too many repeated cells of its own: then they are checked in windows
too. Antennas are left to `die_antennas`, and fill to `die_fill`.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, cached_property, partial
from typing import NamedTuple

import klayout.db as kdb

from ecg2gds.flows.formats.regions import drawn_layers, has_layer, region_of
from ecg2gds.flows.precheck.die_file import DieFile
from ecg2gds.flows.precheck.markers import FILL_LAYERS, WIRING_STACK, check_rule, tiles_of
from ecg2gds.flows.runtime.forked import forked_map
from ecg2gds.flows.verify.repeats import areas_to_check
from ecg2gds.flows.verify.rules import uses_nets
from ecg2gds.flows.verify.violation import Violation
from ecg2gds.flows.verify.wording import USE_THE_RUNSET, more_places
from ecg2gds.pdk.expressions import Geometry
from ecg2gds.pdk.layers import COMP, DUALGATE, METALS, VIAS, Layer, known_layers
from ecg2gds.pdk.rules import RULES, antenna, dummy, slots
from ecg2gds.pdk.rules.checks import Rule
from ecg2gds.pdk.rules.exemptions import markers_that_lift
from ecg2gds.pdk.rules.reach import (
    CUT_REACH_NM,
    CUTS,
    SPACING_REACH_NM,
    TAP_REACH_NM,
    WIDE_METAL_REACH_NM,
    looks_far,
    measures_large_shapes,
)

# Merged rails make KLayout's checks quadratic, so windows are kept small.
_TILE_NM = 120_000
_SEARCH_TILE_NM = 400_000
_CUT_INSET_NM = 500  # more than a cut and its overlap
_ONLY_IN_WINDOWS = (
    "the die repeats its own cells too often to be read flat, so a rule that depends on the far "
    f"end of a well or of a diffusion may have been missed. To check those, {USE_THE_RUNSET}."
)


class RuleFindings(NamedTuple):
    """The violations of the design rules, and a message for each rule that is undecided."""

    violations: list[Violation]
    unchecked: list[str]


class _Group(NamedTuple):
    """Rules that are checked in the same windows, with a margin as wide as their reach."""

    rules: list[Rule]
    reach_nm: int

    @property
    def layers(self) -> set[Layer]:
        read = ({*rule.layers, *markers_that_lift(rule.name)} for rule in self.rules)
        return set().union(*read) - FILL_LAYERS


def rule_findings(die: DieFile) -> RuleFindings:
    """Check every rule but those on antennas, fill and slots."""
    groups, whole_die_rules = _grouped_rules(die)
    die.load()  # once here, so that the workers inherit it

    def find_areas(index: int) -> list[str]:
        group = groups[index]
        areas = areas_to_check(die.placements, group.layers, group.reach_nm, _TILE_NM)
        return [str(area) for area in areas]

    jobs = [(_Window(die, None, 0), whole_die_rules)]
    for group, areas in zip(groups, forked_map(find_areas, len(groups)), strict=True):
        jobs += [(_Window(die, kdb.Box.from_s(a), group.reach_nm), group.rules) for a in areas]

    def run_job(index: int) -> tuple[list[Violation], list[Violation]]:
        window, job_rules = jobs[index]
        return _Shapes(window).check(job_rules)

    found = forked_map(run_job, len(jobs))
    undecided = [violation for _, violations in found for violation in violations]
    unchecked = list(_undecided_messages(undecided))
    if die.repeated_indexes:
        unchecked.append(_ONLY_IN_WINDOWS)
    return RuleFindings([violation for some, _ in found for violation in some], unchecked)


def _grouped_rules(die: DieFile) -> tuple[list[_Group], list[Rule]]:
    """The rules that are checked in windows, and those that are checked on the whole die."""
    on_die = Geometry(lambda _: kdb.Region(), partial(has_layer, die.top))
    rules = [
        rule
        for rule in _applicable(RULES, drawn_layers(die.own))
        if not all(map(on_die.is_plainly_empty, rule.check.markers))
    ]
    groups, device_rules = _groups_of_wiring(rules)
    if die.repeated_indexes:
        groups += _groups_of_devices(device_rules)
        device_rules = [rule for rule in device_rules if measures_large_shapes(rule.name)]
    return groups, _applicable(device_rules, drawn_layers(die.unique))


def _applicable(rules: Sequence[Rule], drawn: set[tuple[int, int]]) -> list[Rule]:
    """The rules that are to be checked here, where the die's own shapes are on `drawn` layers."""
    elsewhere = {*antenna.RULES, *dummy.FILL_RULES, *slots.RULES}

    def applies(rule: Rule) -> bool:
        # Tracing the nets takes long, so such a rule also needs the well or mark that it is about.
        layers = rule.layers - {COMP, DUALGATE} if uses_nets(rule) else rule.layers
        return any(layer.gds in drawn for layer in layers - FILL_LAYERS)

    return [rule for rule in rules if rule not in elsewhere and applies(rule)]


def _groups_of_wiring(rules: Sequence[Rule]) -> tuple[list[_Group], list[Rule]]:
    """Group the rules of contacts and wiring by reach and highest metal. Also return the others.

    The fewer layers a group has, the more surroundings are equal. Library cells have the two
    lowest metals, so those share a group.
    """
    by_reach_and_level: dict[tuple[int, int], list[Rule]] = defaultdict(list)
    others = []
    for rule in rules:
        layers = rule.layers - FILL_LAYERS
        if rule.name.startswith("CO.") or layers <= set(WIRING_STACK):
            highest = max(WIRING_STACK.index(layer) for layer in layers if layer in WIRING_STACK)
            reach_nm = WIDE_METAL_REACH_NM if looks_far(rule.name) else 2 * CUT_REACH_NM
            by_reach_and_level[reach_nm, max(highest // 2, 1)].append(rule)
        else:
            others.append(rule)
    groups = [_Group(group, reach_nm) for (reach_nm, _), group in by_reach_and_level.items()]
    return groups, others


def _groups_of_devices(rules: Sequence[Rule]) -> list[_Group]:
    """Group the other rules by reach. Those on a mark or label that stands alone are set apart."""
    related_layers = set().union(*(rule.layers for rule in rules if len(rule.layers) > 1))
    by_reach_and_kind: dict[tuple[int, bool], list[Rule]] = defaultdict(list)
    for rule in rules:
        reach_nm = TAP_REACH_NM if looks_far(rule.name) else SPACING_REACH_NM
        by_reach_and_kind[reach_nm, rule.layers <= related_layers].append(rule)
    return [_Group(group, reach_nm) for (reach_nm, _), group in by_reach_and_kind.items()]


def _undecided_messages(undecided: Sequence[Violation]) -> Iterator[str]:
    for name in dict.fromkeys(finding.rule for finding in undecided):
        first, *others = dict.fromkeys(finding for finding in undecided if finding.rule == name)
        yield (
            f"{first}{more_places(len(others))} holds only if wires join the two nets, and this "
            f"die has too many cells to trace them. Widen the space, or {USE_THE_RUNSET}."
        )


class _Window(NamedTuple):
    """An area of a die with a margin around it. Without an area, it is the whole die."""

    die: DieFile
    area: kdb.Box | None
    margin_nm: int


class _Shapes:
    """The shapes that are needed to check a window.

    Those of a library are read only near the others, which are called "own" here. For the whole
    die, the library includes any repeated cells, since those are checked in windows.
    """

    def __init__(self, window: _Window) -> None:
        die, self._area, margin_nm = window
        self._die = die
        self._is_whole = self._area is None
        self._own_cell = die.unique if self._is_whole else die.own
        self._library = die.library if self._is_whole else die.foundry
        self._box = (self._area or die.box).enlarged(margin_nm)
        self._has_own = cache(self._finds_own)
        self._own = cache(self._read_own)
        self._own_in_area = cache(self._clip_own)
        self._read = cache(self._read_with_library)

    def check(self, rules: Sequence[Rule]) -> tuple[list[Violation], list[Violation]]:
        """The violations that touch own shapes in the area, and those that depend on their nets."""
        geometry = Geometry(self._read, self._has_layer)
        unwired = Geometry(self._read, lambda n: n not in WIRING_STACK and self._has_layer(n))
        violations: list[Violation] = []
        undecided: list[Violation] = []
        for rule in rules:
            if not any(map(self._has_own, rule.layers)):
                continue
            if uses_nets(rule):
                # Wires can only mend such a rule, and they take long to trace.
                suspects = list(check_rule(self._die, rule, unwired, self._own_in_area))
                if not suspects or self._die.repeated_indexes:
                    undecided += suspects
                    continue
            violations += check_rule(self._die, rule, geometry, self._own_in_area)
        return violations, undecided

    def _finds_own(self, layer: Layer) -> bool:
        return layer not in FILL_LAYERS and has_layer(self._own_cell, layer, self._box)

    def _has_layer(self, layer: Layer) -> bool:
        if layer in FILL_LAYERS:
            return False
        return self._has_own(layer) or has_layer(self._library, layer, self._box)

    def _read_with_library(self, layer: Layer) -> kdb.Region:
        """The own shapes on a layer, with the library's shapes that are in reach of any."""
        own = self._own(layer)
        if not has_layer(self._library, layer, self._box):
            return own
        if layer not in (*METALS, *VIAS):
            area = self._area_near_devices
        else:
            # A metal has rules with the cuts below and above it. A via is only read near vias.
            level = WIRING_STACK.index(layer)
            related = WIRING_STACK[level - 1 : level + 2] if layer in METALS else (layer,)
            nearby = sum(map(self._own, related), kdb.Region())
            area = nearby.sized(CUT_REACH_NM) & self._library_extent
        library = self._clipped(self._library_near(layer, area))
        return own if library.is_empty() else own | library

    def _library_near(self, layer: Layer, area: kdb.Region) -> kdb.Region:
        """The library's shapes that touch an area, unclipped."""
        if not self._is_whole:
            return region_of(self._library, layer, near=area)
        # KLayout would visit every cell inside an area that is a ring.
        parts = (area & kdb.Region(tile) for tile in tiles_of(area.bbox(), _SEARCH_TILE_NM))
        return sum((region_of(self._library, layer, near=part) for part in parts), kdb.Region())

    def _read_own(self, layer: Layer) -> kdb.Region:
        """The own shapes in the window, without any fill."""
        if layer in FILL_LAYERS:
            return kdb.Region()
        if layer in CUTS and not self._is_whole:
            # Cuts are read whole and end before the metal does, or the edge would be all markers.
            box = self._box.enlarged(-_CUT_INSET_NM)
            return region_of(self._own_cell, layer, near=box).merged()
        return self._clipped(region_of(self._own_cell, layer, near=self._box)).merged()

    def _clip_own(self, layer: Layer) -> kdb.Region:
        own = self._own(layer)
        return own if self._area is None else own & kdb.Region(self._area)

    @cached_property
    def _library_extent(self) -> kdb.Region:
        return self._clipped(self._die.library_extent)

    @cached_property
    def _area_near_devices(self) -> kdb.Region:
        """Where the library is within a rule's reach of own shapes, other than wiring."""
        shapes = (
            self._own(layer)
            for layer in known_layers().values()
            if layer.datatype == 0 and layer.number != 0 and layer not in WIRING_STACK
        )
        return sum(shapes, kdb.Region()).sized(TAP_REACH_NM) & self._library_extent

    def _clipped(self, region: kdb.Region) -> kdb.Region:
        if self._is_whole or region.bbox().inside(self._box):
            return region
        return region & kdb.Region(self._box)
