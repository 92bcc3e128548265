"""Finding connections that only a well or the substrate makes. At kilo-ohms, they count as opens.

Wires join a net's pieces into islands. The main island is the one with the net's pin, or else the
one with most terminals. Every terminal must be on that island, or in a "body" that it taps. A body
is the substrate, or a set of wells that are one piece of silicon.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import shapely

from ecg2gds.flows.verify.layout_circuit import DrawnDevice, LayoutCircuit, Site
from ecg2gds.pdk.connectivity import BODY_TIES, TAPS
from ecg2gds.pdk.devices import BIPOLARS
from ecg2gds.pdk.wiring import Ids, connected_groups

# A tap is part of a bipolar's own ring if it is at most this many times as far as the nearest tap.
_RING_DISTANCE_RATIO = 1.5


@dataclass(frozen=True)
class SoftOpen:
    """A site that reaches the main island of its net through silicon alone.

    `stray_site` is a terminal of `device`, or a pin if that is None.
    """

    net: int
    device: DrawnDevice | None
    stray_site: Site
    main_site: Site


@dataclass
class _Group:
    """An island of wires or a body, with the pins and terminals that are on it."""

    pins: list[Site] = field(default_factory=list)
    terminals: list[tuple[DrawnDevice, Site]] = field(default_factory=list)
    tapped_bodies: dict[int, int] = field(default_factory=dict)  # each with one tap to it


class SoftConnections:
    """The soft connections of a circuit whose pins are at the given sites, listed in `opens`."""

    def __init__(self, circuit: LayoutCircuit, pins: Iterable[Site]) -> None:
        self.opens: list[SoftOpen] = []
        self._circuit = circuit
        self._wiring = circuit.wiring
        self._group_of = _group_of_each_piece(circuit)
        self._groups: dict[int, _Group] = defaultdict(_Group)
        self._taps_of_body: dict[int, list[int]] = defaultdict(list)
        self._stray_parts: list[list[int]] = []  # the groups of each part that is cut off
        self._main_island: dict[int, int] = {}  # by net
        islands_by_net = self._read_taps()
        for site in pins:
            self._group_at(site).pins.append(site)
        devices = circuit.active_devices()
        for device in devices:
            for site in device.sites:
                self._group_at(site).terminals.append((device, site))
        for net, islands in islands_by_net.items():
            self._split_net(net, islands)
        for device in devices:
            if device.model.kind in BIPOLARS:
                self.opens += self._unwired_rings(device)

    def separated_nets(self) -> Ids:
        """The net of each piece, with each part that is only softly connected as a new net."""
        nets = self._circuit.nets.copy()
        for new_net, groups in enumerate(self._stray_parts, start=int(nets.max()) + 1):
            nets[np.isin(self._group_of, groups)] = new_net
        return nets

    def _group_at(self, site: Site) -> _Group:
        return self._groups[int(self._group_of[site.piece])]

    def _read_taps(self) -> dict[int, list[int]]:
        """Record which islands tap which bodies. Returns those islands for each net."""
        islands_by_net: dict[int, list[int]] = defaultdict(list)
        for tap_name, body_name in BODY_TIES:
            if tap_name not in TAPS:
                continue
            taps, body_pieces = self._wiring.links(tap_name, body_name)
            islands = self._group_of[taps].tolist()
            bodies = self._group_of[body_pieces].tolist()
            for tap, island, body in zip(taps.tolist(), islands, bodies, strict=True):
                if island != body:
                    self._groups[island].tapped_bodies.setdefault(body, tap)
                    self._taps_of_body[body].append(tap)
                    islands_by_net[int(self._circuit.nets[tap])].append(island)
        return {net: list(dict.fromkeys(islands)) for net, islands in islands_by_net.items()}

    def _split_net(self, net: int, islands: list[int]) -> None:
        """Split a net into its main part and stray parts, and record an open for each of those.

        The islands are taken in order of importance, and each body belongs to the first that taps
        it. An island without terminals, on itself or in its bodies, joins the part that it taps.
        """

        def importance(island: int) -> tuple[bool, int, int]:
            group = self._groups[island]
            return bool(group.pins), len(group.terminals), len(group.tapped_bodies)

        main, *others = sorted(islands, key=importance, reverse=True)
        self._main_island[net] = main
        main_group = self._groups[main]
        # A part is known by the number of its first island.
        groups_in_part = {main: [main, *main_group.tapped_bodies]}
        part_of_body = dict.fromkeys(main_group.tapped_bodies, main)
        if soft_open := self._pin_on_silicon_only(net, main_group):
            self.opens.append(soft_open)
        for island in others:
            group = self._groups[island]
            own_bodies = [body for body in group.tapped_bodies if body not in part_of_body]
            members = [island, *own_bodies]
            terminals = [each for member in members for each in self._groups[member].terminals]
            if terminals:
                part = island
                device, site = terminals[0]
                self.opens.append(SoftOpen(net, device, site, self._site_on(main)))
            else:
                tapped = [
                    part_of_body[body] for body in group.tapped_bodies if body in part_of_body
                ]
                part = tapped[0] if tapped else main
                # Any of several pins will do for a net that only biases wells.
                if group.pins and main_group.terminals:
                    self.opens.append(SoftOpen(net, None, group.pins[0], self._site_on(main)))
            groups_in_part.setdefault(part, []).extend(members)
            part_of_body |= dict.fromkeys(own_bodies, part)
        self._stray_parts += (groups for part, groups in groups_in_part.items() if part != main)

    def _pin_on_silicon_only(self, net: int, main_group: _Group) -> SoftOpen | None:
        """An open if wired terminals have their only pin on a well, which cannot feed a wire."""
        if main_group.pins or not main_group.terminals:
            return None
        pins = [pin for body in main_group.tapped_bodies for pin in self._groups[body].pins]
        if not pins:
            return None
        device, site = main_group.terminals[0]
        return SoftOpen(net, device, site, pins[0])

    def _unwired_rings(self, bipolar: DrawnDevice) -> Iterator[SoftOpen]:
        """An open for a collector or base whose own ring of taps is not on the main island.

        These terminals are bodies, but their current has to leave by the device's own ring.
        """
        collector, base, *_ = bipolar.sites
        for site in (collector, base):
            net = self._circuit.net_of(site)
            main = self._main_island.get(net)
            if main is None or not (self._groups[main].pins or self._groups[main].terminals):
                continue
            taps = self._taps_of_body[self._group_of[site.piece]]
            shapes = [self._wiring.shape_of(tap) for tap in taps]
            distances = shapely.distance(shapes, shapely.Point(site.x, site.y))
            ring = np.array(taps)[distances <= _RING_DISTANCE_RATIO * distances.min(initial=np.inf)]
            if ring.size and main not in self._group_of[ring]:
                yield SoftOpen(net, bipolar, self._site_inside(int(ring[0])), self._site_on(main))

    def _site_on(self, island: int) -> Site:
        """A site by which a message can point to an island: a pin, a terminal or else a tap."""
        group = self._groups[island]
        if group.pins:
            return group.pins[0]
        if group.terminals:
            _, site = group.terminals[0]
            return site
        return self._site_inside(next(iter(group.tapped_bodies.values())))

    def _site_inside(self, piece: int) -> Site:
        point = self._wiring.shape_of(piece).representative_point()
        return Site(piece, point.x, point.y)


def _group_of_each_piece(circuit: LayoutCircuit) -> Ids:
    """The island or body of each piece. An Nwell is one body with the deep well that it lies in."""
    between_wells = [(upper, lower) for upper, lower in BODY_TIES if upper not in TAPS]
    links = np.concatenate([circuit.wiring.links(*tie) for tie in between_wells], axis=1)
    starts, ends = circuit.islands[links]
    return connected_groups(int(circuit.islands.max()) + 1, starts, ends)[circuit.islands]
