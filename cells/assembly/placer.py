"""The placer: turns stack, beside and flank intent into positions on the routing grid."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from ecg2gds.cells.circuit import Alignment, Circuit, Group, Instance, Item
from ecg2gds.cells.drawing import Box, Drawing, Placed


@dataclass(frozen=True)
class _Cluster:
    """Placed instances, with their common axis on x = 0."""

    placed: dict[Instance, Placed]
    holds_axis: bool = False

    @property
    def outline(self) -> Box:
        return Box.enclosing(*(p.box(p.drawing.outline) for p in self.placed.values()))

    def moved(self, dx: int, dy: int) -> "_Cluster":
        moved = {i: replace(p, x=p.x + dx, y=p.y + dy) for i, p in self.placed.items()}
        return replace(self, placed=moved)

    def mirrored(self) -> "_Cluster":
        flipped = {i: replace(p, x=-p.x, mirrored=not p.mirrored) for i, p in self.placed.items()}
        return replace(self, placed=flipped)


def place(
    circuit: Circuit, drawings: Mapping[Instance, Drawing], gap: int
) -> dict[Instance, Placed]:
    """Outlines end up `gap` pitches apart. Whatever is in no group goes side by side."""

    def cluster(item: Item) -> _Cluster:
        if isinstance(item, Instance):
            found = _Cluster({item: Placed(drawings[item], 0, 0, flipped=item in circuit.flipped)})
        else:
            members = [cluster(member) for member in item.members]
            if item.kind == "stack":
                found = _stack(members, gap)
            else:
                arrange = _flank if item.kind == "flank" else _beside
                found = arrange([_aligned(member, item.align) for member in members], gap)
        return replace(found, holds_axis=True) if item is circuit.axis else found

    whole = cluster(
        circuit.loose[0] if len(circuit.loose) == 1 else Group("beside", (*circuit.loose,))
    )
    whole = whole.moved(0, -whole.outline.bottom)
    return {instance: whole.placed[instance] for instance in circuit.instances}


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
    left, centre, right = members
    inner = max(-centre.outline.left, centre.outline.right) + gap
    left, right = (side.moved(-inner - side.outline.right, 0) for side in (left, right))
    return _joined([left, centre, right.mirrored()])
