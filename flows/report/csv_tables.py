"""Results as CSV, with every digit."""

import csv
import io
import math
from collections.abc import Iterable, Sequence

from ecg2gds.flows.report.figures import ecg_rows_of, rows_of
from ecg2gds.flows.results.run_result import RunResult
from ecg2gds.flows.results.variation import Trials

_METRICS_HEADINGS = (
    "metric",
    "unit",
    "min",
    "max",
    "paper",
    "schematic",
    "post_layout",
    "status",
    "worst",
    "worst_corner",
    "mean",
    "sigma",
)


def metrics_csv(result: RunResult) -> str:
    """Return a table with a line for each metric."""
    lines = [
        (
            row.metric,
            row.unit,
            row.limit.low if row.limit else None,
            row.limit.high if row.limit else None,
            row.paper,
            row.schematic,
            row.post_layout,
            row.verdict,
            row.worst,
            row.worst_corner,
            row.mean,
            row.sigma,
        )
        for row in rows_of(result) + ecg_rows_of(result)
    ]
    return csv_text(_METRICS_HEADINGS, lines)


def trials_csv(trials: Trials) -> str:
    """Return a table with a line for each corner or die."""
    metrics = list(trials.typical)
    lines = []
    for trial in trials.trials:
        figures = [trial.metrics.get(metric) for metric in metrics]
        lines.append([trial.name, trial.status, " ".join(trial.missed), trial.error, *figures])
    return csv_text(["name", "status", "missed", "error", *metrics], lines)


def csv_text(headings: Sequence[str], lines: Iterable[Sequence[object]]) -> str:
    """Return a table in which no text can be taken for a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for line in (headings, *lines):
        writer.writerow([_cell(value) for value in line])
    return text.getvalue()


def _cell(value: object) -> object:
    """Blank a number that is not finite, and quote text that a spreadsheet would run."""
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value
