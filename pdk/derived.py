"""Drawn and derived layers that both the rules and device recognition speak of."""

from ecg2gds.pdk import layers
from ecg2gds.pdk.expressions import drawn

nwell = drawn(layers.NWELL)
comp = drawn(layers.COMP)
dualgate = drawn(layers.DUALGATE)
poly2 = drawn(layers.POLY2)
nplus = drawn(layers.NPLUS)
pplus = drawn(layers.PPLUS)
sab = drawn(layers.SAB)
resistor = drawn(layers.RESISTOR)
contact = drawn(layers.CONTACT)
metal1, metal2, metal3, metal4, metal5 = map(drawn, layers.METALS)
via1, via2, via3, via4 = map(drawn, layers.VIAS)
fusetop = drawn(layers.FUSETOP)
res_mk = drawn(layers.RES_MK)
cap_mk = drawn(layers.CAP_MK)
mim_l_mk = drawn(layers.MIM_L_MK)

ncomp = comp & nplus
pcomp = comp & pplus
gate = poly2 & comp
nactive = ncomp - nwell
pactive = pcomp & nwell
well_tap = ncomp & nwell
substrate_tap = pcomp - nwell
ngate = gate & nactive
pgate = gate & pactive
