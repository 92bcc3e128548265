"""Matching the layout's labels with the netlist's ports."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ecg2gds.flows.formats.spice.cards import name_key
from ecg2gds.flows.formats.spice.schematic import Schematic
from ecg2gds.flows.verify.difference import Difference
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit, Site
from ecg2gds.flows.verify.substrate import bulk_only_nets, substrate_only_nets
from ecg2gds.flows.verify.wording import position, short_list
from ecg2gds.pdk.libraries import library_of


class PortLabel(NamedTuple):
    """A label in the layout that names a port of the netlist."""

    port: str
    netlist_net: str
    site: Site


@dataclass
class Pins:
    """What the labels say about which layout net is which netlist net.

    `fixed` maps layout nets to netlist nets, one to one, wherever the labels allow it.
    """

    labels: list[PortLabel] = field(default_factory=list)
    fixed: dict[str, str] = field(default_factory=dict)
    is_consistent: bool = True  # False if two ports share a layout net, or one port is on two
    differences: list[Difference] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def net_name(circuit: LayoutCircuit, site: Site) -> str:
    """The name under which the layout net at a site is compared, which is its number as text."""
    return str(circuit.net_of(site))


def sites_by_label(circuit: LayoutCircuit) -> dict[str, list[Site]]:
    """The sites of the labels, by the key of their text. An unknown key gives an empty list."""
    sites = defaultdict(list)
    for text, site in circuit.pins:
        sites[name_key(text)].append(site)
    return sites


def joined_by_name(
    circuit: LayoutCircuit, schematic: Schematic, *, all_ports: bool
) -> dict[str, list[Site]]:
    """The sites of the repeated labels that count as joined above this cell, by their name.

    With `all_ports`, the labels of any port or global net count. Otherwise only those of a global
    net that does nothing but bias wells do.
    """
    if all_ports:
        names = schematic.global_nets.union(schematic.port_nets)
    else:
        names = schematic.global_nets & bulk_only_nets(schematic)
    sites = sites_by_label(circuit)
    return {name: sites[name_key(name)] for name in sorted(names) if len(sites[name_key(name)]) > 1}


def match_pins(circuit: LayoutCircuit, schematic: Schematic) -> Pins:
    """Find each port's labels, and report the ports and labels that have no counterpart."""
    sites = sites_by_label(circuit)
    # A global net is a port that the netlist need not list, and the layout need not label.
    port_nets = {net: net for net in sorted(schematic.global_nets) if name_key(net) in sites}
    port_nets |= schematic.port_nets
    pins = Pins()
    for port, netlist_net in port_nets.items():
        pins.labels += (PortLabel(port, netlist_net, site) for site in sites[name_key(port)])
    for label in pins.labels:
        layout_net = net_name(circuit, label.site)
        if layout_net not in pins.fixed and label.netlist_net not in pins.fixed.values():
            pins.fixed[layout_net] = label.netlist_net
        if pins.fixed.get(layout_net) != label.netlist_net:
            pins.is_consistent = False

    unlabelled_ports = [port for port in schematic.port_nets if not sites[name_key(port)]]
    _account_for_unlabelled(pins, unlabelled_ports, circuit, schematic)
    port_keys = {name_key(port) for port in port_nets}
    other_labels = dict.fromkeys(
        text for text, _ in circuit.pins if name_key(text) not in port_keys
    )
    if other_labels:
        names = short_list(list(other_labels))
        pins.notes.append(f"these labels are no ports of the netlist: {names}")
    return pins


def _account_for_unlabelled(
    pins: Pins, ports: Collection[str], circuit: LayoutCircuit, schematic: Schematic
) -> None:
    """Add to `pins` a difference or a note for each of these ports, which have no label on a net.

    A label that is on no net, and names none of them, gets a note too.
    """
    substrate = str(circuit.substrate_net)
    substrate_candidates = substrate_only_nets(schematic).difference(pins.fixed.values())
    loose_positions = {
        name_key(label.text): position(label.x_nm, label.y_nm) for label in circuit.loose_labels
    }
    missing = []
    for port in ports:
        net = schematic.port_nets[port]
        if name_key(port) in loose_positions:
            where = loose_positions.pop(name_key(port))
            message = f"the label {port} at {where} is not on metal of its own layer"
            pins.differences.append(Difference("pin", message))
        elif net in substrate_candidates and substrate not in pins.fixed:
            pins.fixed[substrate] = net
            pins.notes.append(f"port {port} has no label, and is taken to be the substrate")
        elif net in pins.fixed.values():
            pins.notes.append(f"port {port} has no label, but the netlist joins it to one that has")
        else:
            missing.append(port)
    if missing:
        pins.differences += _missing_label_differences(circuit, missing)
    for name, where in loose_positions.items():
        pins.notes.append(f"the label {name} at {where} is on no metal")


def _missing_label_differences(circuit: LayoutCircuit, ports: list[str]) -> Iterator[Difference]:
    """A difference for each port, which says so if one of the user's subcells has its label."""
    subcell_with = {
        name_key(text): cell
        for text, cell in circuit.layout.cells_by_inner_label().items()
        if not library_of(cell)
    }
    for port in ports:
        if name_key(port) in subcell_with:
            message = (
                f"port {port} has no label in the layout's top cell. "
                f"The one in {subcell_with[name_key(port)]} is only that cell's pin"
            )
        else:
            message = f"port {port} has no label in the layout"
        yield Difference("pin", message)
