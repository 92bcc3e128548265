"""Every report of a run."""

from ecg2gds.flows.report.csv_tables import metrics_csv, trials_csv
from ecg2gds.flows.report.datasheet import datasheet_html
from ecg2gds.flows.report.evidence import Evidence
from ecg2gds.flows.report.junit import write_junit
from ecg2gds.flows.report.run_cases import run_cases
from ecg2gds.flows.report.summary import summary_markdown
from ecg2gds.flows.results.run_result import RunResult
from ecg2gds.flows.runtime.files import write_json, write_text
from ecg2gds.flows.runtime.workspace import (
    CORNERS_CSV,
    DATASHEET,
    JUNIT,
    METRICS,
    METRICS_CSV,
    MONTE_CARLO_CSV,
    SUMMARY,
    Workspace,
)


def write_reports(result: RunResult, evidence: Evidence, work: Workspace) -> None:
    """Write the datasheet, summary, CSV tables, JUnit file and metrics.json into the draft."""
    picture = work.file(".png").read_bytes()
    write_text(work.draft / DATASHEET, datasheet_html(result, evidence, picture))
    write_text(work.draft / SUMMARY, summary_markdown(result))
    write_text(work.draft / METRICS_CSV, metrics_csv(result))
    for name, trials in ((CORNERS_CSV, result.corners), (MONTE_CARLO_CSV, result.monte_carlo)):
        if trials:
            write_text(work.draft / name, trials_csv(trials))
    write_junit(work.draft / JUNIT, result.design, run_cases(result))
    write_json(work.draft / METRICS, result.to_json())
