"""The slots of the wafer.space shuttle, and the foundry's pad cells. Lengths are in µm."""

from typing import NamedTuple

from ecg2gds.pdk.layers import Layer


class Row(NamedTuple):
    """The pad sites along one side, where the shuttle's own bonding expects them."""

    sites: int
    first_um: float  # from the die's origin to the near side of the first cell
    pitch_um: float


class Slot(NamedTuple):
    width_um: float
    height_um: float
    across: Row  # at the bottom and the top
    upright: Row


SLOTS = {
    "0p5x0p5": Slot(1936, 2531, Row(11, 410.5, 104), Row(17, 412, 102)),
    "0p5x1": Slot(1936, 5122, Row(8, 447.5, 138), Row(28, 471.5, 152)),
    "1x0p5": Slot(3932, 2531, Row(24, 445, 129), Row(12, 452.5, 141)),
    "1x1": Slot(3932, 5122, Row(17, 488.5, 180), Row(20, 519, 211)),
}
CORE_MARGIN_UM = 442.0
RING_MARGIN_UM = 26.0  # from the die's edge to the pad cells: the seal ring and its clearance
FORBIDDEN_LAYERS = (Layer("Via5", 82), Layer("MetalTop", 53), Layer("MetalTop_Dummy", 53, 4))

FOUNDRY_PREFIX = "gf180mcu_fd_"
IO_LIBRARY = f"{FOUNDRY_PREFIX}io"
ANALOG_PAD, SUPPLY_PAD, GROUND_PAD, CORNER = (
    f"{IO_LIBRARY}__{name}" for name in ("asig_5p0", "dvdd", "dvss", "cor")
)
FILLERS_UM = {
    f"{IO_LIBRARY}__fill{n}": um for n, um in (("10", 10), ("5", 5), ("1", 1), ("nc", 0.1))
}
# The pin of each pad cell that is bonded, and that leaves toward the core on Metal2.
PAD_PINS = {ANALOG_PAD: "ASIG5V", SUPPLY_PAD: "DVDD", GROUND_PAD: "DVSS"}
RAILS = {"DVDD": "vdd", "VDD": "vdd", "DVSS": "vss", "VSS": "vss"}  # the supply pads join each pair
PAD_WIDTH_UM, PAD_DEPTH_UM, CORNER_UM = 75.0, 350.0, 355.0
