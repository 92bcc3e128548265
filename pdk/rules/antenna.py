"""Antenna ratios: the charge that a wire gathers while it is etched, against the oxide it feeds."""

from typing import NamedTuple

import klayout.db as kdb

from ecg2gds.pdk import derived
from ecg2gds.pdk.connectivity import CONDUCTORS, CUTS, DIFFUSIONS, Nets
from ecg2gds.pdk.expressions import Lazy, to_nm
from ecg2gds.pdk.rules.checks import Check, rule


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
    _Limit("ANT.6", "metal5", 400, 1.19),
    _Limit("ANT.8", "contact", 10),
    _Limit("ANT.9", "via1", 20),
    _Limit("ANT.10", "via2", 20),
    _Limit("ANT.11", "via3", 20),
    _Limit("ANT.12", "via4", 20),
    _Limit("ANT.14", "metal5", 400, 1.19, ("fusetop",)),
    _Limit("ANT.15", "mim_via", 20, 0, ("fusetop",)),
)
# ANT.16: diffusion on the same net counts as this many times its area of oxide.
_DIODE_CREDIT = {"thin_gate": 2, "thick_gate": 15, "fusetop": 15}


def _all_antennas(
    thin: kdb.Region, thick: kdb.Region, *conductors: kdb.Region
) -> dict[str, kdb.Region]:
    """Join the layers in the order of manufacture, and check each as it is added."""
    nets = Nets(*conductors)
    nets.add_layer("thin_gate", thin)
    nets.add_layer("thick_gate", thick)
    steps = [("poly2", ("thin_gate", "thick_gate"))]
    for cut, below, above in CUTS:
        steps += [(cut, below), (above, (cut,))]
    found = {limit.rule: kdb.Region() for limit in _LIMITS}
    for layer, below in steps:
        nets.join((conductor, layer) for conductor in below)
        for limit in _LIMITS:
            if limit.layer == layer:
                found[limit.rule] = _antennas(nets, limit)
    return found


def _antennas(nets: Nets, limit: _Limit) -> kdb.Region:
    found = kdb.Region()
    exposed = nets.layers[limit.layer]
    oxides = [oxide for oxide in limit.oxides if not nets.layers[oxide].is_empty()]
    if exposed.is_empty() or not oxides:
        return found
    tracer = nets.tracer
    if tracer.is_extracted():
        tracer.reset_extracted()
    tracer.extract_netlist()
    area_factor = 0 if limit.thickness_um else 1
    for oxide in oxides:
        # KLayout credits diodes by another formula, so it only picks the suspects.
        suspects = tracer.antenna_check(
            nets.layers[oxide], 1, 0, exposed, area_factor, limit.thickness_um, limit.ratio
        )
        probed = (tracer.probe_net(exposed, p.point_hull(0)) for p in suspects.each_merged())
        for net in {net.cluster_id: net for net in probed}.values():
            shapes = tracer.shapes_of_net(net, exposed)
            size_nm2 = area_factor * shapes.area() + to_nm(limit.thickness_um) * shapes.perimeter()
            oxide_nm2, *diodes_nm2 = (
                tracer.shapes_of_net(net, nets.layers[name]).area() for name in (oxide, *DIFFUSIONS)
            )
            if size_nm2 > limit.ratio * (oxide_nm2 + _DIODE_CREDIT[oxide] * sum(diodes_nm2)):
                found += shapes
    return found


_gates = (derived.gate - derived.dualgate, derived.gate & derived.dualgate)
_found = Lazy(_all_antennas, (*_gates, *CONDUCTORS.values()))

RULES = tuple(
    rule(
        limit.rule,
        f"Antenna ratio of {limit.layer.capitalize()}",
        Check((Lazy(dict.__getitem__, (_found, limit.rule)),), limit.ratio, "≤ {}"),
    )
    for limit in _LIMITS
)
