"""DRC by a KLayout runset: the foundry's, or any other."""

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Protocol

import klayout.db as kdb
import klayout.rdb as rdb

from ecg2gds.flows.runtime.foundry_pdk import FoundryPdk
from ecg2gds.flows.verify.findings import more_places
from ecg2gds.flows.verify.runset import UnfinishedError, run_runset
from ecg2gds.flows.verify.runset_forms import Run
from ecg2gds.flows.verify.signoff import usable_drc_runset
from ecg2gds.flows.verify.violation import DrcResult, Violation
from ecg2gds.pdk.runsets import PROCESS_SWITCHES, RULE_GROUPS


class Checked(Protocol):
    """A block or a die."""

    name: str

    def save_copy(self, path: Path) -> Path: ...

    def bbox_um(self) -> kdb.DBox: ...

    def placement_of(self, cell_name: str) -> kdb.DCplxTrans: ...


def foundry_decks(pdk: FoundryPdk, folder: Path, *, density: bool) -> list[Run]:
    return usable_drc_runset(pdk).runs(folder, density=density)


def own_deck(script: Path) -> Run:
    """A user's runset, which may be a part of the foundry's."""
    return Run(script.stem, script, RULE_GROUPS, may_report_no_rule=script.stem == "density")


def check_with_runsets(
    layout: Checked,
    runs: list[Run],
    switches: Mapping[str, str],
    folder: Path,
    timeout_s: float,
) -> DrcResult:
    """One verdict for all `runs`. Logs and marker databases stay in `folder`."""
    copy = layout.save_copy(folder / "layout.gds")
    violations: list[Violation] = []
    unchecked, notes = list[str](), list[str]()
    for run in runs:
        report, log = folder / f"{run.name}.lyrdb", folder / f"{run.name}.log"
        files = {
            "input": str(copy.resolve()),
            "report": str(report.resolve()),
            "topcell": layout.name,
        }
        defaults = PROCESS_SWITCHES | {"run_mode": "flat"} | run.switches
        try:
            run_runset(run.script.resolve(), defaults | dict(switches) | files, log, timeout_s)
            found = _violations(report, layout, may_name_no_rule=run.may_report_no_rule)
        except UnfinishedError as error:
            (notes if run.is_advisory else unchecked).append(
                f"the runset {run.script.name} gave no verdict: {error}. Read "
                f"{folder.name}/{log.name} in the output folder. A run that was cut short needs "
                "more time or memory, and one that crashed may need another KLayout version."
            )
            continue
        noted = [v for v in found if run.is_advisory or v.rule in run.noted_rules]
        violations += (v for v in found if not (run.is_advisory or v.rule in run.noted_rules))
        for rule, count in Counter(violation.rule for violation in noted).items():
            first = next(violation for violation in noted if violation.rule == rule)
            why = run.noted_rules.get(rule, "The shuttle does not run this rule")
            notes.append(f"{first}{more_places(count - 1)}. {why}.")
    return DrcResult((*violations,), (*unchecked,), notes=(*notes,))


def _violations(report: Path, layout: Checked, *, may_name_no_rule: bool) -> list[Violation]:
    if not report.is_file():
        raise UnfinishedError("it wrote no report; a runset must call report(title, $report)")
    database = rdb.ReportDatabase("")
    try:
        database.load(str(report.resolve()))
    except RuntimeError as error:
        raise UnfinishedError(f"its report is damaged ({error})") from None
    found, placement_of = [], cache(layout.placement_of)  # each search may cross a whole die
    for item in database.each_item():
        category = database.category_by_id(item.category_id())
        cell = database.cell_by_id(item.cell_id()).name()
        box = sum(_boxes(item), kdb.DBox())
        box = layout.bbox_um() if box.empty() else box.transformed(placement_of(cell))
        message = " ".join(category.description.split()).removeprefix(f"{category.name()} : ")
        sides = (round(side, 4) for side in (box.left, box.bottom, box.right, box.top))
        found.append(
            Violation(
                category.name(), message, (next(sides), next(sides), next(sides), next(sides)), cell
            )
        )
    if not found and not any(True for _ in database.each_category()) and not may_name_no_rule:
        raise UnfinishedError("it checked no rule")
    return found


def _boxes(item: rdb.RdbItem) -> Iterator[kdb.DBox]:
    for value in item.each_value():
        for kind in ("polygon", "edge_pair", "edge", "path", "box"):
            if getattr(value, f"is_{kind}")():
                yield getattr(value, kind)().bbox()
