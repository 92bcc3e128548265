"""Comparing a run with the `metrics.json` of an earlier one, to find regressions."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

from ecg2gds.cells.errors import UnknownNameError
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.text_file import read_text
from ecg2gds.flows.specs.spec import Spec
from ecg2gds.flows.status import Status

_DEFAULT_TOLERANCE = "2%"
_EVERY_METRIC = "*"
# Where a figure was measured.
_TYPICAL = "post-layout"
_WORST_CORNER = "worst corner"
_MONTE_CARLO = "Monte Carlo"
_STRESS = "stress"

type Document = Mapping[str, Any]  # the content of a metrics.json
type _Figures = dict[tuple[str, str], float]  # by where it was measured, and metric


class Tolerance(NamedTuple):
    """How much worse a figure may become: a percentage, or else a number in the metric's unit."""

    size: float
    is_percent: bool


@dataclass(frozen=True)
class Regression:
    """A figure that became worse by more than its tolerance, which is in the metric's unit."""

    metric: str
    where: str
    before: float
    now: float | None
    tolerance: float

    def __str__(self) -> str:
        now = "not found" if self.now is None else f"{self.now:.5g}"
        return (
            f"{self.metric} ({self.where}) was {self.before:.5g}, is {now}; tolerance "
            f"{self.tolerance:.3g}"
        )


@dataclass(frozen=True)
class Comparison:
    """The outcome of comparing a run with its baseline."""

    compared: int  # the number of figures
    regressions: tuple[Regression, ...]
    skipped: tuple[str, ...]  # parts of the baseline that this run did not repeat

    @property
    def status(self) -> Status:
        return Status.FAIL if self.regressions else Status.PASS

    def to_json(self) -> dict[str, object]:
        regressions = [asdict(regression) for regression in self.regressions]
        return {
            "status": self.status,
            "compared": self.compared,
            "regressions": regressions,
            "skipped": list(self.skipped),
        }


@dataclass(frozen=True)
class Baseline:
    """The figures of an earlier run, and by metric, how much worse they may become."""

    figures: _Figures
    tolerances: Mapping[str, Tolerance]

    @classmethod
    def read(cls, path: Path, design: str, tolerances: Mapping[str, str | float]) -> Self:
        """Read a design's `metrics.json`.

        A tolerance is a number in the metric's unit, or a percentage such as `5%`. The one for `*`
        applies to every other metric.
        """
        document = read_metrics(path)
        if document["design"] != design:
            raise InputError(f"{path}: it is a baseline for {document['design']}, not {design}")
        try:
            figures = _figures(document)
            # A run that overwrote its own baseline must not pass by being repeated.
            earlier_comparison = document.get("baseline") or {}
            for regression in earlier_comparison.get("regressions", ()):
                figures[regression["where"], regression["metric"]] = float(regression["before"])
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError(f"{path}: its figures are not those of a metrics.json") from None
        if not figures:
            raise InputError(f"{path}: it has no post-layout figures to compare with")
        metrics = {metric for _, metric in figures}
        if unknown := sorted(tolerances.keys() - metrics - {_EVERY_METRIC}):
            raise UnknownNameError("metric", unknown[0], metrics)
        given = {_EVERY_METRIC: _DEFAULT_TOLERANCE, **tolerances}
        parsed = {metric: _parse_tolerance(metric, str(text)) for metric, text in given.items()}
        return cls(figures, parsed)

    def compare(self, document: Document, spec: Spec) -> Comparison:
        """Compare a run's figures with these.

        Corners, Monte Carlo and stress are skipped if the run did not repeat them. Any other figure
        that the baseline has and the run lacks is a regression.
        """
        figures = _figures(document)
        repeated = {_TYPICAL} | {where for where, _ in figures}
        compared = [(where, metric) for where, metric in self.figures if where in repeated]
        regressions = []
        for where, metric in compared:
            before = self.figures[where, metric]
            now = figures.get((where, metric))
            size, is_percent = self.tolerances.get(metric, self.tolerances[_EVERY_METRIC])
            declared = spec.metric(metric)
            allowed = declared.percent_of(before, size) if is_percent else size
            if now is None or declared.loss(before, now) > allowed:
                regressions.append(Regression(metric, where, before, now, allowed))
        skipped = sorted({where for where, _ in self.figures} - repeated)
        return Comparison(len(compared), tuple(regressions), tuple(skipped))


def read_metrics(path: Path) -> Document:
    """Read a `metrics.json`, and refuse any other file."""
    try:
        document = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    if not (
        isinstance(document, dict)
        and isinstance(document.get("post_layout"), dict)
        and "design" in document
    ):
        raise InputError(f"{path}: this is not the metrics.json of a run")
    if document.get("format") != 1:
        raise InputError(f"{path}: its format is {document.get('format')}; this release reads 1")
    return document


def _figures(document: Document) -> _Figures:
    """Return a run's finite figures: after layout, at the worst corners and under stress."""
    found = {(_TYPICAL, metric): value for metric, value in document["post_layout"].items()}
    for metric, worst in (document.get("worst_corner") or {}).items():
        found[_WORST_CORNER, metric] = worst["value"]
    if monte_carlo := document.get("monte_carlo"):
        found[_MONTE_CARLO, "yield"] = monte_carlo["yield"]
    for metric, value in (document.get("stress") or {}).items():
        if metric not in ("status", "tests"):
            found[_STRESS, metric] = value
    return {
        key: float(value)
        for key, value in found.items()
        if value is not None and math.isfinite(value)
    }


def _parse_tolerance(metric: str, text: str) -> Tolerance:
    is_percent = text.strip().endswith("%")
    try:
        size = float(text.strip().removesuffix("%"))
    except ValueError:
        size = math.nan
    is_valid = 0 <= size < math.inf
    advice = f"tolerance '{text}': give a percentage, such as 2%"
    if metric == _EVERY_METRIC and not (is_valid and is_percent):
        raise InputError(advice)
    if not is_valid:
        raise InputError(f"{advice}, or a number in the metric's unit")
    return Tolerance(size, is_percent)
