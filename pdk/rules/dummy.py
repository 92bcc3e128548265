"""Dummy fill, and the marks that keep it out. Dummy metal takes the rules of its metal."""

from ecg2gds.pdk.derived import comp, comp_fill, ndmy, pmndmy, poly2, poly2_fill
from ecg2gds.pdk.expressions import drawn
from ecg2gds.pdk.layers import IND_MK
from ecg2gds.pdk.rules.checks import NOTHING, Check, Rule, clearance, max_area, rule, space, width
from ecg2gds.pdk.rules.resistors import LARGE_MARK_UM2


def _fill_rule(name: str, text: str, check: Check) -> Rule:
    """Of the runsets, only the shuttle's checks fill."""
    return rule(name, text, check, enforced=NOTHING, binds_dies=True)


# fmt: off
RULES = (
    rule("DE.2", "NDMY and PMNDMY width", width(ndmy, 0.8) | width(pmndmy, 0.8),
         enforced=width(ndmy | pmndmy, 0.8)),
    rule("DE.3", "NDMY area", max_area(ndmy, LARGE_MARK_UM2)),
    rule("DE.4", "NDMY spacing", space(ndmy, 20)),
    _fill_rule("DCF.2b", "Dummy COMP spacing", space(comp_fill, 1.9)),
    _fill_rule("DCF.4", "Dummy COMP to COMP", clearance(comp_fill, comp, 3.5)),
    _fill_rule("DCF.5", "Dummy COMP to Poly2", clearance(comp_fill, poly2, 1.5)),
    _fill_rule("DCF.12", "Dummy COMP to IND_MK", clearance(comp_fill, drawn(IND_MK), 3)),
    _fill_rule("DPF.2b", "Dummy Poly2 spacing", space(poly2_fill, 1.1)),
    _fill_rule("DPF.4", "Dummy Poly2 to COMP", clearance(poly2_fill, comp, 3.2)),
    _fill_rule("DPF.5", "Dummy Poly2 to Poly2", clearance(poly2_fill, poly2, 5)),
    _fill_rule("DPF.14", "Dummy Poly2 to IND_MK", clearance(poly2_fill, drawn(IND_MK), 3)),
)
