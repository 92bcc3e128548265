"""The rules for Nwell."""

from ecg2gds.pdk.derived import dnwell, lvpwell, nwell, res_mk, well_resistor
from ecg2gds.pdk.rules.checks import (
    ByOxide,
    enclosure,
    forbidden,
    rule,
    separation,
    width,
)
from ecg2gds.pdk.rules.wells import spacing, spacing_between_nets

_RESISTOR_WIDTH_UM = 2
_outside_dnwell = nwell.outside(dnwell)

# fmt: off
RULES = (
    rule("NW.1a", "Nwell width", width(nwell, 0.86)),
    rule("NW.1b", "Nwell resistor width",
         width(_outside_dnwell.overlapping(well_resistor), _RESISTOR_WIDTH_UM),
         enforced=width(_outside_dnwell & res_mk, _RESISTOR_WIDTH_UM)),
    spacing("NW.2a", "Nwell spacing", _outside_dnwell, ByOxide(0.6, 0.74)),
    spacing_between_nets("NW.2b", "Spacing of Nwells on different nets",
                         _outside_dnwell, "nwell", ByOxide(1.4, 1.7)),
    rule("NW.3", "Nwell to DNWELL", separation(nwell, dnwell, 3.1)),
    rule("NW.4", "No Nwell on LVPWELL", forbidden(nwell & lvpwell)),
    rule("NW.5", "DNWELL overlap of Nwell", enclosure(dnwell, nwell, 0.5)),
    rule("NW.6", "No Nwell resistor inside DNWELL", forbidden(well_resistor & dnwell),
         enforced=forbidden(nwell.inside(res_mk) & dnwell)),
)
