"""Antenna ratios: the charge that a wire gathers while it is etched, against the oxide it feeds."""

from typing import NamedTuple

import klayout.db as kdb
import numpy as np
import shapely

from ecg2gds.pdk import derived
from ecg2gds.pdk.connectivity import BUTTED, CONDUCTORS, DIFFUSIONS, WIRED
from ecg2gds.pdk.expressions import Lazy, to_nm
from ecg2gds.pdk.layers import Layer
from ecg2gds.pdk.rules.checks import Check, Markers, Rule, found_by, region_of, rule
from ecg2gds.pdk.rules.runset_nets import WholeComps, joined_by_comps, whole_ncomps, without
from ecg2gds.pdk.wiring import Ids, Sizes, Wiring, shapes_of, traced


class _Limit(NamedTuple):
    rule: str
    layer: str
    ratio: float
    thickness_um: float = 0  # of a wire, whose side walls count; a cut counts by its area
    oxides: tuple[str, ...] = ("thin_gate", "thick_gate")


_LIMITS = (
    _Limit("ANT.1", "poly2", 200, 0.2),
    _Limit("ANT.2", "metal1", 400, 0.54),
    _Limit("ANT.3", "metal2", 400, 0.54),
    _Limit("ANT.4", "metal3", 400, 0.54),
    _Limit("ANT.5", "metal4", 400, 0.54),
    _Limit("ANT.7", "metal5", 400, 1.19),
    _Limit("ANT.8", "contact", 10),
    _Limit("ANT.9", "via1", 20),
    _Limit("ANT.10", "via2", 20),
    _Limit("ANT.11", "via3", 20),
    _Limit("ANT.12", "via4", 20),
    _Limit("ANT.14", "metal5", 400, 1.19, ("fusetop",)),
    # ANT.15 cannot be broken: with Metal5 on top, a MIM's only vias are those on its own plate.
)
# For gates, the October 2025 runset takes Metal5 to be as thin as the lower metals.
_RUNSET_THICKNESS_UM = {"ANT.7": 0.54}
# ANT.16: diffusion on the same net counts as this many times its area of oxide.
_DIODE_CREDIT = {"thin_gate": 2, "thick_gate": 15, "fusetop": 15}
_WITHOUT_CREDIT = ("poly2", "contact")  # in every runset

LEAST_DIODE_CREDIT = min(_DIODE_CREDIT.values())


def oxide_needed_um2(layer: Layer, edge_um: float) -> float:
    """The least gate area that this much edge of a wire may be joined to."""
    limit = next(limit for limit in _LIMITS if limit.layer == layer.name.lower())
    return edge_um * limit.thickness_um / limit.ratio


class _Oxides(NamedTuple):
    """The area of each gate or MIM plate, and the piece of conductor that it belongs to."""

    pieces: Ids
    areas: Sizes


def _oxides(wiring: Wiring, thin: kdb.Region, thick: kdb.Region) -> dict[str, _Oxides]:
    found = {"fusetop": _Oxides(wiring.layers["fusetop"].ids, wiring.layers["fusetop"].areas)}
    for name, gates in (("thin_gate", thin), ("thick_gate", thick)):
        shapes = shapes_of(gates)
        index, poly = wiring.layers["poly2"].meeting(shapes)
        found[name] = _Oxides(poly, shapely.area(shapes[index]))
    return found


def _antennas(
    wiring: Wiring, oxides: dict[str, _Oxides], layer: kdb.Region, limit: _Limit
) -> Markers:
    """As the manual has it. The nets are those that exist when the layer has just been etched."""
    if layer.is_empty():
        return layer
    nets = wiring.components(_joined_by(limit.layer))
    diffusions = (wiring.layers[name] for name in DIFFUSIONS)
    diodes = sum(_by_net(nets, pieces.ids, pieces.areas) for pieces in diffusions)
    return _over_the_ratio(wiring, nets, oxides, np.asarray(diodes), limit)


def _antennas_of_2025(
    wiring: Wiring, oxides: dict[str, _Oxides], layer: kdb.Region, ncomp: WholeComps, limit: _Limit
) -> Markers:
    """The October 2025 runset takes each whole NCOMP for one diode, channels included.

    It gives no credit for PCOMP, and none at all on Poly2 and contacts.
    """
    if layer.is_empty():
        return layer
    wired = wiring.components(without(_joined_by(limit.layer), DIFFUSIONS))
    nets, of_diodes = joined_by_comps(wired, ncomp)
    credited = np.bincount(of_diodes, ncomp.areas, minlength=nets.max() + 1)[: nets.max() + 1]
    if limit.layer in _WITHOUT_CREDIT:
        credited = np.zeros_like(credited)
    return _over_the_ratio(wiring, nets, oxides, credited, limit)


def _antennas_of_2026(
    wiring: Wiring, oxides: dict[str, _Oxides], layer: kdb.Region, limit: _Limit
) -> Markers:
    """The shuttle's runset credits sources, drains, diodes and whole Nwells, but no PCOMP tap.

    It takes a via on a MIM to reach the bottom plate too, and rejects a ratio equal to the limit.
    """
    if layer.is_empty():
        return layer
    wires = (link for link in _joined_by(limit.layer) if link not in BUTTED)
    links = [*without(wires, ("substrate_tap", "pwell_tap")), ("ntap", "nwell")]
    if limit.layer in ("via4", "metal5"):
        links += (("mim_via", "metal4"), ("mim_via", "fusetop"))
    nets = wiring.components(links)
    credited = (wiring.layers[name] for name in ("ndiff", "pdiff", "nwell"))
    diodes = np.asarray(sum(_by_net(nets, pieces.ids, pieces.areas) for pieces in credited))
    just_under = limit._replace(ratio=limit.ratio * (1 - 1e-9))
    also_exposed = ("mim_via",) if limit.layer == "via4" else ()
    return _over_the_ratio(wiring, nets, oxides, diodes, just_under, also_exposed)


def _over_the_ratio(
    wiring: Wiring,
    nets: Ids,
    oxides: dict[str, _Oxides],
    diodes: Sizes,
    limit: _Limit,
    also_exposed: tuple[str, ...] = (),
) -> Markers:
    exposed = [wiring.layers[name] for name in (limit.layer, *also_exposed)]
    gathered = np.zeros(nets.max() + 1)
    for pieces in exposed:
        sides_nm2 = to_nm(limit.thickness_um) * shapely.length(pieces.shapes)
        gathered += _by_net(nets, pieces.ids, sides_nm2 if limit.thickness_um else pieces.areas)
    faulty = np.zeros(len(gathered), dtype=bool)
    for oxide in limit.oxides:
        area = _by_net(nets, *oxides[oxide])
        faulty |= (area > 0) & (gathered > limit.ratio * (area + _DIODE_CREDIT[oxide] * diodes))
    return region_of(
        pieces.polygons[i] for pieces in exposed for i in np.flatnonzero(faulty[nets[pieces.ids]])
    )


def _by_net(nets: Ids, pieces: Ids, values: Sizes) -> Sizes:
    return np.bincount(nets[pieces], values, minlength=nets.max() + 1)


def _joined_by(layer: str) -> tuple[tuple[str, str], ...]:
    """The links between layers that exist once `layer` is made."""
    made = list(CONDUCTORS)[: list(CONDUCTORS).index(layer) + 1]
    return tuple(link for link in WIRED if link[0] in made and link[1] in made)


def _rule(limit: _Limit) -> Rule:
    gates = derived.gate - derived.dualgate, derived.gate & derived.dualgate
    layer = derived.via4 if limit.layer == "via4" else CONDUCTORS[limit.layer]
    shared = traced, Lazy(_oxides, (traced, *gates)), layer
    thickness_um = _RUNSET_THICKNESS_UM.get(limit.rule, limit.thickness_um)
    as_run = limit._replace(thickness_um=thickness_um)
    enforced = found_by(_antennas_of_2025, *shared, whole_ncomps, as_run)
    if limit.layer not in _WITHOUT_CREDIT:
        enforced |= found_by(_antennas_of_2026, *shared, limit)
    check = Check((Lazy(_antennas, (*shared, limit)),), limit.ratio, "≤ {}")
    text = f"Antenna ratio of {limit.layer.capitalize()}"
    return rule(limit.rule, text, check | enforced, enforced=enforced)


RULES = tuple(map(_rule, _LIMITS))
