"""Checking, before any work is done, that the foundry's runsets can be run."""

from ecg2gds.flows.runtime.foundry_pdk import FoundryPdk
from ecg2gds.flows.verify.klayout_version import require_klayout_for
from ecg2gds.flows.verify.runset_forms import DrcRunset


def usable_drc_runset(pdk: FoundryPdk) -> DrcRunset:
    """Return the PDK's DRC runset. Raises if it lacks a file or needs a newer `klayout`."""
    runset = DrcRunset(pdk.folder)
    require_klayout_for(runset.sources(), runset.folder / "README.md")
    return runset


def signoff_pdk(signoff: bool) -> FoundryPdk | None:
    """Return the installed PDK if sign-off is asked for. Raises if its runset cannot be run."""
    if not signoff:
        return None
    pdk = FoundryPdk.from_environment()
    usable_drc_runset(pdk)
    return pdk
