"""What the shuttle's precheck takes for granted when it judges a die for a board. Lengths in µm."""

import re

# The marker's metal, on every level and in the cell's own coordinates: a hollow triangle.
MARKER_HULL_UM = ((216.285, 28.715), (28.715, 216.285), (28.715, 245), (245, 245), (245, 28.715))
MARKER_HOLE_UM = ((222.5, 43.715), (230, 43.715), (230, 230), (43.715, 230), (43.715, 222.5))

SUPPLY, GROUND, SIGNAL = "supply", "ground", "signal"
_POWER_PADS = {"dvdd": SUPPLY, "vdd": SUPPLY, "dvss": GROUND, "vss": GROUND}


def pad_kind(cell_name: str) -> str | None:
    """What the pad of an I/O library's cell carries, or None for any other cell."""
    match = re.fullmatch(r"gf180mcu_[a-z0-9]+_io__(\w+)(\$\d+)*", cell_name.lower())
    if match is None:
        return None
    return _POWER_PADS.get(match[1], SIGNAL)
