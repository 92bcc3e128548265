"""The rules for MIM capacitors between Metal4 and Metal5 (the manual's option B)."""

import klayout.db as kdb

from ecg2gds.pdk.derived import cap_mk, fusetop, metal4, via3, via4
from ecg2gds.pdk.rules.checks import (
    Markers,
    cover,
    enclosure,
    forbidden,
    found_by,
    max_area,
    measured,
    min_area,
    region_of,
    rule,
    separation,
    space,
    to_nm2,
)

_MAX_AREA_UM2 = 10_000
# The manual's "virtual bottom plate": the Metal4 under a top plate and just around it.
bottom_plate = fusetop.sized(1.06) & metal4.touching(fusetop)


def _near_plate(plates: kdb.Region, metal: kdb.Region, limit_nm: int) -> Markers:
    # Metal in between does not excuse what lies behind it.
    return metal.separation_check(plates, limit_nm, shielded=False)


def _overloaded_plates(metal: kdb.Region, tops: kdb.Region) -> Markers:
    """Return the bottom plates whose top plates add up to more than the largest MIM."""
    limit_nm2 = to_nm2(_MAX_AREA_UM2)
    large = metal.with_area(limit_nm2, None, False)
    return region_of(p for p in large.each() if (tops & kdb.Region(p)).area() > limit_nm2)


# fmt: off
RULES = (
    rule("MIMTM.1", "MIM bottom plate to other Metal4",
         measured(_near_plate, 1.2, bottom_plate, metal4)),
    rule("MIMTM.2", "MIM bottom plate overlap of Via4",
         enclosure(metal4, via4.overlapping(bottom_plate), 0.4)),
    rule("MIMTM.3", "MIM bottom plate overlap of the top plate", cover(bottom_plate, fusetop, 0.6)),
    rule("MIMTM.4", "MIM top plate overlap of Via4", enclosure(fusetop, via4, 0.4)),
    rule("MIMTM.5", "MIM top plate to a bottom-plate Via4",
         separation(fusetop, via4.touching(metal4), 0.4)),
    rule("MIMTM.6", "MIM top plate spacing", space(fusetop, 0.6)),
    rule("MIMTM.7", "CAP_MK covers the MIM top plate", forbidden(fusetop - cap_mk)),
    rule("MIMTM.8a", "MIM area", min_area(fusetop, 25)),
    rule("MIMTM.8b", "MIM area", max_area(fusetop, _MAX_AREA_UM2)),
    rule("MIMTM.9", "Via4 spacing on a MIM top plate", space(via4.inside(fusetop), 0.5)),
    rule("MIMTM.10", "No Via3 on a MIM bottom plate", forbidden(via3 & bottom_plate),
         enforced=forbidden(via3 & metal4 & fusetop)),
    rule("MIMTM.11", f"MIMs that share a bottom plate total ≤ {_MAX_AREA_UM2} µm²",
         found_by(_overloaded_plates, metal4.touching(fusetop), fusetop)),
)
