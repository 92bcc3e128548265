"""Geometry on its way to GDS: what devices draw and what the placer and router assemble.

Boxes are in nm. Whatever the router must know (pins, obstacles, outlines) is in grid pitches.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ecg2gds.pdk.grid import PITCH_NM, ROUTING_METALS, ROUTING_VIAS, VIA_NM, WIRE_NM
from ecg2gds.pdk.layers import NWELL, Layer


class Box(NamedTuple):
    left: int
    bottom: int
    right: int
    top: int

    @classmethod
    def around(cls, x: int, y: int, width: int, height: int) -> "Box":
        return cls(x - width // 2, y - height // 2, x + width // 2, y + height // 2)

    @classmethod
    def enclosing(cls, *boxes: "Box") -> "Box":
        lefts, bottoms, rights, tops = zip(*boxes, strict=True)
        return cls(min(lefts), min(bottoms), max(rights), max(tops))

    @property
    def width(self) -> int:
        return self.right - self.left

    @property
    def height(self) -> int:
        return self.top - self.bottom

    @property
    def centre(self) -> tuple[int, int]:
        return (self.left + self.right) // 2, (self.bottom + self.top) // 2

    def grown(self, dx: int, dy: int | None = None) -> "Box":
        dy = dx if dy is None else dy
        return Box(self.left - dx, self.bottom - dy, self.right + dx, self.top + dy)

    def moved(self, dx: int, dy: int) -> "Box":
        return Box(self.left + dx, self.bottom + dy, self.right + dx, self.top + dy)

    def mirrored(self) -> "Box":
        """Reflected in the axis x = 0."""
        return Box(-self.right, self.bottom, -self.left, self.top)

    def flipped(self) -> "Box":
        """Reflected in the line y = 0."""
        return Box(self.left, -self.top, self.right, -self.bottom)

    def meets(self, other: "Box") -> bool:
        across = self.left <= other.right and other.left <= self.right
        return across and self.bottom <= other.top and other.bottom <= self.top

    def clipped(self, bounds: "Box") -> "Box":
        """Its width or height is negative if nothing is left."""
        low, high = map(max, self[:2], bounds[:2]), map(min, self[2:], bounds[2:])
        return Box(*low, *high)

    def in_nm(self) -> "Box":
        """Of a box in pitches."""
        return Box(*(side * PITCH_NM for side in self))

    def nodes_under(self) -> "Box":
        """Of a box in nm: the grid nodes whose wires would overlap it."""
        reach = self.grown(WIRE_NM // 2 - 1)
        left, bottom = pitches_up(reach.left), pitches_up(reach.bottom)
        return Box(left, bottom, reach.right // PITCH_NM, reach.top // PITCH_NM)


def pitches_up(length_nm: int) -> int:
    return -(-length_nm // PITCH_NM)


class Track(NamedTuple):
    """A rectangle of grid nodes on `ROUTING_METALS[level]`."""

    level: int
    nodes: Box

    @property
    def metal_nm(self) -> Box:
        return self.nodes.in_nm().grown(WIRE_NM // 2)


@dataclass(frozen=True)
class Placed:
    """A child drawing with its origin on a grid node, perhaps mirrored or upside down."""

    drawing: "Drawing"
    x: int
    y: int
    mirrored: bool = False
    flipped: bool = False

    def box(self, nodes: Box) -> Box:
        nodes = nodes.flipped() if self.flipped else nodes
        return (nodes.mirrored() if self.mirrored else nodes).moved(self.x, self.y)

    def track(self, track: Track) -> Track:
        return Track(track.level, self.box(track.nodes))


@dataclass(eq=False)
class Drawing:
    """One cell. Its symmetry axis is x = 0.

    All its metal on the routing layers lies within `pins` and `obstacles`. The tracks of one port
    are joined inside the cell, unless it is in `unjoined`: then the parent joins them.
    """

    name: str = ""
    outline: Box = Box(0, 0, 0, 0)  # noqa: RUF009
    boundary_nm: Box | None = None  # of a fixed outline, which need not lie on the grid
    boxes: list[tuple[Layer, Box]] = field(default_factory=list)
    children: list[Placed] = field(default_factory=list)
    pins: dict[str, list[Track]] = field(default_factory=dict)
    unjoined: set[str] = field(default_factory=set)
    obstacles: list[Track] = field(default_factory=list)
    # For the antenna rules: the gate area on a track, and each port's edge on the top metal.
    gates_um2: dict[Track, float] = field(default_factory=dict)
    top_metal_edge_um: dict[str, float] = field(default_factory=dict)
    # For shielding: the metal of these nets, at any depth.
    clocks: list[Track] = field(default_factory=list)
    shielded: list[Track] = field(default_factory=list)

    @cached_property
    def has_well(self) -> bool:
        own = any(layer is NWELL for layer, _ in self.boxes)
        return own or any(child.drawing.has_well for child in self.children)

    def add(self, layer: Layer, *boxes: Box) -> None:
        self.boxes += ((layer, box) for box in boxes)

    def add_wire(self, track: Track) -> None:
        self.add(ROUTING_METALS[track.level], track.metal_nm)

    def add_pin(self, port: str, track: Track) -> None:
        self.add_wire(track)
        self.pins.setdefault(port, []).append(track)

    def add_via(self, level: int, x: int, y: int) -> None:
        """From `level` to the next, on a grid node."""
        self.add(ROUTING_VIAS[level], Box.around(x * PITCH_NM, y * PITCH_NM, VIA_NM, VIA_NM))

    def keep_out(self, box_nm: Box) -> None:
        """No wire of any level may pass over or under this box."""
        self.obstacles += (
            Track(level, box_nm.nodes_under()) for level in range(len(ROUTING_METALS))
        )
