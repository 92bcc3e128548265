"""`run_drc`: the design-rule check of a layout file."""

from collections.abc import Mapping
from pathlib import Path

from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.runtime.foundry_pdk import FoundryPdk
from ecg2gds.flows.runtime.workspace import DRC_FILES, workspace
from ecg2gds.flows.study.drc_check import check_drc
from ecg2gds.flows.verify.klayout_version import require_klayout_for
from ecg2gds.flows.verify.runset import DEFAULT_TIMEOUT_S, check_switches
from ecg2gds.flows.verify.runset_forms import DrcRunset
from ecg2gds.flows.verify.signoff import usable_drc_runset
from ecg2gds.flows.verify.violation import DrcResult


def run_drc(
    layout: str | Path,
    *,
    top: str | None = None,
    density: bool = False,
    signoff: bool = False,
    deck: str | Path | None = None,
    switches: Mapping[str, str] | None = None,
    out: str | Path | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
) -> DrcResult:
    """Check a GDS or OASIS file against the built-in rules; with `density`, as a whole die.

    `signoff` also runs the foundry's runsets from `$PDK_ROOT`, and `deck` any KLayout runset, with
    `switches` as its variables. Markers, pictures and logs go to `out/CELL`, if `out` is given.
    """
    pdk = FoundryPdk.from_environment() if signoff else None
    if deck is not None and not Path(deck).is_file():
        raise InputError(f"{deck}: no such runset")
    if signoff and deck is not None:
        raise InputError("give either --signoff or --deck")
    runset: DrcRunset | Path | None = None
    if pdk:
        runset = usable_drc_runset(pdk)
    elif deck is not None:
        runset = Path(deck)
        require_klayout_for([runset])
    elif switches:
        raise InputError("switches are for a runset; give --deck or --signoff")
    check_switches(switches or {})
    layout_file = LayoutFile(layout, top, boxes_macros=True)
    with workspace(out, layout_file.file_name) as work:
        result = check_drc(
            layout_file,
            work,
            density=density,
            runset=runset,
            switches=switches,
            timeout_s=timeout_s,
        )
        work.publish(DRC_FILES)
    return result
