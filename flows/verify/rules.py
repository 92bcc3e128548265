"""The built-in rules, applied to a layout."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache

import klayout.db as kdb

from ecg2gds.flows.layout_file import LayoutFile
from ecg2gds.flows.verify.coverage import uncovered
from ecg2gds.flows.verify.violation import DrcResult, Violation
from ecg2gds.pdk.layers import DBU_UM, Layer
from ecg2gds.pdk.rules import RULES
from ecg2gds.pdk.rules.checks import Rule
from ecg2gds.pdk.rules.density import DENSITIES


def check_rules(layout: LayoutFile, *, density: bool = False) -> DrcResult:
    violations = [violation for rule in RULES for violation in _violations(rule, layout)]
    for box in layout.finer_than_nm():
        message = "a vertex lies between whole nanometres, and so off the grid"
        violations.append(Violation("OFFGRID", message, _in_um(box), layout.name))
    return DrcResult((*violations, *(_densities(layout) if density else ())), (*uncovered(layout),))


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
        yield Violation(rule.name, rule.message, _in_um(box), layout.cell_at(box, layers))


def _densities(layout: LayoutFile) -> Iterator[Violation]:
    die = layout.bbox_nm()
    for name, layer, shapes, least, most in DENSITIES:
        percent = 100 * layout.geometry(shapes).area() / max(die.area(), 1)
        if not least <= percent <= most:
            wanted = f"≥ {least:g}" if percent < least else f"≤ {most:g}"
            message = f"{layer} covers {percent:.1f} % of the die, and must cover {wanted} %"
            yield Violation(name, message, _in_um(die), layout.name)


def _in_um(box: kdb.Box) -> tuple[float, float, float, float]:
    left, bottom, right, top = (
        round(nm * DBU_UM, 3) for nm in (box.left, box.bottom, box.right, box.top)
    )
    return left, bottom, right, top
