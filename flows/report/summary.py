"""A run as Markdown, for the summary page of a CI job."""

import re
from collections.abc import Sequence

from ecg2gds.flows.report.figures import Row, ecg_rows_of, rows_of, text_table
from ecg2gds.flows.report.verdict import findings
from ecg2gds.flows.results.run_result import RunResult
from ecg2gds.flows.status import Status

_MOST_DETAILS = 15
_LEFT = ("metric", "verdict", "at corner")


def summary_markdown(result: RunResult) -> str:
    lines = [f"## {_text(result.design)}: {result.status.upper()}", ""]
    for finding in findings(result):
        status = f" {_cell(finding.status)}." if finding.status else ""
        lines.append(f"- **{finding.title}:**{status} {_text(finding.text)}")
        lines += (f"  - {_text(detail)}" for detail in finding.details[:_MOST_DETAILS])
        if len(finding.details) > _MOST_DETAILS:
            lines.append(f"  - and {len(finding.details) - _MOST_DETAILS} more")
    lines += ["", *_table(result, rows_of(result))]
    if tests := ecg_rows_of(result):
        lines += [
            "",
            "### ECG tests, derived from IEC 60601-2-25 and AAMI EC11",
            "",
            *_table(result, tests),
        ]
    return "\n".join([*lines, ""])


def _table(result: RunResult, rows: list[Row]) -> list[str]:
    headings, cells = text_table(result, rows)
    rule = ["---" if heading in _LEFT else "---:" for heading in headings]
    return [_line(headings), _line(rule), *(_line([*map(_cell, row)]) for row in cells)]


def _line(cells: Sequence[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _cell(text: str) -> str:
    return f"**{text}**" if isinstance(text, Status) and text is not Status.PASS else _text(text)


def _text(text: str) -> str:
    """An underscore inside a word is no mark-up."""
    plain = re.sub(r"[\x00-\x1f\x7f]", " ", text)
    plain = plain.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"[\\`*\[\]|~#$!@]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", plain)
