"""The slots of the wafer.space shuttle, and the foundry's pad cells. Lengths are in µm."""

from typing import NamedTuple

from ecg2gds.pdk.layers import Layer


class Row(NamedTuple):
    """The pad sites along one side, where the shuttle's own bonding expects them."""

    sites: int
    first_um: float  # from the die's origin to the near side of the first cell
    pitch_um: float


class Slot(NamedTuple):
    """A size of die that the shuttle offers, with its pad sites."""

    width_um: float
    height_um: float
    across: Row  # at the bottom and the top
    upright: Row  # at the left and the right


SLOTS = {
    "0p5x0p5": Slot(1936, 2531, Row(11, 410.5, 104), Row(17, 412, 102)),
    "0p5x1": Slot(1936, 5122, Row(8, 447.5, 138), Row(28, 471.5, 152)),
    "1x0p5": Slot(3932, 2531, Row(24, 445, 129), Row(12, 452.5, 141)),
    "1x1": Slot(3932, 5122, Row(17, 488.5, 180), Row(20, 519, 211)),
}
CORE_MARGIN_UM = 442.0  # from the die's edge to the area for circuits
RING_MARGIN_UM = 26.0  # from the die's edge to the pad cells: the seal ring and its clearance
# The layers of a sixth metal, which the shuttle's process lacks.
FORBIDDEN_LAYERS = (Layer("Via5", 82), Layer("MetalTop", 53), Layer("MetalTop_Dummy", 53, 4))

FOUNDRY_PREFIX = "gf180mcu_fd_"
IO_LIBRARY = f"{FOUNDRY_PREFIX}io"
ANALOG_PAD = f"{IO_LIBRARY}__asig_5p0"
SUPPLY_PAD = f"{IO_LIBRARY}__dvdd"
GROUND_PAD = f"{IO_LIBRARY}__dvss"
CORNER = f"{IO_LIBRARY}__cor"
# The cells that fill the gaps between pads, with their widths.
FILLERS_UM = {
    f"{IO_LIBRARY}__fill10": 10,
    f"{IO_LIBRARY}__fill5": 5,
    f"{IO_LIBRARY}__fill1": 1,
    f"{IO_LIBRARY}__fillnc": 0.1,
}
# The pin of each pad cell that is bonded, and that leaves toward the core on Metal2.
PAD_PINS = {ANALOG_PAD: "ASIG5V", SUPPLY_PAD: "DVDD", GROUND_PAD: "DVSS"}
# The net of each rail in the pad ring. The supply pads join DVDD to VDD, and DVSS to VSS.
RAILS = {"DVDD": "vdd", "VDD": "vdd", "DVSS": "vss", "VSS": "vss"}
PAD_WIDTH_UM = 75.0
PAD_DEPTH_UM = 350.0
CORNER_UM = 355.0  # the side of the corner cell
