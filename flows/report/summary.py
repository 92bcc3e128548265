"""A run as Markdown, for the summary page of a CI job."""

import html
import re
from collections.abc import Iterable

from ecg2gds.flows.report.figures import (
    ECG_TESTS_HEADING,
    TEXT_COLUMNS,
    Row,
    ecg_rows_of,
    rows_of,
    text_table,
)
from ecg2gds.flows.report.verdict import verdict_lines
from ecg2gds.flows.results.run_result import RunResult
from ecg2gds.flows.status import Status

_MOST_DETAILS = 15
_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f]")
_MARKUP = re.compile(
    r"""[\\`*\[\]|~#$!@]
    | (?<![^\W_])_ | _(?![^\W_])  # an underscore, unless it is between letters or digits
    """,
    re.VERBOSE,
)


def summary_markdown(result: RunResult) -> str:
    lines = [f"## {_escaped(result.design)}: {result.status.upper()}", ""]
    for verdict in verdict_lines(result):
        status = f" {_cell(verdict.status)}." if verdict.status else ""
        lines.append(f"- **{verdict.title}:**{status} {_escaped(verdict.text)}")
        lines += [f"  - {_escaped(detail)}" for detail in verdict.details[:_MOST_DETAILS]]
        if left_out := verdict.details[_MOST_DETAILS:]:
            lines.append(f"  - and {len(left_out)} more")
    lines += ["", *_table(result, rows_of(result))]
    if ecg_rows := ecg_rows_of(result):
        lines += ["", f"### {ECG_TESTS_HEADING}", "", *_table(result, ecg_rows)]
    if result.stress:
        lines += ["", "### Stress tests", "", _table_line(("test", "verdict", "worst case"))]
        lines.append(_table_line(["---"] * 3))
        for test in result.stress.tests:
            lines.append(_table_line(map(_cell, (test.name, test.status or "", test.summary))))
    return "\n".join(lines) + "\n"


def _table(result: RunResult, rows: list[Row]) -> list[str]:
    headings, cells_by_row = text_table(result, rows)
    alignments = ["---" if heading in TEXT_COLUMNS else "---:" for heading in headings]
    body = [_table_line(map(_cell, cells)) for cells in cells_by_row]
    return [_table_line(headings), _table_line(alignments), *body]


def _table_line(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _cell(text: str) -> str:
    """Return text as Markdown, in bold if it is a status other than a pass."""
    if isinstance(text, Status) and text is not Status.PASS:
        return f"**{text}**"
    return _escaped(text)


def _escaped(text: str) -> str:
    """Return text, which may be a user's, with nothing in it that Markdown or HTML would act on."""
    one_line = _CONTROL_CHARACTER.sub(" ", text)
    return _MARKUP.sub(r"\\\g<0>", html.escape(one_line, quote=False))
