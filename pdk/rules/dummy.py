"""The rules for dummy fill and the marks that keep it out.

Dummy metal must also meet the ordinary rules of its metal.
"""

import klayout.db as kdb

from ecg2gds.pdk import derived as d
from ecg2gds.pdk import layers
from ecg2gds.pdk.derived import comp_fill, ndmy, pmndmy, poly2_fill
from ecg2gds.pdk.expressions import Shapes, derivation, drawn, to_nm
from ecg2gds.pdk.layers import METALS, POLY2
from ecg2gds.pdk.rules.checks import (
    Check,
    Rule,
    advice,
    clearance,
    enclosure,
    forbidden,
    found_by,
    max_area,
    rule,
    separation,
    space,
    width,
)
from ecg2gds.pdk.rules.resistors import LARGE_MARK_UM2

_pad, _ind_mk, _mtpmark = map(drawn, (layers.PAD, layers.IND_MK, layers.MTPMARK))
_fuses = drawn(layers.POLYFUSE) | drawn(layers.FUSEWINDOW_D)
_die = derivation(kdb.Region.hulls)(drawn(layers.GUARD_RING_MK))
NO_METAL_FILL = d.fusetop | _fuses | pmndmy | _mtpmark | d.otp_mk


def _off_mark(name: str, text: str, fill: Shapes, mark: Shapes, limit_um: float) -> Rule:
    """Return a rule that keeps fill away from a mark. The runset misses fill that lies under it."""
    enforced = separation(fill, mark, limit_um)
    return rule(name, text, clearance(fill, mark, limit_um), enforced=enforced)


def _off_edge(name: str, text: str, fill: Shapes, area: Shapes, limit_um: float) -> Rule:
    """Return a rule that keeps fill off an area's edge. The runset measures only on the outside."""
    outside = separation(fill, area, limit_um)
    return rule(name, text, outside | enclosure(area, fill, limit_um), enforced=outside)


def _squares(fill: Shapes, side_um: float) -> Check:
    return Check(found_by(_other_than_squares, fill, to_nm(side_um)).markers, side_um, "of {} µm")


def _other_than_squares(fill: kdb.Region, side_nm: int) -> kdb.Region:
    return fill.non_squares() + fill.squares().with_bbox_width(side_nm, True)


_not_covering = derivation(kdb.Region.not_covering)


# fmt: off
def _metal_fill(level: int) -> tuple[Rule, ...]:
    """Return the rules for the fill of `METALS[level]`. All metals share these rule names."""
    metal = METALS[level]
    below = METALS[level - 1] if level > 0 else POLY2
    metal_above_if_any = METALS[level + 1 : level + 2]
    fill = drawn(metal.fill)
    dummy = f"Dummy {metal.name}"
    return (
        advice("DM.1", f"{dummy} in squares", _squares(fill, 2)),
        rule("DM.2b", f"{dummy} spacing", space(fill, 0.98)),
        _off_mark("DM.3", f"{dummy} to {metal.name}", fill, drawn(metal), 2),
        *(advice("DM.4", f"{dummy} to {above.name}", clearance(fill, drawn(above), 1))
          for above in metal_above_if_any),
        advice("DM.5", f"{dummy} to {below.name}", clearance(fill, drawn(below), 1)),
        _off_mark("DM.8", f"{dummy} to a MIM, a fuse, PMNDMY or a memory's mark",
                  fill, NO_METAL_FILL, 6),
    )


MARK_RULES = (
    rule("DE.2", "NDMY and PMNDMY width", width(ndmy, 0.8) | width(pmndmy, 0.8),
         enforced=width(ndmy | pmndmy, 0.8)),
    rule("DE.3", "NDMY area", max_area(ndmy, LARGE_MARK_UM2)),
    rule("DE.4", "NDMY spacing", space(ndmy, 20)),
)
FILL_RULES = (
    advice("DCF.1c", "Dummy COMP in squares", _squares(comp_fill, 5)),
    rule("DCF.2b", "Dummy COMP spacing", space(comp_fill, 1.9)),
    rule("DCF.4", "Dummy COMP to COMP", clearance(comp_fill, d.comp, 3.5)),
    rule("DCF.5", "Dummy COMP to Poly2", clearance(comp_fill, d.poly2, 1.5)),
    _off_edge("DCF.6a", "Dummy COMP to the edge of Nwell", comp_fill, d.nwell, 1.3),
    _off_edge("DCF.6b", "Dummy COMP to the edge of DNWELL", comp_fill, d.dnwell, 4),
    _off_edge("DCF.6c", "Dummy COMP to the edge of LVPWELL", comp_fill, d.lvpwell, 1.3),
    _off_edge("DCF.6d", "Dummy COMP to the edge of Dualgate", comp_fill, d.dualgate, 1.3),
    advice("DCF.7a", "Dummy COMP to the scribe line", enclosure(_die, comp_fill, 26)),
    _off_mark("DCF.8a", "Dummy COMP to RES_MK", comp_fill, d.res_mk, 3.5),
    _off_mark("DCF.11a", "Dummy COMP to NDMY", comp_fill, ndmy, 3.5),
    rule("DCF.12", "Dummy COMP to IND_MK", clearance(comp_fill, _ind_mk, 3)),
    rule("DPF.1", "Dummy Poly2 covers a dummy COMP",
         forbidden(_not_covering(poly2_fill, comp_fill))),
    rule("DPF.2b", "Dummy Poly2 spacing", space(poly2_fill, 1.1)),
    rule("DPF.4", "Dummy Poly2 to COMP", clearance(poly2_fill, d.comp, 3.2)),
    rule("DPF.5", "Dummy Poly2 to Poly2", clearance(poly2_fill, d.poly2, 5)),
    _off_edge("DPF.6a", "Dummy Poly2 to the edge of Nwell", poly2_fill, d.nwell, 1),
    _off_edge("DPF.6b", "Dummy Poly2 to the edge of DNWELL", poly2_fill, d.dnwell, 2),
    _off_edge("DPF.6c", "Dummy Poly2 to the edge of LVPWELL", poly2_fill, d.lvpwell, 1),
    _off_edge("DPF.6d", "Dummy Poly2 to the edge of Dualgate", poly2_fill, d.dualgate, 1),
    advice("DPF.7", "Dummy Poly2 to the scribe line", enclosure(_die, poly2_fill, 25.7)),
    _off_mark("DPF.8", "Dummy Poly2 to RES_MK", poly2_fill, d.res_mk, 19.7),
    _off_mark("DPF.9", "Dummy Poly2 to Pad", poly2_fill, _pad, 6.7),
    advice("DPF.10", "Dummy Poly2 in squares", _squares(poly2_fill, 5.6)),
    _off_mark("DPF.11", "Dummy Poly2 to NDMY", poly2_fill, ndmy, 29.7),
    advice("DPF.12", "Dummy Poly2 to Metal1", clearance(poly2_fill, drawn(METALS[0]), 2)),
    advice("DPF.13", "Dummy Poly2 to Metal2", clearance(poly2_fill, drawn(METALS[1]), 2)),
    rule("DPF.14", "Dummy Poly2 to IND_MK", clearance(poly2_fill, _ind_mk, 3)),
    _off_mark("DPF.16", "Dummy Poly2 to MTPMARK", poly2_fill, _mtpmark, 3),
    _off_mark("DPF.19", "Dummy Poly2 to PMNDMY", poly2_fill, pmndmy, 8),
    *(metal_rule for level in range(len(METALS)) for metal_rule in _metal_fill(level)),
)
RULES = (*MARK_RULES, *FILL_RULES)
