"""The rules for LVPWELL, the p-well."""

from ecg2gds.pdk.derived import comp, dnwell, lvpwell, nwell, pcomp, poly2, res_mk
from ecg2gds.pdk.rules.checks import ByOxide, enclosure, forbidden, rule, separation, space, width
from ecg2gds.pdk.rules.wells import spacing_between_nets

_in_dnwell = lvpwell.overlapping(dnwell)
_resistor = ((lvpwell & res_mk) - poly2 - comp).touching(pcomp)

# fmt: off
RULES = (
    rule("LPW.1", "Width of LVPWELL in DNWELL", width(_in_dnwell, ByOxide(0.6, 0.74))),
    spacing_between_nets("LPW.2a", "Spacing of LVPWELLs on different nets",
                         _in_dnwell, "pwell", ByOxide(1.4, 1.7)),
    rule("LPW.2b", "Spacing of LVPWELL in DNWELL", space(_in_dnwell, 0.86)),
    rule("LPW.3", "DNWELL overlap of LVPWELL", enclosure(dnwell, lvpwell, 2.5)),
    rule("LPW.5", "LVPWELL resistors lie inside DNWELL", forbidden(_resistor - dnwell)),
    rule("LPW.11", "DNWELL to LVPWELL outside it", separation(lvpwell, dnwell, 1.5)),
    rule("LPW.12", "No LVPWELL on Nwell", forbidden(lvpwell & nwell)),
)
