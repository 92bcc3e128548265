"""The warning that a run is replacing a layout that is committed to git."""

import shlex
import shutil
import subprocess
import warnings
from pathlib import Path

from ecg2gds.flows.runtime.workspace import Workspace

_GIT_TIMEOUT_S = 20


class CommittedLayoutWarning(UserWarning):
    """A run has put another layout in the place of one that is committed to git."""


def warn_if_replacing_committed(work: Workspace) -> None:
    """Warn if the workspace's GDS is about to replace the committed one, and differs from it.

    It is called before anything is published. So a program that turns the warning into an error
    keeps its files.
    """
    new, old = work.file(".gds"), work.folder / work.file(".gds").name
    if not (new.is_file() and old.is_file()):
        return
    old_bytes = old.read_bytes()
    if new.read_bytes() != old_bytes and _committed_bytes(old) == old_bytes:
        warnings.warn(
            f"{old} is committed to git, and this run puts a different layout in its place. "
            f"`git restore {shlex.quote(str(work.folder))}` brings it back. "
            "To keep both, give another --out.",
            CommittedLayoutWarning,
            stacklevel=2,
        )


def _committed_bytes(path: Path) -> bytes | None:
    """Return the file as the last commit has it, or None. `cat-file` runs no hook or filter."""
    git = shutil.which("git")
    if git is None:
        return None
    try:
        done = subprocess.run(
            [git, "cat-file", "blob", f"HEAD:./{path.name}"],
            cwd=path.parent,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_GIT_TIMEOUT_S,
            check=False,
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    return done.stdout if done.returncode == 0 else None
