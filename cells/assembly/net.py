"""A net as the router sees it."""

from dataclasses import dataclass, field

from ecg2gds.cells.assembly.maze import NO_NODES, Nodes, joined
from ecg2gds.cells.drawing import Track


@dataclass(eq=False)
class Net:
    """`pins` are joined to each other, then to one node of `exits` if there are any."""

    name: str
    pins: list[list[Track]]
    exits: list[Track] = field(default_factory=list)
    draws_exit: bool = True  # in a sub-block the way out is only kept free, for the parent
    spread: int = 0  # further tracks on each side of a supply's wires
    must_spread: bool = False  # one track would not carry its current
    is_clock: bool = False
    is_shielded: bool = False
    is_mirrored: bool = False
    jumped: set[int] = field(default_factory=set)  # pins to be reached from the top level only

    # What the router finds.
    paths: list[Nodes] = field(default_factory=list)
    way_out: Nodes | None = None
    behind_jumpers: Nodes = field(default_factory=lambda: NO_NODES)

    # What is drawn.
    tracks: list[Track] = field(default_factory=list)
    vias: set[int] = field(default_factory=set)

    @property
    def routed(self) -> Nodes:
        return joined([*self.paths, *([] if self.way_out is None else [self.way_out])])

    @property
    def pin_tracks(self) -> list[Track]:
        return [track for pin in self.pins for track in pin]
