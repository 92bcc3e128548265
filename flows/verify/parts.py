"""Devices as LVS compares them: fingers in parallel and segments in series count as one."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

from ecg2gds.cells.netlist import Device
from ecg2gds.flows.verify.layout_circuit import DrawnDevice
from ecg2gds.pdk.devices import BIPOLARS, RESISTORS, Kind, Model
from ecg2gds.pdk.layers import DBU_UM, GRID_NM
from ecg2gds.pdk.values import has_value, nominal_values

_GRID_UM = GRID_NM * DBU_UM
_AREA_TOLERANCE = 1e-3
VALUE_TOLERANCE = 0.01
COUNTED = (*BIPOLARS, Kind.BLACK_BOX)  # they come in one size, so their extent is their number


@dataclass(frozen=True, eq=False)
class Part:
    """Devices of the netlist (`listed`) or of the layout (`drawn`) that act as one.

    `extent` is what adds up in parallel: a width, an area, or a number.
    """

    model: Model
    nets: tuple[str, ...]
    extent: float
    length_um: float  # zero where only the extent matters
    listed: tuple[Device, ...] = ()
    drawn: tuple[DrawnDevice, ...] = ()
    in_parallel: int = 1
    in_series: int = 1
    values: tuple[float, ...] = ()  # of a resistor or MIM: by hand, and by the foundry's model
    is_by_value: bool = False  # its extent and length say nothing

    @classmethod
    def of_drawn(cls, device: DrawnDevice, nets: Iterable[str]) -> "Part":
        extent, length_um = dimensions(device)
        values = _values(device)
        return cls(device.model, (*nets,), extent, length_um, drawn=(device,), values=values)

    @classmethod
    def of_listed(cls, device: Device, nets: Iterable[str], value: float | None = None) -> "Part":
        """With `value`, the netlist gave ohms or farads in place of a size."""
        extent, length_um = dimensions(device)
        factor = 1 / device.count if device.model.kind in RESISTORS else device.count
        each = _values(device) if value is None else (value, value)
        return cls(
            device.model,
            (*nets,),
            extent * device.count,
            length_um,
            listed=(device,),
            values=tuple(one * factor for one in each),
            is_by_value=value is not None,
        )

    @property
    def size(self) -> tuple[object, ...]:
        """All that `has_size_of` looks at."""
        pieces = (self.in_parallel, self.in_series, self._listed_fingers, self.is_by_value)
        return round(self.extent, 6), round(self.length_um, 6), self.values, pieces

    @property
    def _listed_fingers(self) -> int:
        return sum(device.fingers * device.count for device in self.listed)

    def orders(self) -> list[tuple[str, ...]]:
        """Its nets in each order that describes the same device."""
        if not (pair := self.model.kind.interchangeable):
            return [self.nets]
        swapped = list(self.nets)
        swapped[pair[0]], swapped[pair[1]] = swapped[pair[1]], swapped[pair[0]]
        return [self.nets, (*swapped,)]

    def has_extent_of(self, wanted: "Part") -> bool:
        if self.model.kind in COUNTED:
            return self.extent == wanted.extent
        if not self.length_um:
            tolerance = _AREA_TOLERANCE / self.in_parallel
            return math.isclose(self.extent, wanted.extent, rel_tol=tolerance)
        if wanted.in_parallel > 1:
            return abs(self.extent - wanted.extent) <= DBU_UM
        is_as_listed = self.in_parallel == wanted._listed_fingers
        return _is_divided(self.extent, wanted.extent, self.in_parallel, is_as_listed=is_as_listed)

    def has_length_of(self, wanted: "Part") -> bool:
        if wanted.in_series > 1:
            return abs(self.length_um - wanted.length_um) <= DBU_UM
        return _is_divided(self.length_um, wanted.length_um, self.in_series, is_as_listed=False)

    def has_size_of(self, wanted: "Part") -> bool:
        if self.is_by_value or wanted.is_by_value:
            return any(
                math.isclose(ours, theirs, rel_tol=VALUE_TOLERANCE)
                for ours, theirs in zip(self.values, wanted.values, strict=True)
            )
        return self.has_extent_of(wanted) and self.has_length_of(wanted)


def dimensions(device: Device | DrawnDevice) -> tuple[float, float]:
    """The extent and the length of one device."""
    if device.model.kind in (Kind.MOSFET, *RESISTORS):
        return device.w_um, device.l_um
    if device.model.kind in COUNTED:
        return 1, 0
    return device.w_um * device.l_um, 0


def _values(device: Device | DrawnDevice) -> tuple[float, ...]:
    return nominal_values(device.model, device.w_um, device.l_um) if has_value(device.model) else ()


def _is_divided(drawn_um: float, wanted_um: float, pieces: int, *, is_as_listed: bool) -> bool:
    """Equal to 1 nm, or to a grid step for each piece if the size does not divide onto the grid.

    Many such steps could hide a whole piece. They may only add up that far if the netlist gives
    this very number of pieces.
    """
    error_um, steps = abs(drawn_um - wanted_um), wanted_um / pieces / _GRID_UM
    if error_um <= DBU_UM:
        return True
    if abs(steps - round(steps)) < 1e-6 or error_um > pieces * _GRID_UM:
        return False
    return is_as_listed or error_um < wanted_um / pieces / 2


def merged(
    parts: Iterable[Part], kept_nets: Collection[str], by_value: Collection[str] = ()
) -> list[Part]:
    """A device with all its terminals on one net does nothing, and is left out.

    Resistors of the models named in `by_value` add up even where their sizes differ.
    """
    current = [p for p in parts if len(set(p.nets)) > 1 or p.model.kind is Kind.BLACK_BOX]
    while True:
        before = len(current)
        current = _in_series(_in_parallel(current, by_value), kept_nets, by_value)
        if len(current) == before:
            return current


def _in_parallel(parts: list[Part], by_value: Collection[str]) -> list[Part]:
    groups: dict[object, list[Part]] = defaultdict(list)
    for part in parts:
        length_um = 0 if part.model.name in by_value else round(part.length_um, 3)
        groups[part.model.name, min(part.orders()), length_um].append(part)
    return [_side_by_side(group) if len(group) > 1 else group[0] for group in groups.values()]


def _side_by_side(group: list[Part]) -> Part:
    columns = zip(*(part.values for part in group), strict=True)
    if group[0].model.kind in RESISTORS:
        values = tuple(1 / sum(1 / ohm for ohm in column) for column in columns)
    else:
        values = tuple(map(sum, columns))
    lengths = {round(part.length_um, 3) for part in group}
    return replace(
        group[0],
        extent=sum(part.extent for part in group),
        in_parallel=sum(part.in_parallel for part in group),
        listed=tuple(device for part in group for device in part.listed),
        drawn=tuple(device for part in group for device in part.drawn),
        values=values,
        is_by_value=len(lengths) > 1 or any(part.is_by_value for part in group),
    )


def _in_series(
    parts: list[Part], kept_nets: Collection[str], by_value: Collection[str]
) -> list[Part]:
    users: dict[str, list[int]] = defaultdict(list)
    for index, part in enumerate(parts):
        for net in part.nets:
            users[net].append(index)
    alive = dict(enumerate(parts))
    for net, indexes in users.items():
        if net in kept_nets or len(indexes) != 2 or indexes[0] == indexes[1]:
            continue
        first, second = (alive[index] for index in indexes)
        is_as_wide = abs(first.extent - second.extent) < DBU_UM / 2
        if (
            first.model.kind in RESISTORS
            and first.model is second.model
            and first.nets[2:] == second.nets[2:]
            and net not in first.nets[2:]
            and (is_as_wide or first.model.name in by_value)
        ):
            ends = [end for part in (first, second) for end in part.nets[:2] if end != net]
            alive[indexes[0]] = replace(
                first,
                nets=(*ends, *first.nets[2:]),
                length_um=first.length_um + second.length_um,
                listed=first.listed + second.listed,
                drawn=first.drawn + second.drawn,
                in_series=first.in_series + second.in_series,
                values=tuple(map(sum, zip(first.values, second.values, strict=True))),
                is_by_value=first.is_by_value or second.is_by_value or not is_as_wide,
            )
            del alive[indexes[1]]
            for end in (ends[1], *first.nets[2:]):
                users[end].remove(indexes[1])
            users[ends[1]].append(indexes[0])
    return list(alive.values())
