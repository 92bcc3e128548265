"""What the shuttle's precheck assumes about a die for chip-on-board. Lengths are in µm."""

import re

# The marker's metal, on every level and in the cell's own coordinates: a hollow triangle.
MARKER_HULL_UM = ((216.285, 28.715), (28.715, 216.285), (28.715, 245), (245, 245), (245, 28.715))
MARKER_HOLE_UM = ((222.5, 43.715), (230, 43.715), (230, 230), (43.715, 230), (43.715, 222.5))

SUPPLY, GROUND, SIGNAL = "supply", "ground", "signal"
_POWER_PADS = {"dvdd": SUPPLY, "vdd": SUPPLY, "dvss": GROUND, "vss": GROUND}


def pad_kind(cell_name: str) -> str | None:
    """Return whether an I/O cell is a supply, ground or signal pad, or None for any other cell."""
    match = re.fullmatch(r"gf180mcu_[a-z0-9]+_io__(\w+)(\$\d+)*", cell_name.lower())
    if match is None:
        return None
    return _POWER_PADS.get(match[1], SIGNAL)
