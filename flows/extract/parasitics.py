"""A layout's devices with the resistors and capacitors of its wiring, on named nodes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from ecg2gds.cells.netlist import Device, Netlist
from ecg2gds.flows.extract.capacitance import Couplings
from ecg2gds.flows.extract.capacitor_nodes import lumping_nodes, nearest_nodes
from ecg2gds.flows.extract.junctions import parasitic_diodes, transistor_junctions
from ecg2gds.flows.extract.levels import Ints
from ecg2gds.flows.extract.network import Network
from ecg2gds.flows.extract.node_names import NodeNames, spice_name
from ecg2gds.flows.extract.resistance import ResistorNetwork
from ecg2gds.flows.extract.solutions import Solutions
from ecg2gds.flows.extract.wiring_capacitance import couplings_of
from ecg2gds.flows.verify.layout_circuit import DrawnDevice, LayoutCircuit, Site
from ecg2gds.pdk.layers import DBU_UM

type Mode = Literal["c", "rc"]
type Branch = tuple[str, str, float]  # two nodes and a value

SMALLEST_COUPLING_FF = 1e-4


@dataclass(frozen=True)
class Parasitics:
    """The result of an extraction: the devices in `netlist`, and the parasitics between its nodes.

    `net_of` gives the net of each node. A net's first node bears the net's name.
    """

    netlist: Netlist
    resistors_ohm: tuple[Branch, ...]
    capacitors_ff: tuple[Branch, ...]
    net_of: dict[str, str]
    notes: tuple[str, ...] = ()
    positions_um: dict[str, tuple[float, float]] = field(default_factory=dict)  # by device

    def on_nets(self, device: Device) -> Device:
        """The device with each terminal on the name of its net, and not of its own node."""
        return replace(device, nets=tuple(self.net_of.get(node, node) for node in device.nets))

    def coupling_ff(self, first: str, second: str) -> float:
        """The wiring capacitance between two nets."""
        pair = {first, second}
        return sum(
            ff for a, b, ff in self.capacitors_ff if {self.net_of[a], self.net_of[b]} == pair
        )

    def total_ff(self, net: str) -> float:
        """A net's wiring capacitance to everything else."""
        return sum(ff for a, b, ff in self.capacitors_ff if net in (self.net_of[a], self.net_of[b]))


@dataclass(frozen=True)
class _Nodes:
    """The numbered nodes of the nets that have a port or a terminal, and what joins them."""

    node_of: Callable[[Site], int]
    net_of_node: dict[int, int]
    resistors: Network
    capacitors: Network


def find_parasitics(
    circuit: LayoutCircuit,
    ports: Sequence[tuple[str, Site]],
    mode: Mode,
    net_names: Mapping[int, str],
    solutions: Solutions | None = None,
) -> Parasitics:
    """Extract a circuit's capacitance, and in mode "rc" also its resistance.

    Each port gives its name to the net and the node at its site. `net_names` names other nets.
    """
    devices = devices_by_name(circuit)
    sites = [site for _, site in ports]
    sites += (site for device in devices.values() for site in device.sites)
    sites.append(Site(circuit.wiring.substrate, 0, 0))
    first_sites: dict[int, Site] = {}  # by net
    for site in sites:
        first_sites.setdefault(circuit.net_of(site), site)

    if mode == "rc":
        nodes = _nodes_with_resistance(circuit, sites, first_sites, solutions)
    else:
        nodes = _one_node_per_net(circuit, first_sites, solutions)

    # Nodes are numbered as they are first named, so the order of these steps shows in the output.
    names = NodeNames(circuit, ports, net_names, first_sites, nodes.node_of, nodes.net_of_node)
    named_devices = _named_devices(circuit, devices, nodes, names)
    resistors_ohm = _named_resistors(ports, nodes, names)
    capacitors_ff = tuple(
        (names[first], names[second], ff)
        for first, second, ff in nodes.capacitors.branches()
        if ff >= SMALLEST_COUPLING_FF and nodes.net_of_node[first] != nodes.net_of_node[second]
    )
    positions_um = {
        name: (drawn.x_nm * DBU_UM, drawn.y_nm * DBU_UM) for name, drawn in devices.items()
    }
    port_names = tuple(name for name, _ in ports)
    netlist = Netlist(spice_name(circuit.layout.name), port_names, named_devices)
    return Parasitics(
        netlist, resistors_ohm, capacitors_ff, names.net_of, positions_um=positions_um
    )


def devices_by_name(circuit: LayoutCircuit) -> dict[str, DrawnDevice]:
    """The devices and the parasitic diodes, each named by its model's initial and a number."""
    devices = [*circuit.devices, *parasitic_diodes(circuit)]
    return {f"{device.model.name[0]}{number}": device for number, device in enumerate(devices, 1)}


def _one_node_per_net(
    circuit: LayoutCircuit, first_sites: Mapping[int, Site], solutions: Solutions | None
) -> _Nodes:
    """The nodes of mode "c", in which each net is the node of its own number."""
    couplings = couplings_of(circuit, solutions)
    first, second = _whole_net_plates(circuit, couplings)
    lumped_at = {_whole_net_node(net): net for net in first_sites}
    capacitors = _capacitor_network(first, second, couplings, lumped_at)
    return _Nodes(circuit.net_of, {net: net for net in first_sites}, Network(), capacitors)


def _nodes_with_resistance(
    circuit: LayoutCircuit,
    sites: Sequence[Site],
    first_sites: Mapping[int, Site],
    solutions: Solutions | None,
) -> _Nodes:
    """The nodes of mode "rc", in which each net is a resistor network between its `sites`."""
    couplings = couplings_of(circuit, solutions)
    resistors = ResistorNetwork(circuit.wiring, sites, solutions)
    network = resistors.network
    node_of = resistors.node_of
    nearest_first, nearest_second = nearest_nodes(resistors, couplings)
    loads = np.bincount(np.r_[nearest_first, nearest_second], weights=np.tile(couplings.ff, 2))
    load_ff = dict(enumerate(loads.tolist()))

    net_of_node: dict[int, int] = {}
    lumped_at: dict[int, int] = {}
    for net, site in first_sites.items():
        lumped_in_net = lumping_nodes(network, node_of(site), load_ff)
        net_of_node |= dict.fromkeys(lumped_in_net, net)
        lumped_at |= lumped_in_net
        lumped_at[_whole_net_node(net)] = node_of(site)
    kept_nodes = {*map(node_of, sites), *lumped_at.values()}
    network.shrink(kept_nodes)

    # A plate whose nearest node is in none of those networks counts as its whole net.
    wired_nodes = list(net_of_node)
    whole_first, whole_second = _whole_net_plates(circuit, couplings)
    first = np.where(np.isin(nearest_first, wired_nodes), nearest_first, whole_first)
    second = np.where(np.isin(nearest_second, wired_nodes), nearest_second, whole_second)
    capacitors = _capacitor_network(first, second, couplings, lumped_at)
    return _Nodes(node_of, net_of_node, network, capacitors)


def _whole_net_node[Net: (int, Ints)](net: Net) -> Net:
    """A provisional node that stands for a whole net. It is negative, unlike any real node."""
    return -1 - net


def _whole_net_plates(circuit: LayoutCircuit, couplings: Couplings) -> tuple[Ints, Ints]:
    """The provisional nodes of the first and the second plate of each coupling."""
    nets = circuit.wiring.nets
    return _whole_net_node(nets[couplings.first]), _whole_net_node(nets[couplings.second])


def _capacitor_network(
    first_plates: Ints, second_plates: Ints, couplings: Couplings, lumped_at: Mapping[int, int]
) -> Network:
    """Add up the couplings between the nodes at which their plates are lumped.

    A provisional node that is not in `lumped_at` is floating metal, such as fill. It is eliminated.
    """
    capacitors = Network()
    # Most couplings repeat a pair of plates. They are summed first, in the order of appearance.
    pairs = first_plates.astype(np.int64) * 2**32 + second_plates
    _, firsts, pair_numbers = np.unique(pairs, return_index=True, return_inverse=True)
    totals_ff = np.bincount(pair_numbers, couplings.ff)[firsts.argsort()]
    firsts.sort()
    columns = first_plates[firsts], second_plates[firsts], totals_ff
    rows = zip(*(column.tolist() for column in columns), strict=True)
    for first, second, ff in rows:
        capacitors.connect(lumped_at.get(first, first), lumped_at.get(second, second), ff)
    capacitors.drop_below(SMALLEST_COUPLING_FF)
    floating = [node for node in capacitors.stars if node < 0]
    capacitors.eliminate_all(floating, SMALLEST_COUPLING_FF)
    return capacitors


def _named_devices(
    circuit: LayoutCircuit, devices: Mapping[str, DrawnDevice], nodes: _Nodes, names: NodeNames
) -> tuple[Device, ...]:
    """The devices for the netlist."""
    junctions = transistor_junctions(circuit)
    variants = circuit.variants()
    return tuple(
        Device(
            name,
            device.model,
            tuple(names[nodes.node_of(site)] for site in device.sites),
            device.w_um,
            device.l_um,
            junctions=junctions.get(device),
            variant=variants.get(device, ""),
        )
        for name, device in devices.items()
    )


def _named_resistors(
    ports: Sequence[tuple[str, Site]], nodes: _Nodes, names: NodeNames
) -> tuple[Branch, ...]:
    """The resistors of the wiring, and a 0 Ω link to each port whose node has another name."""
    resistors = [
        (names[first], names[second], 1 / siemens)
        for first, second, siemens in nodes.resistors.branches()
        if first in nodes.net_of_node
    ]
    for port, site in ports:
        node = names[nodes.node_of(site)]
        if node != port:
            resistors.append((port, node, 0.0))
    return tuple(resistors)
