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
    PAD_DEPTH_UM,
    PAD_WIDTH_UM,
    RING_MARGIN_UM,
    Slot,
)

type RingCell = tuple[str, kdb.Trans]  # the name of a foundry cell, and its place

_SIDES = "SENW"  # anticlockwise, as a package's pins count


@dataclass(frozen=True)
class Site:
    """A place for a pad. `W3` is the third on the left side, counted from the bottom."""

    name: str
    along_nm: int  # from the die's origin to the near side of the pad cell
    place: kdb.Trans

    @property
    def side(self) -> str:
        return self.name[0]

    @property
    def inner_end(self) -> kdb.Point:
        """The middle of the edge that faces the core."""
        return self.place * kdb.Point(to_nm(PAD_WIDTH_UM / 2), to_nm(PAD_DEPTH_UM))


@dataclass(frozen=True)
class Pad:
    """A bond pad. One that is not wired into the core is on the ring's rails, or is unused."""

    site: Site
    net: str
    cell: str = ANALOG_PAD
    is_wired: bool = True

    @property
    def is_unused(self) -> bool:
        return not self.is_wired and self.cell == ANALOG_PAD


def sites_of(slot: Slot) -> dict[str, Site]:
    """Return the sites by name, anticlockwise from the lower left."""
    sites = {}
    for side in _SIDES:
        row = slot.across if side in "SN" else slot.upright
        indexes = range(row.sites) if side in "SE" else reversed(range(row.sites))
        for index in indexes:
            name = f"{side}{index + 1}"
            along_nm = to_nm(row.first_um + index * row.pitch_um)
            sites[name] = Site(name, along_nm, _place(slot, side, along_nm))
    return sites


def ring_cells(slot: Slot, pads: Sequence[Pad]) -> Iterator[RingCell]:
    """Yield corners, pads, and fillers that leave no gap, so that the rails run all round."""
    outline = _ring_outline(slot)
    yield CORNER, kdb.Trans(kdb.Trans.R0, outline.left, outline.bottom)
    yield CORNER, kdb.Trans(kdb.Trans.M90, outline.right, outline.bottom)
    yield CORNER, kdb.Trans(kdb.Trans.R180, outline.right, outline.top)
    yield CORNER, kdb.Trans(kdb.Trans.M0, outline.left, outline.top)
    between_corners = outline.enlarged(-to_nm(CORNER_UM))
    for side in _SIDES:
        start_nm = between_corners.left if side in "SN" else between_corners.bottom
        end_nm = between_corners.right if side in "SN" else between_corners.top
        on_this_side = [pad for pad in pads if pad.site.side == side]
        for pad in sorted(on_this_side, key=lambda pad: pad.site.along_nm):
            yield from _fillers(slot, side, start_nm, pad.site.along_nm)
            yield pad.cell, pad.site.place
            start_nm = pad.site.along_nm + to_nm(PAD_WIDTH_UM)
        yield from _fillers(slot, side, start_nm, end_nm)


def _fillers(slot: Slot, side: str, start_nm: int, end_nm: int) -> Iterator[RingCell]:
    """Close a gap, with the widest fillers first."""
    for filler, width_um in FILLERS_UM.items():
        while start_nm + to_nm(width_um) <= end_nm:
            yield filler, _place(slot, side, start_nm)
            start_nm += to_nm(width_um)


def _ring_outline(slot: Slot) -> kdb.Box:
    die = kdb.Box(0, 0, to_nm(slot.width_um), to_nm(slot.height_um))
    return die.enlarged(-to_nm(RING_MARGIN_UM))


def _place(slot: Slot, side: str, along_nm: int) -> kdb.Trans:
    """Return the place of a cell that starts `along_nm` from the origin, with its pad outward."""
    outline = _ring_outline(slot)
    return {
        "S": kdb.Trans(kdb.Trans.R0, along_nm, outline.bottom),
        "E": kdb.Trans(kdb.Trans.R90, outline.right, along_nm),
        "N": kdb.Trans(kdb.Trans.M0, along_nm, outline.top),
        "W": kdb.Trans(kdb.Trans.M45, outline.left, along_nm),
    }[side]
