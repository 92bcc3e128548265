"""Finding junctions that the supplies forward bias, whether or not they are drawn as diodes."""

from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import shapely

from ecg2gds.flows.verify.electrical.nets import Finding, Nets
from ecg2gds.flows.verify.wording import position
from ecg2gds.pdk.connectivity import JUNCTIONS, SUBSTRATE, WELLS
from ecg2gds.pdk.devices import BIPOLARS, JUNCTION_ON_V, Kind


@dataclass(frozen=True)
class _Junction:
    """A pn junction between two nets. It stands for all that have the same anode and cathode."""

    anode: int
    cathode: int
    description: str


def forward_junctions(nets: Nets) -> Iterator[Finding]:
    """Find the junctions that conduct, alone or in a chain, or that a signal could turn on."""
    junctions = list(_junctions(nets))
    intended: set[tuple[int, ...]] = set()  # pairs of nets that a diode or bipolar lies between
    for device in nets.devices:
        if device.model.kind in (Kind.DIODE, *BIPOLARS):
            intended.update(product(nets.of(device), repeat=2))
    for junction in junctions:
        anode, cathode = junction.anode, junction.cathode
        subject = f"{junction.description}, from {nets.name(anode)} to {nets.name(cathode)},"
        forward_v = _forward_volts(nets, anode, cathode)
        if forward_v is not None:
            if forward_v >= JUNCTION_ON_V:
                yield Finding(f"{subject} is forward biased by {forward_v:g} V", is_certain=True)
        elif nets.is_supply(anode) and nets.is_ground(cathode):
            yield Finding(f"{subject} is forward biased between the supplies", is_certain=True)
        elif (anode, cathode) not in intended and _is_at_risk(nets, anode, cathode):
            condition = f"{nets.name(anode)} is a diode's drop above {nets.name(cathode)}"
            yield Finding(f"{subject} conducts whenever {condition}", is_certain=False)
    yield from _conducting_chains(nets, junctions)


def _forward_volts(nets: Nets, anode: int, cathode: int) -> float | None:
    """The voltage from anode to cathode, or None if either is unknown."""
    anode_v, cathode_v = nets.volts(anode), nets.volts(cathode)
    return None if anode_v is None or cathode_v is None else anode_v - cathode_v


def _is_at_risk(nets: Nets, anode: int, cathode: int) -> bool:
    """Whether a junction has a supply on its anode, or a ground on its cathode alone.

    There is no risk if its other end is a pin that only biases wells, since such a pin is there
    to be given a safe voltage.
    """

    def is_well_pin(net: int) -> bool:
        return net in nets.pins and nets.only_biases_wells(net)

    if nets.is_supply(anode):
        return not is_well_pin(cathode)
    if nets.is_ground(cathode) and not nets.is_ground(anode):
        return not is_well_pin(anode)
    return False


def _conducting_chains(nets: Nets, junctions: list[_Junction]) -> Iterator[Finding]:
    """Find junctions in series from a supply to a ground, through nets that are neither."""
    junctions_from = defaultdict(list)
    for junction in junctions:
        junctions_from[junction.anode].append(junction)
    for supply in filter(nets.is_supply, nets.rails):
        # The search is breadth first, so it finds the shortest chain to each net.
        chains = deque([junction] for junction in junctions_from[supply])
        seen = {supply}
        while chains:
            chain = chains.popleft()
            end = chain[-1].cathode
            if end in seen:
                continue
            seen.add(end)
            if not (nets.is_ground(end) or nets.is_supply(end)):
                chains.extend([*chain, junction] for junction in junctions_from[end])
            elif nets.is_ground(end) and len(chain) > 1:
                forward_v = _forward_volts(nets, supply, end)
                needed_v = len(chain) * JUNCTION_ON_V
                if forward_v is None or forward_v >= needed_v:
                    yield Finding(
                        f"{len(chain)} junctions in series conduct from {nets.name(supply)} to "
                        f"{nets.name(end)} above about {needed_v:g} V; the first is "
                        f"{chain[0].description}",
                        is_certain=forward_v is not None,
                    )


def _junctions(nets: Nets) -> Iterator[_Junction]:
    """The first junction of the layout for each different pair of anode and cathode nets."""
    wiring = nets.circuit.wiring
    net_of = nets.circuit.nets
    seen = set()
    for conductor, beneath, is_anode, name in JUNCTIONS:
        layer = wiring.layers[conductor]
        points = np.array(shapely.point_on_surface(layer.shapes))
        if conductor in WELLS and beneath == (SUBSTRATE,):
            under = np.full(layer.count, wiring.substrate)
        else:
            under = wiring.pieces_at(beneath, points)
        upper_nets, lower_nets = net_of[layer.ids], net_of[under]
        for index in np.flatnonzero((under >= 0) & (upper_nets != lower_nets)):
            upper, lower = int(upper_nets[index]), int(lower_nets[index])
            ends = (upper, lower) if is_anode else (lower, upper)
            if ends not in seen:
                seen.add(ends)
                where = position(points[index].x, points[index].y)
                yield _Junction(*ends, f"the junction of {name} at {where}")


def unlisted_junctions(nets: Nets) -> Iterator[Finding]:
    """Find diffusions on signal nets that are part of no device.

    Without DIODE_MK such a diffusion is not compared as a diode, but it leaks and loads its net.
    """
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
