"""Devices as LVS compares them: fingers in parallel and segments in series count as one."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

from ecg2gds.flows.verify.layout_circuit import DrawnDevice
from ecg2gds.pdk.devices import BIPOLARS, RESISTORS, Kind, Model
from ecg2gds.pdk.layers import DBU_UM, GRID_NM

_GRID_UM = GRID_NM * DBU_UM
_AREA_TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class Part:
    """`extent` is what adds up in parallel: a width, an area, or a number of bipolars."""

    model: Model
    nets: tuple[str, ...]
    extent: float
    length_um: float  # zero where only the extent matters
    names: tuple[str, ...] = ()
    drawn: tuple[DrawnDevice, ...] = ()
    in_parallel: int = 1
    in_series: int = 1

    @classmethod
    def of(
        cls, model: Model, nets: Iterable[str], w_um: float, l_um: float, count: int = 1
    ) -> "Part":
        if model.kind in (Kind.MOSFET, *RESISTORS):
            return cls(model, (*nets,), w_um * count, l_um)
        return cls(model, (*nets,), count * (1 if model.kind in BIPOLARS else w_um * l_um), 0)

    def orders(self) -> list[tuple[str, ...]]:
        """Its nets in each order that describes the same device."""
        if not (pair := self.model.kind.interchangeable):
            return [self.nets]
        swapped = list(self.nets)
        swapped[pair[0]], swapped[pair[1]] = swapped[pair[1]], swapped[pair[0]]
        return [self.nets, (*swapped,)]

    def has_extent_of(self, wanted: "Part") -> bool:
        if self.length_um:
            return _is_drawn_as(self.extent, wanted.extent, self.in_parallel, wanted.in_parallel)
        return math.isclose(self.extent, wanted.extent, rel_tol=_AREA_TOLERANCE / self.in_parallel)

    def has_length_of(self, wanted: "Part") -> bool:
        return _is_drawn_as(self.length_um, wanted.length_um, self.in_series, wanted.in_series)

    def has_size_of(self, wanted: "Part") -> bool:
        return self.has_extent_of(wanted) and self.has_length_of(wanted)


def _is_drawn_as(drawn_um: float, wanted_um: float, pieces: int, listed_pieces: int) -> bool:
    """Equal to 1 nm, or to a grid step for each piece if one listed size does not divide evenly."""
    steps = wanted_um / pieces / _GRID_UM
    needs_rounding = listed_pieces == 1 and abs(steps - round(steps)) > 1e-6
    return abs(drawn_um - wanted_um) <= (pieces * _GRID_UM if needs_rounding else DBU_UM)


def merged(parts: Iterable[Part], kept_nets: Collection[str]) -> list[Part]:
    """A device with all its terminals on one net does nothing, and is left out."""
    current = [part for part in parts if len(set(part.nets)) > 1]
    while True:
        before = len(current)
        current = _in_series(_in_parallel(current), kept_nets)
        if len(current) == before:
            return current


def _joined(first: Part, second: Part) -> Part:
    return replace(first, names=first.names + second.names, drawn=first.drawn + second.drawn)


def _in_parallel(parts: list[Part]) -> list[Part]:
    groups: dict[object, list[Part]] = defaultdict(list)
    for part in parts:
        groups[part.model, min(part.orders()), round(part.length_um, 3)].append(part)
    return [
        replace(
            group[0],
            extent=sum(part.extent for part in group),
            in_parallel=sum(part.in_parallel for part in group),
            names=tuple(name for part in group for name in part.names),
            drawn=tuple(device for part in group for device in part.drawn),
        )
        for group in groups.values()
    ]


def _in_series(parts: list[Part], kept_nets: Collection[str]) -> list[Part]:
    users: dict[str, list[int]] = defaultdict(list)
    for index, part in enumerate(parts):
        for net in part.nets:
            users[net].append(index)
    alive = dict(enumerate(parts))
    for net, indexes in users.items():
        if net in kept_nets or len(set(indexes)) != 2 or len(indexes) != 2:
            continue
        first, second = (alive[index] for index in indexes)
        if (
            first.model.kind in RESISTORS
            and first.model is second.model
            and first.nets[2:] == second.nets[2:]
            and net not in first.nets[2:]
            and abs(first.extent - second.extent) < DBU_UM / 2
        ):
            ends = [end for part in (first, second) for end in part.nets[:2] if end != net]
            alive[indexes[0]] = replace(
                _joined(first, second),
                nets=(*ends, *first.nets[2:]),
                length_um=first.length_um + second.length_um,
                in_series=first.in_series + second.in_series,
            )
            del alive[indexes[1]]
            for end in (ends[1], *first.nets[2:]):
                users[end].remove(indexes[1])
            users[ends[1]].append(indexes[0])
    return list(alive.values())
