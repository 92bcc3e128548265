"""Checking the built-in rules on a whole die, which is too large to check flat.

The foundry's cells count as verified in themselves. Their shapes are read where they lie near the
die's own, and the nets of their pins are read for the antenna rules. Fill is left to `die_fill`.
"""

import re
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from itertools import chain

import klayout.db as kdb

from ecg2gds.flows.formats.regions import drawn_layers, region_of
from ecg2gds.flows.precheck.die_file import DieFile
from ecg2gds.flows.precheck.markers import FILL_LAYERS, check_rule, tiles_of
from ecg2gds.flows.runtime.forked import forked_map
from ecg2gds.flows.verify.pin_tracing import pin_shapes
from ecg2gds.flows.verify.rules import uses_nets
from ecg2gds.flows.verify.violation import Violation
from ecg2gds.pdk.expressions import Geometry
from ecg2gds.pdk.layers import (
    COMP,
    CONTACT,
    DUALGATE,
    GUARD_RING_MK,
    METALS,
    VIAS,
    Layer,
    known_layers,
)
from ecg2gds.pdk.rules import RULES, antenna, dummy, slots
from ecg2gds.pdk.rules.checks import Rule

# Contact, Metal1, Via1, Metal2 and so on, from the bottom up.
_WIRING_STACK = tuple(chain.from_iterable(zip((CONTACT, *VIAS), METALS, strict=True)))
_METAL_OR_VIA_RULE = re.compile(r"[MV][1-4T]\.")
# Each reach is more than the longest distance in any rule on such layers.
_WIRING_REACH_NM = 1500
_DEVICE_REACH_NM = 25_000
# Merged rails make KLayout's checks quadratic, so the wiring is checked in tiles.
_TILE_NM = 200_000
_MARGIN_NM = 12_000  # around a tile, with room for all 10 µm of a wide metal


def rule_violations(die: DieFile) -> list[Violation]:
    """The violations of every rule but those on antennas, fill and slots."""
    drawn = drawn_layers(die.own) - {layer.gds for layer in FILL_LAYERS}
    rules = [rule for rule in RULES if _applies(rule, drawn)]
    wiring_rules = [rule for rule in rules if _METAL_OR_VIA_RULE.match(rule.name)]
    contact_rules = [rule for rule in rules if rule.name.startswith("CO.")]
    other_rules = [rule for rule in rules if rule not in (*wiring_rules, *contact_rules)]
    # Each job is some rules, and the tile to check them on or None for the whole die.
    jobs: list[tuple[Sequence[Rule], kdb.Box | None]] = [(other_rules, None), (contact_rules, None)]
    jobs += ((wiring_rules, tile) for tile in tiles_of(die.box, _TILE_NM))
    foundry_extent = cache(die.foundry_extent)
    die.foundry  # noqa: B018  (built once here, so that the workers inherit it)

    def run_job(index: int) -> list[Violation]:
        job_rules, tile = jobs[index]
        return _Window(die, tile, foundry_extent).check(job_rules)

    return list(chain.from_iterable(forked_map(run_job, len(jobs))))


def antenna_violations(die: DieFile) -> list[Violation]:
    """The violations of the antenna rules, counting the gates and diodes in the foundry's cells."""
    shapes_behind_pins = {name: pin_shapes(die.layout.cell(name)) for name in die.masters}
    seal_ring = region_of(die.own, GUARD_RING_MK)

    def read(layer: Layer) -> kdb.Region:
        if layer in FILL_LAYERS:
            return kdb.Region()
        # The seal ring is left out. It has most of a die's own cuts, and no gate.
        region = region_of(die.own, layer, near=kdb.Region(die.box) - seal_ring)
        for master, to_top in die.placed:
            if shapes := shapes_behind_pins[master.name].get(layer):
                region.insert(shapes.transformed(to_top))
        return region.merged()

    geometry = Geometry(read)
    return [violation for rule in antenna.RULES for violation in check_rule(die, rule, geometry)]


def _applies(rule: Rule, drawn: set[tuple[int, int]]) -> bool:
    """Whether a rule is to be checked here, on a die whose own shapes are on the `drawn` layers."""
    if rule in (*antenna.RULES, *dummy.FILL_RULES, *slots.RULES):
        return False
    # Tracing the nets takes long, so such a rule also needs the well or mark that it is about.
    layers = rule.layers - {COMP, DUALGATE} if uses_nets(rule) else rule.layers
    return any(layer.gds in drawn for layer in layers)


class _Window:
    """The shapes that are needed to check one tile, or the whole die if `tile` is None."""

    def __init__(
        self, die: DieFile, tile: kdb.Box | None, foundry_extent: Callable[[Layer], kdb.Region]
    ) -> None:
        self._die = die
        self._tile = tile
        self._foundry_extent = foundry_extent
        self._box = (die.box if tile is None else tile).enlarged(_MARGIN_NM)
        self._own_shapes: dict[Layer, kdb.Region] = {}
        self._own_shapes_on_tile: dict[Layer, kdb.Region] = {}

    def check(self, rules: Sequence[Rule]) -> list[Violation]:
        """The violations that touch the die's own shapes on the tile."""
        geometry = Geometry(self._read)
        violations: list[Violation] = []
        for rule in rules:
            violations += check_rule(self._die, rule, geometry, must_touch=self._own_on_tile)
        return violations

    def _read(self, layer: Layer) -> kdb.Region:
        """The die's own shapes on a layer, with the foundry's shapes that are in reach of any."""
        own = self._own(layer)
        if layer in FILL_LAYERS:
            return own
        foundry_area = self._clipped(self._foundry_extent(layer))
        if foundry_area.is_empty():
            return own
        if layer not in (*METALS, *VIAS):
            return own | self._die.foundry_near(layer, self._area_near_devices & foundry_area)
        # A metal has rules with the cuts below and above it. A via is only read near other vias.
        level = _WIRING_STACK.index(layer)
        related_layers = _WIRING_STACK[level - 1 : level + 2] if layer in METALS else (layer,)
        in_reach = foundry_area.sized(_WIRING_REACH_NM)
        own_nearby = sum((self._own(other) & in_reach for other in related_layers), kdb.Region())
        foundry = self._clipped(self._die.foundry_near(layer, own_nearby.sized(_WIRING_REACH_NM)))
        return own if foundry.is_empty() else own | foundry

    def _own(self, layer: Layer) -> kdb.Region:
        """The die's own shapes in the window, without any fill."""
        if layer in FILL_LAYERS:
            return kdb.Region()
        if layer not in self._own_shapes:
            shapes = region_of(self._die.own, layer, near=self._box)
            self._own_shapes[layer] = self._clipped(shapes).merged()
        return self._own_shapes[layer]

    def _own_on_tile(self, layer: Layer) -> kdb.Region:
        if self._tile is None:
            return self._own(layer)
        if layer not in self._own_shapes_on_tile:
            self._own_shapes_on_tile[layer] = self._own(layer) & kdb.Region(self._tile)
        return self._own_shapes_on_tile[layer]

    @cached_property
    def _area_near_devices(self) -> kdb.Region:
        """The area within a rule's reach of the die's own drawn shapes, other than wiring."""
        shapes = (
            self._own(layer)
            for layer in known_layers().values()
            if layer.datatype == 0 and layer.number != 0 and layer not in _WIRING_STACK
        )
        return sum(shapes, kdb.Region()).sized(_DEVICE_REACH_NM)

    def _clipped(self, region: kdb.Region) -> kdb.Region:
        return region if self._tile is None else region & kdb.Region(self._box)
