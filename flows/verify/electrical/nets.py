"""What is known of each net of a layout that matches its netlist."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from ecg2gds.flows.formats.spice.schematic import Schematic
from ecg2gds.flows.verify.coverage import position
from ecg2gds.flows.verify.layout_circuit import DrawnDevice, LayoutCircuit
from ecg2gds.flows.verify.pins import Pins
from ecg2gds.flows.verify.rails import Rail, Rails
from ecg2gds.pdk.layers import METALS


@dataclass(frozen=True)
class Finding:
    """A fault if it is certain, and else something for the designer to look at."""

    message: str
    is_certain: bool


class Nets:
    """Nets are the layout's, by number."""

    def __init__(
        self,
        circuit: LayoutCircuit,
        schematic: Schematic,
        pins: Pins,
        names: Mapping[int, str],
        device_names: Mapping[DrawnDevice, str],
        rails: Rails,
    ) -> None:
        self.circuit = circuit
        self.devices = circuit.working()
        self._device_names = device_names
        labels = {circuit.net_of(site): text for text, site in circuit.pins}
        self._names = labels | dict(names)
        self.labelled = set(labels)
        self.pins = {int(net) for net in pins.fixed}
        # A global net needs no label, but without any metal nothing outside could reach it.
        metal = circuit.wiring.layers[METALS[0].name.lower()].ids
        with_metal = set(circuit.nets[metal].tolist())
        self.unlabelled_globals = {
            net for net, name in names.items() if name in schematic.global_nets
        } & with_metal - self.pins
        self.rails: dict[int, Rail] = {}
        self.rail_names: dict[int, dict[bool, str]] = defaultdict(dict)  # by whether it is a ground
        named = [(circuit.net_of(site), text) for text, site in circuit.pins]
        named += ((net, names[net]) for net in self.unlabelled_globals)
        named += ((circuit.net_of(site), port) for port, _, site in pins.labelled)
        for net, name in named:
            if rail := rails.named(name):
                self.rails[net] = rail
                self.rail_names[net][rail.is_ground] = name
        self.terminals: dict[int, list[tuple[DrawnDevice, int]]] = defaultdict(list)
        for device in self.devices:
            for index, site in enumerate(device.sites):
                self.terminals[circuit.net_of(site)].append((device, index))

    def of(self, device: DrawnDevice) -> list[int]:
        return [self.circuit.net_of(site) for site in device.sites]

    def name(self, net: int) -> str:
        if net == self.circuit.substrate_net and net not in self.labelled:
            return "the substrate"
        return self._names.get(net, "a net with no name")

    def describe(self, device: DrawnDevice) -> str:
        name = self._device_names.get(device, f"the {device.model.name}")
        return f"{name} at {position(device.x_nm, device.y_nm)}"

    def is_supply(self, net: int) -> bool:
        return net in self.rails and not self.rails[net].is_ground

    def is_ground(self, net: int) -> bool:
        """The substrate counts, since the rest of the chip grounds it."""
        if net in self.rails:
            return self.rails[net].is_ground
        return net == self.circuit.substrate_net

    def volts(self, net: int) -> float | None:
        """A ground is at 0 V unless it is said to be lower."""
        stated = self.rails[net].volts if net in self.rails else None
        return 0.0 if stated is None and self.is_ground(net) else stated

    def only_biases_wells(self, net: int) -> bool:
        is_body = self.circuit.wiring.is_body
        return all(is_body[device.sites[index].piece] for device, index in self.terminals[net])
