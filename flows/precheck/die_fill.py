"""A die's fill against the rules, and its densities, tile by tile."""

import klayout.db as kdb

from ecg2gds.flows.forked import forked_map
from ecg2gds.flows.precheck.die_file import DieFile
from ecg2gds.flows.precheck.markers import FILL, tiles_of, violations
from ecg2gds.flows.regions import region_of
from ecg2gds.flows.verify.rules import density_violations
from ecg2gds.flows.verify.violation import Violation
from ecg2gds.pdk.expressions import Geometry
from ecg2gds.pdk.layers import COMP, FILLED_LAYERS, IND_MK, METALS, POLY2, Layer
from ecg2gds.pdk.rules import RULES, antenna, limit_nm
from ecg2gds.pdk.rules.density import DENSITIES

_PLAIN_FILL_NM, _WIDEST_SPACE_NM = 1000, limit_nm("MT.2b")
_TILE_NM, _MARGIN_NM = 500_000, 6000
_RULES = [
    rule
    for rule in RULES
    if rule.layers & FILL
    and rule not in antenna.RULES
    and not rule.name.startswith(("V", "CO", "MIM"))
]


def fill_violations(die: DieFile) -> tuple[list[Violation], list[Violation], dict[str, float]]:
    """Those of the rules that fill takes part in, those of density, and each layer's percentage."""
    tiles, own = tiles_of(die.box, _TILE_NM), die.own
    results = forked_map(lambda index: _check_tile(die, own, tiles[index]), len(tiles))
    percents = [
        100 * sum(areas_nm2[density.layer] for _, areas_nm2 in results) / die.box.area()
        for density in DENSITIES
    ]
    broken = [*dict.fromkeys(violation for found, _ in results for violation in found)]
    by_layer = {
        density.layer: round(percent, 1)
        for density, percent in zip(DENSITIES, percents, strict=True)
    }
    return broken, [*density_violations(percents, die.box, die.name)], by_layer


def _check_tile(
    die: DieFile, own: kdb.Cell, tile: kdb.Box
) -> tuple[list[Violation], dict[str, int]]:
    fill, context = dict[Layer, kdb.Region](), dict[Layer, kdb.Region]()
    areas_nm2, drawn = {}, {}
    for layer in FILLED_LAYERS:
        drawn[layer] = region_of(die.top, layer, near=tile.enlarged(_MARGIN_NM)).merged()
        squares = region_of(own, layer.fill, near=tile.enlarged(_MARGIN_NM)).merged()
        suspects = _suspects(squares, drawn[layer]) if layer in METALS else squares
        twice = suspects & drawn[layer] & kdb.Region(tile)
        areas_nm2[layer.name] = drawn[layer].area(tile) + squares.area(tile) - twice.area()
        context[layer.fill], fill[layer.fill] = suspects, suspects & kdb.Region(tile)
    for layer in FILLED_LAYERS:
        near = (context[other.fill] for other in ([layer] if layer in METALS else [COMP, POLY2]))
        context[layer] = drawn[layer].interacting(sum(near, kdb.Region()).sized(_MARGIN_NM))
    context[IND_MK] = region_of(die.top, IND_MK, near=tile.enlarged(_MARGIN_NM)).merged()
    geometry = Geometry(lambda layer: context.get(layer, kdb.Region()))
    found = [
        violation
        for rule in _RULES
        for violation in violations(die, rule, geometry, lambda on: fill.get(on, kdb.Region()))
    ]
    return found, areas_nm2


def _suspects(squares: kdb.Region, drawn: kdb.Region) -> kdb.Region:
    """Of metal fill. A box of a micron or more, well clear of all else, meets every rule."""
    is_plain = squares.rectangles().with_bbox_min(_PLAIN_FILL_NM, None, False)
    odd = squares.not_in(is_plain) if is_plain.count() < squares.count() else kdb.Region()
    crowded = squares.isolated_check(_WIDEST_SPACE_NM).polygons(1)
    return odd | squares.interacting(crowded + drawn.sized(_WIDEST_SPACE_NM))
