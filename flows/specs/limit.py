"""A limit on one metric."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Real

from ecg2gds.flows.errors import InputError
from ecg2gds.flows.status import Status


@dataclass(frozen=True)
class Limit:
    """The range, with its ends included, in which a metric must lie after layout.

    A limit always holds at the typical corner. `at_corners` and `in_yield` say whether it also
    holds in every corner and for every Monte Carlo die. If `varied` is given, it takes the place
    of `low` and `high` there.
    """

    metric: str
    low: float | None = None
    high: float | None = None
    at_corners: bool = True
    in_yield: bool = True
    varied: tuple[float | None, float | None] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        bounds = [bound for bound in (self.low, self.high) if bound is not None]
        if not bounds:
            raise InputError(f"the limit on {self.metric} needs low, high or both")
        if not all(isinstance(bound, Real) and math.isfinite(bound) for bound in bounds):
            raise InputError(f"the limit on {self.metric} has a bound that is not a finite number")
        if bounds[0] > bounds[-1]:
            raise InputError(f"the limit on {self.metric} has low above high")
        if self.varied is not None:
            if not isinstance(self.varied, tuple) or len(self.varied) != 2:
                raise InputError(f"the limit on {self.metric} takes varied=(low, high)")
            self.under_variation()  # This checks its bounds.

    def under_variation(self) -> "Limit":
        """Return the limit that holds in the corners and on the dies."""
        if self.varied is None:
            return self
        low, high = self.varied
        return replace(self, low=low, high=high, varied=None)

    @classmethod
    def around(cls, metric: str, wanted: float, percent: float) -> "Limit":
        """Make the limit `wanted` ± `percent` %."""
        low, high = sorted((wanted * (1 - percent / 100), wanted * (1 + percent / 100)))
        return cls(metric, float(f"{low:.6g}"), float(f"{high:.6g}"))

    @classmethod
    def within(cls, metric: str, wanted: float, tolerance: float) -> "Limit":
        """Make the limit `wanted` ± `tolerance`, with both in the metric's unit."""
        return cls(metric, round(wanted - tolerance, 6), round(wanted + tolerance, 6))

    def margin(self, value: float) -> float:
        """Return the distance to the nearer bound, which is negative outside the range."""
        if not math.isfinite(value):
            return -math.inf
        above_low = math.inf if self.low is None else value - self.low
        below_high = math.inf if self.high is None else self.high - value
        return min(above_low, below_high)

    def judge(self, metrics: Mapping[str, float]) -> Status:
        """Judge a set of figures. A figure that is missing or not finite fails."""
        value = metrics.get(self.metric, math.nan)
        return Status.PASS if self.margin(value) >= 0 else Status.FAIL

    def __str__(self) -> str:
        if self.high is None:
            return f"≥ {self.low:g}"
        if self.low is None:
            return f"≤ {self.high:g}"
        return f"{self.low:g} to {self.high:g}"
