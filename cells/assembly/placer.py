"""The placer: turns a circuit's groups into positions on the routing grid."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ecg2gds.cells.assembly.packer import Block, Goal, pack
from ecg2gds.cells.assembly.supply_grid import channel_pitches, grid_spread
from ecg2gds.cells.circuit import Alignment, Circuit, Group, Instance, Item, Primitive
from ecg2gds.cells.devices.light_shield import light_shield_over
from ecg2gds.cells.devices.ring_layout import ring_around
from ecg2gds.cells.drawing import Box, Drawing, Placed
from ecg2gds.cells.errors import CircuitError
from ecg2gds.pdk.grid import DEVICE_GAP_PITCHES, WELL_GAP_PITCHES

# How much a net's length counts in a pack, where an ordinary net's counts 1.
_SUPPLY_WEIGHT = 0.3
_SENSITIVE_WEIGHT = 2.0
_SYMMETRIC_GAP_PITCHES = 6  # a nearer neighbour on one side would unbalance the symmetric part


@dataclass(frozen=True)
class _Cluster:
    """Instances that are placed relative to each other, around a common axis on x = 0."""

    placed: dict[Instance, Placed]
    holds_axis: bool = False  # its axis is to be the whole circuit's symmetry axis

    @cached_property
    def outline(self) -> Box:
        return Box.enclosing(*(child.outline for child in self.placed.values()))

    @property
    def has_well(self) -> bool:
        return any(child.drawing.has_well for child in self.placed.values())

    def moved(self, dx: int, dy: int) -> "_Cluster":
        return self._changed(lambda child: replace(child, x=child.x + dx, y=child.y + dy))

    def mirrored(self) -> "_Cluster":
        return self._changed(lambda child: replace(child, x=-child.x, mirrored=not child.mirrored))

    def flipped(self) -> "_Cluster":
        return self._changed(lambda child: replace(child, y=-child.y, flipped=not child.flipped))

    def _changed(self, change: Callable[[Placed], Placed]) -> "_Cluster":
        placed = {instance: change(child) for instance, child in self.placed.items()}
        return replace(self, placed=placed)

    def at_origin(self) -> "_Cluster":
        """Move it so that its lower left corner is at (0, 0)."""
        return self.moved(-self.outline.left, -self.outline.bottom)


@dataclass(frozen=True)
class Placer:
    """Places the instances of one circuit as its groups ask. All lengths are in pitches."""

    circuit: Circuit
    drawing_of: Callable[[Instance], Drawing]
    slack: int = 0  # added to every gap
    room: tuple[int, int] | None = None  # the width and height that a fixed outline leaves

    def place(self, added: Sequence[Instance] = ()) -> dict[Instance, Placed]:
        """Place the circuit's instances, and the `added` ones that it does not list itself.

        Items that are in no group go side by side, with the added ones to their right. If the whole
        circuit is one pack, the added ones join that.
        """
        loose = self.circuit.loose
        top = loose[0] if len(loose) == 1 else Group("beside", tuple(loose))
        if isinstance(top, Group) and top.kind == "pack":
            whole = self._pack(replace(top, members=(*top.members, *added)), self.room)
        else:
            members = [replace(self._cluster(top), holds_axis=True), *map(self._cluster, added)]
            whole = _beside([_aligned(member, "bottom") for member in members], self._gap)
        return whole.moved(0, -whole.outline.bottom).placed

    @property
    def _gap(self) -> int:
        return WELL_GAP_PITCHES + self.slack

    def _gap_in(self, group: Group) -> int:
        if group.channels:
            return channel_pitches(grid_spread(self.circuit)) + self.slack
        return self._gap

    def _gap_between(self, first: _Cluster, second: _Cluster) -> int:
        """Return the least gap between two members of a pack."""
        if first is not second and (first.holds_axis or second.holds_axis):
            return _SYMMETRIC_GAP_PITCHES + self.slack
        has_wells = first.has_well and second.has_well
        return (WELL_GAP_PITCHES if has_wells else DEVICE_GAP_PITCHES) + self.slack

    def _cluster(self, item: Item) -> _Cluster:
        """Place one instance or group, and whatever it holds."""
        cluster = self._alone(item) if isinstance(item, Instance) else self._arranged(item)
        return replace(cluster, holds_axis=True) if item is self.circuit.axis else cluster

    def _alone(self, instance: Instance) -> _Cluster:
        mirrored = instance in self.circuit.turned
        flipped = instance in self.circuit.flipped
        return _Cluster({instance: Placed(self.drawing_of(instance), 0, 0, mirrored, flipped)})

    def _arranged(self, group: Group) -> _Cluster:
        if group.kind == "pack":
            return self._pack(group, None)
        if group.kind == "guard":
            return self._guard(group)
        if group.kind == "cover":
            return self._cover(group)
        members = [self._cluster(member) for member in group.members]
        gap = self._gap_in(group)
        if group.kind == "stack":
            return _stack(members, gap)
        aligned = [_aligned(member, group.align) for member in members]
        return _flank(aligned, gap) if group.kind == "flank" else _beside(aligned, gap)

    def _guard(self, group: Group) -> _Cluster:
        """Place the group's one member, and add a guard ring around it."""
        inner = self._cluster(group.members[0])
        ring = ring_around(inner.outline.grown(self.slack), with_well=len(group.ring_nets) > 1)
        return self._with_addition(inner, "guard ring around", ring, group)

    def _cover(self, group: Group) -> _Cluster:
        """Place the group's one member, and add a light shield over it."""
        inner = self._cluster(group.members[0])
        for instance in inner.placed:
            if self.drawing_of(instance).has_top_metal:
                raise CircuitError(f"{instance.name} cannot be covered, as it has top metal itself")
        return self._with_addition(inner, "cover over", light_shield_over(inner.outline), group)

    def _with_addition(
        self, inner: _Cluster, what: str, added: Primitive, group: Group
    ) -> _Cluster:
        """Add a cell that is drawn in the cluster's own coordinates, on the group's nets."""
        instance = Instance(
            f"{what} {next(iter(inner.placed)).name}",
            added,
            dict(zip(added.ports, group.ring_nets, strict=True)),
        )
        return replace(
            inner, placed=inner.placed | {instance: Placed(self.drawing_of(instance), 0, 0)}
        )

    def _pack(self, group: Group, room: tuple[int, int] | None) -> _Cluster:
        """Let the packer arrange the group's members, within `room` if that is given."""
        members = [self._cluster(member) for member in group.members]
        blocks = []
        for item, member in zip(group.members, members, strict=True):
            may_flip = isinstance(item, Instance) and item not in self.circuit.flipped
            blocks.append(_packer_block(member, may_flip=may_flip))
        gaps = [[self._gap_between(first, second) for second in members] for first in members]
        positions = pack(blocks, gaps, self._goal(group.aspect, room))

        placed = []
        axis_x = None
        for member, position in zip(members, positions, strict=True):
            if position.mirrored:
                member = member.mirrored()
            if position.flipped:
                member = member.flipped()
            if member.holds_axis:
                axis_x = position.x - member.outline.left
            placed.append(member.at_origin().moved(position.x, position.y))
        whole = _merged(placed)
        if axis_x is None:
            axis_x, _ = whole.outline.centre
        return whole.moved(-axis_x, 0)

    def _goal(self, aspect: float, room: tuple[int, int] | None) -> Goal:
        """Tell the packer which nets matter more or less, and by which edges the ports leave."""
        circuit = self.circuit
        mirrored = [net for pair in circuit.mirrored_nets for net in pair]
        weights = dict.fromkeys([*circuit.shields, *mirrored], _SENSITIVE_WEIGHT)
        weights |= dict.fromkeys(circuit.supplies_ua, _SUPPLY_WEIGHT)
        edges = circuit.port_edges | {net: edge for edge, net in circuit.rail_nets.items()}
        return Goal(aspect, weights, edges, room)


def _packer_block(member: _Cluster, *, may_flip: bool) -> Block:
    """Describe a cluster to the packer."""
    metal: dict[str, list[Box]] = defaultdict(list)
    for instance, placed in member.at_origin().placed.items():
        for port, net in instance.nets.items():
            metal[net] += (placed.box(track.nodes) for track in placed.drawing.pins[port])
    pins = {net: Box.enclosing(*boxes) for net, boxes in metal.items()}
    outline = member.outline
    return Block(
        outline.width, outline.height, pins, may_mirror=not member.holds_axis, may_flip=may_flip
    )


def _merged(members: list[_Cluster]) -> _Cluster:
    placed = {instance: child for member in members for instance, child in member.placed.items()}
    return _Cluster(placed, any(member.holds_axis for member in members))


def _aligned(member: _Cluster, align: Alignment) -> _Cluster:
    """Move a cluster so that its top, centre or bottom lies on y = 0."""
    outline = member.outline
    _, centre_y = outline.centre
    anchor = {"top": outline.top, "bottom": outline.bottom, "centre": centre_y}[align]
    return member.moved(0, -anchor)


def _stack(members: list[_Cluster], gap: int) -> _Cluster:
    """Arrange clusters from top to bottom, on their common axis."""
    stacked = []
    y = 0
    for member in members:
        stacked.append(member.moved(0, y - member.outline.top))
        y -= member.outline.height + gap
    return _merged(stacked)


def _beside(members: list[_Cluster], gap: int) -> _Cluster:
    """Arrange clusters from left to right.

    The new axis is that of the member that holds the circuit's axis, or else the middle.
    """
    lined_up = []
    x = 0
    axis_x = None
    for member in members:
        shift = x - member.outline.left
        lined_up.append(member.moved(shift, 0))
        if member.holds_axis:
            axis_x = shift
        x += member.outline.width + gap
    if axis_x is None:
        axis_x = (x - gap) // 2
    return _merged(lined_up).moved(-axis_x, 0)


def _flank(members: list[_Cluster], gap: int) -> _Cluster:
    """Put the first cluster left of the axis, and the last one's mirror image right of it."""
    left, *centre, right = members
    if centre:
        outline = centre[0].outline
        from_axis = max(-outline.left, outline.right) + gap
    else:
        from_axis = (gap + 1) // 2
    left = left.moved(-from_axis - left.outline.right, 0)
    right = right.moved(-from_axis - right.outline.right, 0)
    return _merged([left, *centre, right.mirrored()])
