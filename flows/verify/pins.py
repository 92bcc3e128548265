"""The layout's labels against the netlist's ports."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from ecg2gds.flows.formats.spice.cards import name_key
from ecg2gds.flows.formats.spice.schematic import Schematic
from ecg2gds.flows.verify.coverage import position
from ecg2gds.flows.verify.difference import Difference
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit, Site
from ecg2gds.flows.verify.locate import locate_open
from ecg2gds.flows.verify.soft_connections import SoftConnections
from ecg2gds.flows.verify.substrate import bulk_only_nets, substrate_only_nets
from ecg2gds.pdk.libraries import library_of


def net_name(layout: LayoutCircuit, site: Site) -> str:
    return str(layout.net_of(site))


def some(names: list[str], most: int = 8) -> str:
    listed = ", ".join(names[:most])
    return listed if len(names) <= most else f"{listed} and {len(names) - most} more"


@dataclass
class Pins:
    """`fixed` pairs layout nets with netlist nets, one to one, wherever the labels allow it."""

    labelled: list[tuple[str, str, Site]] = field(default_factory=list)  # port, its net, label
    fixed: dict[str, str] = field(default_factory=dict)
    consistent: bool = True  # no label is shorted to another, or on two nets
    differences: list[Difference] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def _sites_by_label(layout: LayoutCircuit) -> dict[str, list[Site]]:
    sites = defaultdict(list)
    for text, site in layout.pins:
        sites[name_key(text)].append(site)
    return sites


def joined_by_name(
    layout: LayoutCircuit, schematic: Schematic, *, every: bool
) -> dict[str, list[Site]]:
    """The repeated labels that count as joined above this cell.

    Unless `every` one does, that is a global net that only biases wells.
    """
    names = (
        {*schematic.global_nets, *schematic.port_nets}
        if every
        else schematic.global_nets & bulk_only_nets(schematic)
    )
    sites = _sites_by_label(layout)
    return {name: sites[name_key(name)] for name in sorted(names) if len(sites[name_key(name)]) > 1}


def match_pins(layout: LayoutCircuit, schematic: Schematic) -> Pins:
    pins, sites = Pins(), _sites_by_label(layout)
    # A global net is a port that the netlist need not list, and the layout need not label.
    named = {net: net for net in sorted(schematic.global_nets) if name_key(net) in sites}
    named |= schematic.port_nets
    pins.labelled = [
        (port, net, site) for port, net in named.items() for site in sites[name_key(port)]
    ]
    for _, theirs, site in pins.labelled:
        ours = net_name(layout, site)
        if ours not in pins.fixed and theirs not in pins.fixed.values():
            pins.fixed[ours] = theirs
        pins.consistent &= pins.fixed.get(ours) == theirs

    in_substrate, taken = substrate_only_nets(schematic), set(pins.fixed.values())
    loose = {
        name_key(label.text): position(label.x_nm, label.y_nm) for label in layout.loose_labels
    }
    unlabelled = []
    for port, net in schematic.port_nets.items():
        if sites[name_key(port)]:
            continue
        substrate = str(layout.substrate_net)
        if name_key(port) in loose:
            message = (
                f"the label {port} at {loose.pop(name_key(port))} is not on metal of its own layer"
            )
            pins.differences.append(Difference("pin", message))
        elif net in in_substrate and substrate not in pins.fixed and net not in taken:
            pins.fixed[substrate] = net
            pins.notes.append(f"port {port} has no label, and is taken to be the substrate")
        elif net not in pins.fixed.values():
            unlabelled.append(port)
        else:
            pins.notes.append(f"port {port} has no label, but the netlist joins it to one that has")
    pins.differences += _without_labels(layout, unlabelled)
    pins.notes += (f"the label {name} at {where} is on no metal" for name, where in loose.items())
    ports = {name_key(port) for port in named}
    if others := list(
        dict.fromkeys(text for text, _ in layout.pins if name_key(text) not in ports)
    ):
        pins.notes.append(f"these labels are no ports of the netlist: {some(others)}")
    return pins


def _without_labels(layout: LayoutCircuit, ports: list[str]) -> Iterator[Difference]:
    inner = layout.layout.inner_label_homes() if ports else {}
    homes = {name_key(text): cell for text, cell in inner.items() if not library_of(cell)}
    for port in ports:
        message = f"port {port} has no label in the layout"
        if name_key(port) in homes:
            message += f"'s top cell. The one in {homes[name_key(port)]} is only that cell's pin"
        yield Difference("pin", message)


def soft_opens(layout: LayoutCircuit, pins: Pins, names: Mapping[str, str]) -> Iterator[Difference]:
    """`names` gives the netlist's name for as many of the layout's nets as is known."""
    ports = {layout.net_of(site): port for port, _, site in reversed(pins.labelled)}
    # A label that is shorted to another port's is reported as a short.
    own = [site for _, net, site in pins.labelled if pins.fixed.get(net_name(layout, site)) == net]
    for found in SoftConnections(layout, own).opens:
        name = ports.get(found.net) or names.get(str(found.net), "a net")
        through = "the substrate" if found.net == layout.substrate_net else "a well"
        what = f"a {found.device.model.name}" if found.device else "its label"
        yield Difference(
            "open",
            f"{name} is open, and joined only through {through}: {what} "
            f"at {locate_open(layout.wiring, found.stray, found.home)}",
        )
