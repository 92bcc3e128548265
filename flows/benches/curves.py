"""Reading figures off sampled curves. What a curve does not show is NaN, and fails its limit."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ecg2gds.flows.benches.bench import Floats

HALF_POWER = math.sqrt(0.5)  # −3 dB as a ratio of voltages


class Crossings(NamedTuple):
    """Where a curve rises through a level, and where it falls through it."""

    rising: Floats
    falling: Floats


def decibels(values: np.ndarray) -> Floats:
    result: Floats = 20 * np.log10(np.maximum(np.abs(values), 1e-30))
    return result


def largest(values: Iterable[float]) -> float:
    """Return the largest value. Unlike `max`, it always returns NaN if one of them is NaN."""
    return float(np.max(list(values)))


def smallest(values: Iterable[float]) -> float:
    """Return the smallest value. Unlike `min`, it always returns NaN if one of them is NaN."""
    return float(np.min(list(values)))


def value_at(frequency_hz: Floats, values: Floats, at_hz: float) -> float:
    """Interpolate a spectrum on a logarithmic frequency axis."""
    log_f = np.log(frequency_hz)
    return float(np.interp(math.log(at_hz), log_f, values, left=math.nan, right=math.nan))


def first_fall(x: Floats, values: Floats, level: float) -> float:
    """Return the `x` at which `values`, starting above `level`, first falls to it."""
    (below,) = np.nonzero(values < level)
    if not below.size or below[0] == 0:
        return math.nan
    around = [below[0], below[0] - 1]  # in the order of rising value, which `interp` needs
    return float(np.interp(level, values[around], x[around]))


def first_rise(x: Floats, values: Floats, level: float) -> float:
    """Return the `x` at which `values`, starting below `level`, first rises to it."""
    return first_fall(x, -values, -level)


def rms_in_band(frequency_hz: Floats, density: Floats, low_hz: float, high_hz: float) -> float:
    """Integrate a noise density, given per √Hz, over a band."""
    if not frequency_hz[0] <= low_hz < high_hz <= frequency_hz[-1]:
        return math.nan
    log_f = np.linspace(math.log(low_hz), math.log(high_hz), 2000)
    power = np.exp(np.interp(log_f, np.log(frequency_hz), np.log(density**2 + 1e-60)))
    return math.sqrt(np.trapezoid(power * np.exp(log_f), log_f))


def crossings(x: Floats, values: Floats, level: float) -> Crossings:
    """Return each `x` at which `values` passes through `level`."""
    (before,) = np.nonzero(np.diff(values > level))
    rise = np.diff(values)[before]
    crossing_x = x[before] + (level - values[before]) / rise * np.diff(x)[before]
    return Crossings(crossing_x[rise > 0], crossing_x[rise < 0])


def settling_time(time_s: Floats, error: Floats, tolerance: float) -> float:
    """Return the time from which `error` stays within `tolerance`."""
    (outside,) = np.nonzero(error > tolerance)
    if not outside.size:
        return float(time_s[0])
    first_settled = outside[-1] + 1
    return float(time_s[first_settled]) if first_settled < len(time_s) else math.nan


def overshoot_percent(output_v: Floats, step_v: float) -> float:
    """Return how far a response to a rising step goes beyond its nominal height, `step_v`."""
    return max(float(output_v.max() - output_v[0]) / step_v - 1, 0) * 100
