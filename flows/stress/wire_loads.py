"""The load on each wire, contact and via of a layout, against the manual's current limits."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ecg2gds.flows.benches.bench import Floats
from ecg2gds.flows.extract.current_density import cross_sections
from ecg2gds.flows.extract.extraction import DrawnWiring
from ecg2gds.flows.extract.node_voltages import graph_of, voltages_from_currents
from ecg2gds.flows.extract.resistance import CutGroup, ResistorNetwork
from ecg2gds.flows.stress.device_currents import Currents
from ecg2gds.flows.stress.recordings import Terminal
from ecg2gds.flows.verify.layout_circuit import Site
from ecg2gds.pdk.layers import DBU_UM
from ecg2gds.pdk.reliability import LIMITED_WIRES, CurrentLimit, cut_limit, wire_limit_per_um
from ecg2gds.pdk.rules import limit

SLIGHT_SHARE = 0.1  # of the weakest limit


class WireLoad(NamedTuple):
    """The worst place of one wire or one group of cuts. `share` is its current over its limit."""

    share: float
    net: str
    what: str
    amperes: float
    where: str
    x_um: float
    y_um: float


class Cases:
    """The patterns of several analyses side by side, as the columns of `amperes`."""

    def __init__(self, analyses: Sequence[Currents]) -> None:
        self.amperes = np.hstack([each.amperes for each in analyses])
        self.wheres = [each.where for each in analyses]
        counts = [each.amperes.shape[1] for each in analyses]
        self._mean_columns = np.cumsum(counts) - counts

    def rms(self, by_pattern: Floats) -> Floats:
        """Reduce the columns of any linear effect of the currents to one rms for each analysis."""
        return np.sqrt(np.add.reduceat(by_pattern**2, self._mean_columns, axis=1))

    def worst(
        self, amperes: Floats, sizes: Floats, rated: CurrentLimit
    ) -> tuple[int, int, float, float]:
        """Return the most loaded row, its analysis, its share of the limit and its current.

        A row's limits are `rated` times its size. One is for the mean, and one for the rms.
        """
        mean_a, rms_a = np.abs(amperes[:, self._mean_columns]), self.rms(amperes)
        by_mean = mean_a * 1e3 / (sizes[:, None] * rated.one_way_ma)
        by_rms = rms_a * 1e3 / (sizes[:, None] * rated.both_ways_ma)
        shares = np.maximum(by_mean, by_rms)
        row, analysis = np.unravel_index(shares.argmax(), shares.shape)
        current_a = mean_a if by_mean[row, analysis] >= by_rms[row, analysis] else rms_a
        return (
            int(row),
            int(analysis),
            float(shares[row, analysis]),
            float(current_a[row, analysis]),
        )


def slight_a(temperature_c: float) -> float:
    """Return the current under which a net or a polygon needs no look at its shapes."""
    return SLIGHT_SHARE * weakest_limit_a(temperature_c)


def weakest_limit_a(temperature_c: float) -> float:
    """Return the current that any wire or cut of a layout that passes DRC can carry."""
    narrowest_ma = limit("M1.1") * wire_limit_per_um("metal1", temperature_c).one_way_ma
    return min(narrowest_ma, cut_limit("poly2", temperature_c).one_way_ma) * 1e-3


def wire_loads(
    drawn: DrawnWiring,
    terminals: Sequence[Terminal],
    cases: Cases,
    net_names: Mapping[Terminal, str],
    temperature_c: float,
) -> list[WireLoad]:
    """Solve the layout's whole resistor network, and return the loads on some of its nets.

    `terminals` are the rows of `cases`, and `net_names` has the terminals of the wanted nets.
    """
    circuit = drawn.circuit
    # A pad's own diodes are simulated, but lie outside of what is extracted.
    rows = [row for row, (name, _) in enumerate(terminals) if name in drawn.devices]
    terminals, terminal_a = [terminals[row] for row in rows], cases.amperes[rows]
    sites = [drawn.devices[name].sites[index] for name, index in terminals]
    resistors = ResistorNetwork(circuit.wiring, [*drawn.port_sites, *sites])
    nodes = [resistors.node_of(site) for site in sites]
    node_count = max(map(resistors.node_of, resistors.sites)) + 1
    fed_a = np.zeros((node_count, cases.amperes.shape[1]))
    np.subtract.at(fed_a, nodes, terminal_a)
    graph = graph_of(resistors.network.branches(), node_count)
    volts = voltages_from_currents(graph, fed_a, [resistors.node_of(s) for s in drawn.port_sites])

    names = {
        circuit.net_of(site): net_names[terminal]
        for site, terminal in zip(sites, terminals, strict=True)
        if terminal in net_names
    }
    loads = []
    fed_by_piece: defaultdict[int, list[tuple[Site, Floats]]] = defaultdict(list)
    for site, amperes in zip(sites, terminal_a, strict=True):
        fed_by_piece[site.piece].append((site, -amperes))
    for group in resistors.cut_groups:
        if net := names.get(circuit.net_of(group.upper)):
            lower_v, upper_v = (volts[resistors.node_of(site)] for site in group[:2])
            upward_a = (lower_v - upper_v) * group.siemens
            fed_by_piece[group.lower.piece].append((group.lower, -upward_a))
            fed_by_piece[group.upper.piece].append((group.upper, upward_a))
            loads.append(_cut_load(drawn, group, upward_a, cases, net, temperature_c))
    for site in drawn.port_sites:  # A pin gives whatever the rest of its polygon takes.
        if fed := fed_by_piece.get(site.piece):
            fed.append((site, -np.sum([amperes for _, amperes in fed], axis=0)))
    for piece, fed in fed_by_piece.items():
        if net := names.get(int(circuit.nets[piece])):
            loads += _polygon_load(drawn, fed, cases, net, temperature_c)
    return loads


def _cut_load(
    drawn: DrawnWiring, group: CutGroup, amperes: Floats, cases: Cases, net: str, hot_c: float
) -> WireLoad:
    below, above = (drawn.circuit.wiring.conductor_of(site.piece) for site in group[:2])
    _, analysis, share, current_a = cases.worst(
        amperes[None], np.array([group.cuts]), cut_limit(below, hot_c)
    )
    kind = "contact" if above == LIMITED_WIRES[0] else "via"
    what = f"{group.cuts} {kind}{'s' if group.cuts > 1 else ''} from {below} to {above}"
    x_um, y_um = group.upper.x * DBU_UM, group.upper.y * DBU_UM
    return WireLoad(share, net, what, current_a, cases.wheres[analysis], x_um, y_um)


def _polygon_load(
    drawn: DrawnWiring, fed: Sequence[tuple[Site, Floats]], cases: Cases, net: str, hot_c: float
) -> Iterator[WireLoad]:
    wiring, piece = drawn.circuit.wiring, fed[0][0].piece
    conductor = wiring.conductor_of(piece)
    if conductor not in LIMITED_WIRES or len(fed) < 2:
        return
    layer = wiring.layers[conductor]
    points = tuple((site.x, site.y) for site, _ in fed)
    fed_a = np.array([amperes for _, amperes in fed])
    if cases.rms(fed_a).sum(axis=0).max() < slight_a(hot_c):
        return
    sections = cross_sections(layer.polygons[piece - layer.first], points, fed_a)
    if not len(sections.width_um):
        return
    row, analysis, share, current_a = cases.worst(
        sections.amperes, sections.width_um, wire_limit_per_um(conductor, hot_c)
    )
    what = f"{sections.width_um[row]:.3g} µm of {conductor}"
    x_um, y_um = float(sections.x_nm[row] * DBU_UM), float(sections.y_nm[row] * DBU_UM)
    yield WireLoad(share, net, what, current_a, cases.wheres[analysis], x_um, y_um)
