"""Running a rule on a part of a die, and keeping the markers that count."""

from collections.abc import Callable, Iterator
from itertools import chain, product

import klayout.db as kdb

from ecg2gds.flows.formats.regions import region_of
from ecg2gds.flows.precheck.die_file import DieFile
from ecg2gds.flows.verify.findings import findings, marked_boxes, outside_exempt_areas, touching
from ecg2gds.flows.verify.violation import Violation
from ecg2gds.pdk.expressions import Geometry
from ecg2gds.pdk.layers import FILLED_LAYERS, METALS, Layer
from ecg2gds.pdk.rules.checks import Rule
from ecg2gds.pdk.rules.reach import CUTS

FILL_LAYERS = {layer.fill for layer in FILLED_LAYERS}
# Contact, Metal1, Via1, Metal2 and so on, from the bottom up.
WIRING_STACK = tuple(chain.from_iterable(zip(CUTS, METALS, strict=True)))


def tiles_of(box: kdb.Box, side_nm: int) -> list[kdb.Box]:
    """Square tiles that cover a box. The last ones may reach beyond it."""
    corners = product(range(box.left, box.right, side_nm), range(box.bottom, box.top, side_nm))
    return [kdb.Box(x, y, x + side_nm, y + side_nm) for x, y in corners]


def check_rule(
    die: DieFile,
    rule: Rule,
    geometry: Geometry,
    must_touch: Callable[[Layer], kdb.Region] | None = None,
) -> Iterator[Violation]:
    """The violations of one rule in `geometry`, which may be only a part of the die.

    `must_touch` gives some shapes for each layer, and only the markers that touch those count.
    The others lie inside foundry cells, or come from reading only a part of the die.
    """
    boxes = marked_boxes(rule.check, geometry)
    if boxes and must_touch:
        boxes = touching(boxes, map(must_touch, rule.layers))
    # Only the die's own marking layers exempt from a rule, not those inside a foundry cell.
    near = sum(boxes, kdb.Box()).enlarged(1)
    own_geometry = Geometry(lambda layer: region_of(die.own, layer, near=near))
    boxes = outside_exempt_areas(rule, boxes, own_geometry)
    return findings(rule, boxes, geometry, lambda _: die.name)
