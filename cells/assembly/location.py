"""Where a layout failed: enough of it to draw a picture."""

from dataclasses import dataclass, field

from ecg2gds.cells.drawing import Box, Track


@dataclass
class Location:
    """The place where placing or routing failed, and what lies around it. All is in pitches."""

    focus: Box  # the block or the node at fault
    frame: Box  # the cell's outline
    blocks: dict[str, Box] = field(default_factory=dict)
    obstacles: list[Track] = field(default_factory=list)
    wires: dict[str, list[Track]] = field(default_factory=dict)  # only of the nets at fault
