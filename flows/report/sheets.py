"""Results as CSV, with every digit."""

import csv
import io
import math
from collections.abc import Iterable, Sequence

from ecg2gds.flows.report.figures import ecg_rows_of, rows_of
from ecg2gds.flows.results.run_result import RunResult
from ecg2gds.flows.results.variation import Trials

_HEADINGS = "metric unit min max paper schematic post_layout status worst worst_corner mean sigma"


def metrics_csv(result: RunResult) -> str:
    return csv_text(
        _HEADINGS.split(),
        (
            (
                r.metric,
                r.unit,
                r.limit and r.limit.low,
                r.limit and r.limit.high,
                r.paper,
                r.schematic,
                r.post_layout,
                r.verdict,
                r.worst,
                r.worst_corner,
                r.mean,
                r.sigma,
            )
            for r in (*rows_of(result), *ecg_rows_of(result))
        ),
    )


def trials_csv(trials: Trials) -> str:
    return csv_text(
        ("name", "status", "missed", "error", *trials.typical),
        (
            (t.name, t.status, " ".join(t.missed), t.error, *map(t.metrics.get, trials.typical))
            for t in trials.trials
        ),
    )


def csv_text(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a table in which no text can be taken for a formula."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in (headings, *rows))
    return text.getvalue()


def _cell(value: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return None if isinstance(value, float) and not math.isfinite(value) else value
