"""The rows of the results table, which every report shares."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ecg2gds.flows.results.run_result import RunResult
from ecg2gds.flows.specs.limit import Limit
from ecg2gds.flows.specs.standard_metrics import place_in_reports
from ecg2gds.flows.status import Status


@dataclass(frozen=True)
class Row:
    """A figure is None where it was not measured, and NaN where it was not found."""

    metric: str
    unit: str
    meaning: str
    limit: Limit | None
    paper: str
    schematic: float | None
    post_layout: float | None
    verdict: Status | None  # None where there is no limit
    worst: float | None
    worst_corner: str
    mean: float | None
    sigma: float | None

    @property
    def change(self) -> str:
        """What the layout did: a difference in dB or degrees, and else a percentage."""
        if self.schematic is None or self.post_layout is None:
            return ""
        difference = self.post_layout - self.schematic
        is_relative = self.unit not in ("dB", "°", "%")
        if not math.isfinite(difference) or (is_relative and not self.schematic):
            return ""
        shown = difference / abs(self.schematic) * 100 if is_relative else difference
        unit = "%" if is_relative else "points" if self.unit == "%" else self.unit
        return f"{shown:+.2f} {unit}".replace(" °", "°") if abs(shown) >= 0.005 else "0"

    @property
    def is_worst_outside(self) -> bool:
        return bool(self.limit and self.worst is not None and self.limit.margin(self.worst) < 0)


def row_of(result: RunResult, metric: str, limit: Limit | None) -> Row:
    corners, dies = result.corners, result.monte_carlo
    worst = corners.worst(metric) if corners and metric in corners.typical else None
    spread = dies.distribution(metric) if dies and metric in dies.typical else {}
    return Row(
        metric,
        result.metric(metric).unit,
        result.metric(metric).meaning,
        limit,
        result.paper.figures.get(metric, ""),
        result.schematic.get(metric),
        result.post_layout.get(metric),
        limit.judge(result.post_layout) if limit else None,
        worst.metrics.get(metric, math.nan) if worst else None,
        worst.name if worst else "",
        spread.get("mean"),
        spread.get("sigma"),
    )


def rows_of(result: RunResult) -> list[Row]:
    """Metrics with a limit come first. Those of the ECG tests have a table of their own."""
    limits = {limit.metric: limit for limit in result.limits}
    tested = {limit.metric for test in result.ecg_tests for limit in test.limits}
    measured = sorted(result.post_layout, key=place_in_reports)
    names = (name for name in dict.fromkeys((*limits, *measured)) if name not in tested)
    return [row_of(result, metric, limits.get(metric)) for metric in names]


def ecg_rows_of(result: RunResult) -> list[Row]:
    own = {limit.metric: limit for limit in result.limits}
    limits = (own.get(limit.metric, limit) for test in result.ecg_tests for limit in test.limits)
    return [row_of(result, limit.metric, limit) for limit in limits]


def text_table(result: RunResult, rows: list[Row]) -> tuple[list[str], list[list[str]]]:
    """Headings and cells, with the columns that this run has."""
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
    return [*columns], [[*cells] for cells in zip(*columns.values(), strict=True)]


def against(limit: Limit, metrics: Mapping[str, float]) -> str:
    return f"{limit.metric} is {formatted(metrics.get(limit.metric, math.nan))}; limit {limit}"


def formatted(value: float | None) -> str:
    if value is None:
        return "–"
    if not math.isfinite(value):
        return "not found"
    if value == 0 or isinstance(value, int) or 1e4 <= abs(value) < 1e12:
        return f"{value + 0:,.0f}"
    return f"{value:.1e}" if abs(value) < 1e-4 else f"{value:#.4g}".rstrip(".")
