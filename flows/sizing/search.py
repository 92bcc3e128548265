"""A seeded, bounded search, by Hansen's CMA-ES."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import cma
import numpy as np

from ecg2gds.flows.runtime.progress import Count, Progress
from ecg2gds.flows.sizing.estimate import Estimator
from ecg2gds.flows.sizing.space import Axis, point_of, values_of
from ecg2gds.flows.specs.limit import Limit
from ecg2gds.flows.specs.spec import Spec

POPULATION = 12
_SPARE_MARGIN = 0.01  # what a candidate should keep on each limit, for the estimate's error
_PENALTY = 12.0  # the weight of a shortfall, against the logarithm of the objective
_WORST_SHORTFALL = 10.0
# By unit, the miss that counts as much as a factor of e does in any other unit.
_LIKE_A_FACTOR_OF_E = {"dB": 20 / math.log(10), "°": 60.0}


class Candidate(NamedTuple):
    """A set of parameter values, and the figures of its schematic."""

    values: dict[str, float]
    schematic: dict[str, float]


def shortfall(spec: Spec, limit: Limit, metrics: Mapping[str, float]) -> float:
    """Return how far a figure misses its limit, roughly as a share of the nearer bound.

    It is negative if the limit is met.
    """
    value = metrics.get(limit.metric, math.nan)
    if not math.isfinite(value):
        return _WORST_SHORTFALL
    margin = limit.margin(value)
    if scale := _LIKE_A_FACTOR_OF_E.get(spec.metric(limit.metric).unit):
        return min(-margin / scale, _WORST_SHORTFALL)
    bounds = [bound for bound in (limit.low, limit.high) if bound is not None]
    nearer = min(bounds, key=lambda bound: abs(bound - value))
    if value * nearer > 0:
        distance = abs(math.log(value / nearer))
    elif nearer == 0:
        distance = abs(margin)
    else:  # The value is zero, or has the other sign, so the ratio has no logarithm.
        distance = abs(margin) / abs(nearer)
    return min(math.copysign(distance, -margin), _WORST_SHORTFALL)


def total_shortfall(
    spec: Spec, limits: Sequence[Limit], metrics: Mapping[str, float], spare: float = 0
) -> float:
    """Return the sum of the misses. It is 0 if every limit is met with this much to spare."""
    return sum(max(shortfall(spec, limit, metrics) + spare, 0) for limit in limits)


@dataclass
class Search:
    """A search for the parameters that meet the limits with the least of the `objective` metric.

    It keeps the schematic's figures of every candidate, and corrects them each time it judges
    them. So what the estimator learns from a layout also applies to the earlier candidates.
    """

    estimator: Estimator
    axes: Sequence[Axis]
    objective: str
    seed: int
    budget: int  # of candidates, for all runs together
    progress: Progress
    tried: list[Candidate] = field(default_factory=list)

    def run(
        self,
        start: Mapping[str, object],
        limits: Sequence[Limit],
        budget_share: float,
        spread: float,
        *,
        until_met: bool = False,
    ) -> None:
        """Try candidates around `start`. `spread` is the size of the first step, as a logarithm."""
        most_tried = min(len(self.tried) + budget_share * self.budget, self.budget)
        strategy = self._strategy(start, spread)
        while len(self.tried) + POPULATION <= most_tried and not strategy.stop():
            points = strategy.ask()
            values = [values_of(self.axes, point) for point in points]
            figures = self.estimator.simulator.map("candidates", self.estimator.schematic, values)
            generation = [Candidate(*pair) for pair in zip(values, figures, strict=True)]
            self.tried += generation
            strategy.tell(points, [self._cost(candidate, limits) for candidate in generation])
            self.progress(Count("candidates", len(self.tried), self.budget))
            if until_met and self.meets(limits):
                break

    def best(self, limits: Sequence[Limit]) -> Candidate:
        """Return the cheapest candidate that meets the limits with a margin, or the nearest."""

        def rank(candidate: Candidate) -> tuple[float, float]:
            return self._shortfall(candidate, limits, _SPARE_MARGIN), self._cost(candidate, limits)

        return min(self.tried, key=rank)

    def meets(self, limits: Sequence[Limit]) -> bool:
        """Whether any candidate is expected to meet these limits after layout."""
        return any(self._shortfall(candidate, limits) == 0 for candidate in self.tried)

    def _strategy(self, start: Mapping[str, object], spread: float) -> cma.CMAEvolutionStrategy:
        """Return a new CMA-ES, whose first generation includes `start` itself."""
        random = np.random.default_rng((self.seed, len(self.tried)))
        lows = [math.log(axis.low) for axis in self.axes]
        highs = [math.log(axis.high) for axis in self.axes]
        options = {
            "bounds": [lows, highs],
            "popsize": POPULATION,
            "randn": lambda *shape: random.standard_normal(shape),
            "seed": math.nan,  # Its own generator is not used.
            "signals_filename": "",  # Otherwise it would evaluate options from the current folder.
            "tolflatfitness": math.inf,  # A generation may hold no working circuit.
            "tolx": 0.01,
            "verbose": -9,
        }
        strategy = cma.CMAEvolutionStrategy(point_of(self.axes, start), spread, options)
        strategy.inject([strategy.mean], force=True)
        return strategy

    def _shortfall(self, candidate: Candidate, limits: Sequence[Limit], spare: float = 0) -> float:
        figures = self.estimator.corrected(candidate.schematic)
        return total_shortfall(self.estimator.spec, limits, figures, spare)

    def _cost(self, candidate: Candidate, limits: Sequence[Limit]) -> float:
        """Return what the search minimises: the objective, plus a penalty for missed limits."""
        objective = self.estimator.corrected(candidate.schematic).get(self.objective, math.nan)
        cost = math.log(objective) if objective > 0 else _PENALTY * _WORST_SHORTFALL
        return cost + _PENALTY * self._shortfall(candidate, limits, _SPARE_MARGIN)
