"""The parameters that a search may change, on a logarithmic scale."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from ecg2gds.cells.errors import UnknownNameError
from ecg2gds.cells.params import Params
from ecg2gds.flows.errors import InputError

# The operating conditions and the outline are for the user to choose, not for a search.
_GIVEN = ("supply_v", "clock_hz", "aspect", "width_um", "height_um")


@dataclass(frozen=True)
class Axis:
    name: str
    low: float
    high: float
    is_whole: bool

    def value(self, logarithm: float) -> float:
        """To three digits, which is what the result is written with."""
        value = round(math.exp(logarithm)) if self.is_whole else float(f"{math.exp(logarithm):.3g}")
        return min(max(value, self.low), self.high)


def axes_of(
    start: Params, asked: Mapping[str, tuple[float | None, float | None]], fixed: Collection[str]
) -> list[Axis]:
    """Those that are `asked` for; by default every positive number that is not given or `fixed`."""
    numbers = {p.name: p for p in start.parameters() if p.bounds and p.kind in (int, float)}
    for name in sorted(asked.keys() - numbers.keys()):
        raise UnknownNameError("parameter to search", name, numbers)
    free = [
        n
        for n, p in numbers.items()
        if n not in fixed
        and n.partition(".")[0] not in {*_GIVEN, *fixed}
        and p.bounds
        and p.bounds[0] > 0
    ]
    axes = []
    for name in asked or free:
        p, (low, high) = numbers[name], asked.get(name, (None, None))
        assert p.bounds
        low, high = max(low or 0, p.bounds[0]), min(math.inf if high is None else high, p.bounds[1])
        low, high = (math.ceil(low), math.floor(high)) if p.kind is int else (low, high)
        if not 0 < low < high:
            raise InputError(f"search.{name}: give a range above 0, within {p.allowed}")
        axes.append(Axis(name, low, high, p.kind is int))
    if len(axes) < 2:
        raise InputError("there are fewer than two parameters to search; list them under [search]")
    return axes


def point_of(axes: Sequence[Axis], values: Mapping[str, object]) -> list[float]:
    return [math.log(min(max(float(values[a.name]), a.low), a.high)) for a in axes]  # type: ignore[arg-type]


def values_of(axes: Sequence[Axis], point: Sequence[float]) -> dict[str, float]:
    return {axis.name: axis.value(x) for axis, x in zip(axes, point, strict=True)}
