"""Layout versus schematic, with the electrical checks that a match does not cover."""

from collections.abc import Mapping

from ecg2gds.cells.netlist import Device
from ecg2gds.flows.formats.spice.device_cards import UNNAMED_SUBSTRATE
from ecg2gds.flows.formats.spice.schematic import Schematic
from ecg2gds.flows.verify.black_boxes import BlackBoxes
from ecg2gds.flows.verify.difference import Difference, LvsResult
from ecg2gds.flows.verify.electrical.checks import check_electrically
from ecg2gds.flows.verify.electrical.nets import Nets
from ecg2gds.flows.verify.explain import explain
from ecg2gds.flows.verify.flavours import flavour_notes
from ecg2gds.flows.verify.isomorphism import equal_parts, pair_nets
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.flows.verify.parts import Part, merged
from ecg2gds.flows.verify.pins import Pins, joined_by_name, match_pins, net_name, soft_opens, some
from ecg2gds.flows.verify.rails import Rails
from ecg2gds.flows.verify.substrate import loose_substrate_nets


def compare(
    layout: LayoutCircuit,
    schematic: Schematic,
    *,
    join_labels: bool = False,
    boxes: BlackBoxes | None = None,
    supplies: Mapping[str, float] | None = None,
) -> tuple[LvsResult, dict[int, str]]:
    """The result, and on a match the netlist's name for each net of the layout.

    Without `boxes` the layout was read flat, and a black box in the netlist is a gap in the check.
    """
    unchecked = [*layout.unchecked, *(schematic.unchecked if boxes else schematic.obstacles)]
    boxes = boxes or BlackBoxes()
    unchecked += boxes.unchecked
    rails = Rails(schematic, (text for text, _ in layout.pins), supplies or {})
    joined = joined_by_name(layout, schematic, every=join_labels)
    unwired = [
        name for name, sites in joined.items() if len({layout.islands[s.piece] for s in sites}) > 1
    ]
    layout = layout.joining(joined.values())
    pins = match_pins(layout, schematic)
    if unwired:
        pins.notes.append(f"only their labels join the parts of {some(unwired)}")
    notes = [*schematic.notes, *boxes.notes]
    has_all_boxes = all(box.cell.lower() in boxes.models for box in schematic.black_boxes)
    if not (schematic.is_whole and has_all_boxes):
        # With whole cells unknown, a list of differences would only hide that cause.
        return LvsResult((), (*unchecked,), (*notes,), 0), {}

    by_value = {d.model.name for d in schematic.netlist.devices if d.name in schematic.values}
    drawn = _drawn_parts(layout, pins, by_value)
    wanted = _wanted_parts(schematic, boxes, _substrate_names(layout, schematic, pins, rails))
    wanted = merged(wanted, {*schematic.port_nets.values(), *pins.fixed.values()}, by_value)
    if not drawn and not wanted:
        unchecked.append(
            "neither the layout nor the netlist has a device to compare. Check --top and the files"
        )
    differences = [*pins.differences, *boxes.differences]
    notes += pins.notes
    pairing = pair_nets(drawn, wanted, pins.fixed) if pins.consistent else None
    if pairing is None:
        found = explain(layout, schematic, drawn, wanted, pins)
        differences += found or [Difference("connection", "the two are wired differently")]
        # Nets that are shorted through a well would also look like one net that is open.
        if not any(difference.kind == "short" for difference in found):
            differences += soft_opens(layout, pins, pins.fixed)
        names = {}
    else:
        names = {int(ours): theirs for ours, theirs in pairing.items()}
        pairs = equal_parts(pairing, drawn, wanted)
        device_names = {d: pair.wanted.listed[0].name for pair in pairs for d in pair.drawn.drawn}
        faults, doubts = check_electrically(
            Nets(layout, schematic, pins, names, device_names, rails)
        )
        differences += (*soft_opens(layout, pins, pairing), *faults)
        notes += (*flavour_notes(layout, pairs), *doubts)
    return LvsResult((*dict.fromkeys(differences),), (*unchecked,), (*notes,), len(wanted)), names


def _drawn_parts(layout: LayoutCircuit, pins: Pins, by_value: set[str]) -> list[Part]:
    parts = (
        Part.of_drawn(device, (net_name(layout, site) for site in device.sites))
        for device in (*layout.devices, *layout.boxes)
    )
    return merged(parts, {net_name(layout, site) for _, _, site in pins.labelled}, by_value)


def _substrate_names(
    layout: LayoutCircuit, schematic: Schematic, pins: Pins, rails: Rails
) -> dict[str, str]:
    """Netlists give the substrate any name. Each becomes the ground that the taps are on."""
    loose = loose_substrate_nets(schematic, pins.fixed.values())
    tied_to = pins.fixed.get(str(layout.substrate_net))
    if not loose or tied_to is None:
        return dict.fromkeys(loose, UNNAMED_SUBSTRATE)
    said = f"{some(loose)} is taken to be the substrate, which is on {tied_to}"
    ports = [port for port, net in schematic.port_nets.items() if net == tied_to]
    if any(map(rails.is_ground, (tied_to, *ports))):
        pins.notes.append(said)
    else:
        message = f"{said} in the layout, and that is no ground. If it is, add --supply {tied_to}=0"
        pins.differences.append(Difference("short", message))
    return dict.fromkeys(loose, tied_to)


def _wanted_parts(
    schematic: Schematic, boxes: BlackBoxes, renamed: Mapping[str, str]
) -> list[Part]:
    devices = list(schematic.netlist.devices)
    for box in schematic.black_boxes:
        model = boxes.models[box.cell.lower()]
        nets = tuple(box.nets[pin] for pin in model.terminals)
        devices.append(Device(box.name, model, nets, 1, 1, box.count))
    return [
        Part.of_listed(d, (renamed.get(net, net) for net in d.nets), schematic.values.get(d.name))
        for d in devices
    ]
