"""Deciding which of the foundry's cells on a die can be trusted without checking inside them."""

from collections.abc import Iterator
from typing import NamedTuple

import klayout.db as kdb

from ecg2gds.flows.formats.regions import boxes_region
from ecg2gds.flows.precheck.die_file import DieFile
from ecg2gds.flows.verify.foundry_macros import PdkCells
from ecg2gds.flows.verify.macro_surroundings import placement_message
from ecg2gds.flows.verify.same_geometry import differences
from ecg2gds.flows.verify.wording import USE_THE_RUNSET, more_places, position
from ecg2gds.pdk.layers import DBU_UM, known_layers
from ecg2gds.pdk.rules import limit_nm


class Comparison(NamedTuple):
    """The result of comparing a die's foundry cells with the installed PDK."""

    verified: dict[str, str]  # why each cell is trusted, by its name
    altered: list[str]  # a message for each cell that is not the PDK's


def compare_with_pdk(die: DieFile) -> Comparison:
    """Compare each foundry cell with the PDK's. If its library is not installed, it is trusted."""
    pdk = PdkCells()
    found = Comparison(verified={}, altered=[])
    for name in die.masters:
        original = pdk.cell(name)
        if pdk.lacks(name):
            found.altered.append(_altered_message(name, "the PDK's library has no such cell"))
        elif original is None:
            found.verified[name] = "by its name alone"
        elif how := _how_it_differs(die.layout.cell(name), original):
            found.altered.append(_altered_message(name, how))
        else:
            found.verified[name] = "the same as the PDK's"
    return found


def _how_it_differs(cell: kdb.Cell, original: kdb.Cell) -> str:
    """Say where a cell differs from the original. The string is empty if they are the same."""
    unit_nm = min(cell.layout().dbu, original.layout().dbu) / DBU_UM
    layers = []
    for gds, area in differences(cell, original):
        name = known_layers()[gds].name if gds in known_layers() else f"{gds[0]}/{gds[1]}"
        places = area.merged()
        first = next(places.each()).bbox().center()
        where = position(first.x * unit_nm, first.y * unit_nm) + more_places(places.count() - 1)
        layers.append(f"on {name} at {where}")
    return f"in its own coordinates, it differs {', '.join(layers)}" if layers else ""


def _altered_message(name: str, how: str) -> str:
    return (
        f"{name} is not the PDK's cell of that name: {how}. A likely cause is that it comes from "
        "another release of the PDK. Set PDK_ROOT to that release, replace the cell with the "
        f"PDK's, or {USE_THE_RUNSET}."
    )


def doubtful_placements(die: DieFile) -> Iterator[str]:
    """A message for each way of placing foundry cells that they were not verified for.

    They are verified alone and abutted, but not overlapping, a little apart, scaled or slanted.
    """
    overlaps = die.foundry_outlines.merged(False, 2)  # the area that at least two cover
    gaps = die.foundry_area.space_check(limit_nm("NW.2b", thick=True)).polygons(1)
    scaled = boxes_region(
        [to_top * master.bbox() for master, to_top in die.placed if to_top.is_complex()]
    )
    for places, problem, advice in (
        (overlaps, "overlap", "Move them apart"),
        (gaps, "nearly abut", "Abut them or move them apart"),
        (scaled, "are scaled or slanted", "Place them at full size and at right angles"),
    ):
        if boxes := [polygon.bbox() for polygon in places.each()]:
            yield placement_message(problem, boxes, advice)
