"""A design as a macro: filled, checked, simulated, and described for other tools."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import klayout.db as kdb

from ecg2gds.flows.designs.loading import DesignSource, load_design
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.formats.regions import write_layout
from ecg2gds.flows.formats.spice.reader import read_schematic
from ecg2gds.flows.results.run_result import RunResult
from ecg2gds.flows.runtime.files import write_text
from ecg2gds.flows.runtime.progress import Progress
from ecg2gds.flows.runtime.workspace import MANIFEST, Workspace
from ecg2gds.flows.status import Status
from ecg2gds.flows.study.layout_source import GivenLayout
from ecg2gds.flows.study.options import StudyOptions, takes_study_options
from ecg2gds.flows.study.resolved_design import ResolvedDesign
from ecg2gds.flows.study.run_study import Packaging, Views, run_study
from ecg2gds.flows.tapeout.fill import add_fill, delicate_parts, has_fill, keep_fill_off
from ecg2gds.flows.tapeout.flat_netlist import FlatNetlist
from ecg2gds.flows.tapeout.given_layout import editable_copy, verified_circuit
from ecg2gds.flows.tapeout.manifest import refuse_unless_passed, write_manifest
from ecg2gds.flows.tapeout.pins import pins_of
from ecg2gds.flows.tapeout.rails import PinUses
from ecg2gds.flows.tapeout.verilog_view import verilog_text
from ecg2gds.flows.tapeout.views import (
    check_names,
    lef_text,
    librelane_text,
    pin_table,
    symbol_text,
)
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.flows.verify.lvs import compare
from ecg2gds.pdk.layers import GRID_NM
from ecg2gds.pdk.rules.density import DENSITIES

FOLDER = "tapeout"
_FILES = (MANIFEST, ".gds", ".spice", ".cdl", ".lef", ".vh", ".sym", ".pins.csv", ".librelane.json")
_MANIFEST_KEYS = "design status checks signoff limits stress parameters width_um height_um"


@takes_study_options
def tapeout_macro(
    name: DesignSource, parameters: Mapping[str, object] | None = None, **options: Any
) -> RunResult:
    """Do as `run_design` does on the filled layout, into `out/NAME/tapeout`, and add its views.

    `name` is a library design's name, `FILE.py`, `FILE.py:NAME`, a `Design`, a generator or
    `LayoutFiles`. Raises `CheckFailedError`, and writes nothing, if DRC or LVS fails.
    """
    study = StudyOptions(**options)
    design = ResolvedDesign.of(load_design(name), parameters, study)
    check_names([design.source.top or design.name, *design.source.ports])
    packaging = Packaging(
        FOLDER,
        tuple(entry for entry in _FILES if entry not in design.source.result_files),
        prepare=partial(_write_filled, design, study.progress),
        finish=partial(_check_and_describe, design),
    )
    return run_study(design, study, packaging)


def _write_filled(
    design: ResolvedDesign, progress: Progress, work: Workspace, views: Views
) -> Views:
    """Write the filled layout to the workspace, and a netlist beside it if it has none yet."""
    path, schematic = views
    source = design.source
    progress("filling")
    fill_macro(LayoutFile(path, source.top), work.file(".gds"))
    if isinstance(source, GivenLayout):
        title = f"{design.name}: {source.netlist_path.name}, flattened by ecg2gds"
        write_text(work.file(".spice"), FlatNetlist.of(source).text(design.name, title))
    return work.file(".gds"), schematic


def fill_macro(file: LayoutFile, path: Path) -> None:
    """Save the layout with fill, unless it has its own, and start it at the origin as LEF wants."""
    _layout, top = editable_copy(file)
    needs_fill = not has_fill(top)
    if needs_fill:
        keep_fill_off(top, delicate_parts(LayoutCircuit(file)), kdb.Region(_grid_box(top.bbox())))
    corner = top.bbox().p1
    top.transform(kdb.Trans(-_down_to_grid(corner.x), -_down_to_grid(corner.y)))
    if needs_fill:
        add_fill(top, kdb.Region(top.bbox()))
    write_layout(top, path)


def _down_to_grid(nm: int) -> int:
    return nm - nm % GRID_NM


def _grid_box(box: kdb.Box) -> kdb.Box:
    """A label may lie off the manufacturing grid, and with it the edge of a cell's box."""
    return kdb.Box(*map(_down_to_grid, (box.left, box.bottom, box.right, box.top)))


def _check_and_describe(design: ResolvedDesign, work: Workspace, result: RunResult) -> None:
    """Refuse a macro that failed a check. Otherwise write its views and its manifest."""
    source = design.source
    has_passed = result.drc.status is Status.PASS and result.lvs.status is Status.PASS
    if isinstance(source, GivenLayout) and not has_passed:
        # If the fault is in the user's own file, say where it is in that file's coordinates.
        verified_circuit(source.layout, design.with_rail_volts(source.schematic))
    refuse_unless_passed("DRC", result.drc.status, result.drc.faults)
    refuse_unless_passed("LVS", result.lvs.status, result.lvs.faults)
    layout = LayoutFile(work.file(".gds"))
    if isinstance(source, GivenLayout):
        # The run compared the user's netlist. The flat one is what ships, so it must match too.
        lvs, _ = compare(LayoutCircuit(layout), read_schematic(work.file(".spice"), design.name))
        refuse_unless_passed("LVS of the flattened netlist", lvs.status, lvs.faults)
    _write_views(design, layout, work)
    document = result.to_json()
    verdicts = {key: document[key] for key in _MANIFEST_KEYS.split()}
    write_manifest(work, verdicts | {"density_percent": _densities_percent(layout)})


def _write_views(design: ResolvedDesign, layout: LayoutFile, work: Workspace) -> None:
    netlist = FlatNetlist.of(design.source)
    uses = PinUses.of(design.setup.pins, netlist.ports)
    pins = pins_of(layout, netlist.ports, netlist.devices, uses)
    write_text(work.file(".lef"), lef_text(layout, pins))
    write_text(work.file(".vh"), verilog_text(layout.name, pins))
    write_text(work.file(".sym"), symbol_text(pins))
    write_text(work.file(".pins.csv"), pin_table(pins))
    write_text(work.file(".librelane.json"), librelane_text(layout.name, design.name, uses))


def _densities_percent(layout: LayoutFile) -> dict[str, float]:
    area_nm2 = layout.bbox_nm().area()
    return {
        density.layer: round(100 * layout.geometry(density.shapes).area() / area_nm2, 1)
        for density in DENSITIES
    }
