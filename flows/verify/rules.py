"""The built-in rules, applied to a layout."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import astuple
from functools import cache

import klayout.db as kdb

from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.runtime.forked import forked_map
from ecg2gds.flows.verify.coverage import USE_THE_RUNSET, uncovered
from ecg2gds.flows.verify.findings import (
    Advisory,
    findings,
    in_um,
    marked_boxes,
    more_places,
    outside_exempt_areas,
    violations_and_notes,
)
from ecg2gds.flows.verify.macro_surroundings import MacroSurroundings
from ecg2gds.flows.verify.violation import DrcResult, Violation
from ecg2gds.pdk import derived
from ecg2gds.pdk.layers import Layer
from ecg2gds.pdk.rules import RULES, antenna
from ecg2gds.pdk.rules.checks import Rule
from ecg2gds.pdk.rules.density import DENSITIES, comp_gap_rule
from ecg2gds.pdk.wiring import traced

_FEW_CONTACTS = 5000  # below this, starting workers costs more than they save


class _Undecided(Violation):
    """A breach of a rule between nets, unless wires inside a foundry cell join those nets."""


def check_rules(
    layout: LayoutFile, *, density: bool = False, parts: MacroSurroundings | None = None
) -> DrcResult:
    """A caller that has already parted the layout may pass its `parts`."""
    parts = parts or MacroSurroundings(layout)

    def check(batch: int) -> dict[int, list[Violation]]:
        return {index: [*_violations(RULES[index], layout, parts)] for index in batches[batch]}

    batches = _batches()
    if parts.own.geometry(derived.contact).count() > _FEW_CONTACTS:
        results = forked_map(check, len(batches))
    else:
        results = [check(batch) for batch in range(len(batches))]
    by_rule = {index: found for result in results for index, found in result.items()}
    found = [violation for index in sorted(by_rule) for violation in by_rule[index]]
    for box in parts.own.finer_than_nm():
        message = "a vertex lies between whole nanometres, and so off the grid"
        found.append(Violation("OFFGRID", message, in_um(box), layout.name))
    found += parts.off_grid()
    if density:
        found += _densities(layout)
    violations, notes = violations_and_notes(v for v in found if not isinstance(v, _Undecided))
    undecided = [finding for finding in found if isinstance(finding, _Undecided)]
    unchecked = (*uncovered(parts.own), *parts.unchecked(), *_about_undecided(undecided))
    return DrcResult(violations, unchecked, notes=(*notes, *parts.notes()))


def uses_nets(rule: Rule) -> bool:
    return any(traced in markers.operands for markers in rule.check.markers)


@cache
def _batches() -> list[list[int]]:
    """Rules by index, grouped so that what they derive is shared. The slowest groups are first."""
    groups: dict[str, list[int]] = {"other": [], "nets": [], "CO": [], "V": []}
    for index, rule in enumerate(RULES):
        chapter = rule.name.partition(".")[0].rstrip("1234")
        groups["nets" if uses_nets(rule) else chapter if chapter in groups else "other"].append(
            index
        )
    return list(groups.values())


@cache
def layers_by_rule() -> dict[str, set[Layer]]:
    found: dict[str, set[Layer]] = defaultdict(set)
    for rule in RULES:
        found[rule.name] |= rule.layers
    return dict(found)


def _violations(rule: Rule, layout: LayoutFile, parts: MacroSurroundings) -> Iterator[Violation]:
    # A marker inside a foundry cell lifts no rule from the shapes that are drawn over that cell.
    boxes = outside_exempt_areas(rule, parts.markers(rule), parts.own.geometry)
    if not boxes:
        return
    layers, is_about_nets = rule.layers, uses_nets(rule) and rule not in antenna.RULES
    found = findings(rule, boxes, parts.geometry(rule), lambda box: layout.cell_at(box, layers))
    for box, finding in zip(boxes, found, strict=True):
        if is_about_nets and not isinstance(finding, Advisory) and parts.may_join_nets_at(box):
            yield _Undecided(*astuple(finding))
        else:
            yield finding


def _about_undecided(undecided: Sequence[Violation]) -> Iterator[str]:
    for name in dict.fromkeys(finding.rule for finding in undecided):
        first, *others = (finding for finding in undecided if finding.rule == name)
        yield (
            f"{first}{more_places(len(others))} holds only if wires inside a foundry cell join the "
            f"two nets. Widen the space, or {USE_THE_RUNSET}."
        )


def _densities(layout: LayoutFile) -> Iterator[Violation]:
    die = layout.bbox_nm()
    percents = [100 * layout.geometry(d.shapes).area() / max(die.area(), 1) for d in DENSITIES]
    yield from density_violations(percents, die, layout.name)
    rule = comp_gap_rule(die, die)
    gaps = marked_boxes(rule.check, layout.geometry)
    yield from findings(rule, gaps, layout.geometry, lambda _: layout.name)


def density_violations(percents: Sequence[float], die: kdb.Box, cell: str) -> Iterator[Violation]:
    for (name, layer, _, least, most), percent in zip(DENSITIES, percents, strict=True):
        if not least <= percent <= most:
            wanted = f"≥ {least:g}" if percent < least else f"≤ {most:g}"
            message = f"{layer} covers {percent:.1f} % of the die, and must cover {wanted} %"
            yield Violation(name, message, in_um(die), cell)
