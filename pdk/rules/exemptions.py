"""The marker layers under which some ordinary rules do not apply.

Under each, a chapter of the design manual that is not built in takes over. A rule is listed if that
chapter replaces it, or if the foundry's runset skips it there. Every other rule still holds.
"""

from functools import cache

from ecg2gds.pdk import layers
from ecg2gds.pdk.layers import Layer

_LDMOS = "DF.1a DF.6 PL.2 PL.4 PL.5a PL.5b"
REPLACED_RULES = {
    layers.SRAM_CORE: "DF.4c DF.6 DF.7 DF.8 DF.16 PL.5a PL.5b CO.3 CO.4 CO.6b M1.1",
    layers.OTP_MK: "DF.3a DF.6 DF.9 PL.2 PL.3a PL.4 PL.5a PL.5b PL.11 SB.13 CO.7",
    layers.YMTP_MK: "NW.2a DF.4d DF.6 DF.16 PL.1 PL.2 PL.4 PL.5a PL.5b PL.6",
    layers.NEO_EE_MK: (
        "DF.4d DF.16 PL.2 PL.6 SB.10 SB.11 SB.12 SB.14a SB.14b SB.16 "
        "NP.5a NP.6 NP.7 NP.9 NP.10 NP.12 PP.5a PP.6 PP.7 PP.9 PP.10 PP.12"
    ),
    layers.LDMOS_XTOR: _LDMOS,
    layers.MVSD: _LDMOS,
    layers.MVPSD: _LDMOS,
}


@cache
def markers_that_lift(rule_name: str) -> tuple[Layer, ...]:
    """Return the marker layers under which this rule does not apply."""
    return tuple(layer for layer, names in REPLACED_RULES.items() if rule_name in names.split())
