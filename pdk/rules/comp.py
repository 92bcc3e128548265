"""The rules for COMP, which is diffusion and taps."""

import klayout.db as kdb

from ecg2gds.pdk.derived import (
    comp,
    dnwell,
    drc_bjt,
    dualgate,
    gate,
    lvpwell,
    mos_cap_mk,
    nactive,
    ncomp,
    nplus,
    ntap,
    nwell,
    pactive,
    pcomp,
    poly2,
    pplus,
    ptap,
    schottky_diode,
)
from ecg2gds.pdk.expressions import Shapes
from ecg2gds.pdk.rules.checks import (
    ByOxide,
    Check,
    Markers,
    Rule,
    enclosure,
    extension,
    forbidden,
    found_by,
    measured,
    min_area,
    rule,
    separation,
    space,
    width,
    worded,
)

_STEP_NM = 500  # A tap's reach grows in steps that are too short to jump a legal gap in a well.
_CUT_CORNERS = 1  # a mode of Region.sized
_plain_nwell = nwell.outside(dnwell)
_deep_pwell = lvpwell.overlapping(dnwell)
_ncomp_in_substrate = ncomp.outside(nwell).outside(dnwell)
_pcomp_in_substrate = pcomp.outside(nwell).outside(dnwell)


def _narrow_channels(channels: kdb.Region, diffusion: kdb.Region, limit_nm: int) -> Markers:
    """Return the gate edges toward source and drain that are shorter than the least width."""
    return (channels.edges() - diffusion.edges()).with_length(0, limit_nm, False)


def _wider_than(shapes: kdb.Region, limit_nm: int) -> Markers:
    return shapes.sized(-limit_nm // 2).sized(limit_nm // 2)


def _marks_over_several(marks: kdb.Region, shapes: kdb.Region) -> Markers:
    """Return the shapes under each mark that touches two or more of them."""
    return marks.interacting(shapes, 2) & shapes


def _short_butting_edges(first: kdb.Region, second: kdb.Region, limit_nm: int) -> Markers:
    # Drawn 2 nm wide, an edge that turns a corner becomes one strip, half its perimeter long.
    strips = (first.edges() & second.edges()).extended(0, 0, 1, 1, True)
    return strips.with_perimeter(0, 2 * limit_nm, False)


def _far_from_well_tap(
    active: kdb.Region, taps: kdb.Region, wells: kdb.Region, limit_nm: int
) -> Markers:
    """Return the diffusions that are out of reach of their own well's taps.

    The path from a tap must stay inside the well.
    """
    far = kdb.Region()
    for polygon in wells.interacting(active).each():
        well = kdb.Region(polygon)
        unreached = active.interacting(well)
        reach = taps & well
        far += _far_from_tap(unreached, reach, limit_nm)
        if not polygon.is_convex():
            for _ in range(limit_nm // _STEP_NM):
                reach = reach.sized(_STEP_NM) & well
                unreached = unreached.not_interacting(reach)
                if unreached.is_empty():
                    break
            far += unreached
    return far


def _far_from_tap(active: kdb.Region, taps: kdb.Region, limit_nm: int) -> kdb.Region:
    """Return the diffusions that are farther than the limit from every tap, in a straight line."""
    # This square lies inside the circle of reach, so what it touches needs no exact measurement.
    doubtful = active.not_interacting(taps.sized(int(limit_nm / 2**0.5)))
    near = doubtful.separation_check(taps, limit_nm + 1, shielded=False)
    return doubtful.not_interacting(near.first_edges())


def _beyond_octagon(
    active: kdb.Region, taps: kdb.Region, wells: kdb.Region, limit_nm: int
) -> Markers:
    """Return the diffusions out of a tap's reach as the foundry's runset measures it.

    That reach is an octagon around the manual's circle.
    """
    reach = taps
    for _ in range(limit_nm // _STEP_NM):
        reach = reach.sized(_STEP_NM, _CUT_CORNERS) & wells
    return active.not_interacting(reach)


def _separation_within_one_oxide(first: Shapes, second: Shapes, limit: ByOxide) -> Check:
    """As `separation`, but not between thin and thick oxide, which the runset leaves out."""
    thin = separation(first.outside(dualgate), second.outside(dualgate), limit.thin)
    return thin | separation(first.overlapping(dualgate), second.overlapping(dualgate), limit.thick)


def _nwell_space_rule(name: str, text: str, diffusion: Shapes, limit: ByOxide) -> Rule:
    check = separation(diffusion, _plain_nwell, limit)
    return rule(
        name, text, check, enforced=_separation_within_one_oxide(diffusion, _plain_nwell, limit)
    )


_SPACE_UM = ByOxide(0.28, 0.36)
_TAP_REACH_UM = ByOxide(20, 15)
_BUTTING_UM = 0.3
_NWELL_OVERLAP_UM = ByOxide(0.43, 0.6)
_thick_nwell = _plain_nwell.overlapping(dualgate)
_thick_comp = comp.overlapping(dualgate)

# fmt: off
RULES = (
    rule("DF.1a", "COMP width", width(comp, ByOxide(0.22, 0.3))),
    rule("DF.1c", "COMP width of a MOS capacitor", width(comp & mos_cap_mk, 1)),
    rule("DF.2a", "Channel width", measured(_narrow_channels, ByOxide(0.22, 0.3), gate, comp)),
    rule("DF.2b", "COMP width", worded(measured(_wider_than, 100, comp - mos_cap_mk), "≤ {} µm")),
    rule("DF.3a", "COMP spacing", space(comp, _SPACE_UM),
         enforced=space(comp.outside(dualgate), _SPACE_UM.thin)
         | space(_thick_comp, _SPACE_UM.thick)),
    rule("DF.3b", "Butted NCOMP and PCOMP neither overlap nor form a MOS capacitor",
         forbidden(ncomp & pcomp)
         | forbidden((ncomp.touching(pcomp) & mos_cap_mk).touching(pcomp))),
    rule("DF.3c", "COMP spacing in a bipolar", space(comp.inside(drc_bjt), 0.32)),
    rule("DF.3c", "No two thick-oxide COMPs in a bipolar",
         found_by(_marks_over_several, drc_bjt, _thick_comp)),
    rule("DF.4a", "LVPWELL to an NCOMP tap in DNWELL",
         separation(ntap & dnwell, _deep_pwell, ByOxide(0.12, 0.16))),
    rule("DF.4b", "DNWELL overlap of an NCOMP tap",
         enclosure(dnwell, ncomp.outside(lvpwell), ByOxide(0.62, 0.66))),
    rule("DF.4c", "Nwell overlap of PCOMP",
         enclosure(_plain_nwell, pcomp, _NWELL_OVERLAP_UM)
         | extension(_thick_nwell, pcomp, _NWELL_OVERLAP_UM.thick)),
    rule("DF.4d", "Nwell overlap of NCOMP", enclosure(_plain_nwell, ncomp, ByOxide(0.12, 0.16))),
    rule("DF.4e", "DNWELL overlap of PCOMP", enclosure(dnwell, pcomp, ByOxide(0.93, 1.1))),
    rule("DF.5", "LVPWELL overlap of a PCOMP tap in DNWELL",
         enclosure(_deep_pwell, pcomp, ByOxide(0.12, 0.16))),
    rule("DF.6", "COMP extension beyond a gate", extension(comp, poly2, ByOxide(0.24, 0.4))),
    rule("DF.7", "LVPWELL to PCOMP in DNWELL",
         separation(pactive & dnwell, _deep_pwell, ByOxide(0.43, 0.6))),
    rule("DF.8", "LVPWELL overlap of NCOMP in DNWELL",
         enclosure(_deep_pwell, ncomp, ByOxide(0.43, 0.6))),
    rule("DF.9", "COMP area", min_area(comp, 0.2025)),
    rule("DF.10", "Field area enclosed by COMP", min_area(comp.holes() - comp, 0.26)),
    rule("DF.11", "Length of a butting COMP edge",
         measured(_short_butting_edges, _BUTTING_UM, ncomp - pplus, pcomp - nplus),
         enforced=width(comp.touching(ncomp.touching(pcomp)), _BUTTING_UM)),
    rule("DF.12", "No COMP without Nplus or Pplus",
         forbidden(comp.outside(schottky_diode) - nplus - pplus)),
    rule("DF.13", "PCOMP to the nearest tap of its well",
         worded(measured(_far_from_well_tap, _TAP_REACH_UM, pactive, ntap, nwell | dnwell),
                "≤ {} µm")
         | forbidden(pactive.not_touching(nwell)),  # the runset lets a tap serve only through Nwell
         enforced=measured(_beyond_octagon, _TAP_REACH_UM, pactive, ntap, nwell)),
    rule("DF.14", "NCOMP to the nearest substrate tap",
         worded(measured(_far_from_tap, _TAP_REACH_UM, nactive, ptap), "≤ {} µm")),
    _nwell_space_rule("DF.16", "Nwell to NCOMP in the substrate",
                      _ncomp_in_substrate, ByOxide(0.43, 0.6)),
    _nwell_space_rule("DF.17", "Nwell to PCOMP in the substrate",
                      _pcomp_in_substrate, ByOxide(0.12, 0.16)),
    rule("DF.18", "DNWELL to PCOMP in the substrate", separation(_pcomp_in_substrate, dnwell, 2.5)),
    rule("DF.19", "DNWELL to NCOMP in the substrate",
         separation(_ncomp_in_substrate, dnwell, ByOxide(3.2, 3.28))),
)
