"""Everything that a design is held to. A spec is data, kept apart from the benches that measure."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ecg2gds.flows.errors import InputError
from ecg2gds.flows.specs.limit import Limit
from ecg2gds.flows.specs.metric import Better, Metric
from ecg2gds.flows.specs.standard_metrics import metric_named
from ecg2gds.flows.status import Status, overall

COLDEST_C, HOTTEST_C = -55, 175
WIDEST_SUPPLY_TOLERANCE_PERCENT = 50


@dataclass(frozen=True)
class EcgTest:
    """A test that every front end takes and reports.

    It counts toward the verdict only if its limits are among the design's own.
    """

    name: str
    conditions: str
    limits: tuple[Limit, ...]

    def judge(self, metrics: Mapping[str, float]) -> Status:
        return overall(limit.judge(metrics) for limit in self.limits)


@dataclass(frozen=True)
class Paper:
    """The publication behind a design. `figures` has what it prints, as text, by metric."""

    citation: str = ""
    figures: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Spec:
    """A design's limits, the corners that they hold over, and the metrics that it declares."""

    limits: tuple[Limit, ...]
    temperatures_c: tuple[float, ...] = (0.0, 27.0, 70.0)
    supply_tolerance_percent: float = 10.0
    min_yield_percent: float = 95.0
    ecg_tests: tuple[EcgTest, ...] = ()
    paper: Paper = field(default_factory=Paper)
    metrics: tuple[Metric, ...] = ()

    def __post_init__(self) -> None:
        are_in_range = [COLDEST_C <= celsius <= HOTTEST_C for celsius in self.temperatures_c]
        if not are_in_range or not all(are_in_range):
            raise InputError(f"temperatures_c: give one or more, from {COLDEST_C} to {HOTTEST_C}")
        if not 0 <= self.supply_tolerance_percent <= WIDEST_SUPPLY_TOLERANCE_PERCENT:
            raise InputError(
                f"supply_tolerance_percent: give 0 to {WIDEST_SUPPLY_TOLERANCE_PERCENT}"
            )
        if not 1 < self.min_yield_percent <= 100:
            raise InputError("min_yield_percent: give a percentage above 1, and at most 100")

    def limit_on(self, metric: str) -> Limit | None:
        """Return the design's own limit on a metric, or else an ECG test's."""
        of_tests = [limit for test in self.ecg_tests for limit in test.limits]
        return next((limit for limit in (*self.limits, *of_tests) if limit.metric == metric), None)

    def varied_limit_on(self, metric: str) -> Limit | None:
        """Return the limit on a metric as it holds in the corners and on the dies."""
        limit = self.limit_on(metric)
        return limit.under_variation() if limit else None

    def metric(self, name: str) -> Metric:
        """Return a metric's declaration. If it has a limit, that says which way is better."""
        metric = metric_named(name, self.metrics)
        limit = self.limit_on(name)
        if limit is None:
            return metric
        better: Better = "unchanged"
        if limit.high is None:
            better = "higher"
        elif limit.low is None:
            better = "lower"
        return replace(metric, better=better)
