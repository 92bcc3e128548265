"""How each device looks in a layout: its body, and where its terminals lie."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from operator import or_

import klayout.db as kdb

from ecg2gds.pdk import derived as d
from ecg2gds.pdk.connectivity import SUBSTRATE, WELLS
from ecg2gds.pdk.devices import BIPOLARS, MODELS, Kind, Model, emitter_um
from ecg2gds.pdk.expressions import Shapes, derivation, to_nm


@dataclass(frozen=True)
class Side:
    """One of the two pieces of `conductor` that the body lies between."""

    conductor: str
    which: int


@dataclass(frozen=True)
class At:
    """The first of `conductors` that has a piece over or under the body."""

    conductors: tuple[str, ...]


@dataclass(frozen=True)
class Pattern:
    model: Model
    body: Shapes
    terminals: tuple[Side | At, ...]


_BULK = At((*WELLS, SUBSTRATE))
_SUBSTRATE = At((SUBSTRATE,))
_POLY = At(("poly2",))


def _by_oxide(name: str, body: Shapes, *terminals: Side | At) -> Iterator[Pattern]:
    yield Pattern(MODELS[name.format("03v3")], body.outside(d.dualgate), terminals)
    yield Pattern(MODELS[name.format("06v0")], body.inside(d.dualgate), terminals)


def _between(conductor: str) -> tuple[Side, Side]:
    return Side(conductor, 0), Side(conductor, 1)


def _channel(conductor: str) -> tuple[Side | At, ...]:
    return Side(conductor, 0), _POLY, Side(conductor, 1), _BULK


def _resistors(name: str, marked: Shapes, conductor: str) -> Iterator[Pattern]:
    for suffix, body in (("u", marked.inside(d.sab)), ("s", marked.outside(d.sab))):
        yield Pattern(MODELS[f"{name}_{suffix}"], body, (*_between(conductor), _BULK))


@derivation
def _of_size(emitters: kdb.Region, short_um: float, long_um: float) -> kdb.Region:
    # The foundry's own cells are up to 0.02 µm off the size in their name.
    short, long, slack = to_nm(short_um), to_nm(long_um), 25
    narrow = emitters.with_bbox_min(short - slack, short + slack, False)
    return narrow.with_bbox_max(long - slack, long + slack, False).rectangles()


def _bipolar(model: Model) -> Pattern:
    if model.kind is Kind.PNP:
        body, terminals = d.pactive - d.dnwell, [_SUBSTRATE, At(("nwell",)), At(("pdiff",))]
    else:
        body, terminals = d.nactive & d.dnwell, [At((c,)) for c in ("dnwell", "pwell", "ndiff")]
        terminals.append(_SUBSTRATE)
    return Pattern(model, _of_size(body.overlapping(d.lvs_bjt), *emitter_um(model)), (*terminals,))


_plain_gate = d.gate.outside(d.sab | d.nat | d.mos_cap_mk | d.esd | (d.nplus & d.pplus))
_capacitor_gate = d.gate.overlapping(d.mos_cap_mk)
_marked_poly = (d.poly2 & d.res_mk).outside(d.comp)
_doped_poly = _marked_poly.outside(d.resistor)
_marked_comp = (d.comp & d.res_mk).outside(d.poly2 | d.well_resistor)
_mim_top = d.fusetop.overlapping(d.cap_mk).inside(d.metal4)
_metals = (d.metal1, d.metal2, d.metal3, d.metal4, d.metal5)

# fmt: off
PATTERNS = (
    *_by_oxide("nfet_{}", _plain_gate.inside(d.nactive), *_channel("ndiff")),
    *_by_oxide("pfet_{}", _plain_gate.inside(d.pactive), *_channel("pdiff")),
    Pattern(MODELS["nfet_06v0_nvt"], d.gate.inside(d.nactive & d.nat & d.dualgate).outside(d.sab),
            _channel("ndiff")),
    *(pattern
      for name, diffusion, conductor in (
          ("cap_nmos_{}", d.nactive, "ndiff"), ("cap_pmos_{}", d.pactive, "pdiff"),
          ("cap_nmos_{}_b", d.ntap, "ntap"), ("cap_pmos_{}_b", d.ptap, "substrate_tap"))
      for pattern in _by_oxide(name, _capacitor_gate.inside(diffusion), _POLY, Side(conductor, 0))),
    Pattern(MODELS["cap_mim_2f0fF"], _mim_top, (At(("fusetop",)), At(("metal4",)))),
    Pattern(MODELS["ppolyf_u_1k"], _marked_poly.inside(d.resistor & d.sab).outside(d.nplus),
            (*_between("poly2"), _BULK)),
    *_resistors("npolyf", _doped_poly.inside(d.nplus).outside(d.pplus), "poly2"),
    *_resistors("ppolyf", _doped_poly.inside(d.pplus).outside(d.nplus), "poly2"),
    *_resistors("nplus", _marked_comp.inside(d.nactive), "ndiff"),
    *_resistors("pplus", _marked_comp.inside(d.pactive), "pdiff"),
    Pattern(MODELS["nwell"], d.well_resistor.outside(d.dnwell), (*_between("nwell"), _SUBSTRATE)),
    *(Pattern(MODELS[name], metal & mark, _between(f"metal{n}"))
      for n, (name, metal, mark) in enumerate(
          zip(("rm1", "rm2", "rm3", "rm4", "tm11k"), _metals, d.metal_res, strict=True), 1)),
    *_by_oxide("diode_nd2ps_{}", (d.nactive & d.diode_mk).outside(d.poly2), _BULK, At(("ndiff",))),
    *_by_oxide("diode_pd2nw_{}", (d.pactive & d.diode_mk).outside(d.poly2), At(("pdiff",)), _BULK),
    *_by_oxide("diode_nw2ps_{}", (d.nwell & d.well_diode_mk).outside(d.dnwell),
               _SUBSTRATE, At(("nwell",))),
    *(_bipolar(model) for model in MODELS.values() if model.kind in BIPOLARS),
)
# fmt: on

# One drawn device for LVS, but another simulation model where it lies under the mark.
VARIANTS = (
    ("nfet_06v0", d.v5_xtor, "nfet_05v0"),
    ("pfet_06v0", d.v5_xtor, "pfet_05v0"),
    ("ppolyf_u_1k", d.dualgate, "ppolyf_u_1k_6p0"),
)

_bodies = reduce(or_, (pattern.body for pattern in PATTERNS))
_silicon = d.poly2 | d.comp
_cuts = (d.contact, d.via1, d.via2, d.via3, d.via4)  # _cuts[i] lies under _metals[i]
_vias_on_metal_resistors = [
    cut.inside(metal & mark)
    for level, (metal, mark) in enumerate(zip(_metals, d.metal_res, strict=True))
    for cut in _cuts[level : level + 2]
]

# Whatever is left of these is a device that no pattern covers, or a damaged one.
UNRECOGNISED: dict[str, Shapes] = {
    "a transistor": (d.poly2 & d.comp) - _bodies,
    "a marked resistor": ((_silicon | d.isolated_pwell.outside(_silicon)) & d.res_mk).outside(
        _bodies
    ),
    "unsalicided Poly2 or COMP without RES_MK": (_silicon & d.sab).outside(d.res_mk | d.gate),
    "a MIM top plate": d.fusetop - _mim_top,
    "COMP without an implant": d.comp - d.nplus - d.pplus,
    "a marked diode": (d.diode_mk | d.well_diode_mk).outside(_bodies),
    "a marked bipolar": d.lvs_bjt.outside(_bodies),
    "fill that makes a transistor": (d.poly2_fill & d.comp) | (d.poly2 & d.comp_fill),
    "a contact on a resistor's body": d.contact.inside(_marked_poly | _marked_comp),
    "a via on a metal resistor's body": reduce(or_, _vias_on_metal_resistors),
    "an LVPWELL across the edge of a DNWELL": (d.lvpwell - d.nwell).overlapping(d.dnwell)
    - d.dnwell,
}
