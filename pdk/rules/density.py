"""The density rules, which apply to a whole die with its fill and mean nothing on a block."""

from typing import NamedTuple

import klayout.db as kdb

from ecg2gds.pdk import derived as d
from ecg2gds.pdk.expressions import Shapes, drawn, to_nm
from ecg2gds.pdk.layers import IND_MK, PAD
from ecg2gds.pdk.rules.checks import Check, Rule, found_by, rule

COMP_GAP_UM = 20.0  # DCF.1a
_UNJUDGED_RIM_UM = 10.0  # along the die's edge


class Density(NamedTuple):
    """A rule on the share of the die's area that a layer covers."""

    name: str
    layer: str
    shapes: Shapes
    least_percent: float = 0
    most_percent: float = 100


DENSITIES = (
    Density("DCF.1b", "COMP", d.comp | d.comp_fill, least_percent=25),
    Density("DCF.1d", "COMP", d.comp | d.comp_fill, most_percent=70),
    Density("PL.8", "Poly2", d.poly2 | d.poly2_fill, least_percent=14),
    Density("M1.4", "Metal1", d.metal1, least_percent=30),
    Density("M2.4", "Metal2", d.metal2, least_percent=30),
    Density("M3.4", "Metal3", d.metal3, least_percent=30),
    Density("M4.4", "Metal4", d.metal4, least_percent=30),
    Density("MT.3", "Metal5", d.metal5, least_percent=30),
)


def _along_edges(shapes: Shapes, distance_um: float) -> Shapes:
    """Return the band within this distance of an edge, on both sides."""
    return shapes.sized(distance_um) - shapes.sized(-distance_um)


# Where a gap in COMP is excused. The bands along edges are those of the shuttle's runset, which are
# narrower than the manual's (DCF.6a to 6d).
_NEEDS_NO_FILL = (
    d.ndmy,
    d.res_mk,
    drawn(PAD),
    drawn(IND_MK),
    *(_along_edges(shapes, 1) for shapes in (d.nwell, d.lvpwell, d.dualgate)),
    _along_edges(d.dnwell, 2),
)


def comp_gap_rule(die: kdb.Box, window: kdb.Box) -> Rule:
    """Return the rule DCF.1a for one window on a die. It finds the gaps inside that window."""
    area = die.enlarged(-to_nm(_UNJUDGED_RIM_UM)) & window
    gaps = found_by(_gaps, area, d.comp, d.comp_fill, *_NEEDS_NO_FILL)
    return rule("DCF.1a", "Gap in COMP and dummy COMP", Check(gaps.markers, COMP_GAP_UM, "< {} µm"))


def _gaps(area: kdb.Box, *covered: kdb.Region) -> kdb.Region:
    """Return the uncovered parts of the area that can hold a square as wide as the limit."""
    if area.empty():
        return kdb.Region()
    bare = kdb.Region(area) - sum(covered, kdb.Region())
    # A small first step closes the lanes between the squares, which makes the second one quick.
    first_nm = to_nm(1.6)
    half_nm = to_nm(COMP_GAP_UM / 2) - 1
    return bare.sized(-first_nm).sized(first_nm - half_nm).sized(half_nm)
