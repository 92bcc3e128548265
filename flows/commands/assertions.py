"""Assertions for users' own pytest suites. Each takes a gdsfactory component or a layout file."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ecg2gds.cells.netlist import Netlist
from ecg2gds.flows.commands.drc import run_drc
from ecg2gds.flows.commands.lvs import run_lvs
from ecg2gds.flows.formats.spice.writer import spice_text
from ecg2gds.flows.status import Status

if TYPE_CHECKING:
    import gdsfactory as gf

_MOST_LINES = 20


def assert_drc_clean(layout: "gf.Component | str | Path", **options: Any) -> None:
    """Raise AssertionError unless DRC passes; "incomplete" does not. Options are `run_drc`'s."""
    __tracebackhide__ = True
    with _as_file(layout) as (path, _):
        result = run_drc(path, **options)
    _require_pass("DRC", result.status, result.faults)


def assert_lvs_clean(
    layout: "gf.Component | str | Path", netlist: Netlist | str | Path, **options: Any
) -> None:
    """Raise AssertionError unless LVS passes; "incomplete" does not. Options are `run_lvs`'s.

    `netlist` is a SPICE file, or what a generator's `netlist()` returns.
    """
    __tracebackhide__ = True
    with _as_file(layout) as (path, folder):
        if isinstance(netlist, Netlist):
            (folder / "schematic.spice").write_text(spice_text(netlist, ""), encoding="utf-8")
            netlist = folder / "schematic.spice"
        result = run_lvs(path, netlist, **options)
    _require_pass("LVS", result.status, result.faults)


@contextmanager
def _as_file(layout: "gf.Component | str | Path") -> Iterator[tuple[Path, Path]]:
    """The layout as a file, and a temporary folder that lasts as long as the context."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if isinstance(layout, str | Path):
            yield Path(layout), folder
        else:
            from ecg2gds.cells.gds import write_gds

            write_gds(layout, folder / "layout.gds")
            yield folder / "layout.gds", folder


def _require_pass(check: str, status: Status, faults: list[str]) -> None:
    __tracebackhide__ = True
    if status is not Status.PASS:
        lines = [f"{check}: {status}", *faults[:_MOST_LINES]]
        if len(faults) > _MOST_LINES:
            lines.append(f"and {len(faults) - _MOST_LINES} more")
        raise AssertionError("\n  ".join(lines))
