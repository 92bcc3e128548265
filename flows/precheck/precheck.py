"""Checking any die against the conditions of the wafer.space shuttle."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from ecg2gds.cells.errors import UnknownNameError
from ecg2gds.flows.formats.layout_file import safe_file_name
from ecg2gds.flows.formats.regions import drawn_layers
from ecg2gds.flows.precheck.board_pads import pad_mask_condition, supply_sites_condition
from ecg2gds.flows.precheck.condition import Condition
from ecg2gds.flows.precheck.die_antennas import antenna_violations
from ecg2gds.flows.precheck.die_file import DieFile
from ecg2gds.flows.precheck.die_fill import check_fill
from ecg2gds.flows.precheck.die_rules import rule_findings
from ecg2gds.flows.precheck.file_conditions import file_conditions
from ecg2gds.flows.precheck.foundry_cells import compare_with_pdk, doubtful_placements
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
from ecg2gds.flows.verify.violation import DrcResult, Violation, all_violations, interleave_by_rule
from ecg2gds.flows.verify.wording import USE_THE_RUNSET
from ecg2gds.pdk.layers import GUARD_RING_MK
from ecg2gds.pdk.shuttle import FORBIDDEN_LAYERS, SLOTS, Slot

MARKERS = ".precheck.lyrdb"
_BOARD_CONDITIONS = ("pad mask", "supply sites", "identification cells")
_ONLY_PINS = (
    "the die repeats its own cells too often for their nets to be traced, so only those on their "
    f"labelled signal pins were checked. To check the others, {USE_THE_RUNSET}."
)


@dataclass(frozen=True)
class PrecheckResult:
    """The result of a die's precheck, with one entry in `conditions` for each that was checked.

    `verified_cells` names each foundry cell that was not checked inside, with the reason. `drc`
    has the violations of the design, antenna and density rules, with their positions.
    """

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
        """Every reason why the result is not a pass, each after the name of its condition."""
        return [
            f"{condition.name}: {fault}"
            for condition in self.conditions
            for fault in (*condition.faults, *condition.unchecked)
        ]

    def to_json(self) -> dict[str, object]:
        """The report that `--json` writes."""
        return {
            "format": 1,
            "status": self.status,
            "top": self.top,
            "slot": self.slot,
            "conditions": {
                condition.name: {
                    "status": condition.status,
                    "faults": list(condition.faults),
                    "unchecked": list(condition.unchecked),
                    "notes": list(condition.notes),
                }
                for condition in self.conditions
            },
            "verified_cells": dict(self.verified_cells),
            "density_percent": dict(self.density_percent),
        }


def slot_named(name: str) -> Slot:
    """The shuttle's slot of this name. Raises UnknownNameError if there is none."""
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
    """Check a die's GDS or OASIS file against the shuttle's conditions for a slot.

    `cob` adds the conditions of the shuttle's chip-on-board service. `signoff` also runs the
    foundry's DRC, antenna and density runsets, on every cell. Markers and logs go to `out/CELL`,
    if `out` is given.
    """
    slot_named(slot)  # a wrong name is refused before the die is read
    pdk = signoff_pdk(signoff)
    die = DieFile(layout, top)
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
    """Check a die that has been read, and with `pdk` run the foundry's runsets on it too."""
    conditions = file_conditions(die, slot, slot_named(slot))
    progress("precheck: seal ring and foundry cells")
    verified_cells, altered_cells = compare_with_pdk(die)
    checked_here = {GUARD_RING_MK.gds, *(layer.gds for layer in FORBIDDEN_LAYERS)}
    unchecked = (*unknown_layers(drawn_layers(die.own) - checked_here), *altered_cells)
    if not die.is_in_nm:
        conditions += _conditions_that_need_nm(unchecked, cob=cob)
        return PrecheckResult(die.name, slot, tuple(conditions))
    if cob:
        conditions += (pad_mask_condition(die, slot), supply_sites_condition(die, slot))
    if cob or has_identification_cells(die):
        conditions.append(identification_condition(die, slot, cob=cob))
    if has_identification_cells(die):
        die = as_the_shuttle_checks_it(die)
    unchecked += tuple(doubtful_placements(die))
    conditions.append(Condition("seal ring", tuple(seal_ring_faults(die))))

    rule_conditions, drc, density_percent = _check_rules(
        die, unchecked, progress, with_runsets=pdk is not None
    )
    conditions += rule_conditions
    if pdk:
        progress("precheck: the foundry's runsets")
        runset = _run_runsets(die, pdk, work.subfolder(DRC_RUNSET))
        drc = replace(drc, runset=runset)
        faults = _texts(interleave_by_rule(runset.violations))
        conditions.append(Condition("the foundry's runsets", faults, runset.unchecked))
    violations = all_violations(drc)
    if work.is_kept and violations:
        write_markers(die.name, violations, work.file(MARKERS))
    return PrecheckResult(die.name, slot, tuple(conditions), verified_cells, density_percent, drc)


def _conditions_that_need_nm(unchecked: tuple[str, ...], *, cob: bool) -> list[Condition]:
    """The conditions that stay unchecked on a die whose database unit is not 1 nm."""
    cause = "it needs a unit of 1 nm. Save the die again with a database unit of 0.001 µm."
    names = ["seal ring", "density", "antenna"]
    if cob:
        names = [*_BOARD_CONDITIONS, *names]
    conditions = [Condition(name, faults=(), unchecked=(cause,)) for name in names]
    return [*conditions, Condition("DRC", faults=(), unchecked=(cause, *unchecked))]


def _check_rules(
    die: DieFile, unchecked: tuple[str, ...], progress: Progress, *, with_runsets: bool
) -> tuple[list[Condition], DrcResult, dict[str, float]]:
    """Check the built-in density, antenna and design rules.

    Returns a condition for each of the three, all their violations as one result, and the
    percentage of the die that each layer covers.
    """
    progress("precheck: fill and density")
    fill = check_fill(die)
    progress("precheck: antennas")
    antenna_faults, antenna_notes = violations_and_notes(antenna_violations(die))
    progress("precheck: design rules")
    found = rule_findings(die)
    distinct = dict.fromkeys((*found.violations, *fill.rule_violations))
    # The runsets decide what the built-in rules cannot.
    unchecked = () if with_runsets else (*unchecked, *found.unchecked)
    antennas_unchecked = () if with_runsets or not die.repeated_indexes else (_ONLY_PINS,)
    violations, rule_notes = violations_and_notes(distinct)
    rule_faults = interleave_by_rule(violations)
    conditions = [
        Condition("density", _texts(fill.density_violations)),
        Condition("antenna", _texts(antenna_faults), antennas_unchecked, antenna_notes),
        Condition("DRC", _texts(rule_faults), unchecked, rule_notes),
    ]
    all_faults = (*fill.density_violations, *antenna_faults, *rule_faults)
    drc = DrcResult(
        all_faults, (*antennas_unchecked, *unchecked), notes=(*antenna_notes, *rule_notes)
    )
    return conditions, drc, fill.density_percent


def _run_runsets(die: DieFile, pdk: FoundryPdk, folder: Path) -> DrcResult:
    """Run the foundry's DRC, antenna and density runsets, hierarchically."""
    runs = usable_drc_runset(pdk).runs(folder, density=True)
    return check_with_runsets(die, runs, {"run_mode": "deep"}, folder, DEFAULT_TIMEOUT_S)


def _texts(violations: Iterable[Violation]) -> tuple[str, ...]:
    return tuple(map(str, violations))
