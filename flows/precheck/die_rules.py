"""The built-in rules on a whole die without its fill, which is too large to check flat.

The foundry's cells count as verified in themselves. Their shapes are read where they lie near the
die's own, and their pins' nets for the antenna rules.
"""

import re
from collections.abc import Callable, Sequence
from functools import cache

import klayout.db as kdb

from ecg2gds.flows.formats.regions import drawn_layers, region_of
from ecg2gds.flows.precheck.die_file import DieFile
from ecg2gds.flows.precheck.markers import FILL, tiles_of, violations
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

_WIRING = (
    CONTACT,
    *(layer for pair in zip(METALS, VIAS, strict=False) for layer in pair),
    METALS[-1],
)
_WIRING_RULE = re.compile(r"[MV][1-4T]\.")
_WIRING_REACH_NM, _DEVICE_REACH_NM = 1500, 25_000  # past the longest distance in any such rule
# Merged rails make KLayout's checks quadratic, so wiring is cut into tiles. Their margin has
# room for all 10 µm of a wide metal.
_TILE_NM, _MARGIN_NM = 200_000, 12_000


def rule_violations(die: DieFile) -> list[Violation]:
    """Of every rule but those on antennas, fill and slots."""
    drawn = drawn_layers(die.own) - {layer.gds for layer in FILL}

    def applies(rule: Rule) -> bool:
        """Tracing the nets takes long, so it waits for the well or mark that a rule is about."""
        layers = rule.layers - {COMP, DUALGATE} if uses_nets(rule) else rule.layers
        is_checked_apart = rule in (*antenna.RULES, *dummy.FILL_RULES, *slots.RULES)
        return not is_checked_apart and any(layer.gds in drawn for layer in layers)

    rules = [*filter(applies, RULES)]
    wiring = [rule for rule in rules if _WIRING_RULE.match(rule.name)]
    contacts = [rule for rule in rules if rule.name.startswith("CO.")]
    rest = [rule for rule in rules if rule not in (*wiring, *contacts)]
    extent = cache(die.foundry_extent)
    parts = [(rest, None), (contacts, None), *((wiring, t) for t in tiles_of(die.box, _TILE_NM))]
    die.foundry  # noqa: B018  (made once, before the workers start)
    batches = forked_map(lambda index: _check(die, extent, *parts[index]), len(parts))
    return [found for batch in batches for found in batch]


def _check(
    die: DieFile, extent: Callable[[Layer], kdb.Region], rules: Sequence[Rule], tile: kdb.Box | None
) -> list[Violation]:
    window = (tile or die.box).enlarged(_MARGIN_NM)

    def within(region: kdb.Region, box: kdb.Box) -> kdb.Region:
        return region & kdb.Region(box) if tile else region

    @cache
    def own(layer: Layer) -> kdb.Region:
        if layer in FILL:
            return kdb.Region()
        return within(region_of(die.own, layer, near=window), window).merged()

    @cache
    def devices() -> kdb.Region:
        drawn = (
            own(layer)
            for layer in known_layers().values()
            if layer.datatype == 0 and layer.number and layer not in _WIRING
        )
        return sum(drawn, kdb.Region()).sized(_DEVICE_REACH_NM)

    def read(layer: Layer) -> kdb.Region:
        if layer in FILL or (held := within(extent(layer), window)).is_empty():
            return own(layer)
        if layer not in _WIRING[1:]:
            return own(layer) | die.foundry_near(layer, devices() & held)
        index, held = _WIRING.index(layer), held.sized(_WIRING_REACH_NM)
        related = map(own, _WIRING[index - 1 : index + 2] if layer in METALS else [layer])
        halo = sum((region & held for region in related), kdb.Region()).sized(_WIRING_REACH_NM)
        near = within(die.foundry_near(layer, halo), window)
        return own(layer) if near.is_empty() else own(layer) | near

    geometry, counted = Geometry(read), cache(lambda layer: within(own(layer), tile or window))
    return [found for rule in rules for found in violations(die, rule, geometry, counted)]


def antenna_violations(die: DieFile) -> list[Violation]:
    inside = {name: pin_shapes(die.layout.cell(name)) for name in die.masters}
    seal_ring = region_of(die.own, GUARD_RING_MK)

    def read(layer: Layer) -> kdb.Region:
        if layer in FILL:
            return kdb.Region()
        # The seal ring has most of a die's own cuts, and no gate.
        found = region_of(die.own, layer, near=kdb.Region(die.box) - seal_ring)
        for master, place in die.placed:
            if shapes := inside[master.name].get(layer):
                found.insert(shapes.transformed(place))
        return found.merged()

    geometry = Geometry(read)
    return [found for rule in antenna.RULES for found in violations(die, rule, geometry)]
