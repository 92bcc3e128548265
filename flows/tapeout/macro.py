"""A design as a macro: filled, checked, simulated, and described for other tools."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import klayout.db as kdb

from ecg2gds.flows.commands.build import Request
from ecg2gds.flows.commands.run import library_block
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.formats.layout_reader import open_layout
from ecg2gds.flows.formats.regions import write_layout
from ecg2gds.flows.formats.spice.schematic import Schematic
from ecg2gds.flows.results.run_result import RunResult
from ecg2gds.flows.runtime.files import write_text
from ecg2gds.flows.runtime.progress import Progress, silent
from ecg2gds.flows.runtime.workspace import DEFAULT_OUT, MANIFEST, RUN_FILES, Workspace
from ecg2gds.flows.simulate.ngspice import DEFAULT_TIMEOUT_S
from ecg2gds.flows.study.options import Machines, Study
from ecg2gds.flows.study.run_study import characterise
from ecg2gds.flows.tapeout.fill import add_fill, delicate_parts, keep_fill_off
from ecg2gds.flows.tapeout.manifest import refuse_unless_passed, write_manifest
from ecg2gds.flows.tapeout.pins import pins_of
from ecg2gds.flows.tapeout.views import (
    lef_text,
    librelane_text,
    pin_table,
    symbol_text,
    verilog_text,
)
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.pdk.rules.density import DENSITIES

FOLDER = "tapeout"


def tapeout_macro(
    name: str,
    parameters: Mapping[str, object] | None = None,
    *,
    out: str | Path = DEFAULT_OUT,
    signoff: bool = False,
    corners: bool = False,
    monte_carlo: int = 0,
    seed: int = 1,
    jobs: int | None = None,
    progress: Progress = silent,
) -> RunResult:
    """As `run_design` on the filled layout, into `out/name/tapeout`, with the macro's views.

    Raises `CheckFailedError`, and writes nothing, if DRC or LVS fails.
    """
    request = Request.of(name, parameters)
    plain = library_block(request, None, None, progress)

    def filled(work: Workspace) -> tuple[Path, Schematic]:
        path, schematic = plain.open(work)
        progress("filling")
        _layout, top = marked(path, fill=True)
        write_layout(top, path)
        return path, schematic

    def describe(work: Workspace, result: RunResult) -> None:
        refuse_unless_passed("DRC", result.drc.status, result.drc.faults)
        refuse_unless_passed("LVS", result.lvs.status, result.lvs.faults)
        layout = LayoutFile(work.file(".gds"))
        pins, document = pins_of(layout, request.netlist), result.to_json()
        views = {
            ".lef": lef_text(layout, pins),
            ".vh": verilog_text(name, pins),
            ".sym": symbol_text(name, pins),
            ".pins.csv": pin_table(pins),
            ".librelane.json": librelane_text(name),
        }
        for suffix, text in views.items():
            write_text(work.file(suffix), text)
        area_nm2 = layout.bbox_nm().area()
        densities = {
            d.layer: round(100 * layout.geometry(d.shapes).area() / area_nm2, 1) for d in DENSITIES
        }
        keys = (
            "design",
            "status",
            "checks",
            "signoff",
            "limits",
            "parameters",
            "width_um",
            "height_um",
        )
        write_manifest(work, {key: document[key] for key in keys} | {"density_percent": densities})

    block = replace(
        plain,
        identity=(FOLDER, plain.identity),
        open=filled,
        finish=describe,
        subfolder=FOLDER,
        owned=(*RUN_FILES, MANIFEST),
    )
    return characterise(
        block,
        Study(signoff, corners, monte_carlo, seed),
        Machines(jobs, None, DEFAULT_TIMEOUT_S),
        out,
        progress,
    )


def marked(path: Path, *, fill: bool) -> tuple[kdb.Layout, kdb.Cell]:
    """With its fill marks. A macro, which is filled too, starts at the origin as LEF wants."""
    layout, top = open_layout(path, None)
    keep_fill_off(top, delicate_parts(LayoutCircuit(LayoutFile(path))), top.bbox())
    if fill:
        top.transform(kdb.Trans(-top.bbox().left, -top.bbox().bottom))
        add_fill(top, kdb.Region(top.bbox()))
    return layout, top
