"""Naming the nets and nodes of an extracted netlist."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from ecg2gds.flows.verify.layout_circuit import LayoutCircuit, Site

GROUND = "0"


def spice_name(text: str) -> str:
    """A label as one SPICE word. `0` and `gnd` get a suffix, since ngspice would ground them."""
    word = re.sub(r"[^A-Za-z0-9_\[\]<>!.\-/:#]", "_", text)
    return f"{word}_pin" if word.lower() in (GROUND, "gnd") else word


class NodeNames:
    """Gives each node a name when it is first asked for.

    A net is named after its port, or else as in `net_names`, or else `net1`, `net2` and so on. The
    node at its site in `first_sites` bears that name, say `out`, and its other nodes are `out__1`,
    `out__2` and so on. `net_of` gives the name of the net for each name that was given out.
    """

    def __init__(
        self,
        circuit: LayoutCircuit,
        ports: Sequence[tuple[str, Site]],
        net_names: Mapping[int, str],
        first_sites: dict[int, Site],
        node_of: Callable[[Site], int],
        net_of_node: dict[int, int],
    ) -> None:
        self._net_of_node = net_of_node
        self._taken = {GROUND, "gnd", *(name.lower() for name, _ in ports)}
        self._last_numbers: Counter[str] = Counter()  # by prefix

        self._net_names: dict[int, str] = {}
        for name, site in ports:
            self._net_names.setdefault(circuit.net_of(site), name)
        # With no pin on it, the substrate is the simulator's ground.
        self._net_names.setdefault(circuit.substrate_net, GROUND)
        for net, text in net_names.items():
            name = spice_name(text)
            if net not in self._net_names and name.lower() not in self._taken:
                self._net_names[net] = name
                self._taken.add(name.lower())
        for net in first_sites:
            if net not in self._net_names:
                self._net_names[net] = self._new_name("net")

        self._node_names = {
            node_of(site): self._net_names[net] for net, site in first_sites.items()
        }
        for name, site in ports:
            self._node_names.setdefault(node_of(site), name)
        self.net_of = {name: self._net_names[circuit.net_of(site)] for name, site in ports}
        self.net_of |= {name: name for name in self._net_names.values()}

    def __getitem__(self, node: int) -> str:
        if node not in self._node_names:
            net = self._net_names[self._net_of_node[node]]
            name = self._new_name("substrate__" if net == GROUND else f"{net}__")
            self._node_names[node] = name
            self.net_of[name] = net
        return self._node_names[node]

    def _new_name(self, prefix: str) -> str:
        """The prefix with the next number that makes an unused name."""
        while True:
            self._last_numbers[prefix] += 1
            name = f"{prefix}{self._last_numbers[prefix]}"
            if name.lower() not in self._taken:
                self._taken.add(name.lower())
                return name
