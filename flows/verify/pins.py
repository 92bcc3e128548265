"""The layout's labels against the netlist's ports."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from ecg2gds.flows.spice.reader import Schematic
from ecg2gds.flows.verify.coverage import position
from ecg2gds.flows.verify.difference import Difference
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit, Site
from ecg2gds.flows.verify.locate import locate_open
from ecg2gds.pdk.connectivity import SUBSTRATE, WELLS
from ecg2gds.pdk.devices import Kind

_BUS_BRACKETS = str.maketrans("<>", "[]")


def net_name(layout: LayoutCircuit, site: Site) -> str:
    return str(layout.net_of(site))


def label_key(name: str) -> str:
    return name.lower().translate(_BUS_BRACKETS)


def some(names: list[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)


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
        sites[label_key(text)].append(site)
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
        else schematic.global_nets & _bulk_nets(schematic)
    )
    sites = _sites_by_label(layout)
    return {
        name: sites[label_key(name)] for name in sorted(names) if len(sites[label_key(name)]) > 1
    }


def match_pins(layout: LayoutCircuit, schematic: Schematic, joined: Collection[str]) -> Pins:
    pins, sites = Pins(), _sites_by_label(layout)
    # A global net is a port that the netlist need not list, and the layout need not label.
    named = {net: net for net in sorted(schematic.global_nets) if label_key(net) in sites}
    named |= schematic.port_nets
    pins.labelled = [
        (port, net, site) for port, net in named.items() for site in sites[label_key(port)]
    ]
    for _, theirs, site in pins.labelled:
        ours = net_name(layout, site)
        if ours not in pins.fixed and theirs not in pins.fixed.values():
            pins.fixed[ours] = theirs
        pins.consistent &= pins.fixed.get(ours) == theirs

    in_substrate = substrate_only_nets(schematic)
    loose = {
        label_key(label.text): position(label.x_nm, label.y_nm) for label in layout.loose_labels
    }
    for port, net in schematic.port_nets.items():
        if sites[label_key(port)]:
            continue
        substrate = str(layout.substrate_net)
        if label_key(port) in loose:
            message = (
                f"the label {port} at {loose.pop(label_key(port))} is not on metal of its own layer"
            )
            pins.differences.append(Difference("pin", message))
        elif net in in_substrate and substrate not in pins.fixed:
            pins.fixed[substrate] = net
            pins.notes.append(f"port {port} has no label, and is taken to be the substrate")
        elif net not in pins.fixed.values():
            pins.differences.append(Difference("pin", f"port {port} has no label in the layout"))
    pins.notes += (f"the label {name} at {where} is on no metal" for name, where in loose.items())
    ports = {label_key(port) for port in named}
    if others := list(
        dict.fromkeys(text for text, _ in layout.pins if label_key(text) not in ports)
    ):
        pins.notes.append(f"these labels are no ports of the netlist: {some(others)}")
    pins.differences += _unwired(layout, pins, joined)
    return pins


def _bulk_nets(schematic: Schematic, *, wells: bool = True) -> set[str]:
    """Nets that reach nothing but terminals which lie in the substrate, or in `wells`."""
    bulk, other = set[str](), set[str]()
    for device in schematic.netlist.devices:
        name = device.model.name
        in_bulk = {
            "substrate": True,
            "b": device.model.kind is Kind.MOSFET and (wells or name.startswith("nfet")),
            "anode": "2ps" in name,
            "collector": device.model.kind is Kind.PNP,
        }
        for terminal, net in zip(device.model.kind.terminals, device.nets, strict=True):
            (bulk if in_bulk.get(terminal) else other).add(net)
    return bulk - other


def substrate_only_nets(schematic: Schematic) -> set[str]:
    return _bulk_nets(schematic, wells=False)


def _unwired(layout: LayoutCircuit, pins: Pins, joined: Collection[str]) -> Iterator[Difference]:
    """A terminal that reaches its pin only through a well or the substrate has no real supply."""
    wiring = layout.wiring
    first_label: dict[int, tuple[str, Site]] = {}
    for port, _, site in pins.labelled:
        first_label.setdefault(layout.net_of(site), (port, site))
    reported = {wiring.islands[site.piece] for _, site in first_label.values()}
    reported |= {
        wiring.islands[site.piece]
        for port, theirs, site in pins.labelled
        if port in joined or pins.fixed.get(net_name(layout, site)) != theirs
    }
    for device in layout.devices:
        if len({layout.net_of(site) for site in device.sites}) == 1:
            continue
        for site in device.sites:
            island, net = wiring.islands[site.piece], layout.net_of(site)
            if net not in first_label or island in reported:
                continue
            if wiring.conductor_of(site.piece) not in (*WELLS, SUBSTRATE):
                reported.add(island)
                port, label = first_label[net]
                through = "the substrate" if net == layout.substrate_net else "a well"
                yield Difference(
                    "open",
                    f"{port} is open, and joined only through {through}: a {device.model.name} "
                    f"at {locate_open(wiring, site, label)}",
                )
