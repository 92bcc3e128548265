"""Junctions that the supplies forward bias, drawn as diodes or not."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from ecg2gds.flows.verify.coverage import position
from ecg2gds.flows.verify.electrical.nets import Finding, Nets
from ecg2gds.pdk.connectivity import JUNCTIONS, SUBSTRATE, WELLS
from ecg2gds.pdk.devices import BIPOLARS, JUNCTION_ON_V, Kind


@dataclass(frozen=True)
class _Junction:
    """The first of the junctions between two nets."""

    anode: int
    cathode: int
    what: str


def forward_junctions(nets: Nets) -> Iterator[Finding]:
    junctions = list(_junctions(nets))
    diodes = (d for d in nets.devices if d.model.kind in (Kind.DIODE, *BIPOLARS))
    listed = {(first, second) for d in diodes for first in nets.of(d) for second in nets.of(d)}
    for junction in junctions:
        anode, cathode = junction.anode, junction.cathode
        ends = f"{junction.what}, from {nets.name(anode)} to {nets.name(cathode)},"
        drop_v = _drop_v(nets, anode, cathode)
        if drop_v is not None:
            if drop_v >= JUNCTION_ON_V:
                yield Finding(f"{ends} is forward biased by {drop_v:g} V", is_certain=True)
        elif nets.is_supply(anode) and nets.is_ground(cathode):
            yield Finding(f"{ends} is forward biased between the supplies", is_certain=True)
        elif (anode, cathode) not in listed and _is_at_risk(nets, anode, cathode):
            condition = f"{nets.name(anode)} is a diode's drop above {nets.name(cathode)}"
            yield Finding(f"{ends} conducts whenever {condition}", is_certain=False)
    yield from _chains(nets, junctions)


def _drop_v(nets: Nets, anode: int, cathode: int) -> float | None:
    high, low = nets.volts(anode), nets.volts(cathode)
    return None if high is None or low is None else high - low


def _is_at_risk(nets: Nets, anode: int, cathode: int) -> bool:
    """A pin that only biases a well is there to be given a safe voltage."""
    if nets.is_supply(anode):
        return not (cathode in nets.pins and nets.only_biases_wells(cathode))
    if nets.is_ground(cathode) and not nets.is_ground(anode):
        return not (anode in nets.pins and nets.only_biases_wells(anode))
    return False


def _chains(nets: Nets, junctions: list[_Junction]) -> Iterator[Finding]:
    """Junctions in series from a supply to a ground, through nets that are neither."""
    leaving = defaultdict(list)
    for junction in junctions:
        leaving[junction.anode].append(junction)
    for supply in filter(nets.is_supply, nets.rails):
        paths = [[junction] for junction in leaving[supply]]
        seen = {supply}
        for path in paths:
            end = path[-1].cathode
            if end in seen:
                continue
            seen.add(end)
            if not (nets.is_ground(end) or nets.is_supply(end)):
                paths += ([*path, junction] for junction in leaving[end])
            elif nets.is_ground(end) and len(path) > 1:
                drop_v = _drop_v(nets, supply, end)
                needed_v = len(path) * JUNCTION_ON_V
                if drop_v is None or drop_v >= needed_v:
                    yield Finding(
                        f"{len(path)} junctions in series conduct from {nets.name(supply)} to "
                        f"{nets.name(end)} above about {needed_v:g} V; the first is {path[0].what}",
                        is_certain=drop_v is not None,
                    )


def _junctions(nets: Nets) -> Iterator[_Junction]:
    wiring, net_of = nets.circuit.wiring, nets.circuit.nets
    seen = set()
    for conductor, beneath, is_anode, name in JUNCTIONS:
        layer = wiring.layers[conductor]
        points = np.array(shapely.point_on_surface(layer.shapes))
        if conductor in WELLS and beneath == (SUBSTRATE,):
            under = np.full(layer.count, wiring.substrate)
        else:
            under = wiring.pieces_at(beneath, points)
        pairs = np.column_stack((net_of[layer.ids], net_of[under]))
        for index in np.flatnonzero((under >= 0) & (pairs[:, 0] != pairs[:, 1])):
            upper, lower = pairs[index].tolist()
            ends = (upper, lower) if is_anode else (lower, upper)
            if ends not in seen:
                seen.add(ends)
                where = position(points[index].x, points[index].y)
                yield _Junction(*ends, f"the junction of {name} at {where}")


def unlisted_junctions(nets: Nets) -> Iterator[Finding]:
    """A diffusion without DIODE_MK is no device, but it leaks into its net and loads it."""
    wiring = nets.circuit.wiring
    in_devices = [site.piece for device in nets.circuit.devices for site in device.sites]
    for conductor in ("ndiff", "pdiff"):
        ids = wiring.layers[conductor].ids
        for piece in ids[~np.isin(ids, in_devices)].tolist():
            net = int(nets.circuit.nets[piece])
            if nets.terminals.get(net) and not (nets.is_supply(net) or nets.is_ground(net)):
                point = wiring.shape_of(piece).representative_point()
                yield Finding(
                    f"the diffusion at {position(point.x, point.y)} is a diode on {nets.name(net)} "
                    "that the netlist does not have",
                    is_certain=False,
                )
