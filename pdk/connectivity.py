"""Which layers conduct, and which of them join where they overlap."""

from itertools import combinations
from typing import NamedTuple

from ecg2gds.pdk import derived as d
from ecg2gds.pdk import layers
from ecg2gds.pdk.expressions import Shapes


class Cut(NamedTuple):
    """A contact or via layer, with the conductors that it joins."""

    name: str
    below: tuple[str, ...]
    above: str


class Junction(NamedTuple):
    """A conductor that forms a diode with the silicon under it."""

    conductor: str
    beneath: tuple[str, ...]  # what that silicon may be, from the surface down
    is_anode: bool  # whether the conductor is the p side
    description: str


# Gates and resistor bodies are cut out, so that each device terminal is a polygon of its own.
_device_bodies = d.poly2 | (d.res_mk & d.comp).outside(d.well_resistor)
# The shapes of each conductor, in the order of manufacture.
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
CUTS = (
    Cut("contact", (*DIFFUSIONS, "poly2"), "metal1"),
    Cut("via1", ("metal1",), "metal2"),
    Cut("via2", ("metal2",), "metal3"),
    Cut("via3", ("metal3",), "metal4"),
    Cut("via4", ("metal4",), "metal5"),
    Cut("mim_via", ("fusetop",), "metal5"),
)
# Salicide joins any two diffusions that touch: a source and the tap that it is butted against, or
# the two parts of a COMP that crosses the edge of a well.
BUTTED = tuple(combinations(DIFFUSIONS, 2))
# The pairs of conductors through which a well gets its potential.
WELL_TIES = (("ntap", "nwell"), ("ntap", "dnwell"), ("nwell", "dnwell"), ("pwell_tap", "pwell"))
SUBSTRATE = "substrate"
SUBSTRATE_TAP = "substrate_tap"
WELLS = ("pwell", "nwell", "dnwell")  # from the surface down
BODIES = (*WELLS, SUBSTRATE)  # silicon that holds devices, and is too resistive to be a wire
BODY_TIES = (*WELL_TIES, (SUBSTRATE_TAP, SUBSTRATE))
JUNCTIONS = (
    Junction("pdiff", ("nwell", "dnwell"), True, "a P+ diffusion and its well"),
    Junction("ndiff", ("pwell", SUBSTRATE), False, "an N+ diffusion and the silicon under it"),
    Junction("pwell", ("dnwell",), True, "an LVPWELL and its DNWELL"),
    Junction("nwell", (SUBSTRATE,), False, "an Nwell and the substrate"),
    Junction("dnwell", (SUBSTRATE,), False, "a DNWELL and the substrate"),
)

_JOINED_BY_CUTS = tuple((layer, cut.name) for cut in CUTS for layer in (*cut.below, cut.above))
# The pairs of conductors that carry a current between them, unlike a tie to a well.
WIRED = (*_JOINED_BY_CUTS, *BUTTED)

# The conductors that a label may name, by the number of its layer.
LABELLED: dict[int, tuple[str, ...]] = {
    layers.DNWELL.number: ("dnwell",),
    layers.NWELL.number: ("nwell",),
    layers.LVPWELL.number: ("pwell", SUBSTRATE),
    layers.COMP.number: DIFFUSIONS,
    layers.POLY2.number: ("poly2",),
    **{metal.number: (metal.name.lower(),) for metal in layers.METALS},
}
