"""Where a layout failed: enough of it to draw a picture."""

from dataclasses import dataclass, field

from ecg2gds.cells.drawing import Box, Track


@dataclass
class Location:
    """All in pitches. `wires` are those of the nets at fault."""

    focus: Box
    frame: Box
    blocks: dict[str, Box] = field(default_factory=dict)
    obstacles: list[Track] = field(default_factory=list)
    wires: dict[str, list[Track]] = field(default_factory=dict)
