"""The rules for Dualgate, which marks the thick gate oxide."""

from ecg2gds.pdk.derived import comp, dnwell, dualgate, nwell, pgate, poly2, ptap
from ecg2gds.pdk.rules.checks import enclosure, forbidden, rule, separation, space, width

_all_but_substrate_taps = comp - (ptap - dnwell)

# fmt: off
RULES = (
    rule("DV.1", "Dualgate overlap of DNWELL", enclosure(dualgate, dnwell, 0.5)),
    rule("DV.2", "Dualgate spacing", space(dualgate, 0.44)),
    rule("DV.3", "Dualgate to unrelated COMP", separation(dualgate, comp.outside(dualgate), 0.24)),
    rule("DV.5", "Dualgate width", width(dualgate, 0.7)),
    rule("DV.6", "Dualgate overlap of COMP", enclosure(dualgate, _all_but_substrate_taps, 0.24)),
    rule("DV.7", "No COMP partly under Dualgate",
         forbidden(_all_but_substrate_taps.overlapping(dualgate) - dualgate)),
    rule("DV.8", "Dualgate overlap of Poly2", enclosure(dualgate, poly2, 0.4)),
    rule("DV.9", "No 3.3 V and thick-oxide PMOS in one Nwell",
         forbidden(nwell.overlapping(pgate & dualgate).overlapping(pgate - dualgate))),
)
