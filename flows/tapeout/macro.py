"""A design as a macro: filled, checked, simulated, and described for other tools."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import klayout.db as kdb

from ecg2gds.flows.designs.loading import DesignSource, load_design
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.formats.layout_reader import open_layout
from ecg2gds.flows.formats.regions import write_layout
from ecg2gds.flows.results.run_result import RunResult
from ecg2gds.flows.runtime.files import write_text
from ecg2gds.flows.runtime.workspace import MANIFEST, Workspace
from ecg2gds.flows.study.options import StudyOptions, takes_study_options
from ecg2gds.flows.study.resolved_design import ResolvedDesign
from ecg2gds.flows.study.run_study import Packaging, Views, run_study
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


@takes_study_options
def tapeout_macro(
    name: DesignSource, parameters: Mapping[str, object] | None = None, **options: Any
) -> RunResult:
    """Do as `run_design` does on the filled layout, into `out/NAME/tapeout`, and add its views.

    Raises `CheckFailedError`, and writes nothing, if DRC or LVS fails.
    """
    study = StudyOptions(**options)
    design = ResolvedDesign.of(load_design(name), parameters, study)

    def filled(work: Workspace, views: Views) -> Views:
        path, _schematic = views
        study.progress("filling")
        _layout, top = marked(path, fill=True)
        write_layout(top, path)
        return views

    def describe(work: Workspace, result: RunResult) -> None:
        refuse_unless_passed("DRC", result.drc.status, result.drc.faults)
        refuse_unless_passed("LVS", result.lvs.status, result.lvs.faults)
        layout = LayoutFile(work.file(".gds"))
        pins, document = pins_of(layout, design.source.netlist), result.to_json()
        views = {
            ".lef": lef_text(layout, pins),
            ".vh": verilog_text(design.name, pins),
            ".sym": symbol_text(design.name, pins),
            ".pins.csv": pin_table(pins),
            ".librelane.json": librelane_text(design.name),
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

    return run_study(design, study, Packaging(FOLDER, (MANIFEST,), filled, describe))


def marked(path: Path, *, fill: bool) -> tuple[kdb.Layout, kdb.Cell]:
    """With its fill marks. A macro, which is filled too, starts at the origin as LEF wants."""
    layout, top = open_layout(path, None)
    keep_fill_off(top, delicate_parts(LayoutCircuit(LayoutFile(path))), top.bbox())
    if fill:
        top.transform(kdb.Trans(-top.bbox().left, -top.bbox().bottom))
        add_fill(top, kdb.Region(top.bbox()))
    return layout, top
