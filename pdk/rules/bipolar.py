"""The marks of vertical bipolars."""

from ecg2gds.pdk.derived import comp, dnwell, drc_bjt, lvs_bjt, ncomp, pactive, pcomp
from ecg2gds.pdk.rules.checks import forbidden, rule, separation

_emitters = ((ncomp & dnwell) | pactive).touching(lvs_bjt)

# fmt: off
RULES = (
    rule("BJT.1", "DRC_BJT covers the DNWELL of an NPN",
         forbidden(dnwell.touching(drc_bjt) - drc_bjt)),
    rule("BJT.2", "DRC_BJT covers its PCOMP",
         forbidden(pcomp.touching(drc_bjt) - drc_bjt)),
    rule("BJT.3", "DRC_BJT to unrelated COMP", separation(drc_bjt, comp.outside(drc_bjt), 0.1)),
    rule("LVS_BJT.1", "LVS_BJT covers the emitter", forbidden(_emitters - lvs_bjt)),
)
