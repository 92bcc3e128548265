"""DRC by a KLayout runset: the foundry's, or any other."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Protocol

import klayout.db as kdb
import klayout.rdb as rdb

from ecg2gds.flows.verify.runset import UnfinishedError, run_runset
from ecg2gds.flows.verify.runset_forms import Run
from ecg2gds.flows.verify.violation import DrcResult, Violation
from ecg2gds.flows.verify.wording import more_places
from ecg2gds.pdk.runsets import (
    LEFT_OUT_REASON,
    PROCESS_SWITCHES,
    RULE_GROUPS,
)


class CheckableLayout(Protocol):
    """What a runset needs of a layout. Both a block's file and a die's provide it."""

    name: str

    def save_copy(self, path: Path) -> Path: ...

    def bbox_um(self) -> kdb.DBox: ...

    def placement_of(self, cell_name: str) -> kdb.DCplxTrans: ...


def user_run(script: Path) -> Run:
    """The run of a runset that the user gives, which may be one file of the foundry's."""
    return Run(script.stem, script, RULE_GROUPS, may_report_no_rule=script.stem == "density")


def check_with_runsets(
    layout: CheckableLayout,
    runs: list[Run],
    switches: Mapping[str, str],
    folder: Path,
    timeout_s: float,
) -> DrcResult:
    """Carry out each of `runs`, and combine what they find into one result.

    `switches` override the runs' own. Logs and marker databases stay in `folder`.
    """
    layout_copy = layout.save_copy(folder / "layout.gds")
    violations: list[Violation] = []
    unchecked: list[str] = []
    notes: list[str] = []
    for run in runs:
        report = folder / f"{run.name}.lyrdb"
        log = folder / f"{run.name}.log"
        files = {
            "input": str(layout_copy.resolve()),
            "report": str(report.resolve()),
            "topcell": layout.name,
        }
        defaults = PROCESS_SWITCHES | {"run_mode": "flat"} | run.switches
        try:
            run_runset(run.script.resolve(), defaults | dict(switches) | files, log, timeout_s)
            found = _read_report(report, layout, may_name_no_rule=run.may_report_no_rule)
        except UnfinishedError as error:
            message = (
                f"the runset {run.script.name} gave no verdict: {error}. Read "
                f"{folder.name}/{log.name} in the output folder. A run that was cut short needs "
                "more time or memory, and one that crashed may need another KLayout version."
            )
            if run.is_advisory:
                notes.append(message)
            else:
                unchecked.append(message)
            continue
        failures, run_notes = _failures_and_notes(run, found)
        violations += failures
        notes += run_notes
    return DrcResult(tuple(violations), tuple(unchecked), notes=tuple(notes))


def _failures_and_notes(run: Run, found: Sequence[Violation]) -> tuple[list[Violation], list[str]]:
    """The violations that fail the check, and a note for each broken rule that does not."""
    failures = []
    noted: dict[str, list[Violation]] = defaultdict(list)
    for violation in found:
        if run.is_advisory or violation.rule in run.noted_rules:
            noted[violation.rule].append(violation)
        else:
            failures.append(violation)
    notes = []
    for rule, (first, *others) in noted.items():
        reason = run.noted_rules.get(rule, LEFT_OUT_REASON)
        notes.append(f"{first}{more_places(len(others))}. {reason}.")
    return failures, notes


def _read_report(
    report: Path, layout: CheckableLayout, *, may_name_no_rule: bool
) -> list[Violation]:
    """The violations in a marker database. Raises UnfinishedError if it cannot be believed."""
    if not report.is_file():
        raise UnfinishedError("it wrote no report; a runset must call report(title, $report)")
    database = rdb.ReportDatabase("")
    try:
        database.load(str(report.resolve()))
    except RuntimeError as error:
        raise UnfinishedError(f"its report is damaged ({error})") from None
    placement_of = cache(layout.placement_of)  # each search may cross a whole die
    violations = []
    for item in database.each_item():
        category = database.category_by_id(item.category_id())
        cell = database.cell_by_id(item.cell_id()).name()
        box = sum(_shape_boxes(item), kdb.DBox())
        box = layout.bbox_um() if box.empty() else box.transformed(placement_of(cell))
        bbox = (round(box.left, 4), round(box.bottom, 4), round(box.right, 4), round(box.top, 4))
        message = " ".join(category.description.split()).removeprefix(f"{category.name()} : ")
        violations.append(Violation(category.name(), message, bbox, cell))
    names_a_rule = any(True for _ in database.each_category())
    if not (violations or names_a_rule or may_name_no_rule):
        raise UnfinishedError("it checked no rule")
    return violations


def _shape_boxes(item: rdb.RdbItem) -> Iterator[kdb.DBox]:
    """The bounding box of each shape of a marker."""
    for value in item.each_value():
        for kind in ("polygon", "edge_pair", "edge", "path", "box"):
            if getattr(value, f"is_{kind}")():
                yield getattr(value, kind)().bbox()
