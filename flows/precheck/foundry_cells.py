"""What may be believed of the foundry's cells on a die."""

from collections.abc import Iterator

from ecg2gds.flows.precheck.die_file import DieFile
from ecg2gds.flows.regions import boxes_region
from ecg2gds.flows.verify.coverage import USE_THE_RUNSET, position
from ecg2gds.flows.verify.findings import more_places
from ecg2gds.flows.verify.foundry_macros import PdkCells
from ecg2gds.pdk.rules import limit_nm


def against_the_pdk(die: DieFile) -> dict[str, bool | None]:
    """Whether each is the installed PDK's cell of that name; None if its library is absent."""
    pdk = PdkCells()
    return {
        name: False if pdk.lacks(name) else pdk.matches(die.layout.cell(name))
        for name in die.masters
    }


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
