"""Which layers conduct, and which of them join where they overlap."""

from itertools import combinations

from ecg2gds.pdk import derived as d
from ecg2gds.pdk import layers
from ecg2gds.pdk.expressions import Shapes

# Gates and resistor bodies are cut out, so that each device terminal is a polygon of its own.
_device_bodies = d.poly2 | (d.res_mk & d.comp).outside(d.well_resistor)
# In the order of manufacture.
CONDUCTORS: dict[str, Shapes] = {
    "dnwell": d.dnwell,
    "nwell": d.nwell - d.well_resistor,
    "pwell": d.isolated_pwell,
    "ntap": d.ntap - _device_bodies,
    "substrate_tap": d.ptap - d.dnwell - _device_bodies,
    "pwell_tap": (d.ptap & d.dnwell) - _device_bodies,
    "ndiff": d.nactive - _device_bodies,
    "pdiff": d.pactive - _device_bodies,
    "poly2": (d.poly2 - d.res_mk) | d.poly2_fill,
    "contact": d.contact,
    "metal1": d.metal1 - d.metal_res[0],
    "via1": d.via1,
    "metal2": d.metal2 - d.metal_res[1],
    "via2": d.via2,
    "metal3": d.metal3 - d.metal_res[2],
    "via3": d.via3,
    "metal4": d.metal4 - d.metal_res[3],
    "via4": d.via4 - d.fusetop,  # a via over a MIM stops on its top plate
    "fusetop": d.fusetop,
    "mim_via": d.via4 & d.fusetop,
    "metal5": d.metal5 - d.metal_res[4],
}

TAPS = ("ntap", "substrate_tap", "pwell_tap")
DIFFUSIONS = ("ndiff", "pdiff", *TAPS)
# Each cut layer with the conductors under it and the one over it.
CUTS: tuple[tuple[str, tuple[str, ...], str], ...] = (
    ("contact", (*DIFFUSIONS, "poly2"), "metal1"),
    ("via1", ("metal1",), "metal2"),
    ("via2", ("metal2",), "metal3"),
    ("via3", ("metal3",), "metal4"),
    ("via4", ("metal4",), "metal5"),
    ("mim_via", ("fusetop",), "metal5"),
)
# Salicide joins any two diffusions that touch: a source and the tap that it is butted against, or
# the two parts of a COMP that crosses the edge of a well.
BUTTED = tuple(combinations(DIFFUSIONS, 2))
WELL_TIES = (("ntap", "nwell"), ("ntap", "dnwell"), ("nwell", "dnwell"), ("pwell_tap", "pwell"))
SUBSTRATE = "substrate"
SUBSTRATE_TAP = "substrate_tap"
WELLS = ("pwell", "nwell", "dnwell")  # from the surface down
BODIES = (*WELLS, SUBSTRATE)  # silicon that holds devices, and is too resistive to be a wire
BODY_TIES = (*WELL_TIES, (SUBSTRATE_TAP, SUBSTRATE))
# Each conductor that makes a junction with the silicon under it: that silicon from the surface
# down, whether the conductor is the anode, and its name in words.
JUNCTIONS: tuple[tuple[str, tuple[str, ...], bool, str], ...] = (
    ("pdiff", ("nwell", "dnwell"), True, "a P+ diffusion and its well"),
    ("ndiff", ("pwell", SUBSTRATE), False, "an N+ diffusion and the silicon under it"),
    ("pwell", ("dnwell",), True, "an LVPWELL and its DNWELL"),
    ("nwell", (SUBSTRATE,), False, "an Nwell and the substrate"),
    ("dnwell", (SUBSTRATE,), False, "a DNWELL and the substrate"),
)

# Wires and cuts: what carries a current, as opposed to what only sets the potential of a well.
WIRED = (*((layer, cut) for cut, below, above in CUTS for layer in (*below, above)), *BUTTED)

# The conductors that a label may name, by the number of its layer.
LABELLED: dict[int, tuple[str, ...]] = {
    layers.DNWELL.number: ("dnwell",),
    layers.NWELL.number: ("nwell",),
    layers.LVPWELL.number: ("pwell", SUBSTRATE),
    layers.COMP.number: DIFFUSIONS,
    layers.POLY2.number: ("poly2",),
    **{metal.number: (metal.name.lower(),) for metal in layers.METALS},
}
