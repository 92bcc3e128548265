"""What may be believed of the foundry's cells on a die."""

from collections.abc import Iterator
from typing import NamedTuple

import klayout.db as kdb

from ecg2gds.flows.formats.regions import boxes_region
from ecg2gds.flows.precheck.die_file import DieFile
from ecg2gds.flows.verify.foundry_macros import PdkCells
from ecg2gds.flows.verify.same_geometry import differences
from ecg2gds.flows.verify.wording import USE_THE_RUNSET, more_places, position
from ecg2gds.pdk.layers import DBU_UM, known_layers
from ecg2gds.pdk.rules import limit_nm


class Comparison(NamedTuple):
    """A die's foundry cells against the installed PDK."""

    verified: dict[str, str]  # the reason, by the cell's name
    altered: list[str]  # a message for each cell that is not the PDK's


def against_the_pdk(die: DieFile) -> Comparison:
    """A cell whose library is not installed is taken by its name."""
    pdk, found = PdkCells(), Comparison({}, [])
    for name in die.masters:
        original = pdk.cell(name)
        if pdk.lacks(name):
            found.altered.append(_about_altered(name, "the PDK's library has no such cell"))
        elif original is None:
            found.verified[name] = "by its name alone"
        elif how := _how_it_differs(die.layout.cell(name), original):
            found.altered.append(_about_altered(name, how))
        else:
            found.verified[name] = "the same as the PDK's"
    return found


def _how_it_differs(cell: kdb.Cell, original: kdb.Cell) -> str:
    """In words, or an empty string if it does not."""
    unit_nm = min(cell.layout().dbu, original.layout().dbu) / DBU_UM
    layers = []
    for gds, area in differences(cell, original):
        name = known_layers()[gds].name if gds in known_layers() else f"{gds[0]}/{gds[1]}"
        places = area.merged()
        first = next(places.each()).bbox().center()
        where = position(first.x * unit_nm, first.y * unit_nm) + more_places(places.count() - 1)
        layers.append(f"on {name} at {where}")
    return f"in its own coordinates, it differs {', '.join(layers)}" if layers else ""


def _about_altered(name: str, how: str) -> str:
    return (
        f"{name} is not the PDK's cell of that name: {how}. A likely cause is that it comes from "
        "another release of the PDK. Set PDK_ROOT to that release, replace the cell with the "
        f"PDK's, or {USE_THE_RUNSET}."
    )


def doubtful_placements(die: DieFile) -> Iterator[str]:
    """The cells are verified alone and abutted, but not overlapping or a little apart."""
    overlaps = die.foundry_outlines.merged(False, 2)
    gaps = die.foundry_area.space_check(limit_nm("NW.2b", thick=True)).polygons(1)
    scaled = boxes_region(
        [place * master.bbox() for master, place in die.placed if place.is_complex()]
    )
    for places, how, advice in (
        (overlaps, "overlap", "Move them apart"),
        (gaps, "nearly abut", "Abut them or move them apart"),
        (scaled, "are scaled or slanted", "Place them at full size and at right angles"),
    ):
        if centres := [polygon.bbox().center() for polygon in places.each()]:
            where = position(centres[0].x, centres[0].y) + more_places(len(centres) - 1)
            yield f"foundry cells {how} at {where}. {advice}, or {USE_THE_RUNSET}."
