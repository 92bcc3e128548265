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
    """The figures of one corner or one Monte Carlo die.

    `missed` names the metrics that are outside their limits. `error` says why a simulation failed.
    """

    name: str
    metrics: Mapping[str, float]
    missed: tuple[str, ...]
    error: str

    @property
    def status(self) -> Status:
        return Status.FAIL if self.missed or self.error else Status.PASS


@dataclass(frozen=True)
class Trials:
    """A set of corners or dies.

    `typical` has the figures of the same benches and netlist with nothing varied. `limits` are
    those of the spec that the trials were judged by.
    """

    trials: tuple[Trial, ...]
    typical: Mapping[str, float]
    limits: tuple[Limit, ...]
    spec: Spec

    @property
    def passed(self) -> int:
        """The number of trials that passed."""
        return sum(trial.status is Status.PASS for trial in self.trials)

    @property
    def misses(self) -> Counter[str]:
        """For each metric, the number of trials that miss its limit."""
        return Counter(metric for trial in self.trials for metric in trial.missed)

    @property
    def unjudged(self) -> list[str]:
        """The metrics that the spec limits, but that these trials were not judged by."""
        judged = {limit.metric for limit in self.limits}
        return [limit.metric for limit in self.spec.limits if limit.metric not in judged]

    @property
    def errors(self) -> list[Trial]:
        """The trials that failed to simulate."""
        return [trial for trial in self.trials if trial.error]

    def values(self, metric: str) -> list[float]:
        """Return a metric's value in each trial in which it was found."""
        found = (trial.metrics.get(metric, math.nan) for trial in self.trials)
        return [value for value in found if math.isfinite(value)]


@dataclass(frozen=True)
class Corners(Trials):
    """The figures at every combination of process, temperature and supply."""

    @property
    def status(self) -> Status:
        """The verdict of all corners. With no limit to judge, it is at best incomplete."""
        statuses = [trial.status for trial in self.trials]
        if not self.limits:
            statuses.append(Status.INCOMPLETE)
        return overall(statuses)

    def worst(self, metric: str) -> Trial:
        """Return the corner with the least margin to a metric's limit.

        If the metric has no limit, return the corner that loses most against the typical figure.
        """
        limit = self.spec.varied_limit_on(metric)
        typical = self.typical[metric]

        def badness(trial: Trial) -> float:
            value = trial.metrics[metric]
            return -limit.margin(value) if limit else self.spec.metric(metric).loss(typical, value)

        measured = [trial for trial in self.trials if metric in trial.metrics]
        return max(measured, key=badness) if measured else self.trials[0]

    def to_json(self) -> dict[str, object]:
        corners = [
            {
                "name": trial.name,
                "status": trial.status,
                "missed": list(trial.missed),
                "error": trial.error or None,
                "metrics": finite(trial.metrics),
            }
            for trial in self.trials
        ]
        worst_corner = {}
        for metric in self.typical:
            worst = self.worst(metric)
            value = worst.metrics.get(metric, math.nan)
            worst_corner[metric] = {"name": worst.name, **finite({"value": value})}
        return {"corners": corners, "worst_corner": worst_corner}


@dataclass(frozen=True)
class MonteCarlo(Trials):
    """The figures of randomly drawn dies, and their yield."""

    seed: int

    @property
    def yield_share(self) -> float:
        return self.passed / len(self.trials)

    @property
    def yield_interval(self) -> tuple[float, float]:
        """The two-sided Clopper-Pearson confidence interval of the yield."""
        good = self.passed
        bad = len(self.trials) - good
        tail = (1 - CONFIDENCE) / 2
        low = float(betaincinv(good, bad + 1, tail)) if good else 0.0
        high = float(betaincinv(good + 1, bad, 1 - tail)) if bad else 1.0
        return low, high

    @property
    def status(self) -> Status:
        """The verdict on the yield. With no limit to judge, it is at best incomplete."""
        if self.passed * 100 < self.spec.min_yield_percent * len(self.trials):
            return Status.FAIL
        return Status.PASS if self.limits else Status.INCOMPLETE

    def distribution(self, metric: str) -> dict[str, float]:
        """Return the count, mean, sigma and quantiles of a metric over the dies that have it."""
        found = self.values(metric)
        values = np.array(found or [math.nan])
        # Subtracting one of them first gives a constant a sigma of exactly 0.
        sigma = float((values - values[0]).std(ddof=1)) if len(found) > 1 else math.nan
        quantiles = np.quantile(values, list(_QUANTILES.values())).tolist()
        return {
            "count": len(found),
            "mean": float(values.mean()),
            "sigma": sigma,
            **dict(zip(_QUANTILES, quantiles, strict=True)),
        }

    def to_json(self) -> dict[str, object]:
        return {
            "runs": len(self.trials),
            "seed": self.seed,
            "yield": self.yield_share,
            "yield_interval": list(self.yield_interval),
            "confidence": CONFIDENCE,
            "min_yield": self.spec.min_yield_percent / 100,
            "status": self.status,
            "missed": {limit.metric: self.misses[limit.metric] for limit in self.limits},
            "unjudged": self.unjudged,
            "failed_to_simulate": [{"name": die.name, "error": die.error} for die in self.errors],
            "distributions": {metric: finite(self.distribution(metric)) for metric in self.typical},
        }
