"""The drawn and derived layers, as expressions for the rules and for device recognition."""

from ecg2gds.pdk import layers
from ecg2gds.pdk.expressions import drawn

dnwell = drawn(layers.DNWELL)
lvpwell = drawn(layers.LVPWELL)
nwell = drawn(layers.NWELL)
comp = drawn(layers.COMP)
dualgate = drawn(layers.DUALGATE)
poly2 = drawn(layers.POLY2)
nplus = drawn(layers.NPLUS)
pplus = drawn(layers.PPLUS)
sab = drawn(layers.SAB)
resistor = drawn(layers.RESISTOR)
contact = drawn(layers.CONTACT)
# Dummy fill counts as metal.
metal1, metal2, metal3, metal4, metal5 = (drawn(m) | drawn(m.fill) for m in layers.METALS)
via1, via2, via3, via4 = map(drawn, layers.VIAS)
fusetop = drawn(layers.FUSETOP)
res_mk = drawn(layers.RES_MK)
cap_mk = drawn(layers.CAP_MK)
v5_xtor = drawn(layers.V5_XTOR)
mos_cap_mk = drawn(layers.MOS_CAP_MK)
drc_bjt = drawn(layers.DRC_BJT)
esd_mk = drawn(layers.ESD_MK)
lvs_io = drawn(layers.LVS_IO)
otp_mk = drawn(layers.OTP_MK)
plfuse = drawn(layers.PLFUSE)
schottky_diode = drawn(layers.SCHOTTKY_DIODE)
diode_mk = drawn(layers.DIODE_MK)
well_diode_mk = drawn(layers.WELL_DIODE_MK)
lvs_bjt = drawn(layers.LVS_BJT)
esd = drawn(layers.ESD)
ndmy = drawn(layers.NDMY)
pmndmy = drawn(layers.PMNDMY)
comp_fill = drawn(layers.COMP.fill)
poly2_fill = drawn(layers.POLY2.fill)
nat = drawn(layers.NAT)
metal_res = tuple(map(drawn, layers.METAL_RES))

# Where the silicon under the surface is n-type, and the p-wells that a deep well isolates.
n_body = nwell | (dnwell - lvpwell)
isolated_pwell = (lvpwell & dnwell) - nwell

# A diffusion is active, as a source or drain is, in silicon of the other type. Else it is a tap.
ncomp = comp & nplus
pcomp = comp & pplus
nactive = ncomp - n_body
pactive = pcomp & n_body
ntap = ncomp & n_body
ptap = pcomp - n_body
gate = (poly2 & comp) - res_mk
ngate = gate & nactive
pgate = gate & pactive
well_resistor = (nwell & res_mk).outside(poly2 | pcomp)
