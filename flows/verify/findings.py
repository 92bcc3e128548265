"""Applying one design rule, and sorting its markers into violations and advisories.

A marker is the bounding box, in nm, of one place where the rule is broken.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice

import klayout.db as kdb

from ecg2gds.flows.formats.regions import boxes_region
from ecg2gds.flows.verify.violation import Violation
from ecg2gds.flows.verify.wording import more_places
from ecg2gds.pdk.expressions import Geometry, drawn
from ecg2gds.pdk.layers import DBU_UM
from ecg2gds.pdk.rules.checks import Check, Markers, Rule
from ecg2gds.pdk.rules.exemptions import markers_that_lift


class Advisory(Violation):
    """A breach of the design manual that the foundry's runset lets pass. It becomes a note."""


def marked_boxes(check: Check, geometry: Geometry) -> list[kdb.Box]:
    """Run a check, and return its markers in sorted order without duplicates."""
    return sorted({found.bbox() for markers in _run(check, geometry) for found in markers.each()})


def first_marked_boxes(
    check: Check, geometry: Geometry, area: kdb.Region, most: int | None
) -> list[kdb.Box]:
    """As `marked_boxes`, but only those that touch an area, and at most `most` of them."""
    parts = [part.bbox() for part in area.decompose_trapezoids().each()]
    boxes = (found.bbox() for markers in _run(check, geometry) for found in markers.each())
    return sorted(set(islice((box for box in boxes if any(map(box.touches, parts))), most)))


def _run(check: Check, geometry: Geometry) -> Iterator[Markers]:
    possible = (markers for markers in check.markers if not geometry.is_plainly_empty(markers))
    return map(geometry, possible)


def outside_exempt_areas(rule: Rule, boxes: list[kdb.Box], geometry: Geometry) -> list[kdb.Box]:
    """Drop the markers that lie wholly under a marking layer which exempts them from the rule."""
    if not boxes:
        return boxes
    exempt = sum((geometry(drawn(layer)) for layer in markers_that_lift(rule.name)), kdb.Region())
    if exempt.is_empty():
        return boxes
    return _as_boxes(_as_region(boxes).not_inside(exempt.sized(1)))


def touching(boxes: Sequence[kdb.Box], regions: Iterable[kdb.Region]) -> list[kdb.Box]:
    """The markers that touch any of the regions."""
    markers = _as_region(boxes)
    return sorted({box for region in regions for box in _as_boxes(markers.interacting(region))})


def findings(
    rule: Rule,
    boxes: Sequence[kdb.Box],
    geometry: Geometry,
    cell_at: Callable[[kdb.Box], str],
) -> Iterator[Violation]:
    """A violation for each of a rule's markers, or an advisory if the runset would let it pass.

    `cell_at` names the cell in which a marker lies.
    """
    failing = set(boxes)
    if boxes and rule.enforced is not None:
        enforced_markers = _as_region(marked_boxes(rule.enforced, geometry))
        failing = set(touching(boxes, [enforced_markers]))
    for box in boxes:
        kind = Violation if box in failing else Advisory
        yield kind(rule.name, rule.message, box_in_um(box), cell_at(box))


def violations_and_notes(
    found: Iterable[Violation],
) -> tuple[tuple[Violation, ...], tuple[str, ...]]:
    """Separate the violations from the advisories, and sum those up in one note for each rule."""
    violations = []
    advisories: dict[str, list[Violation]] = defaultdict(list)
    for finding in found:
        if isinstance(finding, Advisory):
            advisories[finding.rule].append(finding)
        else:
            violations.append(finding)
    notes = tuple(
        f"{first}{more_places(len(others))}. The design manual asks for this, but the foundry's "
        "runset does not enforce it here."
        for first, *others in advisories.values()
    )
    return tuple(violations), notes


def box_in_um(box: kdb.Box) -> tuple[float, float, float, float]:
    """The left, bottom, right and top of a box that is given in nm."""
    left, bottom, right, top = (
        round(nm * DBU_UM, 3) for nm in (box.left, box.bottom, box.right, box.top)
    )
    return left, bottom, right, top


def _as_region(boxes: Iterable[kdb.Box]) -> kdb.Region:
    """Markers as unmerged polygons. Each is grown by 1 nm, since it may be a line or a point."""
    region = boxes_region(box.enlarged(1) for box in boxes)
    region.merged_semantics = False
    return region


def _as_boxes(region: kdb.Region) -> list[kdb.Box]:
    """The inverse of `_as_region`."""
    return sorted(polygon.bbox().enlarged(-1) for polygon in region.each())
