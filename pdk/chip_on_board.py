"""What the shuttle's chip-on-board service needs of a die. Lengths are in µm.

The service bonds every die of a slot to the same board, so the pads, the supplies and the
identification cells have fixed places. Sites are named `S1`, `N1`, `W1` and `E1` onward, from the
left or from the bottom.
"""

from typing import NamedTuple

from ecg2gds.pdk.layers import NDMY, PMNDMY, Layer
from ecg2gds.pdk.shuttle import PAD_WIDTH_UM, SLOTS

type BoxUm = tuple[float, float, float, float]  # left, bottom, right and top

OPENING_UM = 60.0  # the side of a pad's square opening
_OPENING_FROM_EDGE_UM = 28.0  # from the die's edge to the near side of an opening


class BoardSupplies(NamedTuple):
    """The sites that the board bonds to a supply, and those that it bonds to its one ground."""

    supply_sites: tuple[str, ...]
    ground_sites: tuple[str, ...]


BOARD_SUPPLIES = {
    "0p5x0p5": BoardSupplies(
        supply_sites=("S4", "E10", "N4", "W15"),
        ground_sites=("S3", "E9", "N3", "W14"),
    ),
    "0p5x1": BoardSupplies(
        supply_sites=("S5", "E4", "E15", "E26", "N5", "W5", "W15", "W26"),
        ground_sites=("S4", "E3", "E14", "E25", "N4", "W4", "W14", "W25"),
    ),
    "1x0p5": BoardSupplies(
        supply_sites=("S6", "S20", "E2", "E12", "N6", "N20", "W2", "W12"),
        ground_sites=("S5", "S19", "E1", "E11", "N5", "N19", "W1", "W11"),
    ),
    "1x1": BoardSupplies(
        supply_sites=("E1", "E9", "E18", "E20", "W1", "W3", "W11", "W17"),
        ground_sites=("S9", "E2", "E10", "E17", "E19", "N9", "W2", "W4", "W12", "W18"),
    ),
}


def _numbered(prefix: str, first: int, last: int) -> tuple[str, ...]:
    """Return `prefix_first` to `prefix_last`, both included."""
    return tuple(f"{prefix}_{number}" for number in range(first, last + 1))


# The net of each bond finger on the standard board, anticlockwise from S1. The source is the KiCad
# boards of wafer-space/chip-on-board-wire-bonded-pcbs (ab92732): run-2 for 0p5x0p5, and run-1 for
# the other slots.
# fmt: off
BOARD_NETS = {
    "0p5x0p5": (
        "clk", "rst_n", "GND", "VDD_IO_3", *_numbered("bidir", 0, 14),
        "GND", "VDD_IO_1", *_numbered("bidir", 15, 26), "an_0", "an_1",
        "VDD_IO_2", "GND", "an_2", "an_3", "in_0", "in_1",
        "VDD_CORE_1", "GND", "in_2", "in_3", *_numbered("bidir", 27, 37),
    ),
    "0p5x1": (
        "clk", "rst_n", "in_0", "GND", "VDD_IO_3", *_numbered("in", 1, 3), "bidir_0", "bidir_1",
        "GND", "VDD_IO_0", *_numbered("bidir", 2, 10),
        "GND", "PWR_AUX_0", *_numbered("bidir", 11, 19),
        "GND", "VDD_CORE_0", "bidir_20", "bidir_21", *_numbered("an", 0, 2),
        "VDD_IO_1", "GND", *_numbered("an", 3, 5), "bidir_22", "bidir_23",
        "VDD_IO_2", "GND", *_numbered("bidir", 24, 32),
        "PWR_AUX_1", "GND", *_numbered("bidir", 33, 40),
        "VDD_CORE_1", "GND", *_numbered("bidir", 41, 43),
    ),
    "1x0p5": (
        "clk", "rst_n", "bidir_0", "bidir_1", "GND", "VDD_CORE_1", *_numbered("bidir", 2, 13),
        "GND", "VDD_IO_0", *_numbered("bidir", 14, 17),
        "GND", "PWR_AUX_0", *_numbered("bidir", 18, 25),
        "GND", "VDD_IO_1", *_numbered("bidir", 26, 29),
        "VDD_CORE_0", "GND", *_numbered("bidir", 30, 41),
        "VDD_IO_2", "GND", *_numbered("bidir", 42, 45),
        "PWR_AUX_1", "GND", *_numbered("an", 0, 3), *_numbered("in", 0, 3), "VDD_IO_3", "GND",
    ),
    "1x1": (
        *_numbered("pad", 0, 7), "GND", *_numbered("pad", 9, 16),
        "VDD_IO_0", "GND", *_numbered("pad", 19, 24),
        "PWR_AUX_0", "GND", *_numbered("pad", 27, 32),
        "GND", "VDD_CORE_0", "GND", "VDD_IO_1", *_numbered("pad", 37, 44),
        "GND", *_numbered("pad", 46, 55),
        "GND", "VDD_IO_2", *_numbered("pad", 58, 61),
        "GND", "PWR_AUX_1", *_numbered("pad", 64, 69), "GND", "VDD_CORE_1", "GND", "VDD_IO_3",
    ),
}
# fmt: on

# The cells that identify a die.
QR_CODE = "gf180mcu_ws_ip__qrcode_id"
SHUTTLE_ID = "gf180mcu_ws_ip__shuttle_id"
PROJECT_ID = "gf180mcu_ws_ip__project_id"
MARKER = "gf180mcu_ws_ip__marker"
# The shuttle's precheck redraws each of them, with metal on every level and these marks over it.
IDENTIFICATION_MARKS: dict[str, tuple[Layer, ...]] = {
    QR_CODE: (PMNDMY,),
    SHUTTLE_ID: (PMNDMY, NDMY),
    PROJECT_ID: (PMNDMY, NDMY),
    MARKER: (),
}
UPRIGHT_CELLS = (SHUTTLE_ID,)  # drawn horizontally, and placed with a quarter turn clockwise
_MARKER_UM = 245.0
_MARKER_FROM_EDGE_UM = 36.0


def pad_openings_um(slot: str) -> dict[str, BoxUm]:
    """Return the pad opening that the service bonds to, for each site of a slot."""
    size = SLOTS[slot]
    near = _OPENING_FROM_EDGE_UM
    far_x = size.width_um - near - OPENING_UM
    far_y = size.height_um - near - OPENING_UM
    openings = {}
    for side in "SENW":
        row = size.across if side in "SN" else size.upright
        for index in range(row.sites):
            along = row.first_um + index * row.pitch_um + (PAD_WIDTH_UM - OPENING_UM) / 2
            lower_left_corners = {
                "S": (along, near),
                "E": (far_x, along),
                "N": (along, far_y),
                "W": (near, along),
            }
            x, y = lower_left_corners[side]
            openings[f"{side}{index + 1}"] = (x, y, x + OPENING_UM, y + OPENING_UM)
    return openings


def identification_boxes_um(slot: str) -> dict[str, BoxUm]:
    """Return where each identification cell lies on the die. Each is placed exactly once."""
    right = SLOTS[slot].width_um - _MARKER_FROM_EDGE_UM
    top = SLOTS[slot].height_um - _MARKER_FROM_EDGE_UM
    return {
        QR_CODE: (26.0, 26.0, 168.8, 168.8),
        SHUTTLE_ID: (26.0, 175.6, 85.5, 371.1),
        PROJECT_ID: (175.6, 26.0, 371.1, 85.5),
        MARKER: (right - _MARKER_UM, top - _MARKER_UM, right, top),
    }
