"""A design's schematic as one flat subcircuit that needs no other file."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from ecg2gds.cells.netlist import Device
from ecg2gds.flows.benches.net_names import flat_name
from ecg2gds.flows.extract.node_names import spice_name
from ecg2gds.flows.formats.spice.device_cards import UNNAMED_SUBSTRATE
from ecg2gds.flows.formats.spice.writer import spice_line, subcircuit_text
from ecg2gds.flows.study.layout_source import GeneratedLayout, GivenLayout
from ecg2gds.flows.verify.substrate import loose_substrate_nets
from ecg2gds.pdk.devices import RESISTORS


class UniqueNames:
    """Hands out names that differ from all before them, even to SPICE, which ignores case."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = {name.lower() for name in taken}

    def like(self, name: str) -> str:
        """Return this name, with underscores added if it is taken."""
        while name.lower() in self._taken:
            name += "_"
        self._taken.add(name.lower())
        return name


def gate_net(port: str) -> str:
    """Return the benches' name for the net behind a port's ESD resistor."""
    return flat_name(f"{spice_name(port)}_gate")


@dataclass(frozen=True)
class FlatNetlist:
    """A flat schematic. A port's net is spelled as the port is, and other names are plain words.

    Attributes:
        ports: The ports, in order.
        devices: The devices.
        links: For each port that is one net with an earlier port, the name of that one.
        values: The ohms or farads of each device that its author gave no size, by its name.
        global_nets: The global nets that are no ports, which keep their names.
    """

    ports: tuple[str, ...]
    devices: tuple[Device, ...]
    links: Mapping[str, str] = field(default_factory=dict)
    values: Mapping[str, float] = field(default_factory=dict)
    global_nets: Collection[str] = ()

    @classmethod
    def of(
        cls, source: GeneratedLayout | GivenLayout, on_ports: Mapping[str, str] | None = None
    ) -> Self:
        """`on_ports` gives a port for further nets of a user's schematic, such as its substrate."""
        ports = source.ports
        net_of_port = {port: port for port in ports}
        outer_names: dict[str, str] = {}
        values: Mapping[str, float] = {}
        if isinstance(source, GivenLayout):
            schematic = source.schematic
            net_of_port |= schematic.port_nets
            outer_names = dict.fromkeys(loose_substrate_nets(schematic, ()), UNNAMED_SUBSTRATE)
            outer_names |= {net: net for net in schematic.global_nets}
            values = schematic.values
        outer_names |= on_ports or {}
        # Of several ports on one net, the first gives the net its name.
        outer_names |= {net: port for port, net in reversed(net_of_port.items())}

        originals = source.netlist.devices
        devices = _with_plain_names(originals, ports, outer_names)
        new_names = {old.name: new.name for old, new in zip(originals, devices, strict=True)}
        return cls(
            ports,
            devices,
            links={p: outer_names[net] for p, net in net_of_port.items() if outer_names[net] != p},
            values={new_names[name]: value for name, value in values.items()},
            global_nets=sorted(set(outer_names.values()) - set(ports)),
        )

    def text(self, name: str, title: str) -> str:
        """Return it as a SPICE subcircuit."""
        lines = [self._line(device) for device in self.devices]
        for number, (port, other) in enumerate(self.links.items(), 1):
            lines.append(f"Rlink{number} {port} {other} 0")
        subcircuit = subcircuit_text(name, self.ports, lines, title)
        return subcircuit + "".join(f".global {net}\n" for net in self.global_nets)

    def _line(self, device: Device) -> str:
        if device.name not in self.values:
            return spice_line(device)
        letter = "R" if device.model.kind in RESISTORS else "C"
        model = device.variant or device.model.name
        value = f"{letter.lower()}={self.values[device.name]:.9g}"
        return f"{letter}{device.name} {' '.join(device.nets)} {model} {value} m={device.count}"


def _with_plain_names(
    devices: Sequence[Device], ports: Sequence[str], outer_names: Mapping[str, str]
) -> tuple[Device, ...]:
    """Give each device, and each net that is not in `outer_names`, a plain name of its own."""
    reserved = [*outer_names.values(), *ports, *map(spice_name, ports), *map(gate_net, ports)]
    unique_nets = UniqueNames([*reserved, "gnd", "0"])
    unique_devices = UniqueNames()
    net_names = dict(outer_names)
    renamed = []
    for device in devices:
        for net in device.nets:
            if net not in net_names:
                net_names[net] = unique_nets.like(flat_name(net))
        name = unique_devices.like(flat_name(device.name))
        renamed.append(replace(device, name=name, nets=tuple(net_names[n] for n in device.nets)))
    return tuple(renamed)
