"""A design's output folder. A run works beside it, and replaces its results only when complete."""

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
SIMULATIONS = "simulations"
DRC_RUNSET, LVS_RUNSET = "drc_runset", "lvs_runset"
# What each command owns in the folder. An entry that starts with a dot follows the design's name.
DRC_FILES = (".drc.lyrdb", ".drc.png", DRC_RUNSET)
LVS_FILES = (LVS_RUNSET,)
SUMMARY, JUNIT = "summary.md", "junit.xml"
METRICS_CSV, CORNERS_CSV, MONTE_CARLO_CSV = "metrics.csv", "corners.csv", "monte_carlo.csv"
SIMULATE_FILES: tuple[str, ...] = (
    *(METRICS, DATASHEET, SUMMARY, JUNIT, METRICS_CSV, CORNERS_CSV, MONTE_CARLO_CSV),
    *(SIMULATIONS, ".pex.spice", ".png", *DRC_FILES, *LVS_FILES),
)
RUN_FILES = (*SIMULATE_FILES, ".gds", ".spice", ".cdl")
# The user's own netlist may lie in the folder.
LAYOUT_FILES = tuple(entry for entry in RUN_FILES if not entry.endswith((".spice", ".cdl")))
MANIFEST = "manifest.json"
_VOUCHERS = (METRICS, MANIFEST)
_DRAFT_SUFFIX = ".draft"


@dataclass(frozen=True)
class Workspace:
    name: str
    folder: Path  # where results end up
    draft: Path  # where they are made
    is_kept: bool

    def file(self, suffix: str) -> Path:
        return self.draft / f"{self.name}{suffix}"

    def subfolder(self, name: str) -> Path:
        (self.draft / name).mkdir()
        return self.draft / name

    def contents(self) -> dict[str, bytes]:
        found = (path for path in sorted(self.draft.rglob("*")) if path.is_file())
        return {path.relative_to(self.draft).as_posix(): path.read_bytes() for path in found}

    def restore(self, contents: Mapping[str, bytes]) -> None:
        write_inside(self.draft, contents)

    def publish(self, owned: Sequence[str], *, keep_if_unchanged: bool = False) -> None:
        """Earlier results that the draft lacks are removed: they would describe another layout.

        The old verdict is removed first and the new one is moved in last, so that a verdict never
        stands beside the files of another run.
        """
        new = sorted(path.name for path in self.draft.iterdir())
        ours = [self.name + entry if entry.startswith(".") else entry for entry in owned]
        if not self.is_kept or not (new or self.folder.is_dir()):
            return
        self.folder.mkdir(parents=True, exist_ok=True)
        with _locked(self.folder), uninterrupted():
            if keep_if_unchanged and all(
                _same(self.draft / name, self.folder / name) for name in new
            ):
                return
            for name in ours:
                old = self.folder / name
                if old.is_dir() or (old.exists() and (name in _VOUCHERS or name not in new)):
                    old.replace(self.draft / f"old.{name}")
            for name in sorted(new, key=lambda name: name in _VOUCHERS):
                (self.draft / name).replace(self.folder / name)


@contextmanager
def workspace(out: str | Path | None, name: str, subfolder: str = "") -> Iterator[Workspace]:
    """A failed simulation's folder is kept as `NAME.failed`, for a look at its log."""
    if out is None:
        with scratch_folder() as draft:
            yield Workspace(name, draft, draft, is_kept=False)
        return
    out = Path(out)
    kept = out / f"{name}.failed"
    try:
        out.mkdir(parents=True, exist_ok=True)
        with _draft_in(out, name) as draft:
            try:
                yield Workspace(name, out / name / subfolder, draft, is_kept=True)
            except SimulationError as error:
                with _locked(out):
                    shutil.rmtree(kept, ignore_errors=True)
                    error.folder.replace(kept)
                which = " ".join(error.folder.parts[-2:]).replace("_", " ")
                message = f"the {which} simulation failed: {error}. Its files and log are in {kept}"
                raise SimulationError(message, kept) from None
    except OSError as error:
        raise OutputError(f"cannot write results to {out}: {error.strerror or error}") from error


@contextmanager
def _draft_in(out: Path, name: str) -> Iterator[Path]:
    """A run holds a lock on its draft, so one without a lock is what a killed run left."""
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
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)  # Opening a pipe would hang.
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | flags)
        yield
    finally:
        os.close(descriptor)


def _same(first: Path, second: Path) -> bool:
    return second.is_file() and first.read_bytes() == second.read_bytes()
