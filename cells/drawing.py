"""Geometry on its way to GDS: what devices draw and what the placer and router assemble.

Boxes are in nm. Whatever the router must know (pins, obstacles, outlines) is in grid pitches.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ecg2gds.pdk.grid import PITCH_NM, ROUTING_METALS, ROUTING_VIAS, VIA_NM, WIRE_NM
from ecg2gds.pdk.layers import METAL5, NWELL, Layer


class Box(NamedTuple):
    """A rectangle with integer sides, either in nm or in pitches of the routing grid.

    A box in pitches stands for the grid nodes in it, those on its sides included. A box of zero
    width and height is thus one node.
    """

    left: int
    bottom: int
    right: int
    top: int

    @classmethod
    def around(cls, x: int, y: int, width: int, height: int) -> "Box":
        """Return the box of this size that is centred on (x, y)."""
        return cls(x - width // 2, y - height // 2, x + width // 2, y + height // 2)

    @classmethod
    def enclosing(cls, *boxes: "Box") -> "Box":
        """Return the bounding box of these boxes."""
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
        """Move the left and right sides out by `dx`, and the other two by `dy` or else `dx`."""
        dy = dx if dy is None else dy
        return Box(self.left - dx, self.bottom - dy, self.right + dx, self.top + dy)

    def moved(self, dx: int, dy: int) -> "Box":
        return Box(self.left + dx, self.bottom + dy, self.right + dx, self.top + dy)

    def mirrored(self) -> "Box":
        """Reflect left to right, in the axis x = 0."""
        return Box(-self.right, self.bottom, -self.left, self.top)

    def flipped(self) -> "Box":
        """Reflect upside down, in the line y = 0."""
        return Box(self.left, -self.top, self.right, -self.bottom)

    def meets(self, other: "Box") -> bool:
        """Tell whether the two boxes overlap or touch."""
        meets_in_x = self.left <= other.right and other.left <= self.right
        meets_in_y = self.bottom <= other.top and other.bottom <= self.top
        return meets_in_x and meets_in_y

    def contains(self, other: "Box") -> bool:
        return other.clipped(self) == other

    def clipped(self, bounds: "Box") -> "Box":
        """Return the part inside `bounds`. If there is none, its width or height is negative."""
        return Box(
            max(self.left, bounds.left),
            max(self.bottom, bounds.bottom),
            min(self.right, bounds.right),
            min(self.top, bounds.top),
        )

    def in_nm(self) -> "Box":
        """Convert a box in pitches to nm."""
        return Box(*(side * PITCH_NM for side in self))

    def nodes_under(self) -> "Box":
        """Return the grid nodes on which a wire would overlap this box, which is in nm."""
        reach = self.grown(WIRE_NM // 2 - 1)
        left, bottom = pitches_up(reach.left), pitches_up(reach.bottom)
        return Box(left, bottom, reach.right // PITCH_NM, reach.top // PITCH_NM)


def pitches_up(length_nm: int) -> int:
    """Convert a length to grid pitches, rounding up."""
    return -(-length_nm // PITCH_NM)


class Track(NamedTuple):
    """A rectangle of grid nodes on `ROUTING_METALS[level]`."""

    level: int
    nodes: Box

    @property
    def metal_nm(self) -> Box:
        """The metal that covers these nodes."""
        return self.nodes.in_nm().grown(WIRE_NM // 2)


@dataclass(frozen=True)
class Placed:
    """A child drawing with its origin on a grid node, perhaps mirrored or upside down."""

    drawing: "Drawing"
    x: int
    y: int
    mirrored: bool = False
    flipped: bool = False

    @property
    def outline(self) -> Box:
        """The child's outline in the parent's coordinates."""
        return self.box(self.drawing.outline)

    def box(self, nodes: Box) -> Box:
        """Convert a box in pitches from the child's coordinates to the parent's."""
        if self.flipped:
            nodes = nodes.flipped()
        if self.mirrored:
            nodes = nodes.mirrored()
        return nodes.moved(self.x, self.y)

    def track(self, track: Track) -> Track:
        """Convert a track from the child's coordinates to the parent's."""
        return Track(track.level, self.box(track.nodes))


@dataclass(eq=False)
class Drawing:
    """The geometry of one cell, with what a parent needs to know to wire it.

    Its symmetry axis is x = 0. All its metal on the routing layers lies within `pins` and
    `obstacles`. The tracks of one port are joined inside the cell, unless the port is in
    `unjoined`, in which case the parent joins them.
    """

    name: str = ""
    outline: Box = Box(0, 0, 0, 0)  # noqa: RUF009
    boundary_nm: Box | None = None  # the exact size of a fixed outline, which may be off the grid
    boxes: list[tuple[Layer, Box]] = field(default_factory=list)
    children: list[Placed] = field(default_factory=list)
    pins: dict[str, list[Track]] = field(default_factory=dict)
    unjoined: set[str] = field(default_factory=set)
    obstacles: list[Track] = field(default_factory=list)
    # For the antenna rules: the gate area on a track, and the perimeter of each port's top metal.
    gates_um2: dict[Track, float] = field(default_factory=dict)
    top_metal_edge_um: dict[str, float] = field(default_factory=dict)
    # For shielding: the metal of clocks and of shielded nets, that of the children included.
    clocks: list[Track] = field(default_factory=list)
    shielded: list[Track] = field(default_factory=list)

    @cached_property
    def has_well(self) -> bool:
        """Whether there is an Nwell anywhere in it."""
        own = any(layer is NWELL for layer, _ in self.boxes)
        return own or any(child.drawing.has_well for child in self.children)

    @cached_property
    def has_top_metal(self) -> bool:
        """Whether there is Metal5 anywhere in it, as on a MIM capacitor."""
        own = any(layer is METAL5 for layer, _ in self.boxes)
        return own or any(child.drawing.has_top_metal for child in self.children)

    def add(self, layer: Layer, *boxes: Box) -> None:
        self.boxes += ((layer, box) for box in boxes)

    def add_wire(self, track: Track) -> None:
        self.add(ROUTING_METALS[track.level], track.metal_nm)

    def add_pin(self, port: str, track: Track) -> None:
        """Draw a wire and offer it to the parent as a place to connect to `port`."""
        self.add_wire(track)
        self.pins.setdefault(port, []).append(track)

    def add_via(self, level: int, x: int, y: int) -> None:
        """Draw a via from `level` to the next level up, on a grid node."""
        self.add(ROUTING_VIAS[level], Box.around(x * PITCH_NM, y * PITCH_NM, VIA_NM, VIA_NM))

    def keep_out(self, box_nm: Box) -> None:
        """Forbid wires on every routing level over or under this box."""
        self.obstacles += (
            Track(level, box_nm.nodes_under()) for level in range(len(ROUTING_METALS))
        )
