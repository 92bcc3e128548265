"""Limits on metrics. A spec is data, and is kept apart from the benches that measure."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ecg2gds.flows.status import Status


@dataclass(frozen=True)
class Limit:
    metric: str
    low: float | None = None
    high: float | None = None

    @classmethod
    def around(cls, metric: str, wanted: float, percent: float) -> "Limit":
        low, high = (float(f"{wanted * (1 + sign * percent / 100):.6g}") for sign in (-1, 1))
        return cls(metric, low, high)

    def judge(self, metrics: Mapping[str, float]) -> Status:
        """A missing or non-finite number fails."""
        value = metrics.get(self.metric, math.nan)
        too_low = self.low is not None and value < self.low
        too_high = self.high is not None and value > self.high
        return Status.FAIL if too_low or too_high or not math.isfinite(value) else Status.PASS

    def __str__(self) -> str:
        if self.low is not None and self.high is not None:
            return f"{self.low:g} to {self.high:g}"
        return f"≥ {self.low:g}" if self.high is None else f"≤ {self.high:g}"
