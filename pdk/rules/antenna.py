"""Antenna rules: the charge that a wire gathers as it is etched, against the oxide it feeds.

The manual and the foundry's runsets differ on which diffusions protect a gate, so each rule is
computed in all three ways.
"""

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


class _AntennaLimit(NamedTuple):
    """One row of the manual's table: the largest ratio of a layer's area to an oxide's."""

    rule: str
    layer: str
    ratio: float
    thickness_um: float = 0  # A wire counts by its side walls. A cut has 0, and counts by area.
    oxides: tuple[str, ...] = ("thin_gate", "thick_gate")


_LIMITS = (
    _AntennaLimit("ANT.1", "poly2", 200, 0.2),
    _AntennaLimit("ANT.2", "metal1", 400, 0.54),
    _AntennaLimit("ANT.3", "metal2", 400, 0.54),
    _AntennaLimit("ANT.4", "metal3", 400, 0.54),
    _AntennaLimit("ANT.5", "metal4", 400, 0.54),
    _AntennaLimit("ANT.7", "metal5", 400, 1.19),
    _AntennaLimit("ANT.8", "contact", 10),
    _AntennaLimit("ANT.9", "via1", 20),
    _AntennaLimit("ANT.10", "via2", 20),
    _AntennaLimit("ANT.11", "via3", 20),
    _AntennaLimit("ANT.12", "via4", 20),
    _AntennaLimit("ANT.14", "metal5", 400, 1.19, ("fusetop",)),
    # ANT.15 cannot be broken: with Metal5 on top, a MIM's only vias are those on its own plate.
)
# For gates, the October 2025 runset takes Metal5 to be as thin as the lower metals.
_RUNSET_THICKNESS_UM = {"ANT.7": 0.54}
# ANT.16: diffusion on the same net counts as this many times its area of oxide.
_DIODE_CREDIT = {"thin_gate": 2, "thick_gate": 15, "fusetop": 15}
_WITHOUT_CREDIT = ("poly2", "contact")  # in every runset

LEAST_DIODE_CREDIT = min(_DIODE_CREDIT.values())


def oxide_needed_um2(layer: Layer, edge_um: float) -> float:
    """Return the least gate area that a wire with this perimeter may be joined to."""
    limit = next(limit for limit in _LIMITS if limit.layer == layer.name.lower())
    return edge_um * limit.thickness_um / limit.ratio


class _Oxides(NamedTuple):
    """The area of each gate or MIM plate, and the piece of conductor that it belongs to."""

    pieces: Ids
    areas: Sizes


def _find_oxides(wiring: Wiring, thin: kdb.Region, thick: kdb.Region) -> dict[str, _Oxides]:
    found = {"fusetop": _Oxides(wiring.layers["fusetop"].ids, wiring.layers["fusetop"].areas)}
    for name, gates in (("thin_gate", thin), ("thick_gate", thick)):
        shapes = shapes_of(gates)
        index, poly = wiring.layers["poly2"].meeting(shapes)
        found[name] = _Oxides(poly, shapely.area(shapes[index]))
    return found


def _antennas_by_the_manual(
    wiring: Wiring, oxides: dict[str, _Oxides], layer: kdb.Region, limit: _AntennaLimit
) -> Markers:
    """Every diffusion counts as a diode, on the nets that exist once the layer is etched."""
    if layer.is_empty():
        return layer
    nets = wiring.components(_links_made_by(limit.layer))
    return _over_the_ratio(wiring, nets, oxides, _area_by_net(wiring, nets, DIFFUSIONS), limit)


def _antennas_of_2025(
    wiring: Wiring,
    oxides: dict[str, _Oxides],
    layer: kdb.Region,
    ncomp: WholeComps,
    limit: _AntennaLimit,
) -> Markers:
    """The October 2025 runset takes each whole NCOMP for one diode, channels included.

    It gives no credit for PCOMP, and none at all on Poly2 and contacts.
    """
    if layer.is_empty():
        return layer
    wired = wiring.components(without(_links_made_by(limit.layer), DIFFUSIONS))
    nets, nets_of_ncomps = joined_by_comps(wired, ncomp)
    net_count = nets.max() + 1
    diode_areas = np.bincount(nets_of_ncomps, ncomp.areas, minlength=net_count)[:net_count]
    if limit.layer in _WITHOUT_CREDIT:
        diode_areas = np.zeros_like(diode_areas)
    return _over_the_ratio(wiring, nets, oxides, diode_areas, limit)


def _antennas_of_2026(
    wiring: Wiring, oxides: dict[str, _Oxides], layer: kdb.Region, limit: _AntennaLimit
) -> Markers:
    """The shuttle's runset credits sources, drains, diodes and whole Nwells, but no PCOMP tap.

    It takes a via on a MIM to reach the bottom plate too, and rejects a ratio equal to the limit.
    """
    if layer.is_empty():
        return layer
    wires = (link for link in _links_made_by(limit.layer) if link not in BUTTED)
    links = [*without(wires, ("substrate_tap", "pwell_tap")), ("ntap", "nwell")]
    if limit.layer in ("via4", "metal5"):
        links += (("mim_via", "metal4"), ("mim_via", "fusetop"))
    nets = wiring.components(links)
    diode_areas = _area_by_net(wiring, nets, ("ndiff", "pdiff", "nwell"))
    just_under = limit._replace(ratio=limit.ratio * (1 - 1e-9))
    also_exposed = ("mim_via",) if limit.layer == "via4" else ()
    return _over_the_ratio(wiring, nets, oxides, diode_areas, just_under, also_exposed)


def _over_the_ratio(
    wiring: Wiring,
    nets: Ids,
    oxides: dict[str, _Oxides],
    diode_areas: Sizes,
    limit: _AntennaLimit,
    also_exposed: tuple[str, ...] = (),
) -> Markers:
    """Return the layer's polygons on each net whose antenna is too large for its oxide.

    `diode_areas` is by net. The conductors in `also_exposed` are etched in the same step.
    """
    exposed = [wiring.layers[name] for name in (limit.layer, *also_exposed)]
    antenna_areas = np.zeros(nets.max() + 1)
    for pieces in exposed:
        sides_nm2 = to_nm(limit.thickness_um) * shapely.length(pieces.shapes)
        antenna_areas += _sum_by_net(
            nets, pieces.ids, sides_nm2 if limit.thickness_um else pieces.areas
        )
    faulty = np.zeros(len(antenna_areas), dtype=bool)
    for oxide in limit.oxides:
        oxide_areas = _sum_by_net(nets, oxides[oxide].pieces, oxides[oxide].areas)
        allowed_areas = limit.ratio * (oxide_areas + _DIODE_CREDIT[oxide] * diode_areas)
        faulty |= (oxide_areas > 0) & (antenna_areas > allowed_areas)
    return region_of(
        pieces.polygons[i] for pieces in exposed for i in np.flatnonzero(faulty[nets[pieces.ids]])
    )


def _sum_by_net(nets: Ids, pieces: Ids, values: Sizes) -> Sizes:
    return np.bincount(nets[pieces], values, minlength=nets.max() + 1)


def _area_by_net(wiring: Wiring, nets: Ids, conductors: tuple[str, ...]) -> Sizes:
    layers = (wiring.layers[name] for name in conductors)
    return np.asarray(sum(_sum_by_net(nets, pieces.ids, pieces.areas) for pieces in layers))


def _links_made_by(layer: str) -> tuple[tuple[str, str], ...]:
    """Return the links between conductors that exist once `layer` has been made."""
    in_order = list(CONDUCTORS)
    made = in_order[: in_order.index(layer) + 1]
    return tuple((first, second) for first, second in WIRED if first in made and second in made)


def _antenna_rule(limit: _AntennaLimit) -> Rule:
    thin_gates = derived.gate - derived.dualgate
    thick_gates = derived.gate & derived.dualgate
    oxides = Lazy(_find_oxides, (traced, thin_gates, thick_gates))
    # The conductor `via4` leaves out the vias on MIMs, which are etched with the others.
    layer = derived.via4 if limit.layer == "via4" else CONDUCTORS[limit.layer]

    thickness_um = _RUNSET_THICKNESS_UM.get(limit.rule, limit.thickness_um)
    limit_of_2025 = limit._replace(thickness_um=thickness_um)
    enforced = found_by(_antennas_of_2025, traced, oxides, layer, whole_ncomps, limit_of_2025)
    if limit.layer not in _WITHOUT_CREDIT:
        enforced |= found_by(_antennas_of_2026, traced, oxides, layer, limit)
    by_the_manual = found_by(_antennas_by_the_manual, traced, oxides, layer, limit)
    check = Check(by_the_manual.markers, limit.ratio, "≤ {}")
    text = f"Antenna ratio of {limit.layer.capitalize()}"
    return rule(limit.rule, text, check | enforced, enforced=enforced)


# Without any of these, no antenna rule can be broken.
OXIDES = derived.gate | derived.fusetop
RULES = tuple(map(_antenna_rule, _LIMITS))
