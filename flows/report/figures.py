"""The rows of the results table, which every report shares."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ecg2gds.flows.results.run_result import RunResult
from ecg2gds.flows.specs.limit import Limit
from ecg2gds.flows.specs.standard_metrics import place_in_reports
from ecg2gds.flows.status import Status

ECG_TESTS_HEADING = "ECG tests, derived from IEC 60601-2-25 and AAMI EC11"
TEXT_COLUMNS = ("metric", "verdict", "at corner")  # The other columns of `text_table` are numbers.
# For a metric in one of these units, a change is a difference, and this is what follows it.
_DIFFERENCE_SUFFIXES = {"dB": " dB", "°": "°", "%": " points"}


@dataclass(frozen=True)
class Row:
    """All that the reports say about one metric.

    A figure is None where it was not measured, and NaN where its bench could not find it.
    """

    metric: str
    unit: str
    meaning: str
    limit: Limit | None
    paper: str
    schematic: float | None
    post_layout: float | None
    verdict: Status | None  # None where there is no limit
    worst: float | None  # over the corners
    worst_corner: str
    mean: float | None  # over the Monte Carlo dies
    sigma: float | None

    @property
    def change(self) -> str:
        """The change from schematic to layout, as a difference or else as a percentage."""
        if self.schematic is None or self.post_layout is None:
            return ""
        difference = self.post_layout - self.schematic
        if not math.isfinite(difference):
            return ""
        if self.unit in _DIFFERENCE_SUFFIXES:
            change, suffix = difference, _DIFFERENCE_SUFFIXES[self.unit]
        elif self.schematic:
            change, suffix = difference / abs(self.schematic) * 100, " %"
        else:
            return ""
        return f"{change:+.2f}{suffix}" if abs(change) >= 0.005 else "0"

    @property
    def is_worst_outside(self) -> bool:
        """Whether the worst corner misses the limit."""
        if self.limit is None or self.worst is None:
            return False
        return self.limit.under_variation().margin(self.worst) < 0


def _row_of(result: RunResult, metric: str, limit: Limit | None) -> Row:
    corners, dies = result.corners, result.monte_carlo
    worst = corners.worst(metric) if corners and metric in corners.typical else None
    distribution = dies.distribution(metric) if dies and metric in dies.typical else {}
    declared = result.metric(metric)
    return Row(
        metric=metric,
        unit=declared.unit,
        meaning=declared.meaning,
        limit=limit,
        paper=result.paper.figures.get(metric, ""),
        schematic=result.schematic.get(metric),
        post_layout=result.post_layout.get(metric),
        verdict=limit.judge(result.post_layout) if limit else None,
        worst=worst.metrics.get(metric, math.nan) if worst else None,
        worst_corner=worst.name if worst else "",
        mean=distribution.get("mean"),
        sigma=distribution.get("sigma"),
    )


def rows_of(result: RunResult) -> list[Row]:
    """Return a row for each metric but those of the ECG tests. Those with a limit come first."""
    limits = {limit.metric: limit for limit in result.limits}
    of_ecg_tests = {limit.metric for test in result.ecg_tests for limit in test.limits}
    measured = sorted(result.post_layout, key=place_in_reports)
    return [
        _row_of(result, metric, limits.get(metric))
        for metric in dict.fromkeys([*limits, *measured])
        if metric not in of_ecg_tests
    ]


def ecg_rows_of(result: RunResult) -> list[Row]:
    """Return a row for each limit of the ECG tests. A design's own limit replaces the test's."""
    own_limits = {limit.metric: limit for limit in result.limits}
    return [
        _row_of(result, limit.metric, own_limits.get(limit.metric, limit))
        for test in result.ecg_tests
        for limit in test.limits
    ]


def text_table(result: RunResult, rows: list[Row]) -> tuple[list[str], list[list[str]]]:
    """Return the headings, and each row's cells, for the columns that this run has."""
    columns = {
        "metric": [row.metric for row in rows],
        "limit": [str(row.limit or "") for row in rows],
        "schematic": [formatted(row.schematic) for row in rows],
        "post-layout": [formatted(row.post_layout) for row in rows],
        "verdict": [row.verdict or "" for row in rows],
    }
    if result.corners:
        columns["worst"] = [formatted(row.worst) for row in rows]
        columns["at corner"] = [row.worst_corner for row in rows]
    if result.monte_carlo:
        columns["mean"] = [formatted(row.mean) for row in rows]
        columns["sigma"] = [formatted(row.sigma) for row in rows]
    return list(columns), [list(cells) for cells in zip(*columns.values(), strict=True)]


def figure_and_limit(limit: Limit, metrics: Mapping[str, float]) -> str:
    """Return a line that gives a metric's value and its limit."""
    return f"{limit.metric} is {formatted(metrics.get(limit.metric, math.nan))}; limit {limit}"


def formatted(value: float | None) -> str:
    """Return a figure as reports show it, mostly to four significant digits."""
    if value is None:
        return "–"
    if not math.isfinite(value):
        return "not found"
    if value == 0:
        return "0"
    if isinstance(value, int) or 1e4 <= abs(value) < 1e12:
        return f"{value:,.0f}"
    if abs(value) < 1e-4:
        return f"{value:.1e}"
    return f"{value:#.4g}".rstrip(".")
