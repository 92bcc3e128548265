"""Holding a run to the figures of an earlier one."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

from ecg2gds.cells.errors import UnknownNameError
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.text_file import read_text
from ecg2gds.flows.specs.spec import Spec
from ecg2gds.flows.status import Status

DEFAULT_TOLERANCE = "2%"
ALL = "*"
_TYPICAL, _WORST, _YIELD = "post-layout", "worst corner", "Monte Carlo"

type Document = Mapping[str, Any]
type _Figures = dict[tuple[str, str], float]  # by where it was measured, and metric


@dataclass(frozen=True)
class Regression:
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
    compared: int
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
            "skipped": [*self.skipped],
        }


@dataclass(frozen=True)
class Baseline:
    """A tolerance is a number in the metric's unit, or a percentage such as `5%`."""

    figures: _Figures
    tolerances: Mapping[str, tuple[float, bool]]

    @classmethod
    def read(cls, path: Path, design: str, tolerances: Mapping[str, str | float]) -> Self:
        document = read_metrics(path)
        if document["design"] != design:
            raise InputError(f"{path}: it is a baseline for {document['design']}, not {design}")
        try:
            figures = _figures(document)
            # A run that overwrote its own baseline must not pass by being repeated.
            for missed in (document.get("baseline") or {}).get("regressions", ()):
                figures[missed["where"], missed["metric"]] = float(missed["before"])
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError(f"{path}: its figures are not those of a metrics.json") from None
        if not figures:
            raise InputError(f"{path}: it has no post-layout figures to compare with")
        metrics = {metric for _, metric in figures}
        for metric in sorted(tolerances.keys() - metrics - {ALL}):
            raise UnknownNameError("metric", metric, metrics)
        given = {ALL: DEFAULT_TOLERANCE, **tolerances}
        return cls(
            figures, {metric: _tolerance(metric, str(text)) for metric, text in given.items()}
        )

    def compare(self, document: Document, spec: Spec) -> Comparison:
        """A figure that the baseline has and the run lacks is a regression."""
        figures = _figures(document)
        repeated = {_TYPICAL, *(where for where, _ in figures)}
        keys = [key for key in self.figures if key[0] in repeated]
        skipped = sorted({where for where, _ in self.figures} - repeated)
        return Comparison(len(keys), (*self._regressions(keys, figures, spec),), (*skipped,))

    def _regressions(
        self, keys: list[tuple[str, str]], figures: _Figures, spec: Spec
    ) -> Iterator[Regression]:
        for where, metric in keys:
            before, now = self.figures[where, metric], figures.get((where, metric))
            size, is_percent = self.tolerances.get(metric, self.tolerances[ALL])
            declared = spec.metric(metric)
            allowed = declared.percent_of(before, size) if is_percent else size
            if now is None or declared.loss(before, now) > allowed:
                yield Regression(metric, where, before, now, allowed)


def read_metrics(path: Path) -> Document:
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
    found = {(_TYPICAL, metric): value for metric, value in document["post_layout"].items()}
    found |= {
        (_WORST, m): worst["value"] for m, worst in (document.get("worst_corner") or {}).items()
    }
    if monte_carlo := document.get("monte_carlo"):
        found[_YIELD, "yield"] = monte_carlo["yield"]
    return {
        key: float(value)
        for key, value in found.items()
        if value is not None and math.isfinite(value)
    }


def _tolerance(metric: str, text: str) -> tuple[float, bool]:
    is_percent = text.strip().endswith("%")
    try:
        size = float(text.strip().removesuffix("%"))
    except ValueError:
        size = math.nan
    if not 0 <= size < math.inf or (metric == ALL and not is_percent):
        form = "a percentage, such as 2%" + ", or a number in the metric's unit" * (metric != ALL)
        raise InputError(f"tolerance '{text}': give {form}")
    return size, is_percent
