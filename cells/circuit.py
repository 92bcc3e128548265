"""The one description of a circuit, from which both its schematic and its layout follow."""

import re
from collections import Counter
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
_LARGEST_SIDE_UM = 2000
_MOST_CURRENT_UA = 15_000


@dataclass(eq=False)
class Primitive:
    """A cell that a device generator draws itself, as opposed to a `Circuit` of sub-blocks.

    Its schematic is `devices` and its layout comes from `draw`. Neither is derived from the other.
    """

    ports: tuple[str, ...]
    devices: tuple[Device, ...]
    draw: Callable[[], Drawing]
    name: str = ""
    self_contained: frozenset[str] = frozenset()  # ports that need no other connection


class Recipe(Protocol):
    """A generator with its parameters: what `Generator.using` returns."""

    def __call__(self) -> "Cell": ...


@dataclass(frozen=True, eq=False)
class Instance:
    """One use of a cell, `design`, inside a circuit."""

    name: str
    design: "Cell"
    nets: dict[str, str]  # the parent's net on each port

    def outer_net(self, inner_net: str) -> str:
        """Return the name that a net of the sub-block has in the parent's flat schematic."""
        return self.nets.get(inner_net, f"{self.name}__{inner_net}")


@dataclass(frozen=True, eq=False)
class Group:
    """Instances or other groups that are placed together.

    A `stack` runs from top to bottom, and a `beside` or a `flank` from left to right. The methods
    of `Circuit` with these names make the groups.
    """

    kind: Literal["stack", "beside", "flank", "pack", "guard", "cover"]
    members: tuple["Item", ...]
    align: Alignment = "centre"
    channels: bool = False  # the gaps are wide enough for the supply grid
    aspect: float = 1.0  # the width over height that a pack aims for
    ring_nets: tuple[str, ...] = ()  # a cover's net, or a guard's substrate and Nwell nets


type Item = Instance | Group
type Cell = Circuit | Primitive


class Circuit:
    """A cell made of sub-blocks, the nets between them and layout intent.

    It holds no coordinates. The placer and the router work those out from the intent.
    """

    def __init__(self, ports: str) -> None:
        self.name = ""
        self.ports = tuple(self._valid_name(port) for port in ports.split())
        if len(set(self.ports)) != len(self.ports):
            raise CircuitError(f"a port is listed twice in '{ports}'")
        self.instances: list[Instance] = []
        self.loose: list[Item] = []  # not yet a member of any group
        self.flipped: set[Instance] = set()  # upside down
        self.turned: set[Instance] = set()  # mirrored left to right
        self.axis: Item | None = None  # the symmetry axis runs through this item
        self.mirrored_nets: list[tuple[str, str]] = []
        self.rail_nets: dict[Edge, str] = {}
        self.port_edges: dict[str, Edge] = {}
        self.pin_pitches = 1  # a top cell's pins lie on multiples of this many grid pitches
        self.grid_nets: tuple[str, ...] = ()
        self.supplies_ua: dict[str, float] = {}
        self.shields: dict[str, str] = {}  # the net that shields each sensitive one
        self.clock_nets: set[str] = set()
        self.ring_nets: list[str] = []
        self.size_um: tuple[float, float] | None = None

    def add(self, name: str, recipe: Recipe, /, **nets: str) -> Instance:
        """Add a sub-block, and give the net of each of its ports."""
        with inside(name):
            if any(instance.name == name for instance in self.instances):
                raise CircuitError("two instances have this name")
            cell = recipe()
            if unknown := [port for port in nets if port not in cell.ports]:
                raise UnknownNameError("port", unknown[0], cell.ports)
            if missing := [port for port in cell.ports if port not in nets]:
                raise CircuitError(f"no net is given for {', '.join(missing)}")
            instance = Instance(
                self._valid_name(name),
                cell,
                {port: self._valid_name(nets[port]) for port in cell.ports},
            )
        self.instances.append(instance)
        self.loose.append(instance)
        return instance

    def include(self, name: str, recipe: Recipe, /, **nets: str) -> Instance:
        """Add a sub-block as `add` does. A port that is not named joins the net of its own name."""
        with inside(name):
            cell = recipe()
        all_nets = {port: port for port in cell.ports} | nets
        return self.add(name, lambda: cell, **all_nets)

    def stack(self, *members: Item, channels: bool = False) -> Group:
        """Place from top to bottom, on a common axis. `channels` leaves room for a `grid`."""
        return self._add_group(Group("stack", members, channels=channels))

    def beside(self, *members: Item, align: Alignment = "centre", channels: bool = False) -> Group:
        """Place from left to right."""
        return self._add_group(Group("beside", members, align, channels))

    def flank(
        self, left: Item, centre: Item | None, right: Item, align: Alignment = "centre"
    ) -> Group:
        """Place `left` and the mirror image of `right` on either side of the axis of `centre`."""
        members = tuple(item for item in (left, centre, right) if item is not None)
        return self._add_group(Group("flank", members, align))

    def pack(self, *members: Item, aspect: float = 1.0) -> Group:
        """Let the placer arrange these for a small area and short wires.

        `aspect` is the width over height to aim for.
        """
        if not 0.01 <= aspect <= 100:
            raise CircuitError(f"aspect={aspect:g} is outside its range, 0.01 to 100")
        return self._add_group(Group("pack", members, aspect=aspect))

    def guard(self, member: Item, substrate: str, well: str | None = None) -> Group:
        """Surround with a ring of substrate taps, and with `well` an Nwell ring around that."""
        nets = tuple(self._valid_name(net) for net in (substrate, well) if net is not None)
        self.ring_nets += nets
        return self._add_group(Group("guard", (member,), ring_nets=nets))

    def cover(self, member: Item, net: str) -> Group:
        """Roof with top metal on a quiet net, to keep light off junctions that carry picoamps."""
        self.ring_nets.append(self._valid_name(net))
        return self._add_group(Group("cover", (member,), ring_nets=(net,)))

    def outline(self, width_um: float, height_um: float) -> None:
        """Fix the size of the top cell."""
        if not (5 <= width_um <= _LARGEST_SIDE_UM and 5 <= height_um <= _LARGEST_SIDE_UM):
            raise CircuitError(f"each side of an outline must be 5 to {_LARGEST_SIDE_UM} µm")
        self.size_um = (width_um, height_um)

    def flip(self, *instances: Instance, sideways: bool = False) -> None:
        """Turn upside down, or left to right, so that other pins face the neighbours."""
        if sideways:
            self.turned.update(instances)
        else:
            self.flipped.update(instances)

    def symmetric(self, item: Item) -> None:
        """Run the symmetry axis through `item`. By default it is the whole circuit's centre."""
        self.axis = item

    def mirror(self, first: str, second: str) -> None:
        """Wire two nets as mirror images, wherever their pins are mirror images."""
        taken = {net for pair in self.mirrored_nets for net in pair}
        if first == second or taken & {first, second}:
            raise CircuitError(f"cannot mirror {first} and {second}: a net has one mirror image")
        self.mirrored_nets.append((self._known_net(first), self._known_net(second)))

    def rails(self, *, top: str, bottom: str, current_ua: float = 0) -> None:
        """Make two ports supplies, and give them rails."""
        self.rail_nets = {"top": self._known_port(top), "bottom": self._known_port(bottom)}
        self.supply(f"{top} {bottom}", current_ua)

    def grid(self, outer: str, inner: str, current_ua: float = 0) -> None:
        """Give two supplies a ring around the blocks, and stripes in every channel between them."""
        self.supply(f"{outer} {inner}", current_ua)
        self.grid_nets = (outer, inner)

    def supply(self, nets: str, current_ua: float = 0) -> None:
        """Wire these nets 2 µm wide, or as much wider as their current needs."""
        if not 0 <= current_ua <= _MOST_CURRENT_UA:
            raise CircuitError(f"a supply's current must be 0 to {_MOST_CURRENT_UA} µA")
        self.supplies_ua |= {self._known_net(net): current_ua for net in nets.split()}

    def shield(self, nets: str, *, by: str) -> None:
        """Run wires of a quiet net along these, and keep clocks away from them."""
        if by in nets.split():
            raise CircuitError(f"{by} cannot shield itself")
        self.shields |= {self._known_net(net): self._known_net(by) for net in nets.split()}

    def clocks(self, nets: str) -> None:
        """Mark nets that switch or swing widely, so that they keep away from shielded nets.

        A net that is connected to a sub-block's clock counts as a clock too.
        """
        self.clock_nets |= {self._known_net(net) for net in nets.split()}

    def pins(self, edge: Edge, ports: str) -> None:
        """Bring ports out on one edge. Any other port takes the nearest edge."""
        if edge not in EDGES:
            raise UnknownNameError("edge", edge, EDGES)
        self.port_edges |= {self._known_port(port): edge for port in ports.split()}

    @property
    def nets(self) -> list[str]:
        """The name of every net at this level, in the order of first use."""
        return list(dict.fromkeys((*self._connections(), *self.ports)))

    @property
    def devices(self) -> tuple[Device, ...]:
        """The flat schematic."""
        return tuple(device for instance in self.instances for device in _flattened(instance))

    def check(self) -> None:
        """Raise an error if a port leads nowhere or an inner net has only one connection."""
        connections = Counter(self._connections())
        if unused := [port for port in self.ports if port not in connections]:
            raise CircuitError(f"port {unused[0]} is connected to nothing")
        may_have_one = set(self.ports)
        for instance in self.instances:
            if isinstance(instance.design, Primitive):
                may_have_one.update(instance.nets[port] for port in instance.design.self_contained)
        single = [net for net, count in connections.items() if count == 1]
        if dangling := [net for net in single if net not in may_have_one]:
            raise CircuitError(f"net {dangling[0]} has only one connection")

    def _connections(self) -> list[str]:
        """List each net once for every port of a sub-block, ring or cover that it is on."""
        on_instances = [net for instance in self.instances for net in instance.nets.values()]
        return on_instances + self.ring_nets

    def _add_group(self, group: Group) -> Group:
        """Record a new group, which takes the place of its members among the loose items."""
        if not group.members:
            raise CircuitError(f"{group.kind} needs something to place")
        for member in group.members:
            if member not in self.loose:
                what = member.name if isinstance(member, Instance) else "a group"
                raise CircuitError(f"{what} is placed twice, or belongs to another circuit")
            self.loose.remove(member)
        self.loose.append(group)
        return group

    def _known_net(self, name: str) -> str:
        if name not in self.nets:
            raise UnknownNameError("net", name, self.nets)
        return name

    def _known_port(self, name: str) -> str:
        if name not in self.ports:
            raise UnknownNameError("port", name, self.ports)
        return name

    def _valid_name(self, name: str) -> str:
        if not _NAME.fullmatch(name):
            raise CircuitError(f"'{name}' is no valid name: use a-z, 0-9 and single underscores")
        if name == "gnd":
            raise CircuitError("'gnd' is ngspice's global ground; call the net vss")
        return name


def _flattened(instance: Instance) -> Iterator[Device]:
    """Yield an instance's devices, with the names and nets that they have in its parent."""
    for device in instance.design.devices:
        nets = tuple(instance.outer_net(net) for net in device.nets)
        yield replace(device, name=f"{instance.name}__{device.name}", nets=nets)
