"""The built-in rules, applied to a layout."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache

import klayout.db as kdb

from ecg2gds.flows.forked import forked_map
from ecg2gds.flows.layout_file import LayoutFile
from ecg2gds.flows.verify.coverage import uncovered
from ecg2gds.flows.verify.violation import DrcResult, Violation
from ecg2gds.pdk import derived
from ecg2gds.pdk.layers import DBU_UM, Layer
from ecg2gds.pdk.rules import RULES
from ecg2gds.pdk.rules.checks import Rule
from ecg2gds.pdk.rules.density import DENSITIES
from ecg2gds.pdk.wiring import traced

_FEW_CONTACTS = 5000  # below this, starting workers costs more than they save


def check_rules(layout: LayoutFile, *, density: bool = False) -> DrcResult:
    def check(batch: int) -> dict[int, list[Violation]]:
        return {index: [*_violations(RULES[index], layout)] for index in batches[batch]}

    batches = _batches()
    if layout.geometry(derived.contact).count() > _FEW_CONTACTS:
        results = forked_map(check, len(batches))
    else:
        results = [check(batch) for batch in range(len(batches))]
    by_rule = {index: found for result in results for index, found in result.items()}
    violations = [violation for index in sorted(by_rule) for violation in by_rule[index]]
    for box in layout.finer_than_nm():
        message = "a vertex lies between whole nanometres, and so off the grid"
        violations.append(Violation("OFFGRID", message, in_um(box), layout.name))
    return DrcResult((*violations, *(_densities(layout) if density else ())), (*uncovered(layout),))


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


def _violations(rule: Rule, layout: LayoutFile) -> Iterator[Violation]:
    boxes = {m.bbox() for markers in rule.check.markers for m in layout.geometry(markers).each()}
    layers = rule.layers if boxes else set()
    for box in sorted(boxes):
        yield Violation(rule.name, rule.message, in_um(box), layout.cell_at(box, layers))


def _densities(layout: LayoutFile) -> Iterator[Violation]:
    die = layout.bbox_nm()
    percents = [100 * layout.geometry(d.shapes).area() / max(die.area(), 1) for d in DENSITIES]
    return density_violations(percents, die, layout.name)


def density_violations(percents: Sequence[float], die: kdb.Box, cell: str) -> Iterator[Violation]:
    for (name, layer, _, least, most), percent in zip(DENSITIES, percents, strict=True):
        if not least <= percent <= most:
            wanted = f"≥ {least:g}" if percent < least else f"≤ {most:g}"
            message = f"{layer} covers {percent:.1f} % of the die, and must cover {wanted} %"
            yield Violation(name, message, in_um(die), cell)


def in_um(box: kdb.Box) -> tuple[float, float, float, float]:
    left, bottom, right, top = (
        round(nm * DBU_UM, 3) for nm in (box.left, box.bottom, box.right, box.top)
    )
    return left, bottom, right, top
