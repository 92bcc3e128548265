"""The rules for DNWELL, the deep n-well."""

import klayout.db as kdb

from ecg2gds.pdk.derived import dnwell, nactive, nat, nwell, ptap
from ecg2gds.pdk.rules.checks import Markers, found_by, rule, space, width
from ecg2gds.pdk.rules.wells import spacing_between_nets


def _unguarded(wells: kdb.Region, taps: kdb.Region, unrelated: kdb.Region) -> Markers:
    """Return the wells that do not lie alone in a ring of taps, with no `unrelated` shape in it."""
    if wells.is_empty():
        return wells
    ring_interiors = taps.holes() - taps
    around_one_well = ring_interiors.interacting(wells, 1, 1)
    return wells.not_inside(around_one_well.not_overlapping(unrelated))


# fmt: off
RULES = (
    rule("DN.1", "DNWELL width", width(dnwell, 1.7)),
    rule("DN.2a", "DNWELL spacing", space(dnwell, 2.5)),
    spacing_between_nets("DN.2b", "Spacing of DNWELLs on different nets", dnwell, "dnwell", 5.42),
    rule("DN.3", "Each DNWELL lies directly inside a PCOMP guard ring",
         found_by(_unguarded, dnwell, ptap - dnwell, (nwell | nactive | nat).not_touching(dnwell))),
)
