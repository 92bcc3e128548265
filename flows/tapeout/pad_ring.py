"""The ring of pad cells, and which pin takes which site."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import klayout.db as kdb
import numpy as np
from scipy.optimize import linear_sum_assignment

from ecg2gds.cells.errors import UnknownNameError
from ecg2gds.flows.errors import InputError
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


def check_pad_map(slot: Slot, pins: list[str], asked: Mapping[str, object]) -> None:
    sites, taken = sites_of(slot), dict[str, str]()
    if len(pins) > len(sites):
        raise InputError(f"there are {len(pins)} pins, and the slot has {len(sites)} pads")
    for pin, site in asked.items():
        if pin not in pins:
            raise UnknownNameError("pin", pin, pins)
        if (name := str(site).upper()) not in sites:
            across, upright = slot.across.sites, slot.upright.sites
            raise InputError(
                f"{pin} = {site}: the pads are S1 to S{across}, N1 to N{across}, W1 to "
                f"W{upright} and E1 to E{upright}"
            )
        if taken.setdefault(name, pin) != pin:
            raise InputError(f"{taken[name]} and {pin} are both on pad {name}")


def pad_map(
    slot: Slot, ends: Mapping[str, kdb.Point], asked: Mapping[str, object]
) -> dict[str, Site]:
    """The pins that are not `asked` for take the free sites that make the wires shortest."""
    sites = sites_of(slot)
    chosen = {pin: sites[str(site).upper()] for pin, site in asked.items()}
    pins = [pin for pin in ends if pin not in chosen]
    free = [s for s in sites.values() if s not in chosen.values()]
    lengths = np.array(
        [[ends[pin].distance(site.inner_end) for site in free] for pin in pins]
    ).reshape(len(pins), len(free))
    chosen |= {
        pins[row]: free[column] for row, column in zip(*linear_sum_assignment(lengths), strict=True)
    }
    return {pin: chosen[pin] for pin in ends}


def ring_cells(slot: Slot, pads: Mapping[str, Site]) -> Iterator[tuple[str, kdb.Trans]]:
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
        stops = sorted(
            (s.along_nm, pad_cell_for(pin)) for pin, s in pads.items() if s.name[0] == side
        )
        for stop_nm, pad in (*stops, (end_nm, "")):
            for filler, width_um in FILLERS_UM.items():
                while at_nm + to_nm(width_um) <= stop_nm:
                    yield filler, _place(slot, side, at_nm)
                    at_nm += to_nm(width_um)
            if pad:
                yield pad, _place(slot, side, at_nm)
                at_nm += to_nm(PAD_WIDTH_UM)
