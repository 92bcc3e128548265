"""The placer: turns a circuit's groups into positions on the routing grid."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ecg2gds.cells.assembly.grid import channel_pitches, grid_spread
from ecg2gds.cells.assembly.packer import Block, Goal, pack
from ecg2gds.cells.circuit import Alignment, Circuit, Group, Instance, Item
from ecg2gds.cells.devices.ring_layout import ring_around
from ecg2gds.cells.drawing import Box, Drawing, Placed
from ecg2gds.pdk.grid import DEVICE_GAP_PITCHES, WELL_GAP_PITCHES

_SUPPLY_WEIGHT, _SENSITIVE_WEIGHT = 0.3, 2.0
_SYMMETRIC_GAP = 6


@dataclass(frozen=True)
class _Cluster:
    """Placed instances, with their common axis on x = 0."""

    placed: dict[Instance, Placed]
    holds_axis: bool = False

    @cached_property
    def outline(self) -> Box:
        return Box.enclosing(*(p.box(p.drawing.outline) for p in self.placed.values()))

    @property
    def has_well(self) -> bool:
        return any(p.drawing.has_well for p in self.placed.values())

    def moved(self, dx: int, dy: int) -> "_Cluster":
        moved = {i: replace(p, x=p.x + dx, y=p.y + dy) for i, p in self.placed.items()}
        return replace(self, placed=moved)

    def mirrored(self) -> "_Cluster":
        turned = {i: replace(p, x=-p.x, mirrored=not p.mirrored) for i, p in self.placed.items()}
        return replace(self, placed=turned)

    def flipped(self) -> "_Cluster":
        turned = {i: replace(p, y=-p.y, flipped=not p.flipped) for i, p in self.placed.items()}
        return replace(self, placed=turned)

    def at_origin(self) -> "_Cluster":
        return self.moved(-self.outline.left, -self.outline.bottom)


@dataclass(frozen=True)
class Placer:
    """`slack` is added to every gap. `room` is what a fixed outline leaves for the blocks."""

    circuit: Circuit
    drawing_of: Callable[[Instance], Drawing]
    slack: int = 0
    room: tuple[int, int] | None = None

    def place(self, added: Sequence[Instance] = ()) -> dict[Instance, Placed]:
        """Whatever is in no group goes side by side, as do `added` unless all is one pack."""
        loose = self.circuit.loose
        top = loose[0] if len(loose) == 1 else Group("beside", (*loose,))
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
        return (
            channel_pitches(grid_spread(self.circuit)) + self.slack if group.channels else self._gap
        )

    def _gap_between(self, first: _Cluster, second: _Cluster) -> int:
        """In a pack. A neighbour on one side of the symmetric part would unbalance it."""
        if first is not second and (first.holds_axis or second.holds_axis):
            return _SYMMETRIC_GAP + self.slack
        has_wells = first.has_well and second.has_well
        return (WELL_GAP_PITCHES if has_wells else DEVICE_GAP_PITCHES) + self.slack

    def _cluster(self, item: Item) -> _Cluster:
        if isinstance(item, Instance):
            turns = (item in self.circuit.turned, item in self.circuit.flipped)
            found = _Cluster({item: Placed(self.drawing_of(item), 0, 0, *turns)})
        elif item.kind == "pack":
            found = self._pack(item, None)
        elif item.kind == "guard":
            found = self._guard(item)
        elif item.kind == "stack":
            found = _stack([self._cluster(member) for member in item.members], self._gap_in(item))
        else:
            arrange = _flank if item.kind == "flank" else _beside
            found = arrange(
                [_aligned(self._cluster(m), item.align) for m in item.members], self._gap_in(item)
            )
        return replace(found, holds_axis=True) if item is self.circuit.axis else found

    def _guard(self, group: Group) -> _Cluster:
        inner = self._cluster(group.members[0])
        ring = ring_around(inner.outline.grown(self.slack), with_well=len(group.ring_nets) > 1)
        instance = Instance(
            f"guard ring around {next(iter(inner.placed)).name}",
            ring,
            dict(zip(ring.ports, group.ring_nets, strict=True)),
        )
        return replace(
            inner, placed=inner.placed | {instance: Placed(self.drawing_of(instance), 0, 0)}
        )

    def _pack(self, group: Group, room: tuple[int, int] | None) -> _Cluster:
        circuit, members = self.circuit, [self._cluster(member) for member in group.members]
        blocks = [
            _block(member, may_flip=isinstance(item, Instance) and item not in circuit.flipped)
            for item, member in zip(group.members, members, strict=True)
        ]
        gaps = [[self._gap_between(a, b) for b in members] for a in members]
        sensitive = (*circuit.shields, *(net for pair in circuit.mirrored_nets for net in pair))
        weights = dict.fromkeys(sensitive, _SENSITIVE_WEIGHT)
        weights |= dict.fromkeys(circuit.supplies_ua, _SUPPLY_WEIGHT)
        edges = circuit.port_edges | {net: edge for edge, net in circuit.rail_nets.items()}
        placed, axis = [], None
        for member, at in zip(
            members, pack(blocks, gaps, Goal(group.aspect, weights, edges, room)), strict=True
        ):
            turned = member.mirrored() if at.mirrored else member
            turned = turned.flipped() if at.flipped else turned
            axis = at.x - turned.outline.left if member.holds_axis else axis
            placed.append(turned.at_origin().moved(at.x, at.y))
        whole = _joined(placed)
        return whole.moved(-(whole.outline.centre[0] if axis is None else axis), 0)


def _block(member: _Cluster, *, may_flip: bool) -> Block:
    metal: dict[str, list[Box]] = defaultdict(list)
    for instance, placed in member.at_origin().placed.items():
        for port, net in instance.nets.items():
            metal[net] += (placed.box(track.nodes) for track in placed.drawing.pins[port])
    pins = {net: Box.enclosing(*boxes) for net, boxes in metal.items()}
    return Block(member.outline.width, member.outline.height, pins, not member.holds_axis, may_flip)


def _joined(members: list[_Cluster]) -> _Cluster:
    placed = {instance: p for member in members for instance, p in member.placed.items()}
    return _Cluster(placed, any(member.holds_axis for member in members))


def _aligned(member: _Cluster, align: Alignment) -> _Cluster:
    outline = member.outline
    anchor = {"top": outline.top, "bottom": outline.bottom, "centre": outline.centre[1]}[align]
    return member.moved(0, -anchor)


def _stack(members: list[_Cluster], gap: int) -> _Cluster:
    stacked, y = [], 0
    for member in members:
        stacked.append(member.moved(0, y - member.outline.top))
        y -= member.outline.height + gap
    return _joined(stacked)


def _beside(members: list[_Cluster], gap: int) -> _Cluster:
    """The axis stays with the member that holds the circuit's; without one it is the centre."""
    lined_up, x, axis = [], 0, None
    for member in members:
        shift = x - member.outline.left
        lined_up.append(member.moved(shift, 0))
        axis = shift if member.holds_axis else axis
        x += member.outline.width + gap
    return _joined(lined_up).moved(-((x - gap) // 2 if axis is None else axis), 0)


def _flank(members: list[_Cluster], gap: int) -> _Cluster:
    left, *centre, right = members
    inner = max(
        (max(-c.outline.left, c.outline.right) + gap for c in centre), default=(gap + 1) // 2
    )
    left, right = (side.moved(-inner - side.outline.right, 0) for side in (left, right))
    return _joined([left, *centre, right.mirrored()])
