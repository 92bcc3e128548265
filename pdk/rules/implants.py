"""The rules for Nplus and Pplus. The two chapters mirror each other, so each is written once."""

from dataclasses import dataclass

import klayout.db as kdb

from ecg2gds.pdk import derived
from ecg2gds.pdk.derived import comp, dnwell, lvpwell, nwell, poly2, sab
from ecg2gds.pdk.expressions import Shapes, drawn, to_nm
from ecg2gds.pdk.layers import GUARD_RING_MK
from ecg2gds.pdk.rules.checks import (
    Markers,
    Rule,
    enclosure,
    extension,
    forbidden,
    found_by,
    measured,
    min_area,
    min_hole_area,
    rule,
    separation,
    space,
    width,
)

_WELL_EDGE_UM = 0.43  # taps nearer than this to a well edge take the larger values
_GATE_REACH_UM = 0.32
_OVERHANG_UM = 0.16  # of an implant beyond active COMP
_MEASURED_AROUND_CORNERS = ("NP.5dii", "PP.5ci")  # by the foundry's runset too


@dataclass(frozen=True)
class _Doping:
    """The layers of one doping type. `letter` is "N" or "P"."""

    letter: str
    implant: Shapes
    diffusion: Shapes
    active: Shapes
    tap: Shapes
    gate: Shapes


_N = _Doping("N", derived.nplus, derived.ncomp, derived.nactive, derived.ntap, derived.ngate)
_P = _Doping("P", derived.pplus, derived.pcomp, derived.pactive, derived.ptap, derived.pgate)


def _rim(well: Shapes) -> Shapes:
    """Return the band on both sides of a well's edge in which a tap counts as near that edge."""
    return well.sized(_WELL_EDGE_UM - 0.001) - well.sized(0.001 - _WELL_EDGE_UM)


_nwell_rim = _rim(nwell) - dnwell
_pwell_rim = _rim(lvpwell) & dnwell


def _butting_edges(first: kdb.Region, second: kdb.Region) -> kdb.Edges:
    return first.edges() & second.edges()


def _short_overhang(
    diffusion: kdb.Region, implant: kdb.Region, other: kdb.Region, zone: kdb.Region, limit_nm: int
) -> Markers:
    """Return where the implant extends too little past the diffusion's edges in `zone`.

    An edge that meets the `other` implant is butted, and exempt.
    """
    edges = diffusion.edges() - other
    leaving_zone = edges.interacting(zone).not_inside(zone)
    implant_edges = implant.edges() - other
    all_round = ((edges - leaving_zone) & zone).enclosed_check(implant_edges, limit_nm)
    # An edge that leaves the zone is measured straight out, or its cut end would reach outside.
    straight_out = (leaving_zone & zone).enclosed_check(
        implant_edges, limit_nm, False, kdb.Metrics.Projection
    )
    return all_round + straight_out


def _short_straight_overhang(
    diffusion: kdb.Region, implant: kdb.Region, other: kdb.Region, zone: kdb.Region, limit_nm: int
) -> Markers:
    """As `_short_overhang`, but measured only straight out from each edge."""
    edges = (diffusion.edges() - other) & zone
    return edges.enclosed_check(implant.edges(), limit_nm, False, kdb.Metrics.Projection)


def _short_unless_butted(
    diffusion: kdb.Region, implant: kdb.Region, butted: kdb.Region, limit_nm: int
) -> Markers:
    """Return where the implant extends too little, measured straight out from each edge.

    Only the butting edge itself is exempt, and not the implant's edge that continues it.
    """
    free = implant.edges() - butted.edges()
    return diffusion.edges().enclosed_check(free, limit_nm, False, kdb.Metrics.Projection)


def _not_yet_marked(found: kdb.EdgePairs, marked: kdb.EdgePairs) -> Markers:
    """Return the markers that touch none of `marked`, so that a fault is reported once."""
    return found.not_interacting(marked.polygons(1))


def _butting_near_gate(
    own: kdb.Region, other: kdb.Region, gates: kdb.Region, limit_nm: int
) -> Markers:
    return _butting_edges(own, other).separation_check(
        gates.edges(), limit_nm, False, kdb.Metrics.Projection
    )


def _shallow_butted(own: kdb.Region, other: kdb.Region, limit_nm: int) -> Markers:
    """Return where a diffusion is shallower than the limit behind its butting edge."""
    return _butting_edges(own, other).extended_in(limit_nm) - own


def _butting_within(own: kdb.Region, other: kdb.Region, zone: kdb.Region) -> Markers:
    return _butting_edges(own, other) & zone


def _beside_extension(
    implant: kdb.Region, gates: kdb.Region, poly: kdb.Region, limit_nm: int
) -> Markers:
    """Return where the implant is too near the sides of the Poly2 that leaves a channel."""
    sides = poly.edges().interacting(gates) & gates.sized(to_nm(_GATE_REACH_UM))
    return sides.separation_check(implant.edges(), limit_nm, False, kdb.Metrics.Projection)


def _near_gate_end(
    implant: kdb.Region, gates: kdb.Region, poly: kdb.Region, limit_nm: int
) -> Markers:
    return (gates.edges() - poly.edges()).separation_check(implant.edges(), limit_nm)


def _on_poly_near_gate(
    implant: kdb.Region, gates: kdb.Region, poly: kdb.Region, marked: kdb.EdgePairs
) -> Markers:
    """Return the implant on Poly2 near a gate, unless it is already marked.

    The shuttle's runset measures along the Poly2, in a square around each corner of the gate.
    """
    gates = gates.interacting(implant.sized(to_nm(_GATE_REACH_UM)))
    extensions = (gates.sized(to_nm(_GATE_REACH_UM)) & poly).interacting(gates)
    return (extensions & implant).not_interacting(marked.polygons(1))


# fmt: off
def _chapter(own: _Doping, other: _Doping) -> tuple[Rule, ...]:
    """Return the rules of the `own` implant."""
    code = f"{own.letter}P"
    plus = f"{own.letter}plus"
    own_comp = f"{own.letter}COMP"
    other_comp = f"{other.letter}COMP"
    implant = own.implant
    unbutted = other.diffusion.not_touching(own.diffusion)
    never_butted = implant.not_touching(own.diffusion.touching(other.diffusion))
    bare_poly = poly2 & sab

    def overhang(name: str, text: str, diffusion: Shapes, limit_um: float, zone: Shapes) -> Rule:
        """Return a rule on extension. The runset mostly measures straight out from each edge."""
        operands = limit_um, diffusion, implant, other.implant, zone
        is_round = f"{code}.{name}" in _MEASURED_AROUND_CORNERS
        return rule(f"{code}.{name}", f"{plus} extension beyond {text}",
                    measured(_short_overhang, *operands),
                    enforced=None if is_round else measured(_short_straight_overhang, *operands))

    def spacing(name: str, text: str, diffusion: Shapes, limit_um: float) -> Rule:
        """Return a rule on spacing. The runset leaves out an implant that is butted anywhere."""
        enforced = separation(never_butted, diffusion, limit_um)
        check = separation(implant, diffusion & unbutted, limit_um) | enforced
        return rule(f"{code}.{name}", f"{plus} to {text}", check, enforced=enforced)

    all_round = measured(_short_overhang, _OVERHANG_UM, own.active, implant, other.implant, comp)
    beside_butting = measured(_short_unless_butted, _OVERHANG_UM,
                              own.active, implant, other.diffusion)
    near_end = measured(_near_gate_end, _GATE_REACH_UM, implant, other.gate, poly2)
    # The runsets hold Pplus to the larger space from every tap in DNWELL.
    their_active = other.active if own is _N else other.active | (other.tap & dnwell)
    # GR.3 wants the Pplus of the seal ring to end flush with its COMP.
    plain_taps = own.tap - dnwell if own is _N else own.tap - dnwell - drawn(GUARD_RING_MK)
    # The manual numbers the cases near a well edge and away from it in opposite orders.
    near, away = ("i", "ii") if own is _N else ("ii", "i")
    return (
        rule(f"{code}.1", f"{plus} width", width(implant, 0.4)),
        rule(f"{code}.2", f"{plus} spacing", space(implant, 0.4)),
        spacing("3a", f"active {other_comp}", their_active, 0.16),
        spacing(f"3b{near}", "a tap near an LVPWELL edge", other.tap & _pwell_rim, 0.16),
        spacing(f"3b{away}", "a tap in DNWELL", (other.tap & dnwell) - _pwell_rim, 0.08),
        spacing(f"3c{near}", "a tap near an Nwell edge", other.tap & _nwell_rim, 0.16),
        spacing(f"3c{away}", "a tap", other.tap - dnwell - _nwell_rim, 0.08),
        rule(f"{code}.3d", f"No {plus} on butted {other_comp}",
             forbidden(implant & other.diffusion)),
        rule(f"{code}.3e", f"No {plus} on the {other_comp} edge beside a butting edge",
             forbidden(implant & other.diffusion)),
        rule(f"{code}.4a", f"Butting edge of {plus} to a parallel {other.letter}-channel gate",
             measured(_butting_near_gate, _GATE_REACH_UM, own.diffusion, other.diffusion,
                      other.gate)),
        rule(f"{code}.4b", f"{plus} to the extension of a {other.letter}-channel gate",
             measured(_beside_extension, 0.22, implant, other.gate, poly2)),
        rule(f"{code}.5a", f"{plus} overlap of its gate", enclosure(implant, own.gate, 0.23)),
        rule(f"{code}.5b", f"{plus} extension beyond active COMP",
             all_round | found_by(_not_yet_marked, *beside_butting.markers, *all_round.markers),
             enforced=beside_butting),
        overhang(f"5c{near}", "a tap near an LVPWELL edge", own.tap, 0.16, _pwell_rim),
        overhang(f"5c{away}", "a tap in DNWELL", own.tap & dnwell, 0.02, comp),
        overhang(f"5d{near}", "a tap near an Nwell edge", own.tap, 0.16, _nwell_rim),
        overhang(f"5d{away}", "a tap", plain_taps, 0.02, comp),
        rule(f"{code}.6", f"Depth of {own_comp} butted to {other_comp}",
             measured(_shallow_butted, 0.22, own.diffusion, other.diffusion)),
        rule(f"{code}.7", f"{plus} to unrelated unsalicided Poly2",
             separation(implant, bare_poly, 0.18)),
        rule(f"{code}.8a", f"{plus} area", min_area(implant, 0.35)),
        rule(f"{code}.8b", f"Area enclosed by {plus}", min_hole_area(implant, 0.35)),
        rule(f"{code}.9", f"{plus} overlap of unsalicided Poly2",
             enclosure(implant, bare_poly.outside(derived.resistor), 0.18)),
        rule(f"{code}.10", f"{plus} overlap of unsalicided COMP",
             extension(implant, comp & sab, 0.18)),
        rule(f"{code}.11", f"No butting of {plus} and {other_comp} near a well edge",
             found_by(_butting_within, implant, other.diffusion, _nwell_rim | _pwell_rim)),
        rule(f"{code}.12", f"{plus} to the end of a {other.letter}-channel gate",
             near_end | found_by(_on_poly_near_gate, implant, other.gate, poly2,
                                 *near_end.markers)),
    )
# fmt: on


RULES = (*_chapter(_N, _P), *_chapter(_P, _N))
