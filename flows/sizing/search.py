"""A seeded, bounded search, by Hansen's CMA-ES."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import cma
import numpy as np

from ecg2gds.flows.runtime.progress import Count, Progress
from ecg2gds.flows.sizing.estimate import Estimator
from ecg2gds.flows.sizing.space import Axis, point_of, values_of
from ecg2gds.flows.specs.limit import Limit
from ecg2gds.flows.specs.spec import Spec

type Values = dict[str, float]

POPULATION = 12
_SPARE = 0.01  # what a candidate keeps in hand on each limit, for the estimate's error
_PENALTY, _WORST = 12.0, 10.0
# By unit, the miss that counts as much as a factor of e does in any other unit.
_LIKE_A_FACTOR_OF_E = {"dB": 20 / math.log(10), "°": 60.0}


def shortfall(spec: Spec, limit: Limit, metrics: Mapping[str, float]) -> float:
    """Roughly as a share of the bound. It is negative where the limit is met."""
    value = metrics.get(limit.metric, math.nan)
    if not math.isfinite(value):
        return _WORST
    margin = limit.margin(value)
    if scale := _LIKE_A_FACTOR_OF_E.get(spec.metric(limit.metric).unit):
        return min(-margin / scale, _WORST)
    bound = min((b for b in (limit.low, limit.high) if b is not None), key=lambda b: abs(b - value))
    size = abs(math.log(value / bound)) if value * bound > 0 else abs(margin) / (abs(bound) or 1)
    return min(math.copysign(size, -margin), _WORST)


def total_shortfall(
    spec: Spec, limits: Sequence[Limit], metrics: Mapping[str, float], spare: float = 0
) -> float:
    return sum(max(shortfall(spec, limit, metrics) + spare, 0) for limit in limits)


@dataclass
class Search:
    """It remembers every candidate's schematic figures, and judges them by today's corrections."""

    estimator: Estimator
    axes: Sequence[Axis]
    objective: str
    seed: int
    budget: int
    progress: Progress
    tried: list[tuple[Values, Values]] = field(default_factory=list)

    def run(
        self,
        start: Mapping[str, object],
        limits: Sequence[Limit],
        share: float,
        spread: float,
        *,
        until_met: bool = False,
    ) -> None:
        """Spend at most this share of the budget. `spread` is the first step, as a logarithm."""
        random = np.random.default_rng((self.seed, len(self.tried)))
        end = min(len(self.tried) + share * self.budget, self.budget)
        options = {
            "bounds": [[math.log(a.low) for a in self.axes], [math.log(a.high) for a in self.axes]],
            "popsize": POPULATION,
            "randn": lambda *shape: random.standard_normal(shape),
            "seed": math.nan,  # its own generator is not used
            "signals_filename": "",  # or it would evaluate options from the current folder
            "tolflatfitness": math.inf,  # a generation may hold no working circuit
            "tolx": 0.01,
            "verbose": -9,
        }
        origin = point_of(self.axes, start)
        strategy = cma.CMAEvolutionStrategy(origin, spread, options)
        strategy.inject([strategy.mean], force=True)
        while len(self.tried) + POPULATION <= end and not strategy.stop():
            points = strategy.ask()
            candidates = [values_of(self.axes, point) for point in points]
            found = self.estimator.simulator.map("candidates", self.estimator.schematic, candidates)
            self.tried += zip(candidates, found, strict=True)
            strategy.tell(points, [self._cost(figures, limits) for figures in found])
            self.progress(Count("candidates", len(self.tried), self.budget))
            if until_met and self.meets(limits):
                break

    def best(self, limits: Sequence[Limit]) -> tuple[Values, Values]:
        """The cheapest that meets the limits with some to spare, or else the nearest to it."""

        def rank(entry: tuple[Values, Values]) -> tuple[float, float]:
            figures = self.estimator.corrected(entry[1])
            return total_shortfall(self.estimator.spec, limits, figures, _SPARE), self._cost(
                entry[1], limits
            )

        return min(self.tried, key=rank)

    def meets(self, limits: Sequence[Limit]) -> bool:
        return any(
            not total_shortfall(self.estimator.spec, limits, self.estimator.corrected(figures))
            for _, figures in self.tried
        )

    def _cost(self, schematic: Values, limits: Sequence[Limit]) -> float:
        figures = self.estimator.corrected(schematic)
        value = figures.get(self.objective, math.nan)
        cost = math.log(value) if value > 0 else _PENALTY * _WORST
        return cost + _PENALTY * total_shortfall(self.estimator.spec, limits, figures, _SPARE)
