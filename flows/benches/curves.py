"""Reading figures off sampled curves. What a curve does not show is NaN, and fails its limit."""

import math

import numpy as np

from ecg2gds.flows.benches.bench import Floats


def decibels(values: np.ndarray) -> Floats:
    result: Floats = 20 * np.log10(np.maximum(np.abs(values), 1e-30))
    return result


def value_at(frequency_hz: Floats, values: Floats, at_hz: float) -> float:
    return float(np.interp(math.log(at_hz), np.log(frequency_hz), values, math.nan, math.nan))


def first_fall(x: Floats, values: Floats, level: float) -> float:
    """The `x` at which `values`, starting above `level`, first falls to it."""
    (below,) = np.nonzero(values < level)
    if not below.size or below[0] == 0:
        return math.nan
    pair = [below[0], below[0] - 1]
    return float(np.interp(level, values[pair], x[pair]))


def rms_in_band(frequency_hz: Floats, density: Floats, low_hz: float, high_hz: float) -> float:
    if not frequency_hz[0] <= low_hz < high_hz <= frequency_hz[-1]:
        return math.nan
    log_f = np.linspace(math.log(low_hz), math.log(high_hz), 2000)
    power = np.exp(np.interp(log_f, np.log(frequency_hz), np.log(density**2 + 1e-60)))
    return math.sqrt(np.trapezoid(power * np.exp(log_f), log_f))


def crossings(x: Floats, values: Floats, level: float) -> tuple[Floats, Floats]:
    """Each `x` at which `values` rises through `level`, and each at which it falls."""
    (before,) = np.nonzero(np.diff(values > level))
    rise = np.diff(values)[before]
    at = x[before] + (level - values[before]) / rise * np.diff(x)[before]
    return at[rise > 0], at[rise < 0]


def last_outside(x: Floats, error: Floats, tolerance: float) -> float:
    """The `x` from which `error` stays within `tolerance`."""
    (outside,) = np.nonzero(error > tolerance)
    if not outside.size:
        return float(x[0])
    return float(x[outside[-1] + 1]) if outside[-1] + 1 < len(x) else math.nan
