"""Metal2 buses along a row of devices: which straps share one, and on which track it lies."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from ecg2gds.cells.drawing import pitches_up
from ecg2gds.pdk.grid import PITCH_NM


@dataclass
class Bus:
    """`xs_nm` are the centres of its vias. It takes `tracks` tracks, from `track` outward."""

    net: str
    xs_nm: list[int] = field(default_factory=list)
    tracks: int = 1
    track: int = 0

    @property
    def left(self) -> int:
        return self.xs_nm[0] // PITCH_NM

    @property
    def right(self) -> int:
        return pitches_up(self.xs_nm[-1])


def assign_buses(
    vias: Iterable[tuple[str, int]],
    reach_nm: float = float("inf"),
    tracks: Mapping[str, int] | None = None,
) -> list[Bus]:
    """Vias of one net that are within reach of each other share a bus.

    Narrow ones lie innermost.
    """
    buses: list[Bus] = []
    latest: dict[str, Bus] = {}
    for net, x in sorted(vias, key=lambda via: via[1]):
        if net not in latest or x - latest[net].xs_nm[-1] > reach_nm:
            latest[net] = Bus(net, tracks=(tracks or {}).get(net, 1))
            buses.append(latest[net])
        latest[net].xs_nm.append(x)
    taken: dict[int, list[Bus]] = defaultdict(list)
    for bus in sorted(buses, key=lambda bus: bus.tracks):
        while any(
            other.left <= bus.right and bus.left <= other.right
            for step in range(bus.tracks)
            for other in taken[bus.track + step]
        ):
            bus.track += 1
        for step in range(bus.tracks):
            taken[bus.track + step].append(bus)
    return buses


def depth_of(buses: Iterable[Bus]) -> int:
    return max((bus.track + bus.tracks for bus in buses), default=0)
