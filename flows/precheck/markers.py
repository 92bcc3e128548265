"""Running a rule on a part of a die, and keeping the markers that count."""

from collections.abc import Callable, Iterator
from itertools import product

import klayout.db as kdb

from ecg2gds.flows.formats.regions import region_of
from ecg2gds.flows.precheck.die_file import DieFile
from ecg2gds.flows.verify.findings import findings, marked_boxes, outside_exempt_areas, touching
from ecg2gds.flows.verify.violation import Violation
from ecg2gds.pdk.expressions import Geometry
from ecg2gds.pdk.layers import FILLED_LAYERS, Layer
from ecg2gds.pdk.rules.checks import Rule

FILL = {layer.fill for layer in FILLED_LAYERS}


def tiles_of(box: kdb.Box, side_nm: int) -> list[kdb.Box]:
    corners = product(range(box.left, box.right, side_nm), range(box.bottom, box.top, side_nm))
    return [kdb.Box(x, y, x + side_nm, y + side_nm) for x, y in corners]


def violations(
    die: DieFile,
    rule: Rule,
    geometry: Geometry,
    counted: Callable[[Layer], kdb.Region] | None = None,
) -> Iterator[Violation]:
    """With `counted`, only the markers on those shapes. The rest lie inside foundry cells, or
    come of reading only a part of the die."""
    boxes = marked_boxes(rule.check, geometry)
    if boxes and counted:
        boxes = touching(boxes, map(counted, rule.layers))
    # A marker inside a foundry cell lifts no rule from the shapes that are drawn over that cell.
    boxes = outside_exempt_areas(rule, boxes, Geometry(lambda layer: region_of(die.own, layer)))
    return findings(rule, boxes, geometry, lambda _: die.name)
