"""How each device looks in a layout: its body, and where its terminals lie."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import NamedTuple

import klayout.db as kdb

from ecg2gds.pdk import derived as d
from ecg2gds.pdk.connectivity import SUBSTRATE, WELLS
from ecg2gds.pdk.devices import BIPOLARS, MODELS, Kind, Model, emitter_um
from ecg2gds.pdk.expressions import Shapes, derivation, to_nm


@dataclass(frozen=True)
class Side:
    """A terminal beside the body: one of the two pieces of `conductor` that it lies between."""

    conductor: str
    which: int  # 0 or 1


@dataclass(frozen=True)
class At:
    """A terminal over or under the body: the first of `conductors` that has a piece there."""

    conductors: tuple[str, ...]


@dataclass(frozen=True)
class Pattern:
    """How to find one model in a layout. Each polygon of `body` is a device."""

    model: Model
    body: Shapes
    terminals: tuple[Side | At, ...]  # in the order of `model.terminals`


class Variant(NamedTuple):
    """A device that is one model for LVS, but is simulated as another if it lies under a mark."""

    drawn_model: str
    mark: Shapes
    simulated_model: str


_BULK = At((*WELLS, SUBSTRATE))
_SUBSTRATE = At((SUBSTRATE,))
_POLY = At(("poly2",))


def _by_oxide(name: str, body: Shapes, *terminals: Side | At) -> Iterator[Pattern]:
    """Yield the 3.3 V and the 6 V pattern of a device. `name` has `{}` for the voltage."""
    yield Pattern(MODELS[name.format("03v3")], body.outside(d.dualgate), terminals)
    yield Pattern(MODELS[name.format("06v0")], body.inside(d.dualgate), terminals)


def _between(conductor: str) -> tuple[Side, Side]:
    return Side(conductor, 0), Side(conductor, 1)


def _channel(conductor: str) -> tuple[Side | At, ...]:
    """Return the drain, gate, source and bulk of a MOSFET with this diffusion."""
    return Side(conductor, 0), _POLY, Side(conductor, 1), _BULK


def _resistors(name: str, marked: Shapes, conductor: str) -> Iterator[Pattern]:
    """Yield the unsalicided and the salicided pattern of a resistor."""
    for suffix, body in (("u", marked.inside(d.sab)), ("s", marked.outside(d.sab))):
        yield Pattern(MODELS[f"{name}_{suffix}"], body, (*_between(conductor), _BULK))


def _mos_capacitors(name: str, diffusion: Shapes, conductor: str) -> Iterator[Pattern]:
    return _by_oxide(name, _capacitor_gate.inside(diffusion), _POLY, Side(conductor, 0))


def _metal_resistor(name: str, number: int) -> Pattern:
    body = _metals[number - 1] & d.metal_res[number - 1]
    return Pattern(MODELS[name], body, _between(f"metal{number}"))


@derivation
def _of_size(emitters: kdb.Region, short_um: float, long_um: float) -> kdb.Region:
    """Return the emitters that are rectangles with these sides."""
    short_nm, long_nm = to_nm(short_um), to_nm(long_um)
    slack_nm = 25  # The foundry's own cells are up to 20 nm off the size in their name.
    narrow = emitters.with_bbox_min(short_nm - slack_nm, short_nm + slack_nm, False)
    return narrow.with_bbox_max(long_nm - slack_nm, long_nm + slack_nm, False).rectangles()


def _bipolar(model: Model) -> Pattern:
    """Return the pattern of a vertical bipolar, whose body is its emitter."""
    terminals: tuple[At, ...]
    if model.kind is Kind.PNP:
        emitters = d.pactive - d.dnwell
        terminals = (_SUBSTRATE, At(("nwell",)), At(("pdiff",)))
    else:
        emitters = d.nactive & d.dnwell
        terminals = (At(("dnwell",)), At(("pwell",)), At(("ndiff",)), _SUBSTRATE)
    return Pattern(model, _of_size(emitters.overlapping(d.lvs_bjt), *emitter_um(model)), terminals)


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
    *_mos_capacitors("cap_nmos_{}", d.nactive, "ndiff"),
    *_mos_capacitors("cap_pmos_{}", d.pactive, "pdiff"),
    *_mos_capacitors("cap_nmos_{}_b", d.ntap, "ntap"),
    *_mos_capacitors("cap_pmos_{}_b", d.ptap, "substrate_tap"),
    Pattern(MODELS["cap_mim_2f0fF"], _mim_top, (At(("fusetop",)), At(("metal4",)))),
    Pattern(MODELS["ppolyf_u_1k"], _marked_poly.inside(d.resistor & d.sab).outside(d.nplus),
            (*_between("poly2"), _BULK)),
    *_resistors("npolyf", _doped_poly.inside(d.nplus).outside(d.pplus), "poly2"),
    *_resistors("ppolyf", _doped_poly.inside(d.pplus).outside(d.nplus), "poly2"),
    *_resistors("nplus", _marked_comp.inside(d.nactive), "ndiff"),
    *_resistors("pplus", _marked_comp.inside(d.pactive), "pdiff"),
    Pattern(MODELS["nwell"], d.well_resistor.outside(d.dnwell), (*_between("nwell"), _SUBSTRATE)),
    _metal_resistor("rm1", 1),
    _metal_resistor("rm2", 2),
    _metal_resistor("rm3", 3),
    _metal_resistor("rm4", 4),
    _metal_resistor("tm11k", 5),
    *_by_oxide("diode_nd2ps_{}", (d.nactive & d.diode_mk).outside(d.poly2), _BULK, At(("ndiff",))),
    *_by_oxide("diode_pd2nw_{}", (d.pactive & d.diode_mk).outside(d.poly2), At(("pdiff",)), _BULK),
    *_by_oxide("diode_nw2ps_{}", (d.nwell & d.well_diode_mk).outside(d.dnwell),
               _SUBSTRATE, At(("nwell",))),
    *(_bipolar(model) for model in MODELS.values() if model.kind in BIPOLARS),
)
# fmt: on

VARIANTS = (
    Variant("nfet_06v0", d.v5_xtor, "nfet_05v0"),
    Variant("pfet_06v0", d.v5_xtor, "pfet_05v0"),
    Variant("ppolyf_u_1k", d.dualgate, "ppolyf_u_1k_6p0"),
)

_bodies = reduce(or_, (pattern.body for pattern in PATTERNS))
_silicon = d.poly2 | d.comp
_cuts = (d.contact, d.via1, d.via2, d.via3, d.via4)  # _cuts[i] lies under _metals[i]
_vias_on_metal_resistors = [
    cut.inside(metal & mark)
    for level, (metal, mark) in enumerate(zip(_metals, d.metal_res, strict=True))
    for cut in _cuts[level : level + 2]
]
_under_res_mk = (_silicon | d.isolated_pwell.outside(_silicon)) & d.res_mk
_lvpwell_on_dnwell = (d.lvpwell - d.nwell).overlapping(d.dnwell)

# Any shape in one of these is a device that no pattern covers, or a damaged one.
UNRECOGNISED: dict[str, Shapes] = {
    "a transistor": (d.poly2 & d.comp) - _bodies,
    "a marked resistor": _under_res_mk.outside(_bodies),
    "unsalicided Poly2 or COMP without RES_MK": (_silicon & d.sab).outside(d.res_mk | d.gate),
    "a MIM top plate": d.fusetop - _mim_top,
    "COMP without an implant": d.comp - d.nplus - d.pplus,
    "a marked diode": (d.diode_mk | d.well_diode_mk).outside(_bodies),
    "a marked bipolar": d.lvs_bjt.outside(_bodies),
    "fill that makes a transistor": (d.poly2_fill & d.comp) | (d.poly2 & d.comp_fill),
    "a contact on a resistor's body": d.contact.inside(_marked_poly | _marked_comp),
    "a via on a metal resistor's body": reduce(or_, _vias_on_metal_resistors),
    "an LVPWELL across the edge of a DNWELL": _lvpwell_on_dnwell - d.dnwell,
}
