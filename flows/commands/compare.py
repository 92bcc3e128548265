"""One page that sets the designs of an output folder side by side."""

import base64
import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from PIL import Image

from ecg2gds.flows.errors import InputError
from ecg2gds.flows.report.figures import formatted
from ecg2gds.flows.report.pages import rendered
from ecg2gds.flows.results.baseline import Document, read_metrics
from ecg2gds.flows.runtime.files import write_text
from ecg2gds.flows.runtime.workspace import DATASHEET, DEFAULT_OUT, METRICS
from ecg2gds.flows.specs.standard_metrics import STANDARD_METRICS

COMPARISON = "comparison.html"
_THUMBNAIL_PIXELS = (400, 280)


class _Cell(NamedTuple):
    text: str = ""
    note: str = ""
    fails: bool = False


def compare_designs(out: str | Path = DEFAULT_OUT) -> Path:
    """Write `out/comparison.html` from every `out/*/metrics.json`, and return its path."""
    if not (paths := sorted(Path(out).glob(f"*/{METRICS}"))):
        raise InputError(f"{out}: it holds no results; run a design first")
    documents = [read_metrics(path) for path in paths]
    try:
        designs = [
            {
                "name": d["design"],
                "status": d["status"],
                "link": f"./{quote(p.parent.name)}/{DATASHEET}",
                "picture": _thumbnail(p.parent),
            }
            for p, d in zip(paths, documents, strict=True)
        ]
        rows = [*_rows(documents)]
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{out}: a {METRICS} in it is damaged, at {error}") from None
    write_text(
        page := Path(out) / COMPARISON, rendered("comparison.html", designs=designs, rows=rows)
    )
    return page


def _rows(documents: Sequence[Document]) -> Iterator[tuple[str, list[_Cell]]]:
    """A row without cells is a heading."""
    for check in ("drc", "lvs"):
        yield (
            check.upper(),
            [_Cell(d["checks"][check], "", d["checks"][check] != "pass") for d in documents],
        )
    yield "Corners passed", [_corners(d) for d in documents]
    yield "Yield", [_yield(d) for d in documents]
    tests = [{test["name"]: test for test in d.get("ecg_tests", ())} for d in documents]
    tested = {metric for each in tests for test in each.values() for metric in test["limits"]}
    yield "Figures", []
    for metric in dict.fromkeys(
        (*STANDARD_METRICS, *(m for d in documents for m in d["post_layout"]))
    ):
        shared = sum(metric in d["post_layout"] for d in documents) > (len(documents) > 1)
        if metric not in tested and (shared or any(metric in d["limits"] for d in documents)):
            yield metric, [_figure(d, metric) for d in documents]
    if any(tests):
        yield "ECG tests, derived from IEC 60601-2-25 and AAMI EC11", []
    for name in dict.fromkeys(name for each in tests for name in each):
        statuses = [each.get(name, {}).get("status", "") for each in tests]
        yield name, [_Cell(status, "", status == "fail") for status in statuses]


def _figure(document: Document, metric: str) -> _Cell:
    if metric not in document["post_layout"]:
        return _Cell()
    paper = (document.get("paper") or {}).get("figures", {}).get(metric)
    fails = document["limits"].get(metric, {}).get("status") == "fail"
    return _Cell(
        formatted(document["post_layout"][metric]), f"paper: {paper}" if paper else "", fails
    )


def _corners(document: Document) -> _Cell:
    statuses = [corner["status"] for corner in document["corners"]]
    passed = statuses.count("pass")
    return _Cell(
        f"{passed} of {len(statuses)}" if statuses else "not run", "", passed < len(statuses)
    )


def _yield(document: Document) -> _Cell:
    if not (found := document["monte_carlo"]):
        return _Cell("not run")
    return _Cell(f"{found['yield']:.1%}", f"of {found['runs']} runs", found["status"] != "pass")


def _thumbnail(folder: Path) -> str:
    try:
        # Pillow goes by the content, and would hand PostScript to Ghostscript to run.
        with Image.open(folder / f"{folder.name}.png", formats=["PNG"]) as picture:
            picture.thumbnail(_THUMBNAIL_PIXELS)
            picture.save(data := io.BytesIO(), "PNG")
    except OSError:
        return ""
    return base64.b64encode(data.getvalue()).decode()
