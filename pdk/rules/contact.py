"""The rules for contacts."""

import klayout.db as kdb

from ecg2gds.pdk.derived import comp, contact, gate, metal1, ncomp, pcomp, poly2
from ecg2gds.pdk.rules.checks import (
    Markers,
    enclosure,
    extension,
    forbidden,
    found_by,
    rule,
    separation,
    space,
)
from ecg2gds.pdk.rules.cuts import (
    adjacent_overlap,
    array_space,
    exact_size,
    line_end_overlap,
    metal_overlap,
    near_edge,
    plain_arrays,
)

_SIZE_UM = 0.22
_ARRAY_SPACE_UM = 0.28
_OVERLAP_UM = 0.07
_GATE_SPACE_UM = 0.15
# Most contacts lie well inside a diffusion, where the Poly2 and COMP rules cannot fail.
_off_plain_comp = near_edge(contact, comp - poly2, _OVERLAP_UM)
_near_gate = contact.overlapping(gate.sized(_GATE_SPACE_UM))
_butted_ncomp = ncomp.touching(pcomp).outside(pcomp)
_butted_pcomp = pcomp.touching(ncomp).outside(ncomp)


def _on_shared_edge(cuts: kdb.Region, first: kdb.Region, second: kdb.Region) -> Markers:
    return cuts.interacting(first.edges() & second.edges())


# fmt: off
RULES = (
    rule("CO.1", "Contact size", exact_size(contact, _SIZE_UM)),
    rule("CO.2a", "Contact spacing", space(contact, 0.25)),
    rule("CO.2b", "Contact spacing in a 4 × 4 array",
         array_space(contact, _SIZE_UM, _ARRAY_SPACE_UM),
         enforced=plain_arrays(contact, _SIZE_UM, _ARRAY_SPACE_UM)),
    rule("CO.3", "Poly2 overlap of contact", enclosure(poly2, _off_plain_comp, _OVERLAP_UM)),
    rule("CO.4", "COMP overlap of contact", enclosure(comp, _off_plain_comp, _OVERLAP_UM)),
    rule("CO.5a", "Nplus overlap of contact on butted COMP",
         extension(_butted_ncomp, contact, 0.1)),
    rule("CO.5b", "Pplus overlap of contact on butted COMP",
         extension(_butted_pcomp, contact, 0.1)),
    rule("CO.6", "Metal1 overlap of contact", metal_overlap(metal1, contact, 0.005)),
    rule("CO.6a", "Metal1 line-end overlap of contact",
         line_end_overlap(metal1, contact, 0.06, narrow_um=0.34, branch_um=0.24)),
    rule("CO.6b", "Metal1 overlap of contact beside a tight side",
         adjacent_overlap(metal1, contact, 0.06, tight_um=0.04)),
    rule("CO.7", "COMP contact to gate", separation(_near_gate & comp, gate, _GATE_SPACE_UM)),
    rule("CO.8", "Poly2 contact to COMP", separation(_off_plain_comp & poly2, comp, 0.17)),
    rule("CO.9", "No contact on a butting edge", found_by(_on_shared_edge, contact, ncomp, pcomp)),
    rule("CO.10", "No contact on a gate", forbidden(_off_plain_comp & gate)),
    rule("CO.11", "No contact on field oxide", forbidden(_off_plain_comp - poly2 - comp)),
)
