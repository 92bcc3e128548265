"""The rules for poly resistors: P+ (PRES), N+ (LRES) and high-sheet (HRES)."""

import klayout.db as kdb

from ecg2gds.pdk.derived import comp, contact, nplus, poly2, pplus, res_mk, resistor, sab
from ecg2gds.pdk.expressions import Shapes, to_nm
from ecg2gds.pdk.rules.checks import (
    Markers,
    Rule,
    clearance,
    enclosure,
    extension,
    forbidden,
    found_by,
    measured,
    rule,
    separation,
    space,
    to_nm2,
    width,
    worded,
)

LARGE_MARK_UM2 = 15_000
_marked_poly = poly2.touching(sab).touching(res_mk)
_high_poly = _marked_poly.touching(pplus).touching(resistor)
_high_marks = resistor.touching(_high_poly)
_high_contacts = contact & _high_poly


def _crowded(marks: kdb.Region, resistors: kdb.Region, limit_nm: int) -> Markers:
    """Return where another mark is too near a long side of a large resistor mark.

    The manual means marks that are long both ways, but the foundry's runset takes any long side.
    """
    large = marks.with_area(to_nm2(LARGE_MARK_UM2) + 1, None, False).interacting(resistors)
    long_sides = large.edges().with_length(to_nm(80) + 1, None, False)
    return long_sides.separation_check(marks.edges(), limit_nm)


def _mark_off_body(marks: kdb.Region, poly: kdb.Region, body: kdb.Region) -> Markers:
    """Return the edges of a mark that cross the Poly2 anywhere but at the ends of the body."""
    return marks.edges().inside_part(poly) - body.edges()


def _sab_ends_inside(poly: kdb.Region, block: kdb.Region) -> Markers:
    """Return where SAB does not cross the whole strip: a corner on it, or an unpaired edge."""
    crossing = block.edges().inside_part(poly)
    bare = poly & block
    return block.interacting(poly).corners().interacting(poly) + bare.interacting(crossing, 1, 1)


def _not_exactly(strips: kdb.Region, limit_nm: int) -> Markers:
    """Return the parts of the strips that are narrower or wider than the limit."""
    too_deep = strips.sized(-(limit_nm // 2))
    return strips.width_check(limit_nm).polygons(1) + too_deep


# fmt: off
def _low_sheet(code: str, plus: str, implant: Shapes) -> tuple[Rule, ...]:
    """Return the rules of the P+ or the N+ poly resistor, which differ only in their implant."""
    poly = _marked_poly.touching(implant).not_touching(resistor)
    body = poly & sab
    return (
        rule(f"{code}.1", f"{plus} resistor width", width(poly, 0.8)),
        rule(f"{code}.2", f"{plus} resistor spacing",
             measured(kdb.Region.isolated_check, 0.4, poly)),
        rule(f"{code}.3", f"{plus} resistor to COMP", clearance(poly, comp, 0.6)),
        rule(f"{code}.4", f"{plus} resistor to unrelated Poly2",
             separation(poly, poly2.not_touching(sab), 0.6)),
        rule(f"{code}.5", f"{plus} overlap of its resistor", enclosure(implant, poly, 0.3)),
        rule(f"{code}.6", f"SAB overlap of a {plus} resistor's sides", extension(sab, poly, 0.28)),
        rule(f"{code}.7", f"SAB to a {plus} resistor's contact",
             clearance(contact & poly, sab, 0.22)),
        rule(f"{code}.9a", f"RES_MK spans a {plus} resistor as far as its SAB",
             found_by(_mark_off_body, res_mk, poly, body)),
        rule(f"{code}.9b", "Spacing to a large RES_MK",
             measured(_crowded, 20, res_mk, poly)),
    )


RULES = (
    *_low_sheet("PRES", "Pplus", pplus),
    *_low_sheet("LRES", "Nplus", nplus),
    rule("HRES.1", "Resistor layer spacing", space(_high_marks, 0.4)),
    rule("HRES.2", "High-sheet resistor width", width(_high_poly, 1)),
    rule("HRES.3", "High-sheet resistor spacing", space(_high_poly, 0.4)),
    rule("HRES.4", "Resistor layer overlap of its Poly2", enclosure(resistor, _high_poly, 0.4)),
    rule("HRES.5", "Resistor layer to unrelated Poly2",
         separation(_high_marks, poly2.not_touching(sab), 0.3)),
    rule("HRES.6", "Resistor layer to COMP", clearance(_high_marks, comp, 0.3)),
    rule("HRES.7", "Pplus overlap of a resistor contact", enclosure(pplus, _high_contacts, 0.2)),
    rule("HRES.8", "SAB to a high-sheet resistor's contact", clearance(_high_contacts, sab, 0.22)),
    rule("HRES.9", "SAB overlap of a high-sheet resistor's sides",
         extension(sab, _high_poly, 0.28) | found_by(_sab_ends_inside, _high_poly, sab)),
    rule("HRES.10", "Pplus overlap of SAB",
         worded(measured(_not_exactly, 0.1, (pplus & sab).touching(_high_poly)), "= {} µm")
         | forbidden(pplus.outside(sab) & _high_poly)),
    rule("HRES.12a", "RES_MK spans the resistor from Pplus to Pplus",
         found_by(_mark_off_body, res_mk, _high_poly, (_high_poly & sab) - pplus)),
    rule("HRES.12b", "Spacing to a large RES_MK",
         measured(_crowded, 20, res_mk, res_mk)),
)
