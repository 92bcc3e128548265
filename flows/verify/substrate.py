"""The names that netlists give the substrate, and what it may be taken for."""

from collections.abc import Iterable

from ecg2gds.flows.formats.spice.schematic import Schematic
from ecg2gds.flows.formats.supply_names import is_ground_name, is_substrate_name, is_supply_name
from ecg2gds.pdk.devices import Kind


def bulk_only_nets(schematic: Schematic, *, wells: bool = True) -> set[str]:
    """Nets that reach nothing but terminals which lie in the substrate, or in `wells`."""
    bulk, other = set[str](), set[str]()
    for device in schematic.netlist.devices:
        index = device.model.substrate_terminal
        if wells and device.model.kind is Kind.MOSFET:
            index = device.model.terminals.index("b")
        for terminal, net in enumerate(device.nets):
            (bulk if terminal == index else other).add(net)
    for box in schematic.black_boxes:
        for pin, net in box.nets.items():
            (bulk if is_substrate_name(pin) else other).add(net)
    return bulk - other


def substrate_only_nets(schematic: Schematic) -> set[str]:
    """The nets that could be the substrate and nothing else. A supply never is."""
    nets = bulk_only_nets(schematic, wells=False)
    return {net for net in nets if not is_supply_name(net.rpartition("/")[2])}


def loose_substrate_nets(schematic: Schematic, pinned: Iterable[str]) -> list[str]:
    """Nets without a pin that stand for the substrate: global ones, and those named so."""
    return sorted(
        net
        for net in substrate_only_nets(schematic).difference(pinned)
        if net in schematic.global_nets or is_ground_name(net.rpartition("/")[2])
    )
