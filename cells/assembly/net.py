"""A net as the router sees it."""

from dataclasses import dataclass, field

from ecg2gds.cells.assembly.maze import NO_NODES, Nodes, joined
from ecg2gds.cells.drawing import Track


@dataclass(eq=False)
class Net:
    """A net to be routed, with the paths that are found for it and the metal that is drawn.

    Its `pins` are joined to each other, then to one node of `exits` if there are any. Each pin is a
    list of tracks that are already connected.
    """

    name: str
    pins: list[list[Track]]
    exits: list[Track] = field(default_factory=list)  # where a port may leave the cell
    draws_exit: bool = True  # in a sub-block the exit path is only kept free, for the parent
    spread: int = 0  # further tracks on each side of a supply's wires
    must_spread: bool = False  # one track would not carry its current
    is_clock: bool = False
    is_shielded: bool = False
    is_mirrored: bool = False
    # The indexes of the pins that need an antenna jumper: they are reached from the top level only.
    jumped: set[int] = field(default_factory=set)

    # What the router finds.
    paths: list[Nodes] = field(default_factory=list)
    exit_path: Nodes | None = None
    behind_jumpers: Nodes = field(default_factory=lambda: NO_NODES)  # between a jumper and its gate

    # What is drawn.
    tracks: list[Track] = field(default_factory=list)
    vias: set[int] = field(default_factory=set)  # each by its lower node

    @property
    def all_paths(self) -> list[Nodes]:
        """The paths between the pins, and the exit path if there is one."""
        return self.paths if self.exit_path is None else [*self.paths, self.exit_path]

    @property
    def routed(self) -> Nodes:
        """The nodes of all its paths."""
        return joined(self.all_paths)

    @property
    def pin_tracks(self) -> list[Track]:
        return [track for pin in self.pins for track in pin]
