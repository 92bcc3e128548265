"""What the corners and the Monte Carlo runs found."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

from ecg2gds.flows.runtime.files import finite
from ecg2gds.flows.specs.limit import Limit
from ecg2gds.flows.specs.spec import Spec
from ecg2gds.flows.status import Status, overall

CONFIDENCE = 0.95
_QUANTILES = {"min": 0, "p05": 0.05, "median": 0.5, "p95": 0.95, "max": 1}


@dataclass(frozen=True, slots=True)
class Trial:
    """One corner or one die. `missed` names its failed limits; `error` a failed simulation."""

    name: str
    metrics: Mapping[str, float]
    missed: tuple[str, ...]
    error: str

    @property
    def status(self) -> Status:
        return Status.FAIL if self.missed or self.error else Status.PASS


@dataclass(frozen=True)
class Trials:
    """`typical` has the same benches and netlist with nothing varied. `limits` are those judged."""

    trials: tuple[Trial, ...]
    typical: Mapping[str, float]
    limits: tuple[Limit, ...]
    spec: Spec

    @property
    def passed(self) -> int:
        return sum(trial.status is Status.PASS for trial in self.trials)

    @property
    def misses(self) -> Counter[str]:
        return Counter(metric for trial in self.trials for metric in trial.missed)

    @property
    def unjudged(self) -> list[str]:
        judged = {limit.metric for limit in self.limits}
        return [limit.metric for limit in self.spec.limits if limit.metric not in judged]

    @property
    def errors(self) -> list[Trial]:
        return [trial for trial in self.trials if trial.error]

    def values(self, metric: str) -> list[float]:
        """Those that were found."""
        found = (trial.metrics.get(metric, math.nan) for trial in self.trials)
        return [value for value in found if math.isfinite(value)]


@dataclass(frozen=True)
class Corners(Trials):
    @property
    def status(self) -> Status:
        """With no limit to judge, corners are no pass."""
        return overall([*(t.status for t in self.trials), *[Status.INCOMPLETE] * (not self.limits)])

    def worst(self, metric: str) -> Trial:
        """By the margin to its limit. Without one, by the way in which the metric is worse."""
        limit, typical = self.spec.limit_on(metric), self.typical[metric]

        def badness(trial: Trial) -> float:
            value = trial.metrics[metric]
            return -limit.margin(value) if limit else self.spec.metric(metric).loss(typical, value)

        measured = [trial for trial in self.trials if metric in trial.metrics]
        return max(measured, key=badness) if measured else self.trials[0]

    def to_json(self) -> dict[str, object]:
        return {
            "corners": [
                {
                    "name": t.name,
                    "status": t.status,
                    "missed": [*t.missed],
                    "error": t.error or None,
                    "metrics": finite(t.metrics),
                }
                for t in self.trials
            ],
            "worst_corner": {
                metric: {"name": worst.name}
                | finite({"value": worst.metrics.get(metric, math.nan)})
                for metric in self.typical
                for worst in [self.worst(metric)]
            },
        }


@dataclass(frozen=True)
class MonteCarlo(Trials):
    seed: int

    @property
    def yield_share(self) -> float:
        return self.passed / len(self.trials)

    @property
    def yield_interval(self) -> tuple[float, float]:
        """Clopper and Pearson's, two-sided."""
        good, bad, tail = self.passed, len(self.trials) - self.passed, (1 - CONFIDENCE) / 2
        low = float(betaincinv(good, bad + 1, tail)) if good else 0.0
        return low, float(betaincinv(good + 1, bad, 1 - tail)) if bad else 1.0

    @property
    def status(self) -> Status:
        if self.passed * 100 < self.spec.min_yield_percent * len(self.trials):
            return Status.FAIL
        return Status.PASS if self.limits else Status.INCOMPLETE

    def distribution(self, metric: str) -> dict[str, float]:
        values = np.array(self.values(metric) or [math.nan])
        quantiles = dict(
            zip(_QUANTILES, np.quantile(values, [*_QUANTILES.values()]).tolist(), strict=True)
        )
        sigma = float((values - values[0]).std(ddof=1)) if len(values) > 1 else math.nan
        return {
            "count": len(self.values(metric)),
            "mean": float(values.mean()),
            "sigma": sigma,
        } | quantiles

    def to_json(self) -> dict[str, object]:
        return {
            "runs": len(self.trials),
            "seed": self.seed,
            "yield": self.yield_share,
            "yield_interval": [*self.yield_interval],
            "confidence": CONFIDENCE,
            "min_yield": self.spec.min_yield_percent / 100,
            "status": self.status,
            "missed": {limit.metric: self.misses[limit.metric] for limit in self.limits},
            "unjudged": self.unjudged,
            "failed_to_simulate": [{"name": t.name, "error": t.error} for t in self.errors],
            "distributions": {metric: finite(self.distribution(metric)) for metric in self.typical},
        }
