"""What may be believed of the foundry's cells on a die."""

from collections.abc import Iterator
from functools import cache

import klayout.db as kdb

from ecg2gds.flows.errors import MissingToolError
from ecg2gds.flows.layout_reader import parsed
from ecg2gds.flows.precheck.die_file import DieFile
from ecg2gds.flows.regions import boxes_region, region_of
from ecg2gds.flows.verify.coverage import position
from ecg2gds.flows.verify.foundry_pdk import FoundryPdk
from ecg2gds.pdk.layers import CHECKED_LAYERS, CONTACT, VIAS
from ecg2gds.pdk.rules import limit_nm


def against_the_pdk(die: DieFile) -> dict[str, bool | None]:
    """Whether each is the installed PDK's cell of that name; None if there is none to compare."""

    @cache
    def library(name: str) -> kdb.Layout | None:
        try:
            pdk = FoundryPdk.from_environment()
            return parsed(pdk.library_layout(name))
        except MissingToolError:
            return None

    found: dict[str, bool | None] = {}
    for name in die.masters:
        source = library(name.partition("__")[0])
        found[name] = (
            None
            if source is None
            else source.has_cell(name) and _is_same(die.layout.cell(name), source.cell(name))
        )
    return found


def _is_same(first: kdb.Cell, second: kdb.Cell) -> bool:
    """Cuts are only counted, as a pad cell has a million."""
    to_first = kdb.ICplxTrans(second.layout().dbu / first.layout().dbu)
    for layer in CHECKED_LAYERS:
        if layer in (CONTACT, *VIAS):
            if _count(first, layer.gds) != _count(second, layer.gds):
                return False
        elif not (
            region_of(first, layer) ^ region_of(second, layer).transformed(to_first)
        ).is_empty():
            return False
    return True


def _count(top: kdb.Cell, gds: tuple[int, int]) -> int:
    layout = top.layout()

    @cache
    def within(index: int) -> int:
        cell = layout.cell(index)
        return cell.shapes(layout.layer(*gds)).size() + sum(
            i.size() * within(i.cell_index) for i in cell.each_inst()
        )

    return within(top.cell_index())


def doubtful_placements(die: DieFile) -> Iterator[str]:
    """The cells are verified alone and abutted, but not overlapping or a little apart."""
    overlaps = die.foundry_outlines.merged(False, 2)
    gaps = die.foundry_area.space_check(limit_nm("NW.2b", thick=True)).polygons(1)
    scaled = boxes_region(
        [place * master.bbox() for master, place in die.placed if place.is_complex()]
    )
    for places, how in (
        (overlaps, "overlap"),
        (gaps, "nearly abut"),
        (scaled, "are scaled or slanted"),
    ):
        for polygon in places.each():
            centre = polygon.bbox().center()
            where = position(centre.x, centre.y)
            yield f"foundry cells {how} at {where}, which only --signoff can judge"
            break
