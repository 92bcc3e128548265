"""A mismatch in a designer's words. All that the two circuits have in common is left unsaid."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from ecg2gds.cells.netlist import Device
from ecg2gds.flows.formats.spice.schematic import Instance, Schematic
from ecg2gds.flows.verify.cell_places import CellPlaces
from ecg2gds.flows.verify.difference import Difference
from ecg2gds.flows.verify.isomorphism import Pairing, equal_parts, pair_nets
from ecg2gds.flows.verify.layout_circuit import DrawnDevice, LayoutCircuit
from ecg2gds.flows.verify.likeliest_nets import likeliest_nets
from ecg2gds.flows.verify.misplaced_labels import without_misplaced_labels
from ecg2gds.flows.verify.nearest import nearest_pairing
from ecg2gds.flows.verify.net_differences import net_differences
from ecg2gds.flows.verify.part_words import name_of, place_of, size_differences, size_of
from ecg2gds.flows.verify.parts import Part, dimensions, merged
from ecg2gds.flows.verify.pins import Pins
from ecg2gds.flows.verify.wrong_cells import wrong_cells
from ecg2gds.pdk.devices import RESISTORS
from ecg2gds.pdk.layers import DBU_UM


def explain(
    layout: LayoutCircuit,
    schematic: Schematic,
    drawn: Sequence[Part],
    wanted: Sequence[Part],
    pins: Pins,
) -> list[Difference]:
    places = CellPlaces(layout, schematic, wanted)

    def match(fixed: Mapping[str, str]) -> dict[str, str]:
        return likeliest_nets(drawn, wanted, fixed, places.cell_of)

    nets, pins, found = without_misplaced_labels(layout, drawn, wanted, pins, match)
    return found + _circuit_differences(layout, drawn, wanted, nets, pins, places)


def _circuit_differences(
    layout: LayoutCircuit,
    drawn: Sequence[Part],
    wanted: Sequence[Part],
    nets: Mapping[str, str],
    pins: Pins,
    places: CellPlaces,
) -> list[Difference]:
    equal = equal_parts(nets, drawn, wanted)
    near = nearest_pairing(drawn, wanted, nets, equal)
    paired = {part for pairing in (*equal, *near) for part in (pairing.drawn, pairing.wanted)}
    extra = [part for part in drawn if part not in paired]
    missing = [part for part in wanted if part not in paired]
    if pins.consistent and _only_splits_resistors(drawn, wanted, [*extra, *missing], pins):
        extra, missing = _other_than_resistors(extra), _other_than_resistors(missing)
        return [*_missing(missing, places), *_extra(extra, places)]

    differing = [*extra, *missing, *(part for p in near for part in (p.drawn, p.wanted))]
    cells = wrong_cells([*equal, *near], differing, nets, places)
    found, told = cells.differences, cells.replaced | cells.unrelated
    equal = [p for p in equal if told.isdisjoint((p.drawn, p.wanted))]
    near = [p for p in near if told.isdisjoint((p.drawn, p.wanted))]
    extra = [part for part in extra if part not in told]
    extra += (part for part in drawn if part in cells.unrelated)
    missing = [part for part in missing if part not in told]
    missing += (part for part in wanted if part in cells.unrelated)
    wiring, drawn_on = net_differences(layout, [*equal, *near], pins)
    # A device that a short has bridged whole does nothing, and was not looked for.
    missing = [part for part in missing if not _is_bridged(part, drawn_on)]
    uses = Counter(part for pairing in near for part in (pairing.drawn, pairing.wanted))
    for pairing in near:
        ours, theirs = pairing.drawn, pairing.wanted
        if ours.model is not theirs.model:
            subject = f"{name_of(theirs)} at {place_of(ours)}"
            message = f"{subject} is a {ours.model.name} in the layout, a {theirs.model.name}"
            found.append(Difference("model", f"{message} in the netlist"))
        elif uses[ours] > 1 or uses[theirs] > 1:
            continue  # a cut has split its fingers, or a short has merged it with another
        elif lacking := _lacking_copies(pairing, missing, places):
            missing += (Part.of_listed(device, theirs.nets) for device in lacking)
        elif surplus := _surplus_cells(pairing, places):
            extra += (Part.of_drawn(device, ours.nets) for device in surplus)
        else:
            found += size_differences(ours, theirs)
    return [*wiring, *found, *_missing(missing, places), *_extra(extra, places)]


def _is_bridged(part: Part, drawn_on: dict[str, str]) -> bool:
    """Whether the layout has all its terminals on one net, which the netlist does not."""
    our_nets = {drawn_on.get(net) for net in part.nets}
    return len(our_nets) == 1 and None not in our_nets and len(set(part.nets)) > 1


def _other_than_resistors(parts: Sequence[Part]) -> list[Part]:
    return [part for part in parts if part.model.kind not in RESISTORS]


def _only_splits_resistors(
    drawn: Sequence[Part], wanted: Sequence[Part], unpaired: Sequence[Part], pins: Pins
) -> bool:
    """Without the device that taps a resistor chain, two segments count as one resistor."""
    others = set(_other_than_resistors(unpaired))
    if not others or not any(part.in_series > 1 for part in (*drawn, *wanted)):
        return False
    ours = merged((part for part in drawn if part not in others), pins.fixed.keys())
    theirs = merged((part for part in wanted if part not in others), pins.fixed.values())
    return pair_nets(ours, theirs, pins.fixed) is not None


def _lacking_copies(pairing: Pairing, missing: Sequence[Part], places: CellPlaces) -> list[Device]:
    """Of devices that are listed in parallel, those without which the sizes would agree."""
    ours, theirs = pairing.drawn, pairing.wanted
    if len(theirs.listed) < 2 or theirs.in_series > 1 or not ours.has_length_of(theirs):
        return []

    def innermost_instance(device: Device) -> Instance | None:
        around = places.instances_around(device)
        return around[-1] if around else None

    # The devices of one cell go together, so those of a cell that lacks another are tried first.
    incomplete = {innermost_instance(d) for part in missing for d in part.listed} - {None}
    in_turn = sorted(theirs.listed, key=lambda d: (innermost_instance(d) in incomplete, d.name))
    lacking, rest = [], theirs.extent - ours.extent
    for device in reversed(in_turn):
        extent = dimensions(device)[0] * device.count
        if extent <= rest + DBU_UM:
            lacking.append(device)
            rest -= extent
    return lacking if abs(rest) <= DBU_UM else []


def _surplus_cells(pairing: Pairing, places: CellPlaces) -> list[DrawnDevice]:
    """Of library cells that are drawn in parallel, the devices of those that are too many."""
    ours, theirs = pairing.drawn, pairing.wanted
    cells = {places.placed_in.get(device) for device in ours.drawn} - {None}
    if len(cells) < 2 or ours.in_series > 1 or not ours.has_length_of(theirs):
        return []
    surplus, rest = list[DrawnDevice](), ours.extent - theirs.extent
    for placed in sorted(filter(None, cells), key=lambda placed: placed.where):
        devices = [device for device in placed.devices if device in ours.drawn]
        extent = sum(dimensions(device)[0] for device in devices)
        if extent <= rest + DBU_UM:
            surplus += devices
            rest -= extent
    return surplus if abs(rest) <= DBU_UM else []


def _missing(parts: Sequence[Part], places: CellPlaces) -> Iterator[Difference]:
    cells, covered = places.missing_cells([device for part in parts for device in part.listed])
    yield from cells
    for part in parts:
        if rest := [device for device in part.listed if device.name not in covered]:
            what = f"{name_of(replace(part, listed=(*rest,)))} ({size_of(part)}"
            yield Difference("missing", f"{what}, on {' '.join(part.nets)}) is not in the layout")


def _extra(parts: Sequence[Part], places: CellPlaces) -> Iterator[Difference]:
    cells, covered = places.extra_cells([device for part in parts for device in part.drawn])
    yield from cells
    for part in parts:
        if not covered.issuperset(part.drawn):
            message = f"the {size_of(part)} at {place_of(part)} is not in the netlist"
            yield Difference("extra", message)
