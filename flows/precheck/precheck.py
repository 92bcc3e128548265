"""Anyone's die against the conditions of the wafer.space shuttle."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import klayout.db as kdb

from ecg2gds.cells.errors import UnknownNameError
from ecg2gds.flows.formats.layout_file import safe_file_name
from ecg2gds.flows.formats.regions import drawn_layers
from ecg2gds.flows.precheck.board_pads import pad_mask_condition, supply_sites_condition
from ecg2gds.flows.precheck.condition import Condition
from ecg2gds.flows.precheck.die_file import DieFile
from ecg2gds.flows.precheck.die_fill import fill_violations
from ecg2gds.flows.precheck.die_rules import antenna_violations, rule_violations
from ecg2gds.flows.precheck.foundry_cells import against_the_pdk, doubtful_placements
from ecg2gds.flows.precheck.identification import (
    as_the_shuttle_checks_it,
    has_identification_cells,
    identification_condition,
)
from ecg2gds.flows.precheck.seal_ring import seal_ring_faults
from ecg2gds.flows.report.markers import write_markers
from ecg2gds.flows.runtime.foundry_pdk import FoundryPdk
from ecg2gds.flows.runtime.progress import Progress, silent
from ecg2gds.flows.runtime.workspace import DRC_RUNSET, Workspace, workspace
from ecg2gds.flows.status import Status, overall
from ecg2gds.flows.verify.coverage import unknown_layers
from ecg2gds.flows.verify.drc_runset import check_with_runsets
from ecg2gds.flows.verify.findings import violations_and_notes
from ecg2gds.flows.verify.runset import DEFAULT_TIMEOUT_S
from ecg2gds.flows.verify.signoff import signoff_pdk, usable_drc_runset
from ecg2gds.flows.verify.violation import DrcResult, rules_in_turn
from ecg2gds.pdk.layers import GUARD_RING_MK
from ecg2gds.pdk.shuttle import FORBIDDEN_LAYERS, SLOTS, Slot

MARKERS = ".precheck.lyrdb"
_BOARD_CONDITIONS = ("pad mask", "supply sites", "identification cells")


@dataclass(frozen=True)
class PrecheckResult:
    """`verified_cells` names each foundry cell that was not checked inside, with the reason."""

    top: str
    slot: str
    conditions: tuple[Condition, ...]
    verified_cells: Mapping[str, str] = field(default_factory=dict)
    density_percent: Mapping[str, float] = field(default_factory=dict)
    drc: DrcResult = field(default_factory=lambda: DrcResult((), ("DRC was not run",)))

    @property
    def status(self) -> Status:
        return overall(condition.status for condition in self.conditions)

    @property
    def faults(self) -> list[str]:
        return [
            f"{c.name}: {fault}" for c in self.conditions for fault in (*c.faults, *c.unchecked)
        ]

    def to_json(self) -> dict[str, object]:
        return {
            "format": 1,
            "status": self.status,
            "top": self.top,
            "slot": self.slot,
            "conditions": {
                c.name: {
                    "status": c.status,
                    "faults": [*c.faults],
                    "unchecked": [*c.unchecked],
                    "notes": [*c.notes],
                }
                for c in self.conditions
            },
            "verified_cells": dict(self.verified_cells),
            "density_percent": dict(self.density_percent),
        }


def slot_named(name: str) -> Slot:
    if name not in SLOTS:
        raise UnknownNameError("slot", name, SLOTS)
    return SLOTS[name]


def run_precheck(
    layout: str | Path,
    slot: str,
    *,
    top: str | None = None,
    cob: bool = False,
    signoff: bool = False,
    out: str | Path | None = None,
    progress: Progress = silent,
) -> PrecheckResult:
    """`signoff` also runs the foundry's DRC, antenna and density runsets, on every cell.

    `cob` adds the conditions of the shuttle's chip-on-board service.
    Markers and logs go to `out/CELL`, if `out` is given.
    """
    slot_named(slot)
    pdk, die = signoff_pdk(signoff), DieFile(layout, top)
    with workspace(out, safe_file_name(die.name)) as work:
        result = check_die(die, slot, pdk, work, progress, cob=cob)
        work.publish((MARKERS, DRC_RUNSET))
    return result


def check_die(
    die: DieFile,
    slot: str,
    pdk: FoundryPdk | None,
    work: Workspace,
    progress: Progress,
    *,
    cob: bool = False,
) -> PrecheckResult:
    conditions = [*form_conditions(die, slot)]
    progress("precheck: seal ring and foundry cells")
    verified, altered = against_the_pdk(die)
    known = {GUARD_RING_MK.gds, *(layer.gds for layer in FORBIDDEN_LAYERS)}
    unchecked = (*unknown_layers(drawn_layers(die.own) - known), *altered)
    if not die.is_in_nm:
        cause = "it needs a unit of 1 nm. Save the die again with a database unit of 0.001 µm."
        skipped = (*(_BOARD_CONDITIONS if cob else ()), "seal ring", "density", "antenna")
        conditions += (Condition(name, (), (cause,)) for name in skipped)
        return PrecheckResult(
            die.name, slot, (*conditions, Condition("DRC", (), (cause, *unchecked)))
        )
    if cob:
        conditions += (pad_mask_condition(die, slot), supply_sites_condition(die, slot))
    if cob or has_identification_cells(die):
        conditions.append(identification_condition(die, slot, cob=cob))
    if has_identification_cells(die):
        die = as_the_shuttle_checks_it(die)
    unchecked += (*doubtful_placements(die),)
    conditions.append(Condition("seal ring", (*seal_ring_faults(die),)))
    progress("precheck: fill and density")
    of_fill, of_density, percents = fill_violations(die)
    progress("precheck: antennas")
    of_antennas, antenna_notes = violations_and_notes(antenna_violations(die))
    progress("precheck: design rules")
    broken, notes = violations_and_notes(dict.fromkeys((*rule_violations(die), *of_fill)))
    of_rules = rules_in_turn(broken)
    drc = DrcResult(
        (*of_density, *of_antennas, *of_rules), unchecked, notes=(*antenna_notes, *notes)
    )
    if pdk:
        progress("precheck: the foundry's runsets")
        folder = work.subfolder(DRC_RUNSET)
        runset = check_with_runsets(
            die,
            usable_drc_runset(pdk).runs(folder, density=True),
            {"run_mode": "deep"},
            folder,
            DEFAULT_TIMEOUT_S,
        )
        # They check every cell and layer, and so all that ours could not.
        drc, unchecked = replace(drc, unchecked=(), runset=runset), ()
    conditions += (
        Condition("density", _texts(of_density)),
        Condition("antenna", _texts(of_antennas), notes=antenna_notes),
        Condition("DRC", _texts(of_rules), unchecked, notes),
    )
    if drc.runset:
        conditions.append(
            Condition(
                "the foundry's runsets",
                _texts(rules_in_turn(drc.runset.violations)),
                drc.runset.unchecked,
            )
        )
    if work.is_kept and (
        violations := (*drc.violations, *(drc.runset.violations if drc.runset else ()))
    ):
        write_markers(die.name, violations, work.file(MARKERS))
    return PrecheckResult(die.name, slot, (*conditions,), verified, percents, drc)


def form_conditions(die: DieFile, slot: str) -> Iterator[Condition]:
    """Those that need no geometry to be worked out."""
    box, size, names = die.top.dbbox(), slot_named(slot), sorted(cell.name for cell in die.tops)
    tops = []
    if len(names) > 1:
        tops.append(f"there are {len(names)} top cells: {', '.join(names[:12])}")
    if die.asked_top not in (None, die.name):
        tops.append(f"the top cell is {die.name}, not {die.asked_top}")
    yield Condition("top cell", (*tops,))
    corner = f"the lower left corner is at ({box.left:g}, {box.bottom:g}), not (0, 0)"
    yield Condition("origin", (corner,) if box.left or box.bottom else ())
    unit = f"the database unit is {die.layout.dbu * 1e3:g} nm, not 1 nm"
    yield Condition("unit", () if die.is_in_nm else (unit,))
    found, wanted = (f"{w:.7g} × {h:.7g} µm" for w, h in ((box.width(), box.height()), size[:2]))
    yield Condition("size", () if found == wanted else (f"it is {found}, and {slot} is {wanted}",))
    drawn = drawn_layers(die.top)
    yield Condition(
        "forbidden layers",
        tuple(f"{layer.name} is drawn" for layer in FORBIDDEN_LAYERS if layer.gds in drawn),
    )
    yield Condition("zero-area shapes", (*_zero_areas(die),))


def _zero_areas(die: DieFile) -> Iterator[str]:
    layout = die.layout
    for cell in map(layout.cell, (die.top.cell_index(), *die.top.called_cells())):
        for index in layout.layer_indexes():
            for shape in cell.shapes(index).each(kdb.Shapes.SRegions):
                if not shape.area():
                    where = f"({shape.dbbox().left:g}, {shape.dbbox().bottom:g})"
                    yield f"on {layout.get_info(index)} in {cell.name}, at {where}"


def _texts(violations: Iterable[object]) -> tuple[str, ...]:
    return tuple(map(str, violations))
