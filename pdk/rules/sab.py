"""The rules for SAB, the salicide block."""

from ecg2gds.pdk.derived import (
    comp,
    contact,
    esd_mk,
    gate,
    lvs_io,
    nplus,
    otp_mk,
    pgate,
    poly2,
    pplus,
    sab,
)
from ecg2gds.pdk.expressions import Shapes
from ecg2gds.pdk.rules.checks import (
    Check,
    clearance,
    extension,
    flush_or_extension,
    forbidden,
    min_area,
    overlap,
    rule,
    separation,
    space,
    width,
)

_COMP_SPACE_UM = 0.22
_logic_sab = sab.outside(otp_mk)  # one-time-programmable cells have values of their own
_bare_poly = poly2 & sab
_bare_npoly = _bare_poly & nplus
_implants = nplus | pplus


def _square_clearance(shapes: Shapes, other: Shapes, limit_um: float) -> Check:
    """As `clearance`, but the distance holds in a square around each corner, not in a circle."""
    return Check(forbidden(shapes.not_touching(other) & other.sized(limit_um)).markers, limit_um)


# fmt: off
RULES = (
    rule("SB.1", "SAB width", width(sab, 0.42)),
    rule("SB.2", "SAB spacing", space(_logic_sab, 0.42)),
    rule("SB.3", "SAB to unrelated COMP", separation(_logic_sab, comp, _COMP_SPACE_UM),
         enforced=separation(_logic_sab, comp.outside(_logic_sab), _COMP_SPACE_UM)),
    rule("SB.4", "SAB to contact", clearance(_logic_sab, contact, 0.15)),
    rule("SB.5a", "SAB to unrelated field Poly2",
         separation(_logic_sab, (poly2 - comp).outside(sab), 0.3)),
    rule("SB.5b", "SAB to an unrelated gate", separation(_logic_sab, poly2 & comp, 0.28)),
    rule("SB.6", "SAB extension beyond COMP", extension(sab, comp, 0.22)),
    rule("SB.7", "COMP extension beyond SAB", flush_or_extension(comp, sab, 0.22)),
    rule("SB.8", "No contact under SAB", forbidden(contact & sab)),
    rule("SB.9", "SAB extension beyond Poly2", flush_or_extension(_logic_sab, poly2, 0.22)),
    rule("SB.10", "Poly2 extension beyond SAB", extension(poly2, sab, 0.22)),
    rule("SB.11", "SAB overlap with COMP", overlap(_logic_sab, comp, 0.22)),
    rule("SB.12", "SAB overlap with Poly2", overlap(_logic_sab.outside(esd_mk), poly2, 0.22)),
    rule("SB.13", "SAB area", min_area(sab, 2)),
    rule("SB.14a", "Unsalicided Nplus Poly2 to unsalicided Pplus Poly2",
         _square_clearance(_bare_npoly, _bare_poly & pplus, 0.56)),
    rule("SB.14b", "Unsalicided Nplus Poly2 to a P-channel gate",
         _square_clearance(_bare_npoly, pgate, 0.56)),
    rule("SB.15a", "Unsalicided Poly2 to an unrelated implant",
         separation(_bare_poly, _implants, 0.18)),
    rule("SB.15b", "Unsalicided Poly2 to an unrelated implant along its line",
         separation(poly2 & _logic_sab, _implants.outside(_bare_poly) & poly2, 0.32)),
    rule("SB.16", "No SAB on a core transistor",
         forbidden(sab.touching(gate).outside(lvs_io | esd_mk | otp_mk))),
)
