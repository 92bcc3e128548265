"""A layout's devices with the resistors and capacitors of its wiring, on named nodes."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import count
from typing import Literal

import numpy as np

from ecg2gds.cells.netlist import Device, Netlist
from ecg2gds.flows.extract.conductors import couplings_of
from ecg2gds.flows.extract.junctions import parasitic_diodes, transistor_junctions
from ecg2gds.flows.extract.lumping import lumps, nearest_nodes
from ecg2gds.flows.extract.network import Network
from ecg2gds.flows.extract.resistance import ResistorNetwork
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit, Site
from ecg2gds.pdk.layers import DBU_UM

type Mode = Literal["c", "rc"]
type Branch = tuple[str, str, float]

GROUND = "0"
SMALLEST_COUPLING_FF = 1e-4


@dataclass(frozen=True)
class Parasitics:
    """`net_of` gives the net of each node. A net's first node bears its name."""

    netlist: Netlist
    resistors_ohm: tuple[Branch, ...]
    capacitors_ff: tuple[Branch, ...]
    net_of: dict[str, str]
    notes: tuple[str, ...] = ()
    positions_um: dict[str, tuple[float, float]] = field(default_factory=dict)  # by device

    def coupling_ff(self, first: str, second: str) -> float:
        pair = {first, second}
        return sum(
            ff for a, b, ff in self.capacitors_ff if {self.net_of[a], self.net_of[b]} == pair
        )

    def total_ff(self, net: str) -> float:
        """A net's wiring capacitance to everything else."""
        return sum(ff for a, b, ff in self.capacitors_ff if net in (self.net_of[a], self.net_of[b]))


def find_parasitics(
    circuit: LayoutCircuit,
    ports: Sequence[tuple[str, Site]],
    mode: Mode,
    net_names: Mapping[int, str],
) -> Parasitics:
    """Each port names the net, and the node, at its site."""
    wiring = circuit.wiring
    devices = [*circuit.devices, *parasitic_diodes(circuit)]
    substrate = Site(wiring.substrate, 0, 0)
    sites = [
        *(site for _, site in ports),
        *(s for device in devices for s in device.sites),
        substrate,
    ]
    with ThreadPoolExecutor(1) as meanwhile:
        meshing = meanwhile.submit(ResistorNetwork, wiring, sites) if mode == "rc" else None
        couplings = couplings_of(circuit)
    starts: dict[int, Site] = {}
    for site in sites:
        starts.setdefault(circuit.net_of(site), site)

    # Floating metal, such as fill, is one node that is eliminated below.
    plates = [-1 - wiring.nets[pieces] for pieces in (couplings.first, couplings.second)]
    network, node_of = Network(), circuit.net_of
    net_of_node = {net: net for net in starts}
    taker = {-1 - net: net for net in starts}
    if meshing:
        resistors = meshing.result()
        network, node_of = resistors.network, resistors.node_of
        nearest = nearest_nodes(resistors, couplings)
        load_ff = dict(enumerate(np.bincount(np.r_[nearest], np.tile(couplings.ff, 2)).tolist()))
        by_net = {net: lumps(network, node_of(site), load_ff) for net, site in starts.items()}
        net_of_node = {node: net for net, takers in by_net.items() for node in takers}
        taker |= {-1 - net: node_of(site) for net, site in starts.items()}
        taker |= {node: lump for takers in by_net.values() for node, lump in takers.items()}
        plates = [
            np.where(np.isin(n, list(net_of_node)), n, p)
            for n, p in zip(nearest, plates, strict=True)
        ]
        network.shrink({*map(node_of, sites), *taker.values()})

    capacitors = Network()
    for first, second, ff in zip(*(v.tolist() for v in (*plates, couplings.ff)), strict=True):
        capacitors.connect(taker.get(first, first), taker.get(second, second), ff)
    capacitors.drop_below(SMALLEST_COUPLING_FF)
    capacitors.eliminate_all(
        [node for node in capacitors.siemens if node < 0], SMALLEST_COUPLING_FF
    )

    names = _Names(circuit, ports, net_names, starts, node_of, net_of_node)
    junctions, variants = transistor_junctions(circuit), circuit.variants()
    placed = (
        Device(
            f"{device.model.name[0]}{index}",
            device.model,
            tuple(names[node_of(site)] for site in device.sites),
            device.w_um,
            device.l_um,
            junctions=junctions.get(device),
            variant=variants.get(device, ""),
        )
        for index, device in enumerate(devices, 1)
    )
    netlist = Netlist(spice_name(circuit.layout.name), tuple(name for name, _ in ports), (*placed,))
    wires = [(names[a], names[b], 1 / s) for a, b, s in network.branches() if a in net_of_node]
    wires += (
        (name, names[node_of(site)], 0.0) for name, site in ports if name != names[node_of(site)]
    )
    plates_ff = (
        (names[a], names[b], ff)
        for a, b, ff in capacitors.branches()
        if ff >= SMALLEST_COUPLING_FF and net_of_node[a] != net_of_node[b]
    )
    positions_um = {
        listed.name: (drawn.x_nm * DBU_UM, drawn.y_nm * DBU_UM)
        for listed, drawn in zip(netlist.devices, devices, strict=True)
    }
    return Parasitics(netlist, (*wires,), (*plates_ff,), names.net_of, (), positions_um)


def spice_name(text: str) -> str:
    """A label as one SPICE word. ngspice would ground a pin named `0` or `gnd`."""
    word = re.sub(r"[^A-Za-z0-9_\[\]<>!.\-/:#]", "_", text)
    return f"{word}_pin" if word.lower() in (GROUND, "gnd") else word


class _Names:
    """Names for nodes as they are asked for: `out`, then `out__1`, `out__2`."""

    def __init__(
        self,
        circuit: LayoutCircuit,
        ports: Sequence[tuple[str, Site]],
        net_names: Mapping[int, str],
        starts: dict[int, Site],
        node_of: Callable[[Site], int],
        net_of_node: dict[int, int],
    ) -> None:
        self._net_of_node = net_of_node
        self._nets: dict[int, str] = {}
        self._taken = {GROUND, "gnd", *(name.lower() for name, _ in ports)}
        self._numbers: dict[str, count[int]] = defaultdict(lambda: count(1))
        for name, site in ports:
            self._nets.setdefault(circuit.net_of(site), name)
        # With no pin on it, the substrate is the simulator's ground.
        self._nets.setdefault(circuit.substrate_net, GROUND)
        for net, text in net_names.items():
            if net not in self._nets and (name := spice_name(text)).lower() not in self._taken:
                self._nets[net] = name
                self._taken.add(name.lower())
        for net in starts:
            if net not in self._nets:
                self._nets[net] = self._fresh("net")
        self._nodes = {node_of(site): self._nets[net] for net, site in starts.items()}
        for name, site in ports:
            self._nodes.setdefault(node_of(site), name)
        self.net_of = {name: self._nets[circuit.net_of(site)] for name, site in ports}
        self.net_of |= {name: name for name in self._nets.values()}

    def __getitem__(self, node: int) -> str:
        if node not in self._nodes:
            net = self._nets[self._net_of_node[node]]
            self._nodes[node] = self._fresh("substrate__" if net == GROUND else f"{net}__")
            self.net_of[self._nodes[node]] = net
        return self._nodes[node]

    def _fresh(self, stem: str) -> str:
        names = (f"{stem}{number}" for number in self._numbers[stem])
        name = next(name for name in names if name.lower() not in self._taken)
        self._taken.add(name.lower())
        return name
