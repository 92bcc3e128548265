"""Antenna ratios: the charge that a wire gathers while it is etched, against the oxide it feeds."""

from typing import NamedTuple

import klayout.db as kdb
import numpy as np
import shapely

from ecg2gds.pdk import derived
from ecg2gds.pdk.connectivity import CONDUCTORS, DIFFUSIONS, WIRED
from ecg2gds.pdk.expressions import Lazy, to_nm
from ecg2gds.pdk.layers import Layer
from ecg2gds.pdk.rules.checks import Check, Markers, region_of, rule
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
# ANT.16: diffusion on the same net counts as this many times its area of oxide.
_DIODE_CREDIT = {"thin_gate": 2, "thick_gate": 15, "fusetop": 15}

LEAST_DIODE_CREDIT = min(_DIODE_CREDIT.values())


def oxide_needed_um2(layer: Layer, edge_um: float) -> float:
    """The least gate area that this much edge of a wire may be joined to."""
    limit = next(limit for limit in _LIMITS if limit.layer == layer.name.lower())
    return edge_um * limit.thickness_um / limit.ratio


def _antennas(
    wiring: Wiring, thin: kdb.Region, thick: kdb.Region, layer: kdb.Region, limit: _Limit
) -> Markers:
    """The nets are those that exist when the layer has just been etched."""
    exposed = wiring.layers[limit.layer]
    if layer.is_empty():
        return layer
    nets = wiring.components(_joined_by(limit.layer))

    def by_net(pieces: Ids, values: Sizes) -> Sizes:
        return np.bincount(nets[pieces], values, minlength=nets.max() + 1)

    sides_nm2 = to_nm(limit.thickness_um) * shapely.length(exposed.shapes)
    gathered = by_net(exposed.ids, sides_nm2 if limit.thickness_um else exposed.areas)
    diodes = sum(by_net(wiring.layers[name].ids, wiring.layers[name].areas) for name in DIFFUSIONS)
    faulty = np.zeros(len(gathered), dtype=bool)
    for oxide in limit.oxides:
        if oxide == "fusetop":
            area = by_net(wiring.layers[oxide].ids, wiring.layers[oxide].areas)
        else:
            shapes = shapes_of(thick if oxide == "thick_gate" else thin)
            index, poly = wiring.layers["poly2"].meeting(shapes)
            area = by_net(poly, shapely.area(shapes[index]))
        faulty |= (area > 0) & (gathered > limit.ratio * (area + _DIODE_CREDIT[oxide] * diodes))
    return region_of(exposed.polygons[i] for i in np.flatnonzero(faulty[nets[exposed.ids]]))


def _joined_by(layer: str) -> tuple[tuple[str, str], ...]:
    """The links between layers that exist once `layer` is made."""
    made = list(CONDUCTORS)[: list(CONDUCTORS).index(layer) + 1]
    return tuple(link for link in WIRED if link[0] in made and link[1] in made)


_thin_gates = derived.gate - derived.dualgate
_thick_gates = derived.gate & derived.dualgate

RULES = tuple(
    rule(
        limit.rule,
        f"Antenna ratio of {limit.layer.capitalize()}",
        Check(
            (Lazy(_antennas, (traced, _thin_gates, _thick_gates, CONDUCTORS[limit.layer], limit)),),
            limit.ratio,
            "≤ {}",
        ),
    )
    for limit in _LIMITS
)
