"""The rules for the ESD implant."""

import klayout.db as kdb

from ecg2gds.pdk.derived import comp, dualgate, esd, gate, lvs_io, ncomp, nplus, pcomp, poly2, pplus
from ecg2gds.pdk.rules.checks import (
    Markers,
    forbidden,
    measured,
    min_area,
    overlap,
    rule,
    separation,
    space,
    width,
)
from ecg2gds.pdk.rules.poly2 import gate_length

_implanted_gates = gate.touching(esd)


def _short_of_diffusion(
    implant: kdb.Region, own: kdb.Region, butted: kdb.Region, limit_nm: int
) -> Markers:
    """Return where the implant extends too little past its diffusion, except at a butted one."""
    return implant.edges().not_interacting(butted).enclosing_check(own.edges(), limit_nm)


def _short_of_gate(
    implant: kdb.Region, gates: kdb.Region, poly: kdb.Region, limit_nm: int
) -> Markers:
    """Return where the implant extends too little past a gate, in the direction of the channel."""
    sides = gates.edges() & poly.edges()
    return implant.edges().enclosing_check(sides, limit_nm, False, kdb.Metrics.Projection)


# fmt: off
RULES = (
    rule("ESD.1", "ESD implant width", width(esd, 0.6)),
    rule("ESD.2", "ESD implant spacing", space(esd, 0.6)),
    rule("ESD.3a", "ESD implant to NCOMP", separation(esd, ncomp, 0.6)),
    rule("ESD.3b", "No ESD implant on butted PCOMP", forbidden(esd & pcomp)),
    rule("ESD.4a", "ESD implant extension beyond NCOMP",
         measured(_short_of_diffusion, 0.24, esd, ncomp, pcomp)),
    rule("ESD.4b", "ESD implant overlap with COMP", overlap(esd, comp, 0.45)),
    rule("ESD.5a", "ESD implant area", min_area(esd, 0.49)),
    rule("ESD.5b", "Area enclosed by ESD implant", min_area(esd.holes(), 0.49)),
    rule("ESD.6", "ESD implant extension beyond a gate",
         measured(_short_of_gate, 0.45, esd, gate, poly2)),
    rule("ESD.7", "No ESD implant on PCOMP", forbidden(esd & pcomp)),
    rule("ESD.8", "ESD implant to Nplus or Pplus", separation(esd, nplus | pplus, 0.3)),
    rule("ESD.pl", "Length of a thick-oxide gate with ESD implant",
         gate_length(_implanted_gates & dualgate, 0.8)),
    rule("ESD.9", "ESD implant lies under Dualgate", forbidden(esd - dualgate),
         enforced=forbidden(esd.outside(dualgate))),
    rule("ESD.10", "LVS_IO covers the COMP of an I/O transistor",
         forbidden((comp & esd).overlapping(lvs_io) - lvs_io)),
)
