"""The rules for Poly2."""

import klayout.db as kdb

from ecg2gds.pdk.derived import comp, dualgate, gate, ngate, pgate, plfuse, poly2, v5_xtor
from ecg2gds.pdk.expressions import Shapes
from ecg2gds.pdk.rules.checks import (
    ByOxide,
    Check,
    Limit,
    Markers,
    extension,
    forbidden,
    found_by,
    measured,
    rule,
    separation,
    space,
    width,
)

_CORNER_MARGIN_NM = 100  # the foundry's runset overlooks a bend this near the edge of COMP
_six_volt = dualgate - v5_xtor
_five_volt = dualgate & v5_xtor


def gate_length(gates: Shapes, limit: Limit) -> Check:
    """Each gate is at least this long, from source to drain."""
    return measured(_short_gates, limit, gates, poly2)


def _short_gates(gates: kdb.Region, poly: kdb.Region, limit_nm: int) -> Markers:
    return (gates.edges() & poly.edges()).width_check(limit_nm)


def _short_bent_gates(gates: kdb.Region, poly: kdb.Region, limit_nm: int) -> Markers:
    sides = gates.edges() & poly.edges()
    return sides.with_angle(kdb.Edges.DiagonalEdges, False).width_check(limit_nm)


def _right_angles_on(poly: kdb.Region, diffusion: kdb.Region) -> Markers:
    poly = poly.interacting(diffusion)
    return (poly.corners(-90, -90) + poly.corners(90, 90)).inside(diffusion)


def _right_angles_well_inside(poly: kdb.Region, diffusion: kdb.Region) -> Markers:
    """As `_right_angles_on`, but without the bends near the edge of the diffusion."""
    corners = poly.corners(-90, -90) + poly.corners(90, 90)
    return corners.sized(_CORNER_MARGIN_NM).inside(diffusion)


# fmt: off
RULES = (
    rule("PL.1", "Poly2 width", width(poly2.outside(plfuse), ByOxide(0.18, 0.2))),
    rule("PL.1a", "Poly2 width in a fuse", width(poly2.overlapping(plfuse), 0.18)),
    rule("PL.2", "3.3 V gate length", gate_length(gate, 0.28)),
    rule("PL.2", "5 V NMOS gate length", gate_length(ngate & _five_volt, 0.6)),
    rule("PL.2", "5 V PMOS gate length", gate_length(pgate & _five_volt, 0.5)),
    rule("PL.2", "6 V NMOS gate length", gate_length(ngate & _six_volt, 0.7)),
    rule("PL.2", "6 V PMOS gate length", gate_length(pgate & _six_volt, 0.55)),
    rule("PL.3a", "Poly2 spacing", space(poly2, 0.24)),
    rule("PL.4", "Poly2 end cap", extension(poly2, comp, 0.22)),
    rule("PL.5a", "Field Poly2 to unrelated COMP", separation(poly2, comp, ByOxide(0.1, 0.3))),
    rule("PL.5b", "Field Poly2 to related COMP", separation(poly2, comp, ByOxide(0.1, 0.3))),
    rule("PL.6", "No right-angle Poly2 bend on COMP", found_by(_right_angles_on, poly2, comp),
         enforced=found_by(_right_angles_well_inside, poly2, comp)),
    rule("PL.7", "Length of a 45° gate",
         measured(_short_bent_gates, ByOxide(0.3, 0.7), gate, poly2)),
    rule("PL.9", "No Poly2 across a Dualgate edge",
         forbidden(poly2.overlapping(dualgate) - dualgate)),
    rule("PL.11", "V5_XTOR marks thick-oxide devices only",
         forbidden(v5_xtor.not_touching(dualgate))),
    rule("PL.12", "V5_XTOR covers its COMP", forbidden(comp.overlapping(v5_xtor) - v5_xtor),
         enforced=forbidden(comp.touching(poly2).touching(v5_xtor) - v5_xtor)),
)
