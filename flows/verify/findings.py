"""Applying one rule, and telling its violations from what is only worth a note."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence

import klayout.db as kdb

from ecg2gds.flows.formats.regions import boxes_region
from ecg2gds.flows.verify.violation import Violation
from ecg2gds.pdk.expressions import Geometry, drawn
from ecg2gds.pdk.layers import DBU_UM
from ecg2gds.pdk.rules.checks import Check, Rule
from ecg2gds.pdk.rules.exemptions import markers_that_lift


class Advisory(Violation):
    """A breach of the design manual that the foundry's runset lets pass. It becomes a note."""


def marked_boxes(check: Check, geometry: Geometry) -> list[kdb.Box]:
    return sorted({found.bbox() for markers in check.markers for found in geometry(markers).each()})


def outside_exempt_areas(rule: Rule, boxes: list[kdb.Box], geometry: Geometry) -> list[kdb.Box]:
    """Without those that lie wholly under a marker where the rule does not hold."""
    if not boxes:
        return boxes
    exempt = sum((geometry(drawn(layer)) for layer in markers_that_lift(rule.name)), kdb.Region())
    if exempt.is_empty():
        return boxes
    return _boxes_of(_as_areas(boxes).not_inside(exempt.sized(1)))


def touching(boxes: Sequence[kdb.Box], regions: Iterable[kdb.Region]) -> list[kdb.Box]:
    areas = _as_areas(boxes)
    return sorted({box for region in regions for box in _boxes_of(areas.interacting(region))})


def findings(
    rule: Rule,
    boxes: Sequence[kdb.Box],
    geometry: Geometry,
    cell_at: Callable[[kdb.Box], str],
) -> Iterator[Violation]:
    """A violation for each of a rule's markers, or an advisory if the runset would let it pass."""
    failing = set(boxes)
    if boxes and rule.enforced is not None:
        failing = set(touching(boxes, [_as_areas(marked_boxes(rule.enforced, geometry))]))
    for box in boxes:
        kind = Violation if box in failing else Advisory
        yield kind(rule.name, rule.message, in_um(box), cell_at(box))


def violations_and_notes(
    found: Iterable[Violation],
) -> tuple[tuple[Violation, ...], tuple[str, ...]]:
    """The advisories of one rule make one note."""
    violations = []
    advisories: dict[str, list[Violation]] = defaultdict(list)
    for finding in found:
        if isinstance(finding, Advisory):
            advisories[finding.rule].append(finding)
        else:
            violations.append(finding)
    notes = (
        f"{first}{more_places(len(others))}. The design manual asks for this, but the foundry's "
        "runset does not enforce it here."
        for first, *others in advisories.values()
    )
    return (*violations,), (*notes,)


def more_places(count: int) -> str:
    if count == 0:
        return ""
    return " and 1 more place" if count == 1 else f" and {count} more places"


def in_um(box: kdb.Box) -> tuple[float, float, float, float]:
    left, bottom, right, top = (
        round(nm * DBU_UM, 3) for nm in (box.left, box.bottom, box.right, box.top)
    )
    return left, bottom, right, top


def _as_areas(boxes: Iterable[kdb.Box]) -> kdb.Region:
    """A marker may be a line or a point, so each is grown by 1 nm."""
    areas = boxes_region(box.enlarged(1) for box in boxes)
    areas.merged_semantics = False
    return areas


def _boxes_of(areas: kdb.Region) -> list[kdb.Box]:
    return sorted(polygon.bbox().enlarged(-1) for polygon in areas.each())
