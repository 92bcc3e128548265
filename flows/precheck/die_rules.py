"""The built-in rules on a whole die, which is too large to check flat.

The foundry's cells count as verified in themselves. Their shapes are read where they lie near the
die's own, and their pins' nets for the antenna rules. Fill and density go tile by tile.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import product

import klayout.db as kdb

from ecg2gds.flows.forked import forked_map
from ecg2gds.flows.precheck.die_file import DieFile
from ecg2gds.flows.precheck.tracing import pin_shapes
from ecg2gds.flows.regions import boxes_region, region_of
from ecg2gds.flows.verify.rules import density_violations, in_um, uses_nets
from ecg2gds.flows.verify.violation import Violation
from ecg2gds.pdk.expressions import Geometry
from ecg2gds.pdk.layers import (
    COMP,
    CONTACT,
    DBU_UM,
    DNWELL,
    FILLED_LAYERS,
    FUSETOP,
    GUARD_RING_MK,
    LVPWELL,
    METALS,
    NWELL,
    POLY2,
    VIAS,
    Layer,
    known_layers,
)
from ecg2gds.pdk.rules import RULES, antenna, limit_nm
from ecg2gds.pdk.rules.checks import Rule
from ecg2gds.pdk.rules.density import DENSITIES

_FILL = {layer.fill for layer in FILLED_LAYERS}
_WIRING = (
    CONTACT,
    *(layer for pair in zip(METALS, VIAS, strict=False) for layer in pair),
    METALS[-1],
)
_WIRING_REACH_NM, _DEVICE_REACH_NM = 1500, 25_000  # past the longest distance in any such rule
_PLAIN_FILL_NM, _WIDEST_SPACE_NM = 1000, limit_nm("MT.2b")
_TILE_NM, _TILE_MARGIN_NM = 500_000, 6000


def rule_violations(die: DieFile) -> list[Violation]:
    """Of every rule but the antenna rules, without the fill."""
    own = cache(
        lambda layer: kdb.Region() if layer in _FILL else region_of(die.own, layer).merged()
    )

    @cache
    def devices() -> kdb.Region:
        drawn = (
            own(layer)
            for layer in known_layers().values()
            if layer.datatype == 0 and layer.number and layer not in _WIRING
        )
        return sum(drawn, kdb.Region()).sized(_DEVICE_REACH_NM)

    def read(layer: Layer) -> kdb.Region:
        if layer in _FILL or (held := die.foundry_extent(layer)).is_empty():
            return own(layer)
        if layer not in _WIRING[1:]:
            return own(layer) | die.foundry_near(layer, devices() & held)
        index, held = _WIRING.index(layer), held.sized(_WIRING_REACH_NM)
        related = map(own, _WIRING[index - 1 : index + 2] if layer in METALS else [layer])
        halo = sum((region & held for region in related), kdb.Region()).sized(_WIRING_REACH_NM)
        near = die.foundry_near(layer, halo)
        return own(layer) if near.is_empty() else own(layer) | near

    def applies(rule: Rule) -> bool:
        """Tracing the nets takes long, and only wells and MIMs need it."""
        layers = (NWELL, DNWELL, LVPWELL, FUSETOP) if uses_nets(rule) else rule.layers
        return rule not in antenna.RULES and any(not own(layer).is_empty() for layer in layers)

    rules = [*filter(applies, RULES)]
    groups = defaultdict[str, list[Rule]](list)
    for rule in rules:
        chapter = rule.name.partition(".")[0]
        groups[
            chapter[1]
            if chapter[0] in "MV" and chapter[1] in "1234"
            else "CO"
            if chapter == "CO"
            else ""
        ].append(rule)
    geometry, batches = Geometry(read), sorted(groups.items())

    def check(index: int) -> list[Violation]:
        return [
            v
            for rule in batches[index][1]
            for v in _violations(die, rule, geometry, partial(_touching, rule, shapes=own))
        ]

    found = (violation for batch in forked_map(check, len(batches)) for violation in batch)
    return [violation for violation in found if not _is_allowed_in(own(GUARD_RING_MK), violation)]


def _is_allowed_in(seal_ring: kdb.Region, violation: Violation) -> bool:
    """GR.3 lets the ring's Pplus end flush with its COMP."""
    box = boxes_region([kdb.DBox(*violation.bbox).to_itype(DBU_UM).enlarged(1)])
    return violation.rule == "PP.5di" and box.not_interacting(seal_ring).is_empty()


def antenna_violations(die: DieFile) -> list[Violation]:
    inside = {name: pin_shapes(die.layout.cell(name)) for name in die.masters}
    seal_ring = region_of(die.own, GUARD_RING_MK)

    def read(layer: Layer) -> kdb.Region:
        if layer in _FILL:
            return kdb.Region()
        # The seal ring has most of a die's own cuts, and no gate.
        found = region_of(die.own, layer, near=kdb.Region(die.box) - seal_ring)
        for master, place in die.placed:
            if shapes := inside[master.name].get(layer):
                found.insert(shapes.transformed(place))
        return found.merged()

    geometry = Geometry(read)
    return [
        v for rule in antenna.RULES for v in _violations(die, rule, geometry, lambda boxes: boxes)
    ]


def fill_violations(die: DieFile) -> tuple[list[Violation], list[Violation], dict[str, float]]:
    """Those of the rules that fill takes part in, those of density, and each layer's percentage."""
    box, rules = (
        die.box,
        [
            rule
            for rule in RULES
            if rule.layers & _FILL
            and rule not in antenna.RULES
            and not rule.name.startswith(("V", "CO", "MIM"))
        ],
    )
    corners = product(range(box.left, box.right, _TILE_NM), range(box.bottom, box.top, _TILE_NM))
    tiles = [kdb.Box(x, y, x + _TILE_NM, y + _TILE_NM) for x, y in corners]

    def check(index: int) -> tuple[list[Violation], list[int]]:
        tile, fill, context = tiles[index], dict[Layer, kdb.Region](), dict[Layer, kdb.Region]()
        areas_nm2, drawn = {}, {}
        for layer in FILLED_LAYERS:
            drawn[layer] = region_of(die.top, layer, near=tile.enlarged(_TILE_MARGIN_NM)).merged()
            squares = region_of(die.own, layer.fill, near=tile.enlarged(_TILE_MARGIN_NM)).merged()
            suspects = _suspects(squares, drawn[layer]) if layer in METALS else squares
            twice = suspects & drawn[layer] & kdb.Region(tile)
            areas_nm2[layer.name] = drawn[layer].area(tile) + squares.area(tile) - twice.area()
            context[layer.fill], fill[layer.fill] = suspects, suspects & kdb.Region(tile)
        for layer in FILLED_LAYERS:
            near = (context[own.fill] for own in ([layer] if layer in METALS else [COMP, POLY2]))
            context[layer] = drawn[layer].interacting(
                sum(near, kdb.Region()).sized(_TILE_MARGIN_NM)
            )
        geometry = Geometry(lambda layer: context.get(layer, kdb.Region()))
        on_fill = partial(_touching, shapes=lambda layer: fill.get(layer, kdb.Region()))
        found = [
            v for rule in rules for v in _violations(die, rule, geometry, partial(on_fill, rule))
        ]
        return found, [areas_nm2[density.layer] for density in DENSITIES]

    die.own  # noqa: B018  (made once, before the workers start)
    results = forked_map(check, len(tiles))
    percents = [
        100 * sum(areas) / box.area()
        for areas in zip(*(areas for _, areas in results), strict=True)
    ]
    broken = [*dict.fromkeys(violation for found, _ in results for violation in found)]
    by_layer = {
        density.layer: round(percent, 1)
        for density, percent in zip(DENSITIES, percents, strict=True)
    }
    return broken, [*density_violations(percents, box, die.name)], by_layer


def _suspects(squares: kdb.Region, drawn: kdb.Region) -> kdb.Region:
    """Of metal fill. A box of a micron or more, well clear of all else, meets every rule."""
    is_plain = squares.rectangles().with_bbox_min(_PLAIN_FILL_NM, None, False)
    odd = squares.not_in(is_plain) if is_plain.count() < squares.count() else kdb.Region()
    crowded = squares.isolated_check(_WIDEST_SPACE_NM).polygons(1)
    return odd | squares.interacting(crowded + drawn.sized(_WIDEST_SPACE_NM))


def _touching(
    rule: Rule, boxes: Sequence[kdb.Box], shapes: Callable[[Layer], kdb.Region]
) -> list[kdb.Box]:
    """The rest lie inside foundry cells, or come of reading only a part of one."""
    markers = boxes_region([box.enlarged(1) for box in boxes])
    markers.merged_semantics = False
    kept = {
        polygon.bbox().enlarged(-1)
        for layer in rule.layers
        for polygon in markers.interacting(shapes(layer)).each()
    }
    return sorted(kept)


def _violations(
    die: DieFile, rule: Rule, geometry: Geometry, kept: Callable[[list[kdb.Box]], list[kdb.Box]]
) -> Iterator[Violation]:
    boxes = sorted({m.bbox() for markers in rule.check.markers for m in geometry(markers).each()})
    for box in kept(boxes) if boxes else ():
        yield Violation(rule.name, rule.message, in_um(box), die.name)
