"""Checking a layout against the built-in design rules."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import astuple
from functools import cache

import klayout.db as kdb

from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.runtime.forked import forked_map
from ecg2gds.flows.verify.coverage import uncovered
from ecg2gds.flows.verify.findings import (
    Advisory,
    box_in_um,
    findings,
    first_marked_boxes,
    marked_boxes,
    outside_exempt_areas,
    violations_and_notes,
)
from ecg2gds.flows.verify.macro_surroundings import MacroSurroundings
from ecg2gds.flows.verify.violation import DrcResult, Violation
from ecg2gds.flows.verify.wording import USE_THE_RUNSET, more_places
from ecg2gds.pdk import derived
from ecg2gds.pdk.layers import Layer
from ecg2gds.pdk.rules import RULES, antenna
from ecg2gds.pdk.rules.checks import Rule
from ecg2gds.pdk.rules.density import DENSITIES, comp_gap_rule
from ecg2gds.pdk.wiring import traced

_FEW_CONTACTS = 5000  # below this, starting workers costs more than they save
_MOST_MARKERS_OF_A_SAMPLE = 1000  # for each rule
_SAMPLED = (
    "The layout repeats itself, so equal surroundings were checked once. A fault in a repeated "
    "cell is listed only in some of its places."
)


class _Undecided(Violation):
    """A breach of a rule between different nets, which wires inside a foundry cell may join."""


def check_rules(
    layout: LayoutFile, *, density: bool = False, surroundings: MacroSurroundings | None = None
) -> DrcResult:
    """Check a layout against every built-in rule, and with `density` also as a whole die.

    A caller that already has the layout's `MacroSurroundings` may pass them to save time.
    """
    surroundings = surroundings or MacroSurroundings(layout)
    found = _check_all_rules(layout, surroundings)
    for box in surroundings.own.finer_than_nm():
        message = "a vertex lies between whole nanometres, and so off the grid"
        found.append(Violation("OFFGRID", message, box_in_um(box), layout.name))
    found += surroundings.off_grid_macros()
    if density:
        found += _check_density(layout)
    decided = [finding for finding in found if not isinstance(finding, _Undecided)]
    undecided = [finding for finding in found if isinstance(finding, _Undecided)]
    violations, notes = violations_and_notes(decided)
    unchecked = (
        *uncovered(surroundings.own),
        *surroundings.unchecked(),
        *_undecided_messages(undecided),
    )
    if layout.sampled_area is not None:
        notes += (_SAMPLED,)
    return DrcResult(violations, unchecked, notes=(*notes, *surroundings.notes()))


def uses_nets(rule: Rule) -> bool:
    """Whether a rule needs the layout's connectivity, which is slow to trace."""
    return any(traced in markers.operands for markers in rule.check.markers)


@cache
def layers_by_rule() -> dict[str, set[Layer]]:
    """The drawn layers that each rule is about, by the rule's name."""
    layers: dict[str, set[Layer]] = defaultdict(set)
    for rule in RULES:
        layers[rule.name] |= rule.layers
    return dict(layers)


def density_violations(percents: Sequence[float], die: kdb.Box, cell: str) -> Iterator[Violation]:
    """Judge a die's measured coverage. `percents` has one figure for each of `DENSITIES`."""
    for density, percent in zip(DENSITIES, percents, strict=True):
        least, most = density.least_percent, density.most_percent
        if not least <= percent <= most:
            limit = f"≥ {least:g}" if percent < least else f"≤ {most:g}"
            message = f"{density.layer} covers {percent:.1f} % of the die, and must cover {limit} %"
            yield Violation(density.name, message, box_in_um(die), cell)


def _check_all_rules(layout: LayoutFile, surroundings: MacroSurroundings) -> list[Violation]:
    """The findings of every rule, in the order of `RULES`. Large layouts run in parallel."""
    batches = _rule_batches()

    def check_batch(batch: int) -> dict[int, list[Violation]]:
        return {
            index: list(_check_rule(RULES[index], layout, surroundings)) for index in batches[batch]
        }

    contacts = surroundings.own.geometry(derived.contact).count()
    if contacts > _FEW_CONTACTS or layout.sampled_area is not None:
        results = forked_map(check_batch, len(batches))
    else:
        results = [check_batch(batch) for batch in range(len(batches))]
    by_rule = {index: found for result in results for index, found in result.items()}
    return [violation for index in sorted(by_rule) for violation in by_rule[index]]


@cache
def _rule_batches() -> list[list[int]]:
    """Indexes into `RULES`, in one batch for each worker, with the slowest batches first.

    Rules that derive the same layers are in one batch, so that they can share them.
    """
    batches: dict[str, list[int]] = {"other": [], "nets": [], "CO": [], "V": []}
    for index, rule in enumerate(RULES):
        chapter = rule.name.partition(".")[0].rstrip("1234")
        if uses_nets(rule):
            batches["nets"].append(index)
        elif chapter in batches:
            batches[chapter].append(index)
        else:
            batches["other"].append(index)
    return list(batches.values())


def _check_rule(
    rule: Rule, layout: LayoutFile, surroundings: MacroSurroundings
) -> Iterator[Violation]:
    if rule in antenna.RULES and surroundings.geometry(rule)(antenna.OXIDES).is_empty():
        return
    if layout.sampled_area is None:
        boxes = surroundings.markers(rule)
    else:
        # Where some markers are only advice, the first ones might hide a violation.
        most = _MOST_MARKERS_OF_A_SAMPLE if rule.enforced is None else None
        boxes = first_marked_boxes(rule.check, layout.geometry, layout.sampled_area, most)
    # Only the layout's own marking layers exempt from a rule, not those inside a foundry cell.
    boxes = outside_exempt_areas(rule, boxes, surroundings.own.geometry)
    if not boxes:
        return
    layers = rule.layers
    is_between_nets = uses_nets(rule) and rule not in antenna.RULES
    geometry = surroundings.geometry(rule)
    found = findings(rule, boxes, geometry, lambda box: layout.cell_at(box, layers))
    for box, finding in zip(boxes, found, strict=True):
        is_advisory = isinstance(finding, Advisory)
        if is_between_nets and not is_advisory and surroundings.may_join_nets_at(box):
            yield _Undecided(*astuple(finding))
        else:
            yield finding


def _undecided_messages(undecided: Sequence[Violation]) -> Iterator[str]:
    """One message for each rule that has undecided findings."""
    for name in dict.fromkeys(finding.rule for finding in undecided):
        first, *others = (finding for finding in undecided if finding.rule == name)
        yield (
            f"{first}{more_places(len(others))} holds only if wires inside a foundry cell join the "
            f"two nets. Widen the space, or {USE_THE_RUNSET}."
        )


def _check_density(layout: LayoutFile) -> Iterator[Violation]:
    """Check the coverage of each layer and the gaps in COMP, taking the layout as a whole die."""
    die = layout.bbox_nm()
    die_area_nm2 = max(die.area(), 1)
    percents = [
        100 * layout.geometry(density.shapes).area() / die_area_nm2 for density in DENSITIES
    ]
    yield from density_violations(percents, die, layout.name)
    rule = comp_gap_rule(die, die)
    gaps = marked_boxes(rule.check, layout.geometry)
    yield from findings(rule, gaps, layout.geometry, lambda _: layout.name)
