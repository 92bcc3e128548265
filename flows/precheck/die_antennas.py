"""Checking the antenna rules on a whole die.

Of a library's cells, only the nets on their signal pins are read. Wiring that reaches no device and
no such pin is left out, since it has no oxide to damage. On a digital die that is the supply grid.
"""

from collections import defaultdict

import klayout.db as kdb

from ecg2gds.flows.formats.regions import region_of
from ecg2gds.flows.precheck.die_file import DieFile
from ecg2gds.flows.precheck.markers import FILL_LAYERS, WIRING_STACK, check_rule
from ecg2gds.flows.verify.pin_tracing import pin_shapes
from ecg2gds.flows.verify.violation import Violation
from ecg2gds.pdk.expressions import Geometry
from ecg2gds.pdk.layers import CONTACT, FUSETOP, GUARD_RING_MK, METALS, VIAS, Layer
from ecg2gds.pdk.rules import antenna
from ecg2gds.pdk.rules.reach import CUTS

type _ShapesByLayer = dict[Layer, kdb.Region]


def antenna_violations(die: DieFile) -> list[Violation]:
    """The violations of the antenna rules, counting the gates and diodes in the library's cells."""
    behind_pins = _shapes_behind_pins(die)
    # The seal ring is left out. It has most of a die's own cuts, and no gate.
    inside_ring = kdb.Region(die.box) - region_of(die.unique, GUARD_RING_MK)
    # Most gates on a supply lie in repeated cells, unseen, so its ratio would come out too high.
    from_pins_only = bool(die.repeated_indexes)
    wiring = _wiring_of_devices(die.unique, inside_ring, behind_pins, from_pins_only=from_pins_only)

    def read(layer: Layer) -> kdb.Region:
        if layer in FILL_LAYERS:
            return kdb.Region()
        own = wiring[layer] if layer in wiring else region_of(die.unique, layer, near=inside_ring)
        return (own + behind_pins[layer]).merged()

    geometry = Geometry(read)
    return [violation for rule in antenna.RULES for violation in check_rule(die, rule, geometry)]


def _shapes_behind_pins(die: DieFile) -> _ShapesByLayer:
    by_cell = {index: pin_shapes(die.layout.cell(index)) for index in die.library_indexes}
    with_pins = [
        index
        for index, shapes in by_cell.items()
        if not all(region.is_empty() for region in shapes.values())
    ]
    found: _ShapesByLayer = defaultdict(kdb.Region)
    for index, to_top in die.placements_of(with_pins):
        for layer, shapes in by_cell[index].items():
            found[layer].insert(shapes.transformed(to_top))
    return found


def _wiring_of_devices(
    own: kdb.Cell, area: kdb.Region, pins: _ShapesByLayer, *, from_pins_only: bool
) -> _ShapesByLayer:
    """The metal and cuts of `own` that are joined to a contact, a MIM or one of the `pins`."""
    contacts = region_of(own, CONTACT, near=area)
    plates = region_of(own, FUSETOP)
    unreached = {metal: region_of(own, metal, near=area).merged() for metal in METALS}
    found = {layer: kdb.Region() for layer in WIRING_STACK} | {CONTACT: contacts}
    # For each metal, what has been reached and may touch more of it.
    touching = {metal: pins[metal] + _cuts_beside(metal, pins) for metal in METALS}
    if not from_pins_only:
        touching = {metal: seeds + plates for metal, seeds in touching.items()}
        touching[METALS[0]] += contacts
    while not all(region.is_empty() for region in touching.values()):
        for level, metal in enumerate(METALS):
            seeds, touching[metal] = touching[metal], kdb.Region()
            if seeds.is_empty():
                continue
            reached, unreached[metal] = unreached[metal].split_interacting(seeds)
            found[metal] += reached
            wires = reached + (seeds & pins[metal])  # A via may land straight on a pin.
            for via, other_level in _vias_from(level):
                cuts = region_of(own, via, near=wires).interacting(wires).not_inside(found[via])
                found[via] += cuts
                touching[METALS[other_level]] += cuts
    return found


def _cuts_beside(metal: Layer, shapes: _ShapesByLayer) -> kdb.Region:
    """The cuts below and above a metal."""
    level = METALS.index(metal)
    return sum((shapes[cut] for cut in CUTS[level : level + 2]), kdb.Region())


def _vias_from(level: int) -> list[tuple[Layer, int]]:
    """The vias below and above a metal, each with the level of the metal that it leads to."""
    others = (other for other in (level - 1, level + 1) if 0 <= other < len(METALS))
    return [(VIAS[min(level, other)], other) for other in others]
