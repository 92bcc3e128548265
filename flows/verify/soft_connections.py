"""Connections that only a well or the substrate makes. They have kilo-ohms, so they are opens.

Wires join a net's pieces into islands. One island is the net proper: the one with its pin, or else
the one with most terminals. Every terminal must be on it, or in a well that it taps.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely

from ecg2gds.flows.verify.layout_circuit import DrawnDevice, LayoutCircuit, Site
from ecg2gds.pdk.connectivity import BODY_TIES, TAPS
from ecg2gds.pdk.devices import BIPOLARS
from ecg2gds.pdk.wiring import Ids, connected_groups

_SAME_RING = 1.5  # taps up to this many times as far from an emitter as the nearest are its own


@dataclass(frozen=True)
class SoftOpen:
    """`stray` reaches `home` through silicon alone. It is a terminal of `device`, or else a pin."""

    net: int
    device: DrawnDevice | None
    stray: Site
    home: Site


@dataclass
class _Group:
    """An island of wires, or a body: the substrate, or wells that are one piece of silicon."""

    pins: list[Site] = field(default_factory=list)
    terminals: list[tuple[DrawnDevice, Site]] = field(default_factory=list)
    taps: dict[int, int] = field(default_factory=dict)  # of an island: a tap for each body


class SoftConnections:
    """`nets` numbers the pieces as the circuit does, but with each stray part a net of its own."""

    def __init__(self, circuit: LayoutCircuit, pins: Iterable[Site]) -> None:
        self.opens: list[SoftOpen] = []
        self._circuit, self._wiring = circuit, circuit.wiring
        self._group_of = _groups(circuit)
        self._groups: dict[int, _Group] = defaultdict(_Group)
        self._taps_of_body: dict[int, list[int]] = defaultdict(list)
        self._cut_off: list[list[int]] = []
        self._main_island: dict[int, int] = {}  # by net
        islands_by_net = self._read_taps()
        for site in pins:
            self._group_at(site).pins.append(site)
        working = circuit.working()
        for device in working:
            for site in device.sites:
                self._group_at(site).terminals.append((device, site))
        for net, islands in islands_by_net.items():
            self._divide(net, islands)
        for device in working:
            if device.model.kind in BIPOLARS:
                self.opens += self._unwired_rings(device)

    @property
    def nets(self) -> Ids:
        nets = self._circuit.nets.copy()
        for number, groups in enumerate(self._cut_off, int(nets.max()) + 1):
            nets[np.isin(self._group_of, groups)] = number
        return nets

    def _group_at(self, site: Site) -> _Group:
        return self._groups[int(self._group_of[site.piece])]

    def _read_taps(self) -> dict[int, list[int]]:
        """For each net, its islands that tap a body."""
        islands: dict[int, dict[int, None]] = defaultdict(dict)
        for tie in BODY_TIES:
            if tie[0] in TAPS:
                taps, bodies = self._wiring.links(*tie)
                columns = taps, self._group_of[taps], self._group_of[bodies]
                for tap, island, body in zip(*(c.tolist() for c in columns), strict=True):
                    if island != body:
                        self._groups[island].taps.setdefault(body, tap)
                        self._taps_of_body[body].append(tap)
                        islands[int(self._circuit.nets[tap])][island] = None
        return {net: list(found) for net, found in islands.items()}

    def _divide(self, net: int, islands: list[int]) -> None:
        """Each body goes to the first island that taps it. An unused island follows its body."""

        def rank(island: int) -> tuple[bool, int, int]:
            group = self._groups[island]
            return bool(group.pins), len(group.terminals), len(group.taps)

        main, *others = sorted(islands, key=rank, reverse=True)
        self._main_island[net] = main
        members = {main: [main, *self._groups[main].taps]}
        owner_of = dict.fromkeys(self._groups[main].taps, main)
        self.opens += self._pins_on_silicon_only(net, main)
        for island in others:
            group = self._groups[island]
            claimed = [body for body in group.taps if body not in owner_of]
            terminals = [end for own in (island, *claimed) for end in self._groups[own].terminals]
            owner = island
            if terminals:
                self.opens.append(SoftOpen(net, *terminals[0], self._site_on(main)))
            else:
                owner = next((owner_of[body] for body in group.taps if body in owner_of), main)
                # Any of several pins will do for a net that only biases wells.
                if group.pins and self._groups[main].terminals:
                    self.opens.append(SoftOpen(net, None, group.pins[0], self._site_on(main)))
            members.setdefault(owner, []).extend((island, *claimed))
            owner_of |= dict.fromkeys(claimed, owner)
        self._cut_off += (groups for owner, groups in members.items() if owner != main)

    def _pins_on_silicon_only(self, net: int, main: int) -> Iterator[SoftOpen]:
        """A label on a well is a pin for the well, but carries no current to a wire."""
        group = self._groups[main]
        if group.terminals and not group.pins:
            for body in group.taps:
                if self._groups[body].pins:
                    yield SoftOpen(net, *group.terminals[0], self._groups[body].pins[0])
                    return

    def _unwired_rings(self, bipolar: DrawnDevice) -> Iterator[SoftOpen]:
        """A base or collector is a body, but its current has to leave by the device's own ring."""
        for site in bipolar.sites[:2]:
            net, taps = self._circuit.net_of(site), self._taps_of_body[self._group_of[site.piece]]
            main = self._main_island.get(net)
            if main is None or not (self._groups[main].pins or self._groups[main].terminals):
                continue
            shapes = [self._wiring.shape_of(tap) for tap in taps]
            distances = shapely.distance(shapes, shapely.Point(site.x, site.y))
            ring = np.array(taps)[distances <= _SAME_RING * distances.min(initial=np.inf)]
            if ring.size and main not in self._group_of[ring]:
                yield SoftOpen(net, bipolar, self._site_of(int(ring[0])), self._site_on(main))

    def _site_on(self, island: int) -> Site:
        group = self._groups[island]
        if group.pins:
            return group.pins[0]
        if group.terminals:
            return group.terminals[0][1]
        return self._site_of(next(iter(group.taps.values())))

    def _site_of(self, piece: int) -> Site:
        point = self._wiring.shape_of(piece).representative_point()
        return Site(piece, point.x, point.y)


def _groups(circuit: LayoutCircuit) -> Ids:
    """The islands, with each Nwell joined to the deep well that it lies in."""
    between_wells: Sequence[tuple[str, str]] = [tie for tie in BODY_TIES if tie[0] not in TAPS]
    links = np.concatenate([circuit.wiring.links(*tie) for tie in between_wells], axis=1)
    starts, ends = circuit.islands[links]
    return connected_groups(int(circuit.islands.max()) + 1, starts, ends)[circuit.islands]
