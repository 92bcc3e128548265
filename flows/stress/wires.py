"""The wire test: current limits, and the worst voltage drop."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecg2gds.cells.units import with_prefix
from ecg2gds.flows.extract.extraction import LINK_OHM
from ecg2gds.flows.extract.node_voltages import graph_of, voltages_from_currents
from ecg2gds.flows.extract.parasitics import Parasitics
from ecg2gds.flows.results.stress import Mark, StressTest
from ecg2gds.flows.status import Status
from ecg2gds.flows.stress.device_currents import Currents
from ecg2gds.flows.stress.recordings import Recorded, Terminal
from ecg2gds.flows.stress.testbed import Testbed, path_of
from ecg2gds.flows.stress.wire_loads import (
    SLIGHT_SHARE,
    Cases,
    WireLoad,
    weakest_limit_a,
    wire_loads,
)
from ecg2gds.pdk.reliability import HOTTEST_RATED_C, rated_temperature_c

_NAME = "wires"
_MOST_LISTED = 10


class _Drop(NamedTuple):
    """The largest voltage along one net, and the bench that causes it."""

    volts: float
    net: str
    where: str


def wires_test(
    bed: Testbed, terminals: Sequence[Terminal], recorded: Recorded[Currents]
) -> StressTest:
    hottest_c = max(bed.spec.temperatures_c)
    conditions = (
        f"The benches' currents at {recorded.supply_v:.3g} V, against the manual's limits for "
        f"{rated_temperature_c(hottest_c):g} °C"
    )
    unchecked = [f"a bench could not be simulated: {why}" for why in recorded.errors]
    if hottest_c > HOTTEST_RATED_C:
        unchecked.append(f"the manual has no limits for {hottest_c:g} °C")
    if not recorded.readings:
        return StressTest(_NAME, conditions, Status.INCOMPLETE, f"Undecided, as {unchecked[0]}")

    cases = Cases(recorded.readings)
    extracted = bed.extracted
    nodes = [node for device in extracted.netlist.devices for node in device.nets]
    nets = [extracted.net_of.get(node, node) for node in nodes]
    bounds = _most_shares(nets, cases, hottest_c)
    loaded = {t: net for t, net in zip(terminals, nets, strict=True) if bounds[net] > SLIGHT_SHARE}
    loads = wire_loads(bed.read_wiring(), terminals, cases, loaded, hottest_c) if loaded else []
    loads.sort(key=lambda load: -load.share)
    overloaded = [load for load in loads if load.share > 1]
    drop = _worst_drop(extracted, nodes, cases)

    # What was not looked at may carry this much, so the figure is an upper bound.
    worst_share = max(SLIGHT_SHARE, loads[0].share) if loads else max(bounds.values(), default=0)
    if overloaded:
        status = Status.FAIL
        summary = f"Overloaded places: {len(overloaded)}. At the worst, {_in_words(overloaded[0])}."
    elif unchecked:
        status, summary = Status.INCOMPLETE, f"Undecided, as {unchecked[0]}."
    else:
        status = Status.PASS
        summary = f"No wire or via carries more than {100 * worst_share:.2g} % of its limit."
    drop_text = with_prefix(drop.volts, "V")
    summary += f" The worst drop is {drop_text}, along {path_of(drop.net)} {drop.where}."
    listed = overloaded[:_MOST_LISTED] or loads[:1]
    marks = (
        Mark(f"{path_of(load.net)}: {100 * load.share:.0f} %", load.x_um, load.y_um, load.share > 1)
        for load in listed
    )
    metrics = {"wire_load_percent": 100 * worst_share, "wire_drop_mv": drop.volts * 1e3}
    details = (*map(_in_words, listed), *unchecked)
    return StressTest(_NAME, conditions, status, summary, metrics, details, tuple(marks))


def _most_shares(nets: Sequence[str], cases: Cases, temperature_c: float) -> dict[str, float]:
    """Return the load on each net if all its terminals' currents went through one weakest cut."""
    names, numbers = np.unique(nets, return_inverse=True)
    totals_a = np.zeros((len(names), len(cases.wheres)))
    np.add.at(totals_a, numbers, cases.rms(cases.amperes))
    shares = totals_a.max(axis=1) / weakest_limit_a(temperature_c)
    return dict(zip(names.tolist(), shares.tolist(), strict=True))


def _worst_drop(extracted: Parasitics, terminal_nodes: Sequence[str], cases: Cases) -> _Drop:
    """Return the largest rms voltage between two places of one net."""
    wired = (node for first, second, _ in extracted.resistors_ohm for node in (first, second))
    nodes = list(dict.fromkeys([*extracted.netlist.ports, *terminal_nodes, *wired]))
    number_of = {node: number for number, node in enumerate(nodes)}
    branches = (
        (number_of[first], number_of[second], 1 / max(ohm, LINK_OHM))
        for first, second, ohm in extracted.resistors_ohm
    )
    fed_a = np.zeros((len(nodes), cases.amperes.shape[1]))
    np.subtract.at(fed_a, [number_of[node] for node in terminal_nodes], cases.amperes)
    ports = range(len(extracted.netlist.ports))
    volts = voltages_from_currents(graph_of(branches, len(nodes)), fed_a, ports)

    # One end of a net's longest drop is the node that is farthest from any other of its nodes.
    names, first_nodes, net_numbers = np.unique(
        [extracted.net_of.get(node, node) for node in nodes], return_index=True, return_inverse=True
    )
    from_first_v = cases.rms(volts - volts[first_nodes[net_numbers]]).max(axis=1)
    by_net_and_distance = np.lexsort((-from_first_v, net_numbers))
    _, starts = np.unique(net_numbers[by_net_and_distance], return_index=True)
    far_ends = by_net_and_distance[starts]
    drops_v = cases.rms(volts - volts[far_ends[net_numbers]])
    node, analysis = np.unravel_index(drops_v.argmax(), drops_v.shape)
    return _Drop(float(drops_v.max()), str(names[net_numbers[node]]), cases.wheres[analysis])


def _in_words(load: WireLoad) -> str:
    return (
        f"{path_of(load.net)} has {with_prefix(load.amperes, 'A')} in {load.what} at "
        f"({load.x_um:.2f}, {load.y_um:.2f}) {load.where}, which is {100 * load.share:.0f} % of "
        "the limit"
    )
