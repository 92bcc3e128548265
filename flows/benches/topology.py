"""What can be read off an amplifier's netlist without simulating it."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import combinations
from typing import NamedTuple

from scipy.cluster.hierarchy import DisjointSet

from ecg2gds.cells.netlist import Device, Netlist
from ecg2gds.pdk.devices import RESISTORS, Kind


class DifferentialPair(NamedTuple):
    """Two equal transistors on one tail. A complementary pair on the same gates adds its tail."""

    gates: tuple[str, str]
    tails: tuple[str, ...]


def must_flow_out(
    netlist: Netlist, pin: str, supplies: Collection[str], grounds: Collection[str]
) -> bool:
    """Whether a bias current can only flow out of this pin, and not into it.

    That is so for a diode-connected PMOS, and for a pin such as the tail of an NMOS pair, from
    which every path leads to the supply.
    """
    diodes = [d for d in _transistors(netlist) if d.nets[1] == pin and pin in _channel(d)]
    if diodes:
        return all(diode.model.name.startswith("pfet") for diode in diodes)
    # A dummy has its gate on its own bulk, and never conducts.
    channels = [_channel(d) for d in _transistors(netlist) if d.nets[1] != d.nets[3]]
    reached = _reached({pin}, [*channels, *_ends(netlist, RESISTORS)], {*supplies, *grounds})
    return reached.isdisjoint(grounds) and not reached.isdisjoint(supplies)


def differential_pairs(netlist: Netlist, rails: Collection[str]) -> list[DifferentialPair]:
    """Find what looks like a differential pair. Only a simulation tells whether it is in a loop."""
    tails_by_gates = defaultdict[tuple[str, str], list[str]](list)
    junctions = _series_junctions(netlist)
    for (tail, _model, _l_um), sides in sorted(_sides_by_tail(netlist, rails).items()):
        if tail in junctions:
            continue
        for first, second in combinations(sorted(sides), 2):
            (first_gate, first_drain), (second_gate, second_drain) = first, second
            is_equal = math.isclose(sides[first], sides[second], rel_tol=0.01)
            if is_equal and first_gate != second_gate and first_drain != second_drain:
                tails_by_gates[first_gate, second_gate].append(tail)
    return [
        DifferentialPair(gates, tuple(dict.fromkeys(tails)))
        for gates, tails in tails_by_gates.items()
    ]


def _series_junctions(netlist: Netlist) -> set[str]:
    """Find the nets between two transistors in series. A tail has a third path, for its current."""
    paths = defaultdict[str, set[tuple[str, str]]](set)
    for device in _transistors(netlist):
        _, gate, _, bulk = device.nets
        first, second = _channel(device)
        if gate != bulk and first != second:
            paths[first].add((gate, second))
            paths[second].add((gate, first))
    fed_otherwise = {*netlist.ports, *(net for ends in _ends(netlist, RESISTORS) for net in ends)}
    return {net for net, found in paths.items() if len(found) <= 2} - fed_otherwise


def _sides_by_tail(
    netlist: Netlist, rails: Collection[str]
) -> dict[tuple[str, str, float], dict[tuple[str, str], float]]:
    """By tail net, model and length: the total width in µm for each gate and drain."""
    sides = defaultdict[tuple[str, str, float], dict[tuple[str, str], float]](dict)
    for device in _transistors(netlist):
        _, gate, _, bulk = device.nets
        first, second = _channel(device)
        for tail, drain in ((first, second), (second, first)):
            # A channel that ends on its own bulk is a current source, not one side of a pair.
            # A gate on its own bulk is a dummy's.
            if tail not in rails and drain not in (tail, bulk) and gate != bulk:
                widths_um = sides[tail, device.model.name, device.l_um]
                width_um = device.w_um * device.count
                widths_um[gate, drain] = widths_um.get((gate, drain), 0) + width_um
    return sides


def right_leg_nets(
    netlist: Netlist, right_leg: str, rails: Collection[str], outputs: Collection[str]
) -> set[str]:
    """Find the nets of the right-leg driver: its output stage, and all that serves only that.

    A stage is a set of nets that transistors' channels join. It belongs to the driver if every
    gate that it can drive, even through resistors and capacitors, is in the driver or in itself.
    """
    stages = _stages(netlist, rails)
    behind_pin = _reached({right_leg}, _ends(netlist, RESISTORS), _union(stages) | set(rails))
    found = _union(stage for stage in stages if stage & behind_pin)
    if found & set(outputs):
        return set()
    while True:
        serving = [
            stage
            for stage in stages
            if not stage & found and _serves_only(netlist, stage, found, rails, outputs)
        ]
        if not serving:
            return found
        found |= _union(serving)


def _serves_only(
    netlist: Netlist,
    stage: set[str],
    served: set[str],
    rails: Collection[str],
    outputs: Collection[str],
) -> bool:
    passives = _ends(netlist, (*RESISTORS, Kind.CAPACITOR))
    reached = _reached(stage, passives, served | set(rails))
    reached -= served | set(rails)
    driven = {net for d in _transistors(netlist) if d.nets[1] in reached for net in _channel(d)}
    driven -= stage | set(rails)
    return bool(driven) and driven <= served and reached.isdisjoint(outputs)


def _stages(netlist: Netlist, rails: Collection[str]) -> list[set[str]]:
    joined = DisjointSet()
    for device in _transistors(netlist):
        nets = [net for net in _channel(device) if net not in rails]
        for net in nets:
            joined.add(net)
            joined.merge(nets[0], net)
    return list(joined.subsets())


def _ends(netlist: Netlist, kinds: Collection[Kind]) -> list[tuple[str, str]]:
    """Return the two nets of each passive of these kinds."""
    return [(d.nets[0], d.nets[1]) for d in netlist.devices if d.model.kind in kinds]


def _reached(
    start: set[str], branches: Iterable[tuple[str, str]], stop_at: Collection[str]
) -> set[str]:
    """Return the nets that the branches join to `start`, going no further at `stop_at`."""
    neighbours = defaultdict[str, set[str]](set)
    for first, second in branches:
        neighbours[first].add(second)
        neighbours[second].add(first)
    reached, waiting = set(start), [net for net in start if net not in stop_at]
    while waiting:
        new = neighbours[waiting.pop()] - reached
        reached |= new
        waiting += [net for net in new if net not in stop_at]
    return reached


def _transistors(netlist: Netlist) -> Iterator[Device]:
    return (device for device in netlist.devices if device.model.kind is Kind.MOSFET)


def _channel(transistor: Device) -> tuple[str, str]:
    drain, _, source, _ = transistor.nets
    return drain, source


def _union(sets: Iterable[set[str]]) -> set[str]:
    return set[str]().union(*sets)
