"""A die's fill and slots against the rules, and its densities, tile by tile."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import klayout.db as kdb

from ecg2gds.flows.formats.regions import boxes_region, region_of
from ecg2gds.flows.precheck.die_file import DieFile
from ecg2gds.flows.precheck.markers import FILL, tiles_of, violations
from ecg2gds.flows.runtime.forked import forked_map
from ecg2gds.flows.verify.findings import findings, marked_boxes
from ecg2gds.flows.verify.rules import density_violations
from ecg2gds.flows.verify.violation import Violation
from ecg2gds.pdk.expressions import Geometry
from ecg2gds.pdk.layers import COMP, FILLED_LAYERS, METALS, POLY2, Layer
from ecg2gds.pdk.rules import RULES, antenna, limit_nm, slots
from ecg2gds.pdk.rules.density import DENSITIES, comp_gap_rule
from ecg2gds.pdk.rules.dummy import NO_METAL_FILL

_PLAIN_FILL_NM = 1000
_SLOT_MARKS = {metal.slot for metal in METALS}
_TILE_NM = 500_000
_MARGIN_NM = 16_000  # past half of the widest gap in COMP, and of the widest unslotted metal
_FILL_REACH_NM = 6000  # past any distance from fill to COMP, Poly2 or metal
_MARK_REACH_NM = 36_000  # past the distance from any square on the tile to a mark
# These give only notes, and would need every square of metal fill or two more layers beside it.
_LEFT_OUT = ("DM.1", "DM.4", "DM.5", "DPF.12", "DPF.13")
_RULES = [
    rule
    for rule in RULES
    if rule.layers & FILL
    and rule.name not in _LEFT_OUT
    and rule not in antenna.RULES
    and not rule.name.startswith(("V", "CO", "MIM"))
]


class _Tile(NamedTuple):
    """What was found on one tile."""

    violations: list[Violation]
    comp_gaps: list[tuple[int, int, int, int]]  # left, bottom, right and top, in nm
    areas_nm2: dict[str, int]


def fill_violations(die: DieFile) -> tuple[list[Violation], list[Violation], dict[str, float]]:
    """Those of the rules on fill and slots, those of density, and each layer's percentage."""
    boxes = tiles_of(die.box, _TILE_NM)
    die.own  # noqa: B018  (made once, before the workers start)
    tiles = forked_map(lambda index: _check_tile(die, boxes[index]), len(boxes))
    percents = [
        100 * sum(tile.areas_nm2[density.layer] for tile in tiles) / die.box.area()
        for density in DENSITIES
    ]
    broken = [*dict.fromkeys(violation for tile in tiles for violation in tile.violations)]
    by_layer = {
        density.layer: round(percent, 1)
        for density, percent in zip(DENSITIES, percents, strict=True)
    }
    of_density = [*density_violations(percents, die.box, die.name), *_comp_gaps(die, tiles)]
    return broken, of_density, by_layer


def _comp_gaps(die: DieFile, tiles: list[_Tile]) -> list[Violation]:
    """A gap that lies on several tiles is reported once."""
    pieces = boxes_region(kdb.Box(*sides) for tile in tiles for sides in tile.comp_gaps)
    gaps = sorted(polygon.bbox() for polygon in pieces.each_merged())
    rule, nothing = comp_gap_rule(die.box, die.box), Geometry(lambda _: kdb.Region())
    return [*findings(rule, gaps, nothing, lambda _: die.name)]


def _check_tile(die: DieFile, tile: kdb.Box) -> _Tile:
    window = tile.enlarged(_MARGIN_NM)

    @cache
    def drawn(layer: Layer) -> kdb.Region:
        if layer in _SLOT_MARKS:  # a slot may reach far beyond the tile
            return region_of(die.top, layer).merged()
        is_dense = layer in FILL or layer in FILLED_LAYERS
        near = window if is_dense else tile.enlarged(_MARK_REACH_NM)
        return region_of(die.top, layer, near=near).merged()

    everything = Geometry(drawn)
    suspects = {layer.fill: drawn(layer.fill) for layer in (COMP, POLY2)}
    suspects |= {metal.fill: _suspects(metal, drawn, everything(NO_METAL_FILL)) for metal in METALS}

    def near_suspects(layer: Layer) -> kdb.Region:
        if layer in FILL:
            return suspects[layer]
        if layer not in FILLED_LAYERS:
            return drawn(layer)
        fills = [layer.fill] if layer in METALS else [COMP.fill, POLY2.fill]
        near = sum((suspects[fill] for fill in fills), kdb.Region()).sized(_FILL_REACH_NM)
        return drawn(layer).interacting(near)

    @cache
    def on_tile(layer: Layer) -> kdb.Region:
        return suspects.get(layer, kdb.Region()) & kdb.Region(tile)

    def own_metal(layer: Layer) -> kdb.Region:
        if layer not in METALS and layer not in _SLOT_MARKS:
            return kdb.Region()
        return region_of(die.own, layer, near=tile) & kdb.Region(tile)

    geometry = Geometry(near_suspects)
    found = [violation for rule in _RULES for violation in violations(die, rule, geometry, on_tile)]
    for rule in slots.RULES:
        # Reading a tile's cuts takes long, so a rule about slots waits for there to be one.
        has_slots = any(not drawn(mark).is_empty() for mark in rule.layers & _SLOT_MARKS)
        if has_slots or rule.name == "MSLOT.1":
            found += violations(die, rule, everything, own_metal)
    gaps = marked_boxes(comp_gap_rule(die.box, window).check, everything)
    areas_nm2 = {}
    for layer in FILLED_LAYERS:
        twice = on_tile(layer.fill) & drawn(layer)
        areas_nm2[layer.name] = (
            drawn(layer).area(tile) + drawn(layer.fill).area(tile) - twice.area()
        )
    return _Tile(found, [(box.left, box.bottom, box.right, box.top) for box in gaps], areas_nm2)


def _suspects(metal: Layer, drawn: Callable[[Layer], kdb.Region], marks: kdb.Region) -> kdb.Region:
    """Of a metal's fill. A box of a micron or more, well clear of all else, meets every rule."""
    squares, about = drawn(metal.fill), f"Dummy {metal.name}"
    if squares.is_empty():
        return squares
    is_plain = squares.rectangles().with_bbox_min(_PLAIN_FILL_NM, None, False)
    odd = squares.not_in(is_plain) if is_plain.count() < squares.count() else kdb.Region()
    crowded = squares.isolated_check(limit_nm("DM.2b", about=about)).polygons(1)
    near_metal = drawn(metal).sized(limit_nm("DM.3", about=about))
    near_marks = marks.sized(limit_nm("DM.8", about=about))
    return odd | squares.interacting(crowded + near_metal + near_marks)
