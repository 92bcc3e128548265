"""Finding the nets of a netlist that stand for the substrate, whatever they are called."""

from collections.abc import Iterable

from ecg2gds.flows.formats.spice.schematic import Schematic
from ecg2gds.flows.formats.supply_names import is_ground_name, is_substrate_name, is_supply_name
from ecg2gds.pdk.devices import Kind


def bulk_only_nets(schematic: Schematic, *, wells: bool = True) -> set[str]:
    """The nets that have only substrate terminals on them, or with `wells` also PMOS bulks."""
    bulk_nets: set[str] = set()
    other_nets: set[str] = set()
    for device in schematic.netlist.devices:
        bulk_terminal = device.model.substrate_terminal
        if wells and device.model.kind is Kind.MOSFET:
            bulk_terminal = device.model.terminals.index("b")
        for terminal, net in enumerate(device.nets):
            if terminal == bulk_terminal:
                bulk_nets.add(net)
            else:
                other_nets.add(net)
    for box in schematic.black_boxes:
        for pin, net in box.nets.items():
            if is_substrate_name(pin):
                bulk_nets.add(net)
            else:
                other_nets.add(net)
    return bulk_nets - other_nets


def substrate_only_nets(schematic: Schematic) -> set[str]:
    """The nets that have only substrate terminals on them, and are not named like a supply."""
    nets = bulk_only_nets(schematic, wells=False)
    return {net for net in nets if not is_supply_name(_local_name(net))}


def loose_substrate_nets(schematic: Schematic, pinned: Iterable[str]) -> list[str]:
    """The nets that stand for the substrate without being one of the `pinned` nets.

    Such a net has only substrate terminals on it, and is global or named like a ground.
    """
    return sorted(
        net
        for net in substrate_only_nets(schematic).difference(pinned)
        if net in schematic.global_nets or is_ground_name(_local_name(net))
    )


def _local_name(net: str) -> str:
    """A net's name without the path of the instance that it is in."""
    return net.rpartition("/")[2]
