"""The one description of a circuit, from which both its schematic and its layout follow."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal, Protocol

from ecg2gds.cells.drawing import Drawing
from ecg2gds.cells.errors import CircuitError, UnknownNameError, inside
from ecg2gds.cells.netlist import Device

type Edge = Literal["left", "right", "top", "bottom"]
type Alignment = Literal["top", "centre", "bottom"]

EDGES: tuple[Edge, ...] = ("left", "right", "top", "bottom")
# Lower case, because SPICE would join `out` and `OUT`. Flattening joins names with `__`.
_NAME = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)*")


@dataclass(eq=False)
class Primitive:
    """A device generator's result: its schematic, and apart from that a way to draw it."""

    ports: tuple[str, ...]
    devices: tuple[Device, ...]
    draw: Callable[[], Drawing]
    name: str = ""


class Recipe(Protocol):
    """A generator with its parameters: what `Generator.using` returns."""

    def __call__(self) -> "Design": ...


@dataclass(frozen=True, eq=False)
class Instance:
    name: str
    design: "Design"
    nets: dict[str, str]  # by port


@dataclass(frozen=True, eq=False)
class Group:
    """Placement intent: members from top to bottom, or from left to right."""

    kind: Literal["stack", "beside", "flank"]
    members: tuple["Item", ...]
    align: Alignment = "centre"


type Item = Instance | Group
type Design = Circuit | Primitive


class Circuit:
    """Sub-blocks, nets and layout intent. It holds no coordinates."""

    def __init__(self, ports: str) -> None:
        self.name = ""
        self.ports = tuple(_checked(port) for port in ports.split())
        if len(set(self.ports)) != len(self.ports):
            raise CircuitError(f"a port is listed twice in '{ports}'")
        self.instances: list[Instance] = []
        self.loose: list[Item] = []  # not yet a member of any group
        self.flipped: set[Instance] = set()
        self.axis: Item | None = None
        self.mirrored_nets: list[tuple[str, str]] = []
        self.rail_nets: dict[Edge, str] = {}
        self.port_edges: dict[str, Edge] = {}

    def add(self, name: str, recipe: Recipe, /, **nets: str) -> Instance:
        """Add a sub-block, and give the net of each of its ports."""
        with inside(name):
            if any(instance.name == name for instance in self.instances):
                raise CircuitError("two instances have this name")
            design = recipe()
            for port in nets.keys() - design.ports:
                raise UnknownNameError("port", port, design.ports)
            if missing := [port for port in design.ports if port not in nets]:
                raise CircuitError(f"no net is given for {', '.join(missing)}")
            instance = Instance(
                _checked(name), design, {p: _checked(nets[p]) for p in design.ports}
            )
        self.instances.append(instance)
        self.loose.append(instance)
        return instance

    def stack(self, *members: Item) -> Group:
        """Place from top to bottom, on a common axis."""
        return self._group(Group("stack", members))

    def beside(self, *members: Item, align: Alignment = "centre") -> Group:
        """Place from left to right."""
        return self._group(Group("beside", members, align))

    def flank(self, left: Item, centre: Item, right: Item, align: Alignment = "centre") -> Group:
        """Place `left` and the mirror image of `right` on either side of the axis of `centre`."""
        return self._group(Group("flank", (left, centre, right), align))

    def flip(self, *instances: Instance) -> None:
        """Turn upside down, so that other pins face the neighbours."""
        self.flipped |= set(instances)

    def symmetric(self, item: Item) -> None:
        """Run the symmetry axis through `item`. By default it is the whole circuit's centre."""
        self.axis = item

    def mirror(self, first: str, second: str) -> None:
        """Wire two nets as mirror images, wherever their pins are mirror images."""
        taken = {net for pair in self.mirrored_nets for net in pair}
        if first == second or taken & {first, second}:
            raise CircuitError(f"cannot mirror {first} and {second}: a net has one mirror image")
        self.mirrored_nets.append((self._net(first), self._net(second)))

    def rails(self, *, top: str, bottom: str) -> None:
        """Give two ports wide rails, and wide wires."""
        self.rail_nets = {"top": self._port(top), "bottom": self._port(bottom)}

    def pins(self, edge: Edge, ports: str) -> None:
        """Bring ports out on one edge. Any other port takes the nearest edge."""
        if edge not in EDGES:
            raise UnknownNameError("edge", edge, EDGES)
        self.port_edges |= {self._port(port): edge for port in ports.split()}

    @property
    def nets(self) -> list[str]:
        return list(dict.fromkeys(net for i in self.instances for net in i.nets.values()))

    @property
    def devices(self) -> tuple[Device, ...]:
        """The flat schematic."""
        return tuple(device for instance in self.instances for device in _flattened(instance))

    def check(self) -> None:
        """Refuse a port that leads nowhere, and an inner net with one end: both are slips."""
        ends = [net for instance in self.instances for net in instance.nets.values()]
        for port in self.ports:
            if port not in ends:
                raise CircuitError(f"port {port} is connected to nothing")
        for net in self.nets:
            if net not in self.ports and ends.count(net) == 1:
                raise CircuitError(f"net {net} has only one connection")

    def _group(self, group: Group) -> Group:
        if not group.members:
            raise CircuitError(f"{group.kind} needs something to place")
        for member in group.members:
            if member not in self.loose:
                what = member.name if isinstance(member, Instance) else "a group"
                raise CircuitError(f"{what} is placed twice, or belongs to another circuit")
            self.loose.remove(member)
        self.loose.append(group)
        return group

    def _net(self, name: str) -> str:
        if name not in self.nets:
            raise UnknownNameError("net", name, self.nets)
        return name

    def _port(self, name: str) -> str:
        if name not in self.ports:
            raise UnknownNameError("port", name, self.ports)
        return name


def _checked(name: str) -> str:
    if not _NAME.fullmatch(name):
        raise CircuitError(f"'{name}' is no valid name: use a-z, 0-9 and single underscores")
    if name == "gnd":
        raise CircuitError("'gnd' is ngspice's global ground; call the net vss")
    return name


def _flattened(instance: Instance) -> Iterator[Device]:
    for device in instance.design.devices:
        nets = tuple(instance.nets.get(net, f"{instance.name}__{net}") for net in device.nets)
        yield replace(device, name=f"{instance.name}__{device.name}", nets=nets)
