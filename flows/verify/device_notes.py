"""Notes on devices that match the netlist, but may still not be drawn as the designer meant."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

from ecg2gds.flows.verify.combined_devices import VALUE_TOLERANCE
from ecg2gds.flows.verify.device_wording import position_of
from ecg2gds.flows.verify.isomorphism import DevicePair
from ecg2gds.flows.verify.layout_circuit import DrawnDevice, LayoutCircuit, centres_of
from ecg2gds.flows.verify.wording import short_list
from ecg2gds.pdk.devices import Kind, is_deep_well_name, is_marked_name


def device_notes(circuit: LayoutCircuit, pairs: Sequence[DevicePair]) -> Iterator[str]:
    """One note for each kind of harmless difference, naming the first devices that have it."""
    indexes, _ = circuit.wiring.layers["dnwell"].meeting(centres_of(circuit.devices))
    in_deep_well = {circuit.devices[index] for index in indexes}
    marked = circuit.variants()
    devices_by_remark: dict[str, list[str]] = defaultdict(list)
    for pair in pairs:
        for remark in _remarks(circuit, pair, in_deep_well, marked):
            name = pair.netlist.from_netlist[0].name
            devices_by_remark[remark].append(f"{name} at {position_of(pair.layout)}")
    for remark, devices in devices_by_remark.items():
        yield f"{short_list(devices, most=3)}: {remark}"


def _remarks(
    circuit: LayoutCircuit,
    pair: DevicePair,
    in_deep_well: set[DrawnDevice],
    marked: Collection[DrawnDevice],
) -> Iterator[str]:
    """The ways in which a matching device is drawn otherwise than the netlist says."""
    drawn = pair.layout.from_layout
    listed = pair.netlist.from_netlist
    if pair.layout.model.kind is Kind.CAPACITOR:
        if _has_plates_swapped(circuit, pair):
            yield "their top and bottom plates are drawn the other way round"
        if not pair.netlist.is_by_value and not math.isclose(
            pair.layout.modelled_value, pair.netlist.modelled_value, rel_tol=VALUE_TOLERANCE
        ):
            yield "their area is as listed, but their edges make another value"
    gives_fingers = any(device.fingers > 1 for device in listed)
    if gives_fingers and pair.netlist.netlist_fingers != len(drawn):
        yield "they are drawn with another number of fingers than nf says"
    # The reverse gets no note. Few netlists name the deep well, since the models do not.
    names_deep_well = any(is_deep_well_name(device.variant) for device in listed)
    if names_deep_well and not in_deep_well.issuperset(drawn):
        yield "the netlist puts them in a deep well, and the layout does not"
    marked_in_netlist = {is_marked_name(device.variant) for device in listed}
    marked_in_layout = {device in marked for device in drawn}
    if marked_in_netlist != marked_in_layout:
        yield "they are marked for another voltage than their models are for"


def _has_plates_swapped(circuit: LayoutCircuit, pair: DevicePair) -> bool:
    """Whether the share of a capacitor's area that has its top plate on the first net differs."""
    top = 0  # the index of the top plate's terminal
    layout_um2 = sum(
        device.w_um * device.l_um
        for device in pair.layout.from_layout
        if str(circuit.net_of(device.sites[top])) == pair.layout.nets[top]
    )
    netlist_um2 = sum(
        device.w_um * device.l_um * device.count
        for device in pair.netlist.from_netlist
        if device.nets[top] == pair.netlist_nets[top]
    )
    layout_share = layout_um2 / pair.layout.parallel_size
    netlist_share = netlist_um2 / pair.netlist.parallel_size
    return abs(layout_share - netlist_share) > 1e-3
