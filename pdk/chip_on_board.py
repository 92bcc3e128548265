"""What the shuttle's chip-on-board service needs of a die. Lengths are in µm.

The service bonds every die of a slot to the same board, so the pads, the supplies and the
identification cells have fixed places. Sites are named as in `shuttle.py`: `S1`, `N1`, `W1` and `E1`
onward, from the left or from the bottom.
"""

from typing import NamedTuple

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

QR_CODE, SHUTTLE_ID, PROJECT_ID, MARKER = (
    f"gf180mcu_ws_ip__{name}" for name in ("qrcode_id", "shuttle_id", "project_id", "marker")
)
_MARKER_UM = 245.0
_MARKER_FROM_EDGE_UM = 36.0


def pad_openings_um(slot: str) -> dict[str, BoxUm]:
    """The opening that the service bonds to at each site of a slot."""
    size = SLOTS[slot]
    near = _OPENING_FROM_EDGE_UM
    far_x, far_y = size.width_um - near - OPENING_UM, size.height_um - near - OPENING_UM
    openings = {}
    for side in "SENW":
        row = size.across if side in "SN" else size.upright
        for index in range(row.sites):
            along = row.first_um + index * row.pitch_um + (PAD_WIDTH_UM - OPENING_UM) / 2
            corners = {
                "S": (along, near),
                "E": (far_x, along),
                "N": (along, far_y),
                "W": (near, along),
            }
            x, y = corners[side]
            openings[f"{side}{index + 1}"] = (x, y, x + OPENING_UM, y + OPENING_UM)
    return openings


def identification_boxes_um(slot: str) -> dict[str, BoxUm]:
    """The box on the die of each identification cell, by its name. Each is placed exactly once."""
    right = SLOTS[slot].width_um - _MARKER_FROM_EDGE_UM
    top = SLOTS[slot].height_um - _MARKER_FROM_EDGE_UM
    return {
        QR_CODE: (26.0, 26.0, 168.8, 168.8),
        SHUTTLE_ID: (26.0, 175.6, 85.5, 371.1),
        PROJECT_ID: (175.6, 26.0, 371.1, 85.5),
        MARKER: (right - _MARKER_UM, top - _MARKER_UM, right, top),
    }
