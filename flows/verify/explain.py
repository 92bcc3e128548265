"""Explaining a mismatch in a designer's words.

The nets and devices of the two circuits are matched as well as they can be. Everything that then
agrees is set aside, and the rest is reported as wrong wiring, sizes, models or cells.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from ecg2gds.cells.netlist import Device
from ecg2gds.flows.formats.spice.schematic import Instance, Schematic
from ecg2gds.flows.verify.best_net_match import best_net_map
from ecg2gds.flows.verify.cell_membership import CellMembership
from ecg2gds.flows.verify.combined_devices import CombinedDevice, combine_devices, dimensions
from ecg2gds.flows.verify.device_matching import similar_devices
from ecg2gds.flows.verify.device_wording import name_of, position_of, size_differences, size_of
from ecg2gds.flows.verify.difference import Difference
from ecg2gds.flows.verify.isomorphism import DevicePair, devices_in, equal_devices, proved_net_map
from ecg2gds.flows.verify.layout_circuit import DrawnDevice, LayoutCircuit
from ecg2gds.flows.verify.misplaced_labels import match_despite_labels
from ecg2gds.flows.verify.net_differences import net_differences
from ecg2gds.flows.verify.pins import Pins
from ecg2gds.flows.verify.wrong_cells import wrong_cells
from ecg2gds.pdk.devices import RESISTORS
from ecg2gds.pdk.layers import DBU_UM


def explain(
    circuit: LayoutCircuit,
    schematic: Schematic,
    layout_devices: Sequence[CombinedDevice],
    netlist_devices: Sequence[CombinedDevice],
    pins: Pins,
) -> list[Difference]:
    """The differences between two circuits that are known not to match."""
    cells = CellMembership(circuit, schematic, netlist_devices)

    def match(fixed: Mapping[str, str]) -> dict[str, str]:
        return best_net_map(layout_devices, netlist_devices, fixed, cells.key_of)

    net_map, pins, label_differences = match_despite_labels(
        circuit, layout_devices, netlist_devices, pins, match
    )
    return label_differences + _circuit_differences(
        circuit, layout_devices, netlist_devices, net_map, pins, cells
    )


def _circuit_differences(
    circuit: LayoutCircuit,
    layout_devices: Sequence[CombinedDevice],
    netlist_devices: Sequence[CombinedDevice],
    net_map: Mapping[str, str],
    pins: Pins,
    cells: CellMembership,
) -> list[Difference]:
    """The differences in wiring, cells and devices that remain under a net map."""
    equal = equal_devices(net_map, layout_devices, netlist_devices)
    similar = similar_devices(layout_devices, netlist_devices, net_map, equal)
    paired = set(devices_in(equal + similar))
    extra = [device for device in layout_devices if device not in paired]
    missing = [device for device in netlist_devices if device not in paired]
    if pins.is_consistent and _match_without(
        _non_resistors(extra + missing), layout_devices, netlist_devices, pins
    ):
        return [
            *_missing_differences(_non_resistors(missing), cells),
            *_extra_differences(_non_resistors(extra), cells),
        ]

    # The devices of a wrong cell are reported with their cell, and not one by one.
    wrong = wrong_cells(equal + similar, extra + missing + devices_in(similar), net_map, cells)
    in_wrong_cells = wrong.replaced | wrong.unrelated
    equal = [pair for pair in equal if in_wrong_cells.isdisjoint((pair.layout, pair.netlist))]
    similar = [pair for pair in similar if in_wrong_cells.isdisjoint((pair.layout, pair.netlist))]
    extra = [device for device in extra if device not in in_wrong_cells]
    extra += (device for device in layout_devices if device in wrong.unrelated)
    missing = [device for device in missing if device not in in_wrong_cells]
    missing += (device for device in netlist_devices if device in wrong.unrelated)

    wiring_differences, layout_net_of = net_differences(circuit, equal + similar, pins)
    # A device that is shorted out is in the layout, but was dropped because it does nothing.
    missing = [device for device in missing if not _is_shorted_out(device, layout_net_of)]
    device_differences, missing, extra = _compare_similar(similar, missing, extra, cells)
    return [
        *wiring_differences,
        *wrong.differences,
        *device_differences,
        *_missing_differences(missing, cells),
        *_extra_differences(extra, cells),
    ]


def _compare_similar(
    similar: Sequence[DevicePair],
    missing: Sequence[CombinedDevice],
    extra: Sequence[CombinedDevice],
    cells: CellMembership,
) -> tuple[list[Difference], list[CombinedDevice], list[CombinedDevice]]:
    """The differences of model and size within pairs, and the new missing and extra devices.

    A size that is off by whole parallel copies is not reported as a size. Those copies are added
    to the missing or the extra devices.
    """
    differences: list[Difference] = []
    all_missing, all_extra = list(missing), list(extra)
    pair_counts = Counter(devices_in(similar))
    for pair in similar:
        if pair.layout.model is not pair.netlist.model:
            message = (
                f"{name_of(pair.netlist)} at {position_of(pair.layout)} is a "
                f"{pair.layout.model.name} in the layout, "
                f"a {pair.netlist.model.name} in the netlist"
            )
            differences.append(Difference("model", message))
        elif pair_counts[pair.layout] > 1 or pair_counts[pair.netlist] > 1:
            continue  # an open has split its fingers, or a short has merged it with another
        elif lacking := _missing_copies(pair, all_missing, cells):
            all_missing += (CombinedDevice.of_netlist(copy, pair.netlist.nets) for copy in lacking)
        elif surplus := _extra_copies(pair, cells):
            all_extra += (CombinedDevice.of_layout(copy, pair.layout.nets) for copy in surplus)
        else:
            differences += size_differences(pair.layout, pair.netlist)
    return differences, all_missing, all_extra


def _is_shorted_out(device: CombinedDevice, layout_net_of: Mapping[str, str]) -> bool:
    """Whether the different nets of a netlist device are all one net in the layout."""
    layout_nets = {layout_net_of.get(net) for net in device.nets}
    return len(layout_nets) == 1 and None not in layout_nets and len(set(device.nets)) > 1


def _non_resistors(devices: Sequence[CombinedDevice]) -> list[CombinedDevice]:
    return [device for device in devices if device.model.kind not in RESISTORS]


def _match_without(
    unpaired: Sequence[CombinedDevice],
    layout_devices: Sequence[CombinedDevice],
    netlist_devices: Sequence[CombinedDevice],
    pins: Pins,
) -> bool:
    """Whether circuits with resistor chains match once the `unpaired` devices are taken out.

    If only one side has a device that taps a chain, the segments combine differently on the two
    sides. The resistors then look wrong although they are right.
    """
    has_chains = any(device.series_count > 1 for device in (*layout_devices, *netlist_devices))
    if not unpaired or not has_chains:
        return False
    left_out = set(unpaired)
    layout_rest = [device for device in layout_devices if device not in left_out]
    netlist_rest = [device for device in netlist_devices if device not in left_out]
    net_map = proved_net_map(
        combine_devices(layout_rest, pins.fixed.keys()),
        combine_devices(netlist_rest, pins.fixed.values()),
        pins.fixed,
    )
    return net_map is not None


def _missing_copies(
    pair: DevicePair, missing: Sequence[CombinedDevice], cells: CellMembership
) -> list[Device]:
    """The netlist's parallel devices without which a pair's sizes would agree, if any."""
    copies = pair.netlist.from_netlist
    if len(copies) < 2 or pair.netlist.series_count > 1:
        return []
    if not pair.layout.has_length_of(pair.netlist):
        return []

    def innermost_instance(device: Device) -> Instance | None:
        around = cells.instances_around(device)
        return around[-1] if around else None

    # The devices of one cell go together, so those of a cell that lacks another are tried first.
    incomplete = {
        innermost_instance(member) for device in missing for member in device.from_netlist
    } - {None}
    likeliest_last = sorted(
        copies, key=lambda copy: (innermost_instance(copy) in incomplete, copy.name)
    )
    lacking = []
    shortfall = pair.netlist.parallel_size - pair.layout.parallel_size
    for copy in reversed(likeliest_last):
        size = _parallel_size(copy) * copy.count
        if size <= shortfall + DBU_UM:
            lacking.append(copy)
            shortfall -= size
    return lacking if abs(shortfall) <= DBU_UM else []


def _extra_copies(pair: DevicePair, cells: CellMembership) -> list[DrawnDevice]:
    """The devices of any parallel library cells without which a pair's sizes would agree."""
    copies = pair.layout.from_layout
    placed_cells = {cells.placed_cell_of[copy] for copy in copies if copy in cells.placed_cell_of}
    if len(placed_cells) < 2 or pair.layout.series_count > 1:
        return []
    if not pair.layout.has_length_of(pair.netlist):
        return []
    surplus: list[DrawnDevice] = []
    excess = pair.layout.parallel_size - pair.netlist.parallel_size
    for placed in sorted(placed_cells, key=lambda placed: placed.position):
        in_cell = [device for device in placed.devices if device in copies]
        size = sum(map(_parallel_size, in_cell))
        if size <= excess + DBU_UM:
            surplus += in_cell
            excess -= size
    return surplus if abs(excess) <= DBU_UM else []


def _parallel_size(device: Device | DrawnDevice) -> float:
    size, _ = dimensions(device)
    return size


def _missing_differences(
    missing: Sequence[CombinedDevice], cells: CellMembership
) -> Iterator[Difference]:
    """Report devices that only the netlist has, as whole cells where they make up such."""
    members = [member for device in missing for member in device.from_netlist]
    cell_differences, reported_names = cells.missing_cells(members)
    yield from cell_differences
    for device in missing:
        rest = tuple(member for member in device.from_netlist if member.name not in reported_names)
        if rest:
            name = name_of(replace(device, from_netlist=rest))
            nets = " ".join(device.nets)
            message = f"{name} ({size_of(device)}, on {nets}) is not in the layout"
            yield Difference("missing", message)


def _extra_differences(
    extra: Sequence[CombinedDevice], cells: CellMembership
) -> Iterator[Difference]:
    """Report devices that only the layout has, as whole cells where they make up such."""
    members = [member for device in extra for member in device.from_layout]
    cell_differences, reported = cells.extra_cells(members)
    yield from cell_differences
    for device in extra:
        if not reported.issuperset(device.from_layout):
            message = f"the {size_of(device)} at {position_of(device)} is not in the netlist"
            yield Difference("extra", message)
