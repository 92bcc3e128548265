"""What a metric is: its unit, its meaning and which way is better."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from ecg2gds.flows.errors import InputError

type Better = Literal["higher", "lower", "nearer zero", "unchanged"]

# A figure that differs from the schematic's by more than this is traced to its parasitics.
MOVED_PERCENT = 1.0
# By unit. Two figures that are closer than this differ only by the simulator's own tolerance.
_RESOLUTION = {
    "%": 0.01,
    "mV": 1e-3,
    "mVpp": 1e-3,
    "µV": 0.01,
    "µA": 1e-6,
    "mV/s": 1e-3,
}


@dataclass(frozen=True)
class Metric:
    """The declaration of one figure that a bench measures.

    `better` decides which corner is the worst, and what counts as a regression from a baseline.
    With "unchanged", a move in either direction is a loss, as it is for a gain that has a target.
    """

    name: str
    unit: str = ""
    meaning: str = ""
    better: Better = "unchanged"

    def __post_init__(self) -> None:
        choices = get_args(Better.__value__)
        if self.better not in choices:
            raise InputError(
                f"metric {self.name}: better is {self.better!r}; "
                f"give {', '.join(map(repr, choices))}"
            )

    def loss(self, before: float, now: float) -> float:
        """Return how much worse `now` is than `before`. An improvement is negative."""
        if not math.isfinite(now):
            return math.inf
        match self.better:
            case "higher":
                return before - now
            case "lower":
                return now - before
            case "nearer zero":
                return abs(now) - abs(before)
            case "unchanged":
                return abs(now - before)

    def has_moved(self, before: float, after: float) -> bool:
        return abs(after - before) > self.percent_of(before, MOVED_PERCENT)

    def percent_of(self, value: float, percent: float) -> float:
        """Return a percentage of `value`, in the metric's unit.

        For a figure in dB, the percentage applies to the ratio that it stands for.
        """
        if self.unit == "dB":
            return 20 * math.log10(1 + percent / 100)
        return max(abs(value) * percent / 100, _RESOLUTION.get(self.unit, 0))
