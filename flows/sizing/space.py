"""The parameters that a search may change, on a logarithmic scale."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ecg2gds.cells.errors import UnknownNameError
from ecg2gds.cells.params import Parameter, Params
from ecg2gds.flows.errors import InputError

# The operating conditions and the outline are for the user to choose, not for a search.
_NEVER_FREE = ("supply_v", "clock_hz", "aspect", "width_um", "height_um")

type Range = tuple[float | None, float | None]  # None stands for the parameter's own bound


@dataclass(frozen=True)
class Axis:
    """One parameter of a search, and its range."""

    name: str
    low: float
    high: float
    is_integer: bool

    def value(self, logarithm: float) -> float:
        """Return the value at a coordinate, rounded as it will be written in the result."""
        exact = math.exp(logarithm)
        return self._clipped(round(exact) if self.is_integer else three_digits(exact))

    def coordinate(self, value: float) -> float:
        return math.log(self._clipped(value))

    def _clipped(self, value: float) -> float:
        return min(max(value, self.low), self.high)


def three_digits(value: float) -> float:
    """Round to three significant digits."""
    return float(f"{value:.3g}")


def axes_of(start: Params, asked: Mapping[str, Range], fixed: Collection[str]) -> list[Axis]:
    """Return the axes that the user `asked` for, or else those of all free parameters."""
    numbers = {
        parameter.name: parameter
        for parameter in start.parameters()
        if parameter.bounds and parameter.kind in (int, float)
    }
    if unknown := sorted(asked.keys() - numbers.keys()):
        raise UnknownNameError("parameter to search", unknown[0], numbers)
    if asked:
        axes = [_axis(numbers[name], *bounds) for name, bounds in asked.items()]
    else:
        axes = [_axis(number, None, None) for number in numbers.values() if _is_free(number, fixed)]
    if len(axes) < 2:
        raise InputError("there are fewer than two parameters to search; list them under [search]")
    return axes


def _is_free(parameter: Parameter, fixed: Collection[str]) -> bool:
    """Whether a parameter is searched by default. Fixing `pair` also fixes `pair.w_um`."""
    assert parameter.bounds
    lowest, _ = parameter.bounds
    group = parameter.name.partition(".")[0]
    is_fixed = parameter.name in fixed or group in fixed or group in _NEVER_FREE
    return lowest > 0 and not is_fixed


def _axis(parameter: Parameter, asked_low: float | None, asked_high: float | None) -> Axis:
    """Return the part of the asked range that the parameter allows."""
    assert parameter.bounds
    lowest, highest = parameter.bounds
    low = max(asked_low or 0, lowest)
    high = highest if asked_high is None else min(asked_high, highest)
    is_integer = parameter.kind is int
    if is_integer:
        low, high = math.ceil(low), math.floor(high)
    if not 0 < low < high:
        raise InputError(
            f"search.{parameter.name}: give a range above 0, within {parameter.allowed}"
        )
    return Axis(parameter.name, low, high, is_integer)


def point_of(axes: Sequence[Axis], values: Mapping[str, Any]) -> list[float]:
    """Return the point of the search space that is nearest to these parameters."""
    return [axis.coordinate(float(values[axis.name])) for axis in axes]


def values_of(axes: Sequence[Axis], point: Sequence[float]) -> dict[str, float]:
    """Return the parameters at a point of the search space."""
    return {axis.name: axis.value(x) for axis, x in zip(axes, point, strict=True)}
