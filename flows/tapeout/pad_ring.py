"""The sites of a slot, and the ring of pad cells on them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import klayout.db as kdb

from ecg2gds.pdk.expressions import to_nm
from ecg2gds.pdk.shuttle import (
    ANALOG_PAD,
    CORNER,
    CORNER_UM,
    FILLERS_UM,
    GROUND_PAD,
    PAD_DEPTH_UM,
    PAD_WIDTH_UM,
    RING_MARGIN_UM,
    SUPPLY_PAD,
    Slot,
)

_SIDES = "SENW"  # anticlockwise, as a package's pins count


@dataclass(frozen=True)
class Site:
    """`W3` is the third on the left side. Each side counts from the left or from the bottom."""

    name: str
    along_nm: int
    place: kdb.Trans

    @property
    def inner_end(self) -> kdb.Point:
        return self.place * kdb.Point(to_nm(PAD_WIDTH_UM / 2), to_nm(PAD_DEPTH_UM))


def pad_cell_for(pin: str) -> str:
    return {"vdd": SUPPLY_PAD, "vss": GROUND_PAD}.get(pin, ANALOG_PAD)


@dataclass(frozen=True)
class Pad:
    """A bond pad. One that is not wired into the core is on the ring's rails, or is unused."""

    site: Site
    net: str
    is_wired: bool = True

    @property
    def cell(self) -> str:
        return pad_cell_for(self.net)

    @property
    def is_unused(self) -> bool:
        return not self.is_wired and self.cell == ANALOG_PAD


def _place(slot: Slot, side: str, along_nm: int) -> kdb.Trans:
    """Of a cell that starts `along_nm` from the origin, with its pad outward."""
    near = to_nm(RING_MARGIN_UM)
    right, top = to_nm(slot.width_um) - near, to_nm(slot.height_um) - near
    return {
        "S": kdb.Trans(kdb.Trans.R0, along_nm, near),
        "E": kdb.Trans(kdb.Trans.R90, right, along_nm),
        "N": kdb.Trans(kdb.Trans.M0, along_nm, top),
        "W": kdb.Trans(kdb.Trans.M45, near, along_nm),
    }[side]


def sites_of(slot: Slot) -> dict[str, Site]:
    """Anticlockwise from the lower left."""
    sites = {}
    for side in _SIDES:
        row = slot.across if side in "SN" else slot.upright
        for index in range(row.sites)[:: 1 if side in "SE" else -1]:
            along_nm = to_nm(row.first_um + index * row.pitch_um)
            sites[f"{side}{index + 1}"] = Site(
                f"{side}{index + 1}", along_nm, _place(slot, side, along_nm)
            )
    return sites


def ring_cells(slot: Slot, pads: Sequence[Pad]) -> Iterator[tuple[str, kdb.Trans]]:
    """Corners, pads, and fillers that leave no gap, so that the rails run all round."""
    near = to_nm(RING_MARGIN_UM)
    right, top = to_nm(slot.width_um) - near, to_nm(slot.height_um) - near
    for turn, x, y in (
        (kdb.Trans.R0, near, near),
        (kdb.Trans.M90, right, near),
        (kdb.Trans.R180, right, top),
        (kdb.Trans.M0, near, top),
    ):
        yield CORNER, kdb.Trans(turn, x, y)
    for side in _SIDES:
        at_nm, end_nm = near + to_nm(CORNER_UM), (right if side in "SN" else top) - to_nm(CORNER_UM)
        stops = sorted((pad.site.along_nm, pad.cell) for pad in pads if pad.site.name[0] == side)
        for stop_nm, pad in (*stops, (end_nm, "")):
            for filler, width_um in FILLERS_UM.items():
                while at_nm + to_nm(width_um) <= stop_nm:
                    yield filler, _place(slot, side, at_nm)
                    at_nm += to_nm(width_um)
            if pad:
                yield pad, _place(slot, side, at_nm)
                at_nm += to_nm(PAD_WIDTH_UM)
