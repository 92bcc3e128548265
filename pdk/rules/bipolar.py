"""The rules for the marker layers of vertical bipolars."""

from ecg2gds.pdk.derived import comp, dnwell, drc_bjt, lvs_bjt, ncomp, pactive, pcomp, ptap
from ecg2gds.pdk.rules.checks import forbidden, rule, separation

_emitters = ((ncomp & dnwell) | pactive).touching(lvs_bjt)
_without_tap = forbidden(drc_bjt.outside(ptap.inside(drc_bjt)))

# fmt: off
RULES = (
    rule("BJT.1", "DRC_BJT covers the DNWELL of an NPN",
         forbidden(dnwell.touching(drc_bjt) - drc_bjt),
         enforced=forbidden(drc_bjt.overlapping(ncomp & dnwell & lvs_bjt))),
    rule("BJT.2", "DRC_BJT covers a PCOMP tap, and all PCOMP that it touches",
         forbidden(pcomp.touching(drc_bjt) - drc_bjt) | _without_tap),
    rule("BJT.3", "DRC_BJT to unrelated COMP", separation(drc_bjt, comp.outside(drc_bjt), 0.1)),
    rule("LVS_BJT.1", "LVS_BJT covers the emitter", forbidden(_emitters - lvs_bjt)),
)
