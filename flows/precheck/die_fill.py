"""Checking a die's fill and slots, and measuring its densities, tile by tile."""

import math
from functools import cache
from typing import NamedTuple, cast

import klayout.db as kdb
import numpy as np
import shapely
from numpy.typing import NDArray

from ecg2gds.flows.formats.box_arrays import bounding_boxes, grown_boxes, sides_of
from ecg2gds.flows.formats.regions import boxes_region, has_layer, region_of
from ecg2gds.flows.precheck.die_file import DieFile
from ecg2gds.flows.precheck.markers import FILL_LAYERS, check_rule, tiles_of
from ecg2gds.flows.runtime.forked import forked_map
from ecg2gds.flows.verify.findings import findings, marked_boxes
from ecg2gds.flows.verify.rules import density_violations
from ecg2gds.flows.verify.violation import Violation
from ecg2gds.pdk.expressions import Geometry, drawn, to_nm
from ecg2gds.pdk.layers import COMP, FILLED_LAYERS, METALS, POLY2, Layer
from ecg2gds.pdk.rules import RULES, antenna, limit_nm, slots
from ecg2gds.pdk.rules.checks import Rule
from ecg2gds.pdk.rules.density import COMP_GAP_UM, DENSITIES, comp_gap_rule
from ecg2gds.pdk.rules.dummy import NO_METAL_FILL
from ecg2gds.pdk.rules.reach import CUTS

_PLAIN_FILL_NM = 1000
_GAP_GRID_NM = 0.49 * to_nm(COMP_GAP_UM)
_SLOT_MARKS = {metal.slot for metal in METALS}
_TILE_NM = 500_000
_MARGIN_NM = 16_000  # more than half of the widest gap in COMP, and of the widest unslotted metal
_FILL_REACH_NM = 6000  # more than any rule's distance from fill to COMP, Poly2 or metal
_MARK_REACH_NM = 36_000  # more than any rule's distance from fill on the tile to a marking layer
# These give only notes, and would need every square of metal fill or two more layers beside it.
_SKIPPED_RULES = ("DM.1", "DM.4", "DM.5", "DPF.12", "DPF.13")
_FILL_RULES = [
    rule
    for rule in RULES
    if rule.layers & FILL_LAYERS
    and rule.name not in _SKIPPED_RULES
    and rule not in antenna.RULES
    and not rule.name.startswith(("V", "CO", "MIM"))
]


class FillResult(NamedTuple):
    """What the check of a die's fill found."""

    rule_violations: list[Violation]  # of the rules on fill and slots
    density_violations: list[Violation]
    density_percent: dict[str, float]  # by layer


class _TileResult(NamedTuple):
    """What was found on one tile."""

    violations: list[Violation]
    comp_gaps: list[tuple[int, int, int, int]]  # left, bottom, right and top, in nm
    areas_nm2: dict[str, int]  # that each layer covers together with its fill


class _MetalFill(NamedTuple):
    """The fill of one metal in a window."""

    apart: kdb.Region  # all of it, as polygons that do not overlap
    suspects: kdb.Region  # those that may break a rule


def check_fill(die: DieFile) -> FillResult:
    """Check the rules on fill, slots and density."""
    boxes = tiles_of(die.box, _TILE_NM)
    die.own.layout().update()  # once here, so that the workers inherit it
    tiles = forked_map(lambda index: _check_tile(die, boxes[index]), len(boxes))
    percents = [
        100 * sum(tile.areas_nm2[density.layer] for tile in tiles) / die.box.area()
        for density in DENSITIES
    ]
    percent_by_layer = {
        density.layer: round(percent, 1)
        for density, percent in zip(DENSITIES, percents, strict=True)
    }
    distinct = dict.fromkeys(violation for tile in tiles for violation in tile.violations)
    of_density = [*density_violations(percents, die.box, die.name), *_comp_gaps(die, tiles)]
    return FillResult(list(distinct), of_density, percent_by_layer)


def _comp_gaps(die: DieFile, tiles: list[_TileResult]) -> list[Violation]:
    """A violation for each gap in COMP. One that lies on several tiles is reported once."""
    pieces = boxes_region(kdb.Box(*sides) for tile in tiles for sides in tile.comp_gaps)
    gaps = sorted(polygon.bbox() for polygon in pieces.each_merged())
    no_shapes = Geometry(lambda _: kdb.Region())
    return list(findings(comp_gap_rule(die.box, die.box), gaps, no_shapes, lambda _: die.name))


def _check_tile(die: DieFile, tile: kdb.Box) -> _TileResult:
    window = tile.enlarged(_MARGIN_NM)

    def read(layer: Layer) -> kdb.Region:
        if layer in _SLOT_MARKS:  # a slot may reach far beyond the tile
            return region_of(die.top, layer).merged()
        is_dense = layer in FILL_LAYERS or layer in FILLED_LAYERS
        near = window if is_dense else tile.enlarged(_MARK_REACH_NM)
        return region_of(die.top, layer, near=near).merged()

    def has(layer: Layer) -> bool:
        return has_layer(die.top, layer)

    shapes = Geometry(read, has)
    # Most metal fill plainly meets every rule. Only the rest, the suspects, is checked.
    metal_fill = {metal.fill: _metal_fill(die, metal, window, shapes) for metal in METALS}
    suspects = {layer.fill: shapes(drawn(layer.fill)) for layer in (COMP, POLY2)}
    all_fill = suspects | {layer: fill.apart for layer, fill in metal_fill.items()}
    suspects |= {layer: fill.suspects for layer, fill in metal_fill.items()}

    @cache
    def suspects_on_tile(layer: Layer) -> kdb.Region:
        return suspects.get(layer, kdb.Region()) & kdb.Region(tile)

    near_suspects = Geometry(
        lambda layer: _near_suspects(layer, shapes, suspects),
        lambda layer: not suspects[layer].is_empty() if layer in suspects else has(layer),
    )
    violations: list[Violation] = []
    for rule in _FILL_RULES:
        violations += check_rule(die, rule, near_suspects, must_touch=suspects_on_tile)
    violations += _slot_violations(die, tile, shapes)
    gaps = []
    if _may_have_comp_gap(window, shapes):
        gaps = marked_boxes(comp_gap_rule(die.box, window).check, shapes)
    areas_nm2 = {}
    for layer in FILLED_LAYERS:
        circuit, fill = shapes(drawn(layer)), all_fill[layer.fill]
        # Fill that overlaps the circuit is always a suspect.
        overlap = suspects_on_tile(layer.fill) & circuit
        areas_nm2[layer.name] = circuit.area(tile) + fill.area(tile) - overlap.area()
    return _TileResult(violations, list(map(sides_of, gaps)), areas_nm2)


def _metal_fill(die: DieFile, metal: Layer, window: kdb.Box, shapes: Geometry) -> _MetalFill:
    """Read a metal's fill. A rectangle of a micron or more that is clear of all else is legal."""
    about = f"Dummy {metal.name}"
    fill = region_of(die.top, metal.fill, near=window)
    if fill.is_empty():
        return _MetalFill(fill, fill)
    fill.merged_semantics = False
    boxes = bounding_boxes(fill)
    tree = shapely.STRtree(shapely.box(*boxes.T))

    def near(others: NDArray[np.int64], rule_name: str) -> NDArray[np.intp]:
        """The index of a fill shape for each time that it is within a rule's limit of a box."""
        reach_nm = limit_nm(rule_name, about=about)
        other, index = tree.query(shapely.box(*grown_boxes(others, reach_nm - 1).T))
        gaps_nm = np.maximum(others[other, :2] - boxes[index, 2:], 0)
        gaps_nm += np.maximum(boxes[index, :2] - others[other, 2:], 0)
        return np.asarray(index[np.hypot(*gaps_nm.T) < reach_nm])

    is_suspect = np.bincount(near(boxes, "DM.2b"), minlength=len(boxes)) > 1  # It finds itself.
    is_apart = not is_suspect.any()
    is_suspect |= (boxes[:, 2:] - boxes[:, :2]).min(axis=1) < _PLAIN_FILL_NM
    for others, rule_name in ((drawn(metal), "DM.3"), (NO_METAL_FILL, "DM.8")):
        pieces = shapes(others).decompose_trapezoids_to_region()
        is_suspect[near(bounding_boxes(pieces), rule_name)] = True
    suspects = boxes_region(kdb.Box(*sides) for sides in boxes[is_suspect].tolist())
    if not (irregular := fill.non_rectangles()).is_empty():
        suspects = irregular + fill.interacting(suspects)
    return _MetalFill(fill if is_apart else fill.merged(), suspects.merged())


def _may_have_comp_gap(window: kdb.Box, shapes: Geometry) -> bool:
    """A quick test. There is no gap if every square of a grid under half its size has COMP."""
    rectangles = (shapes(drawn(layer)).rectangles() for layer in (COMP, COMP.fill))
    boxes = np.vstack([bounding_boxes(region) for region in rectangles])
    centres = (boxes[:, :2] + boxes[:, 2:]) / 2
    bounds = [(window.left, window.right), (window.bottom, window.top)]
    squares = [math.ceil((high - low) / _GAP_GRID_NM) for low, high in bounds]
    counts, *_ = np.histogramdd(centres, squares, bounds)
    return not counts.all()


def _near_suspects(layer: Layer, shapes: Geometry, suspects: dict[Layer, kdb.Region]) -> kdb.Region:
    """The shapes of a layer that are needed to check the suspect fill."""
    if layer in FILL_LAYERS:
        return suspects[layer]
    if layer not in FILLED_LAYERS:
        return shapes(drawn(layer))
    fill_layers = [layer.fill] if layer in METALS else [COMP.fill, POLY2.fill]
    in_reach = sum((suspects[fill] for fill in fill_layers), kdb.Region()).sized(_FILL_REACH_NM)
    if in_reach.is_empty():
        return in_reach
    return shapes(drawn(layer)).interacting(in_reach)


def _slot_violations(die: DieFile, tile: kdb.Box, shapes: Geometry) -> list[Violation]:
    """The violations of the slot rules that touch the die's own metal or slots on a tile."""

    def own_metal(layer: Layer) -> kdb.Region:
        if layer not in METALS and layer not in _SLOT_MARKS:
            return kdb.Region()
        return region_of(die.own, layer, near=tile) & kdb.Region(tile)

    violations: list[Violation] = []
    for rule in slots.RULES:
        # Reading a tile's cuts takes long. Without slots, only the rule that asks for them is run.
        has_slots = any(not shapes(drawn(mark)).is_empty() for mark in rule.layers & _SLOT_MARKS)
        if has_slots:
            violations += check_rule(die, rule, shapes, must_touch=own_metal)
        elif rule.name == "MSLOT.1":
            violations += check_rule(die, rule, _with_few_cuts(die, rule, shapes), own_metal)
    return violations


def _with_few_cuts(die: DieFile, rule: Rule, shapes: Geometry) -> Geometry:
    """The same shapes, but with only those cuts that lie on the rule's markers."""

    def read(layer: Layer) -> kdb.Region:
        if layer not in CUTS:
            return shapes(drawn(layer))
        (markers,) = rule.check.markers
        return region_of(die.top, layer, near=cast(kdb.Region, few_cuts(markers)))

    few_cuts = Geometry(read)
    return few_cuts
