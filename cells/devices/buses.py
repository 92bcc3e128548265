"""Metal2 buses along a row of devices: which straps share one, and on which track it lies."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from ecg2gds.cells.drawing import pitches_up
from ecg2gds.pdk.grid import PITCH_NM


@dataclass
class Bus:
    """A horizontal Metal2 wire that joins the vias of one net."""

    net: str
    xs_nm: list[int] = field(default_factory=list)  # the centres of its vias, from left to right
    tracks: int = 1  # its width
    track: int = 0  # the innermost track that it takes

    @property
    def track_range(self) -> range:
        return range(self.track, self.track + self.tracks)

    @property
    def left(self) -> int:
        """The grid column of its left end."""
        return self.xs_nm[0] // PITCH_NM

    @property
    def right(self) -> int:
        """The grid column of its right end."""
        return pitches_up(self.xs_nm[-1])


def assign_buses(
    vias: Iterable[tuple[str, int]],
    reach_nm: float = float("inf"),
    tracks: Mapping[str, int] | None = None,
) -> list[Bus]:
    """Gather vias, each a net and an x in nm, into buses, and give each bus a free track.

    Neighbouring vias of one net share a bus if they are within `reach_nm` of each other. `tracks`
    gives the width of the buses of some nets, and the others are one track wide. Narrow buses lie
    innermost.
    """
    buses: list[Bus] = []
    latest: dict[str, Bus] = {}
    for net, x in sorted(vias, key=lambda via: via[1]):
        if net not in latest or x - latest[net].xs_nm[-1] > reach_nm:
            latest[net] = Bus(net, tracks=(tracks or {}).get(net, 1))
            buses.append(latest[net])
        latest[net].xs_nm.append(x)
    _assign_tracks(buses)
    return buses


def _assign_tracks(buses: Iterable[Bus]) -> None:
    """Move each bus outward until it overlaps none of those before it."""
    on_track: dict[int, list[Bus]] = defaultdict(list)

    def collides(bus: Bus) -> bool:
        others = (other for track in bus.track_range for other in on_track[track])
        return any(other.left <= bus.right and bus.left <= other.right for other in others)

    for bus in sorted(buses, key=lambda bus: bus.tracks):
        while collides(bus):
            bus.track += 1
        for track in bus.track_range:
            on_track[track].append(bus)


def depth_of(buses: Iterable[Bus]) -> int:
    """Return the number of tracks that these buses take together."""
    return max((bus.track + bus.tracks for bus in buses), default=0)
