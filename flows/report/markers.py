"""Violations as a database for KLayout's marker browser (Tools, Marker Browser)."""

from collections.abc import Iterable
from pathlib import Path

import klayout.db as kdb
import klayout.rdb as rdb

from ecg2gds.flows.verify.violation import Violation


def write_markers(top_cell: str, violations: Iterable[Violation], path: Path) -> None:
    """Write a report database with a category for each rule that is violated."""
    database = rdb.ReportDatabase("ecg2gds drc")
    database.top_cell_name = top_cell
    cell = database.create_cell(top_cell)
    categories: dict[str, rdb.RdbCategory] = {}
    for violation in violations:
        if violation.rule not in categories:
            categories[violation.rule] = database.create_category(violation.rule)
            categories[violation.rule].description = violation.message
        item = database.create_item(cell.rdb_id(), categories[violation.rule].rdb_id())
        item.add_value(kdb.DBox(*violation.bbox))
        item.add_value(str(violation))
    database.save(str(path.resolve()))
