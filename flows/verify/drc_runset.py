"""DRC by a KLayout runset: the foundry's, or any other."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Protocol

import klayout.db as kdb
import klayout.rdb as rdb

from ecg2gds.flows.verify.foundry_pdk import PROCESS_SWITCHES, FoundryPdk
from ecg2gds.flows.verify.runset import UnfinishedError, run_runset
from ecg2gds.flows.verify.violation import DrcResult, Violation

_EVERY_RULE = {
    "feol": "true",
    "beol": "true",
    "offgrid": "true",
    "conn_drc": "true",
    "run_mode": "flat",
}


class Checked(Protocol):
    """A block or a die."""

    name: str

    def save_copy(self, path: Path) -> Path: ...

    def bbox_um(self) -> kdb.DBox: ...

    def placement_of(self, cell_name: str) -> kdb.DCplxTrans: ...


def foundry_decks(pdk: FoundryPdk, folder: Path, *, density: bool) -> list[Path]:
    decks = [pdk.assemble_drc(folder), pdk.drc_deck("antenna")]
    return [*decks, pdk.drc_deck("density")] if density else decks


def check_with_runsets(
    layout: Checked,
    decks: list[Path],
    switches: Mapping[str, str],
    folder: Path,
    timeout_s: float,
) -> DrcResult:
    """One verdict for all `decks`. Logs and marker databases stay in `folder`."""
    copy = layout.save_copy(folder / "layout.gds")
    violations: list[Violation] = []
    unchecked = []
    for deck in decks:
        report = folder / f"{deck.stem}.lyrdb"
        files = {
            "input": str(copy.resolve()),
            "report": str(report.resolve()),
            "topcell": layout.name,
        }
        log = report.with_suffix(".log")
        try:
            run_runset(
                deck.resolve(),
                PROCESS_SWITCHES | _EVERY_RULE | dict(switches) | files,
                log,
                timeout_s,
            )
            violations += _violations(report, layout)
        except UnfinishedError as error:
            unchecked.append(
                f"the runset {deck.name} gave no verdict: {error}. Read {folder.name}/{log.name} "
                "in the output folder. A run that was cut short needs more time or memory, and one "
                "that crashed may need another KLayout version."
            )
    return DrcResult((*violations,), (*unchecked,))


def _violations(report: Path, layout: Checked) -> list[Violation]:
    if not report.is_file():
        raise UnfinishedError("it wrote no report; a runset must call report(title, $report)")
    database = rdb.ReportDatabase("")
    try:
        database.load(str(report.resolve()))
    except RuntimeError as error:
        raise UnfinishedError(f"its report is damaged ({error})") from None
    found = []
    for item in database.each_item():
        category = database.category_by_id(item.category_id())
        cell = database.cell_by_id(item.cell_id()).name()
        box = sum(_boxes(item), kdb.DBox())
        box = layout.bbox_um() if box.empty() else box.transformed(layout.placement_of(cell))
        message = " ".join(category.description.split()).removeprefix(f"{category.name()} : ")
        sides = (round(side, 4) for side in (box.left, box.bottom, box.right, box.top))
        found.append(
            Violation(
                category.name(), message, (next(sides), next(sides), next(sides), next(sides)), cell
            )
        )
    if not found and not any(True for _ in database.each_category()) and report.stem != "density":
        raise UnfinishedError("it checked no rule")
    return found


def _boxes(item: rdb.RdbItem) -> Iterator[kdb.DBox]:
    for value in item.each_value():
        for kind in ("polygon", "edge_pair", "edge", "path", "box"):
            if getattr(value, f"is_{kind}")():
                yield getattr(value, kind)().bbox()
