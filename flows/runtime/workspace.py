"""A design's output folder.

A run writes into a hidden draft folder beside it, and replaces the earlier results only when it is
complete.
"""

import fcntl
import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from ecg2gds.flows.errors import OutputError, SimulationError
from ecg2gds.flows.runtime.files import scratch_folder, write_inside
from ecg2gds.flows.runtime.supervisor_messages import uninterrupted

DEFAULT_OUT = "gds_out"
METRICS = "metrics.json"
DATASHEET = "datasheet.html"
MANIFEST = "manifest.json"
SUMMARY = "summary.md"
JUNIT = "junit.xml"
METRICS_CSV = "metrics.csv"
CORNERS_CSV = "corners.csv"
MONTE_CARLO_CSV = "monte_carlo.csv"
SIMULATIONS = "simulations"
DRC_RUNSET = "drc_runset"
LVS_RUNSET = "lvs_runset"

# The files and folders that each command replaces. An entry that starts with a dot is a suffix for
# the design's name.
DRC_FILES = (".drc.lyrdb", ".drc.png", DRC_RUNSET)
LVS_FILES = (LVS_RUNSET,)
_REPORTS = (METRICS, DATASHEET, SUMMARY, JUNIT, METRICS_CSV, CORNERS_CSV, MONTE_CARLO_CSV)
SIMULATE_FILES = (*_REPORTS, SIMULATIONS, ".pex.spice", ".png", *DRC_FILES, *LVS_FILES)
RUN_FILES = (*SIMULATE_FILES, ".gds", ".spice", ".cdl")
# `layout` leaves netlists alone, since the user's own may lie in the folder.
LAYOUT_FILES = tuple(entry for entry in RUN_FILES if not entry.endswith((".spice", ".cdl")))
# These files give the verdict on the others in their folder.
_VERDICT_FILES = (METRICS, MANIFEST)
_DRAFT_SUFFIX = ".draft"


@dataclass(frozen=True)
class Workspace:
    """The folders of one run: it writes into `draft`, and `publish` moves that to `folder`."""

    name: str  # of the design
    folder: Path
    draft: Path
    is_kept: bool  # False if the caller wants no files

    def file(self, suffix: str) -> Path:
        """Return the path in the draft of the design's file with this suffix."""
        return self.draft / f"{self.name}{suffix}"

    def subfolder(self, name: str) -> Path:
        """Create a folder in the draft, and return it."""
        (self.draft / name).mkdir()
        return self.draft / name

    def contents(self) -> dict[str, bytes]:
        """Return every file of the draft by its relative path, for the cache."""
        found = (path for path in sorted(self.draft.rglob("*")) if path.is_file())
        return {path.relative_to(self.draft).as_posix(): path.read_bytes() for path in found}

    def restore(self, contents: Mapping[str, bytes]) -> None:
        """Write files that `contents` returned back into the draft."""
        write_inside(self.draft, contents)

    def publish(self, owned: Sequence[str], *, keep_if_unchanged: bool = False) -> None:
        """Move the draft's files into the output folder.

        `owned` lists what this command replaces. Those that the draft lacks are removed, since they
        would describe another layout. The old verdict is removed first and the new one is moved in
        last, so that a verdict never stands beside the files of another run.

        With `keep_if_unchanged`, nothing is touched if the folder already has the draft's files.
        """
        new_names = sorted(path.name for path in self.draft.iterdir())
        if not self.is_kept or not (new_names or self.folder.is_dir()):
            return
        self.folder.mkdir(parents=True, exist_ok=True)
        with _locked(self.folder), uninterrupted():
            if keep_if_unchanged and all(map(self._is_unchanged, new_names)):
                return
            self._remove_old(owned, new_names)
            verdicts_last = sorted(new_names, key=lambda name: name in _VERDICT_FILES)
            for name in verdicts_last:
                (self.draft / name).replace(self.folder / name)

    def _is_unchanged(self, name: str) -> bool:
        old = self.folder / name
        return old.is_file() and (self.draft / name).read_bytes() == old.read_bytes()

    def _remove_old(self, owned: Sequence[str], new_names: Sequence[str]) -> None:
        """Move old results into the draft, with which they are deleted later."""
        for entry in owned:
            name = self.name + entry if entry.startswith(".") else entry
            old = self.folder / name
            can_be_overwritten = name in new_names and name not in _VERDICT_FILES
            if old.is_dir() or (old.exists() and not can_be_overwritten):
                old.replace(self.draft / f"old.{name}")


@contextmanager
def workspace(out: str | Path | None, name: str, subfolder: str = "") -> Iterator[Workspace]:
    """Yield the workspace for `out/name/subfolder`, or a temporary one if `out` is None.

    If a simulation fails inside the block, its folder is kept as `out/NAME.failed`.
    """
    if out is None:
        with scratch_folder() as draft:
            yield Workspace(name, draft, draft, is_kept=False)
        return
    out = Path(out)
    try:
        out.mkdir(parents=True, exist_ok=True)
        with _draft_in(out, name) as draft:
            try:
                yield Workspace(name, out / name / subfolder, draft, is_kept=True)
            except SimulationError as error:
                raise _keep_failed_simulation(error, out / f"{name}.failed") from None
    except OSError as error:
        raise OutputError(f"cannot write results to {out}: {error.strerror or error}") from error


@contextmanager
def _draft_in(out: Path, name: str) -> Iterator[Path]:
    """Yield a new draft folder, after removing the drafts that killed runs left behind.

    A run holds a lock on its draft, so a draft that can be locked is abandoned.
    """
    with ExitStack() as held:
        with _locked(out):
            for other in out.glob(f".*{_DRAFT_SUFFIX}"):
                with suppress(OSError), _locked(other, fcntl.LOCK_NB):
                    shutil.rmtree(other)
            draft = held.enter_context(scratch_folder(out, f".{name}.", _DRAFT_SUFFIX))
            held.enter_context(_locked(draft))
        yield draft


@contextmanager
def _locked(folder: Path, flags: int = 0) -> Iterator[None]:
    """Hold an exclusive lock on a folder, against other runs."""
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)  # Opening a pipe would hang.
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | flags)
        yield
    finally:
        os.close(descriptor)


def _keep_failed_simulation(error: SimulationError, kept: Path) -> SimulationError:
    """Move the simulation's folder out of the draft, and return an error that says where it is."""
    with _locked(kept.parent):
        shutil.rmtree(kept, ignore_errors=True)
        error.folder.replace(kept)
    which = " ".join(error.folder.parts[-2:]).replace("_", " ")  # such as "post layout noise"
    message = f"the {which} simulation failed: {error}. Its files and log are in {kept}"
    return SimulationError(message, kept)
