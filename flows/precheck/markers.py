"""Running a rule on a part of a die, and keeping the markers that count."""

from collections.abc import Callable, Iterator, Sequence
from itertools import product

import klayout.db as kdb

from ecg2gds.flows.precheck.die_file import DieFile
from ecg2gds.flows.regions import boxes_region
from ecg2gds.flows.verify.rules import in_um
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
    touching: Callable[[Layer], kdb.Region] | None = None,
) -> Iterator[Violation]:
    """With `touching`, only the markers on those shapes. The rest lie inside foundry cells, or
    come of reading only a part of the die."""
    boxes = sorted({m.bbox() for markers in rule.check.markers for m in geometry(markers).each()})
    for box in _on(boxes, [*map(touching, rule.layers)]) if boxes and touching else boxes:
        yield Violation(rule.name, rule.message, in_um(box), die.name)


def _on(boxes: Sequence[kdb.Box], regions: Sequence[kdb.Region]) -> list[kdb.Box]:
    markers = boxes_region([box.enlarged(1) for box in boxes])
    markers.merged_semantics = False
    kept = (polygon for region in regions for polygon in markers.interacting(region).each())
    return sorted({polygon.bbox().enlarged(-1) for polygon in kept})
