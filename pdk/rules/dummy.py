"""Dummy fill, and the marks that keep it out. Dummy metal takes the rules of its metal."""

from ecg2gds.pdk.derived import comp, comp_fill, ndmy, pmndmy, poly2, poly2_fill
from ecg2gds.pdk.rules.checks import clearance, forbidden, rule, space, width
from ecg2gds.pdk.rules.resistors import large_marks

# fmt: off
RULES = (
    rule("DE.2", "NDMY and PMNDMY width", width(ndmy, 0.8) | width(pmndmy, 0.8)),
    rule("DE.3", "An NDMY over 15,000 µm² is at most 80 µm wide", forbidden(large_marks(ndmy))),
    rule("DE.4", "NDMY spacing", space(ndmy, 20)),
    rule("DCF.2b", "Dummy COMP spacing", space(comp_fill, 1.9)),
    rule("DCF.4", "Dummy COMP to COMP", clearance(comp_fill, comp, 3.5)),
    rule("DCF.5", "Dummy COMP to Poly2", clearance(comp_fill, poly2, 1.5)),
    rule("DPF.2b", "Dummy Poly2 spacing", space(poly2_fill, 1.1)),
    rule("DPF.4", "Dummy Poly2 to COMP", clearance(poly2_fill, comp, 3.2)),
    rule("DPF.5", "Dummy Poly2 to Poly2", clearance(poly2_fill, poly2, 5)),
)
