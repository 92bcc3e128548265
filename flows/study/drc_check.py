"""DRC as a step of a run, which leaves markers, close-ups and logs in its workspace.

It is apart from `checks.py` so that the `drc` command does not import LVS, and with it scipy.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.report.close_ups import write_close_ups
from ecg2gds.flows.report.markers import write_markers
from ecg2gds.flows.runtime.foundry_pdk import FoundryPdk
from ecg2gds.flows.runtime.workspace import DRC_RUNSET, Workspace
from ecg2gds.flows.verify.drc_runset import check_with_runsets, foundry_decks, own_deck
from ecg2gds.flows.verify.macro_surroundings import MacroSurroundings
from ecg2gds.flows.verify.rules import check_rules, layers_by_rule
from ecg2gds.flows.verify.runset import DEFAULT_TIMEOUT_S
from ecg2gds.flows.verify.violation import DrcResult


def check_drc(
    layout: LayoutFile,
    work: Workspace,
    density: bool = False,
    runset: FoundryPdk | Path | None = None,
    switches: Mapping[str, str] | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
) -> DrcResult:
    parts = MacroSurroundings(layout)
    result = check_rules(layout, density=density, parts=parts)
    if runset:
        folder = work.subfolder(DRC_RUNSET)
        decks = (
            [own_deck(runset)]
            if isinstance(runset, Path)
            else foundry_decks(runset, folder, density=density)
        )
        result = replace(
            result, runset=check_with_runsets(layout, decks, switches or {}, folder, timeout_s)
        )
    if work.is_kept:
        violations = (*result.violations, *(result.runset.violations if result.runset else ()))
        write_markers(layout.name, violations, work.file(".drc.lyrdb"))
        if violations:
            write_close_ups(parts.shapes_in, violations, layers_by_rule(), work.file(".drc.png"))
    return result
