"""One page that sets the designs of an output folder side by side."""

import base64
import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from PIL import Image

from ecg2gds.flows.errors import InputError
from ecg2gds.flows.report.figures import ECG_TESTS_HEADING, formatted
from ecg2gds.flows.report.pages import rendered
from ecg2gds.flows.results.baseline import Document, read_metrics
from ecg2gds.flows.runtime.files import write_text
from ecg2gds.flows.runtime.workspace import DATASHEET, DEFAULT_OUT, METRICS
from ecg2gds.flows.specs.standard_metrics import STANDARD_METRICS

COMPARISON = "comparison.html"
_THUMBNAIL_PIXELS = (400, 280)


class _Cell(NamedTuple):
    """One design's entry in a row. The note is printed small, below the text."""

    text: str = ""
    note: str = ""
    fails: bool = False


class _Row(NamedTuple):
    """A row of the table, with a cell for each design. A row without cells is a heading."""

    title: str
    cells: Sequence[_Cell] = ()


def compare_designs(out: str | Path = DEFAULT_OUT) -> Path:
    """Write `out/comparison.html` from every `out/*/metrics.json`, and return its path."""
    paths = sorted(Path(out).glob(f"*/{METRICS}"))
    if not paths:
        raise InputError(f"{out}: it holds no results; run a design first")
    documents = [read_metrics(path) for path in paths]
    try:
        designs = [
            {
                "name": document["design"],
                "status": document["status"],
                "link": f"./{quote(path.parent.name)}/{DATASHEET}",
                "picture": _thumbnail(path.parent),
            }
            for path, document in zip(paths, documents, strict=True)
        ]
        rows = [*_verdict_rows(documents), *_figure_rows(documents), *_ecg_test_rows(documents)]
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{out}: a {METRICS} in it is damaged, at {error}") from None
    page = Path(out) / COMPARISON
    write_text(page, rendered("comparison.html", designs=designs, rows=rows))
    return page


def _verdict_rows(documents: Sequence[Document]) -> Iterator[_Row]:
    for check in ("drc", "lvs"):
        statuses = [document["checks"][check] for document in documents]
        yield _Row(check.upper(), [_Cell(status, fails=status != "pass") for status in statuses])
    yield _Row("Corners passed", [_corners_cell(document) for document in documents])
    yield _Row("Yield", [_yield_cell(document) for document in documents])


def _figure_rows(documents: Sequence[Document]) -> Iterator[_Row]:
    """Yield a row for each metric that a design limits or that two share, apart from ECG tests."""
    of_ecg_tests: set[str] = set()
    for document in documents:
        for test in document.get("ecg_tests", ()):
            of_ecg_tests.update(test["limits"])
    measured = [metric for document in documents for metric in document["post_layout"]]
    least_sharing = min(2, len(documents))
    yield _Row("Figures")
    for metric in dict.fromkeys([*STANDARD_METRICS, *measured]):
        is_shared = measured.count(metric) >= least_sharing
        is_limited = any(metric in document["limits"] for document in documents)
        if metric not in of_ecg_tests and (is_shared or is_limited):
            yield _Row(metric, [_figure_cell(document, metric) for document in documents])


def _ecg_test_rows(documents: Sequence[Document]) -> Iterator[_Row]:
    statuses_by_design = [
        {test["name"]: test.get("status", "") for test in document.get("ecg_tests", ())}
        for document in documents
    ]
    names = dict.fromkeys(name for statuses in statuses_by_design for name in statuses)
    if names:
        yield _Row(ECG_TESTS_HEADING)
    for name in names:
        statuses = [of_design.get(name, "") for of_design in statuses_by_design]
        yield _Row(name, [_Cell(status, fails=status == "fail") for status in statuses])


def _figure_cell(document: Document, metric: str) -> _Cell:
    if metric not in document["post_layout"]:
        return _Cell()
    paper = document.get("paper") or {}
    in_paper = paper.get("figures", {}).get(metric)
    return _Cell(
        formatted(document["post_layout"][metric]),
        note=f"paper: {in_paper}" if in_paper else "",
        fails=document["limits"].get(metric, {}).get("status") == "fail",
    )


def _corners_cell(document: Document) -> _Cell:
    statuses = [corner["status"] for corner in document["corners"]]
    if not statuses:
        return _Cell("not run")
    passed = statuses.count("pass")
    return _Cell(f"{passed} of {len(statuses)}", fails=passed < len(statuses))


def _yield_cell(document: Document) -> _Cell:
    dies = document["monte_carlo"]
    if not dies:
        return _Cell("not run")
    return _Cell(f"{dies['yield']:.1%}", f"of {dies['runs']} runs", fails=dies["status"] != "pass")


def _thumbnail(folder: Path) -> str:
    """Return a small copy of a design's picture in base64, or nothing if it cannot be read."""
    png = io.BytesIO()
    try:
        # Without `formats`, Pillow would hand a PostScript file of this name to Ghostscript to run.
        with Image.open(folder / f"{folder.name}.png", formats=["PNG"]) as picture:
            picture.thumbnail(_THUMBNAIL_PIXELS)
            picture.save(png, "PNG")
    except OSError:
        return ""
    return base64.b64encode(png.getvalue()).decode()
