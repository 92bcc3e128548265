"""Limits on metrics. A spec is data, and is kept apart from the benches that measure."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from ecg2gds.flows.status import Status, overall


@dataclass(frozen=True)
class Limit:
    """It holds at the typical corner, and unless it says otherwise in every corner and die."""

    metric: str
    low: float | None = None
    high: float | None = None
    at_corners: bool = True
    in_yield: bool = True

    @classmethod
    def around(cls, metric: str, wanted: float, percent: float) -> "Limit":
        low, high = (float(f"{wanted * (1 + sign * percent / 100):.6g}") for sign in (-1, 1))
        return cls(metric, low, high)

    def margin(self, value: float) -> float:
        """To the nearer bound: negative outside, and −∞ for a number that is not finite."""
        above = math.inf if self.low is None else value - self.low
        below = math.inf if self.high is None else self.high - value
        return min(above, below) if math.isfinite(value) else -math.inf

    def judge(self, metrics: Mapping[str, float]) -> Status:
        """A missing or non-finite number fails."""
        return Status.PASS if self.margin(metrics.get(self.metric, math.nan)) >= 0 else Status.FAIL

    def __str__(self) -> str:
        if self.low is not None and self.high is not None:
            return f"{self.low:g} to {self.high:g}"
        return f"≥ {self.low:g}" if self.high is None else f"≤ {self.high:g}"


@dataclass(frozen=True)
class EcgTest:
    """Every front end reports it. It counts toward the verdict only through `Spec.limits`."""

    name: str
    conditions: str
    limits: tuple[Limit, ...]

    def judge(self, metrics: Mapping[str, float]) -> Status:
        return overall(limit.judge(metrics) for limit in self.limits)


@dataclass(frozen=True)
class Paper:
    citation: str = ""
    figures: Mapping[str, str] = field(default_factory=dict)  # by metric, as printed


@dataclass(frozen=True)
class Spec:
    limits: tuple[Limit, ...]
    temperatures_c: tuple[float, ...] = (0.0, 27.0, 70.0)
    supply_tolerance_percent: float = 10.0
    min_yield_percent: float = 95.0
    ecg_tests: tuple[EcgTest, ...] = ()
    paper: Paper = field(default_factory=Paper)

    def limit_on(self, metric: str) -> Limit | None:
        """The design's own, or else an ECG test's."""
        every = (*self.limits, *(limit for test in self.ecg_tests for limit in test.limits))
        return next((limit for limit in every if limit.metric == metric), None)
