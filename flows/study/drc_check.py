"""DRC as a step of a run, which leaves markers, close-ups and logs in its workspace.

It is apart from `checks.py` so that the `drc` command does not import LVS, and with it scipy.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.report.close_ups import write_close_ups
from ecg2gds.flows.report.markers import write_markers
from ecg2gds.flows.runtime.workspace import DRC_RUNSET, Workspace
from ecg2gds.flows.verify.drc_runset import check_with_runsets, user_run
from ecg2gds.flows.verify.layout_sample import sample_of
from ecg2gds.flows.verify.macro_surroundings import MacroSurroundings
from ecg2gds.flows.verify.rules import check_rules, layers_by_rule
from ecg2gds.flows.verify.runset import DEFAULT_TIMEOUT_S
from ecg2gds.flows.verify.runset_forms import DrcRunset
from ecg2gds.flows.verify.violation import DrcResult, all_violations


def check_drc(
    layout: LayoutFile,
    work: Workspace,
    *,
    density: bool = False,
    runset: DrcRunset | Path | None = None,
    switches: Mapping[str, str] | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
) -> DrcResult:
    """Check a layout against the built-in rules, and against `runset` if one is given.

    `runset` is the foundry's, or the path of the user's own.
    """
    checked = layout if density else sample_of(layout)
    surroundings = MacroSurroundings(checked)
    result = check_rules(checked, density=density, surroundings=surroundings)
    if runset is not None:
        folder = work.subfolder(DRC_RUNSET)
        if isinstance(runset, Path):
            runs = [user_run(runset)]
        else:
            runs = runset.runs(folder, density=density)
        runset_result = check_with_runsets(layout, runs, switches or {}, folder, timeout_s)
        result = replace(result, runset=runset_result)
    if work.is_kept:
        violations = all_violations(result)
        write_markers(layout.name, violations, work.file(".drc.lyrdb"))
        if violations:
            picture = work.file(".drc.png")
            write_close_ups(surroundings.shapes_in, violations, layers_by_rule(), picture)
    return result
