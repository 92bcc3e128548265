"""DNWELL: the deep n-well."""

import klayout.db as kdb

from ecg2gds.pdk.derived import dnwell, nactive, nat, nwell, ptap
from ecg2gds.pdk.rules.checks import Markers, found_by, rule, space, width
from ecg2gds.pdk.rules.wells import spacing_between_nets


def _unguarded(wells: kdb.Region, taps: kdb.Region, strangers: kdb.Region) -> Markers:
    """A well is guarded if it has a ring's yard to itself."""
    if wells.is_empty():
        return wells
    yards = taps.holes() - taps
    return wells.not_inside(yards.interacting(wells, 1, 1).not_overlapping(strangers))


# fmt: off
RULES = (
    rule("DN.1", "DNWELL width", width(dnwell, 1.7)),
    rule("DN.2a", "DNWELL spacing", space(dnwell, 2.5)),
    spacing_between_nets("DN.2b", "Spacing of DNWELLs on different nets", dnwell, "dnwell", 5.42),
    rule("DN.3", "Each DNWELL lies directly inside a PCOMP guard ring",
         found_by(_unguarded, dnwell, ptap - dnwell, (nwell | nactive | nat).not_touching(dnwell))),
)
