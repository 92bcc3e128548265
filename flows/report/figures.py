"""The rows of the results table, which the terminal, the datasheet and JUnit share."""

import math
from dataclasses import dataclass

from ecg2gds.cells.units import unit_of
from ecg2gds.flows.report.meanings import MEANINGS, general_name
from ecg2gds.flows.result import RunResult
from ecg2gds.flows.status import Status


@dataclass(frozen=True)
class Row:
    metric: str
    unit: str
    limit: str
    schematic: str
    post_layout: str
    verdict: Status | None  # None where there is no limit

    @property
    def meaning(self) -> str:
        return MEANINGS[general_name(self.metric)]


def rows_of(result: RunResult) -> list[Row]:
    """Metrics with a limit come first."""
    limits = {limit.metric: limit for limit in result.limits}
    measured = sorted(result.post_layout, key=lambda name: [*MEANINGS].index(general_name(name)))
    return [
        Row(
            metric,
            unit_of(metric).symbol,
            str(limits.get(metric, "")),
            formatted(result.schematic.get(metric)),
            formatted(result.post_layout.get(metric)),
            limits[metric].judge(result.post_layout) if metric in limits else None,
        )
        for metric in dict.fromkeys((*limits, *measured))
    ]


def formatted(value: float | None) -> str:
    if value is None:
        return "–"
    if not math.isfinite(value):
        return "not found"
    return (
        f"{value:,.0f}"
        if abs(value) >= 1e4 or isinstance(value, int)
        else f"{value:#.4g}".rstrip(".")
    )
