"""Layout versus schematic, with the electrical checks that a match does not cover."""

from collections.abc import Mapping, Sequence

from ecg2gds.cells.netlist import Device
from ecg2gds.flows.formats.spice.device_cards import UNNAMED_SUBSTRATE
from ecg2gds.flows.formats.spice.schematic import Schematic
from ecg2gds.flows.verify.black_boxes import BlackBoxes
from ecg2gds.flows.verify.combined_devices import CombinedDevice, combine_devices
from ecg2gds.flows.verify.device_notes import device_notes
from ecg2gds.flows.verify.difference import Difference, LvsResult
from ecg2gds.flows.verify.electrical.checks import check_electrically
from ecg2gds.flows.verify.electrical.nets import Nets
from ecg2gds.flows.verify.explain import explain
from ecg2gds.flows.verify.isomorphism import equal_devices, proved_net_map
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.flows.verify.net_differences import soft_opens
from ecg2gds.flows.verify.pins import Pins, joined_by_name, match_pins, net_name
from ecg2gds.flows.verify.rails import Rails
from ecg2gds.flows.verify.substrate import loose_substrate_nets
from ecg2gds.flows.verify.wording import short_list


def compare(
    circuit: LayoutCircuit,
    schematic: Schematic,
    *,
    join_labels: bool = False,
    boxes: BlackBoxes | None = None,
    supplies: Mapping[str, float] | None = None,
) -> tuple[LvsResult, dict[int, str]]:
    """Compare a layout's circuit with a netlist.

    Returns the result and, if the circuits match, the netlist's name for each net of the layout.
    Without `boxes` the layout was read flat, so a black box in the netlist cannot be checked.
    `join_labels` and `supplies` are as in `run_lvs`.
    """
    if boxes is None:
        boxes = BlackBoxes()
        unchecked = [*circuit.unchecked, *schematic.obstacles]
    else:
        unchecked = [*circuit.unchecked, *schematic.unchecked, *boxes.unchecked]
    notes = [*schematic.notes, *boxes.notes]
    rails = Rails(schematic, (text for text, _ in circuit.pins), supplies or {})
    circuit, pins = _join_and_match_pins(circuit, schematic, join_labels=join_labels)
    has_all_boxes = all(box.cell.lower() in boxes.models for box in schematic.black_boxes)
    if not (schematic.is_whole and has_all_boxes):
        # With whole cells unknown, a list of differences would only hide that cause.
        return LvsResult((), tuple(unchecked), tuple(notes), devices_compared=0), {}

    models_by_value = {
        device.model.name for device in schematic.netlist.devices if device.name in schematic.values
    }
    layout_devices = _layout_devices(circuit, pins, models_by_value)
    substrate_aliases = _resolve_substrate_aliases(circuit, schematic, pins, rails)
    netlist_devices = _netlist_devices(schematic, boxes, pins, substrate_aliases, models_by_value)
    if not layout_devices and not netlist_devices:
        unchecked.append(
            "neither the layout nor the netlist has a device to compare. Check --top and the files"
        )
    differences = [*pins.differences, *boxes.differences]
    notes += pins.notes

    net_map = None
    if pins.is_consistent:
        net_map = proved_net_map(layout_devices, netlist_devices, pins.fixed)
    if net_map is None:
        net_names = {}
        differences += _mismatch(circuit, schematic, layout_devices, netlist_devices, pins)
    else:
        net_names = {int(net): name for net, name in net_map.items()}
        pairs = equal_devices(net_map, layout_devices, netlist_devices)
        nets = Nets(circuit, schematic, pins, net_names, pairs, rails)
        electrical_faults, electrical_notes = check_electrically(nets)
        differences += (*soft_opens(circuit, pins, net_map), *electrical_faults)
        notes += (*device_notes(circuit, pairs), *electrical_notes)
    distinct_differences = tuple(dict.fromkeys(differences))
    result = LvsResult(distinct_differences, tuple(unchecked), tuple(notes), len(netlist_devices))
    return result, net_names


def _join_and_match_pins(
    circuit: LayoutCircuit, schematic: Schematic, *, join_labels: bool
) -> tuple[LayoutCircuit, Pins]:
    """Join the nets that count as joined by their labels, and match the labels with the ports."""
    joined = joined_by_name(circuit, schematic, all_ports=join_labels)
    unwired = [
        name
        for name, sites in joined.items()
        if len({circuit.islands[site.piece] for site in sites}) > 1
    ]
    circuit = circuit.joining(joined.values())
    pins = match_pins(circuit, schematic)
    if unwired:
        pins.notes.append(f"only their labels join the parts of {short_list(unwired)}")
    return circuit, pins


def _layout_devices(
    circuit: LayoutCircuit, pins: Pins, models_by_value: set[str]
) -> list[CombinedDevice]:
    """The layout's devices and black boxes, combined in parallel and in series."""
    devices = (
        CombinedDevice.of_layout(device, (net_name(circuit, site) for site in device.sites))
        for device in (*circuit.devices, *circuit.black_boxes)
    )
    pin_nets = {net_name(circuit, label.site) for label in pins.labels}
    return combine_devices(devices, pin_nets, models_by_value)


def _netlist_devices(
    schematic: Schematic,
    boxes: BlackBoxes,
    pins: Pins,
    aliases: Mapping[str, str],
    models_by_value: set[str],
) -> list[CombinedDevice]:
    """The netlist's devices and black boxes, combined, with the nets in `aliases` renamed."""
    devices = list(schematic.netlist.devices)
    for box in schematic.black_boxes:
        model = boxes.models[box.cell.lower()]
        nets = tuple(box.nets[pin] for pin in model.terminals)
        devices.append(Device(box.name, model, nets, w_um=1, l_um=1, count=box.count))
    uncombined = []
    for device in devices:
        nets = tuple(aliases.get(net, net) for net in device.nets)
        value = schematic.values.get(device.name)
        uncombined.append(CombinedDevice.of_netlist(device, nets, value))
    pin_nets = {*schematic.port_nets.values(), *pins.fixed.values()}
    return combine_devices(uncombined, pin_nets, models_by_value)


def _resolve_substrate_aliases(
    circuit: LayoutCircuit, schematic: Schematic, pins: Pins, rails: Rails
) -> dict[str, str]:
    """Map each of the netlist's own names for the substrate to the net that the taps are on.

    This assumption is added to `pins` as a note, or as a short if that net is not a ground.
    """
    aliases = loose_substrate_nets(schematic, pins.fixed.values())
    tap_net = pins.fixed.get(str(circuit.substrate_net))
    if not aliases or tap_net is None:
        return dict.fromkeys(aliases, UNNAMED_SUBSTRATE)
    assumption = f"{short_list(aliases)} is taken to be the substrate, which is on {tap_net}"
    ports = [port for port, net in schematic.port_nets.items() if net == tap_net]
    if any(rails.is_ground(name) for name in (tap_net, *ports)):
        pins.notes.append(assumption)
    else:
        message = (
            f"{assumption} in the layout, and that is no ground. If it is, add --supply {tap_net}=0"
        )
        pins.differences.append(Difference("short", message))
    return dict.fromkeys(aliases, tap_net)


def _mismatch(
    circuit: LayoutCircuit,
    schematic: Schematic,
    layout_devices: Sequence[CombinedDevice],
    netlist_devices: Sequence[CombinedDevice],
    pins: Pins,
) -> list[Difference]:
    """The differences of two circuits that do not match. There is always at least one."""
    differences = explain(circuit, schematic, layout_devices, netlist_devices, pins)
    if not differences:
        differences = [Difference("connection", "the two are wired differently")]
    # Nets that are shorted through a well would also look like one net that is open.
    if not any(difference.kind == "short" for difference in differences):
        differences += soft_opens(circuit, pins, pins.fixed)
    return differences
