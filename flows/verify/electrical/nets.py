"""What is known of each net of a layout that matches its netlist."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ecg2gds.flows.formats.spice.schematic import Schematic
from ecg2gds.flows.verify.isomorphism import DevicePair
from ecg2gds.flows.verify.layout_circuit import DrawnDevice, LayoutCircuit
from ecg2gds.flows.verify.pins import Pins
from ecg2gds.flows.verify.rails import Rail, Rails
from ecg2gds.flows.verify.wording import position
from ecg2gds.pdk.layers import METALS


@dataclass(frozen=True)
class Finding:
    """What an electrical check found. It fails LVS if it is certain, and is a note otherwise."""

    message: str
    is_certain: bool


class Nets:
    """The layout's nets, by their numbers, as the electrical checks need to know them.

    `net_names` gives the netlist's name for each net, and `pairs` the netlist's devices.
    """

    def __init__(
        self,
        circuit: LayoutCircuit,
        schematic: Schematic,
        pins: Pins,
        net_names: Mapping[int, str],
        pairs: Sequence[DevicePair],
        rails: Rails,
    ) -> None:
        self.circuit = circuit
        self.devices = circuit.active_devices()
        self._device_names = {
            device: pair.netlist.from_netlist[0].name
            for pair in pairs
            for device in pair.layout.from_layout
        }
        labels = {circuit.net_of(site): text for text, site in circuit.pins}
        self._names = labels | dict(net_names)
        self.labelled = set(labels)
        self.pins = {int(net) for net in pins.fixed}

        # A global net needs no label, but without any metal nothing outside could reach it.
        global_nets = {net for net, name in net_names.items() if name in schematic.global_nets}
        metal1_pieces = circuit.wiring.layers[METALS[0].name.lower()].ids
        nets_with_metal = set(circuit.nets[metal1_pieces].tolist())
        self.unlabelled_globals = global_nets & (nets_with_metal - self.pins)

        self.rails: dict[int, Rail] = {}
        self.supply_names: dict[int, str] = {}
        self.ground_names: dict[int, str] = {}
        # Of a net's several names, a later one overrides an earlier one.
        for text, site in circuit.pins:
            self._add_if_rail(circuit.net_of(site), text, rails)
        for net in self.unlabelled_globals:
            self._add_if_rail(net, net_names[net], rails)
        for label in pins.labels:
            self._add_if_rail(circuit.net_of(label.site), label.port, rails)

        # For each net, the devices on it, each with the index of its terminal.
        self.terminals: dict[int, list[tuple[DrawnDevice, int]]] = defaultdict(list)
        for device in self.devices:
            for index, site in enumerate(device.sites):
                self.terminals[circuit.net_of(site)].append((device, index))

    def of(self, device: DrawnDevice) -> list[int]:
        """The net of each of a device's terminals."""
        return [self.circuit.net_of(site) for site in device.sites]

    def name(self, net: int) -> str:
        """What messages call a net."""
        if net == self.circuit.substrate_net and net not in self.labelled:
            return "the substrate"
        return self._names.get(net, "a net with no name")

    def describe(self, device: DrawnDevice) -> str:
        """What messages call a device: "M3 at (12.4, 30.1)"."""
        name = self._device_names.get(device, f"the {device.model.name}")
        return f"{name} at {position(device.x_nm, device.y_nm)}"

    def is_supply(self, net: int) -> bool:
        return net in self.rails and not self.rails[net].is_ground

    def is_ground(self, net: int) -> bool:
        """Whether a net is a ground. The substrate counts, as the rest of the chip grounds it."""
        if net in self.rails:
            return self.rails[net].is_ground
        return net == self.circuit.substrate_net

    def volts(self, net: int) -> float | None:
        """A net's voltage, or None if it is unknown. A ground is at 0 V unless stated otherwise."""
        stated = self.rails[net].volts if net in self.rails else None
        return 0.0 if stated is None and self.is_ground(net) else stated

    def only_biases_wells(self, net: int) -> bool:
        """Whether every terminal on a net is a well or the substrate."""
        is_body = self.circuit.wiring.is_body
        return all(is_body[device.sites[index].piece] for device, index in self.terminals[net])

    def _add_if_rail(self, net: int, name: str, rails: Rails) -> None:
        rail = rails.named(name)
        if rail is None:
            return
        self.rails[net] = rail
        if rail.is_ground:
            self.ground_names[net] = name
        else:
            self.supply_names[net] = name
