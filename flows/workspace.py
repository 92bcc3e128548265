"""A design's output folder. A run works beside it, and replaces its results only when complete."""

import fcntl
import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ecg2gds.flows.errors import OutputError, SimulationError

METRICS = "metrics.json"
DATASHEET = "datasheet.html"
SIMULATIONS = "simulations"
DRC_RUNSET, LVS_RUNSET = "drc_runset", "lvs_runset"
# What each command owns in the folder. An entry that starts with a dot follows the design's name.
DRC_FILES = (".drc.lyrdb", ".drc.png", DRC_RUNSET)
LVS_FILES = (LVS_RUNSET,)
RUN_FILES: tuple[str, ...] = (
    METRICS,
    DATASHEET,
    SIMULATIONS,
    ".gds",
    ".spice",
    ".cdl",
    ".pex.spice",
    ".png",
)
RUN_FILES += (*DRC_FILES, *LVS_FILES)
# The user's own netlist may lie in the folder.
LAYOUT_FILES = tuple(entry for entry in RUN_FILES if not entry.endswith((".spice", ".cdl")))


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

    def publish(self, owned: Sequence[str], *, keep_if_unchanged: bool = False) -> None:
        """Earlier results that the draft lacks are removed: they would describe another layout.

        `metrics.json` goes first and comes last, so it never vouches for files of another run.
        """
        new = sorted(path.name for path in self.draft.iterdir())
        ours = [self.name * entry.startswith(".") + entry for entry in owned]
        if not self.is_kept or not (new or self.folder.is_dir()):
            return
        self.folder.mkdir(exist_ok=True)
        with _locked(self.folder):
            if keep_if_unchanged and all(
                _same(self.draft / name, self.folder / name) for name in new
            ):
                return
            for name in ours:
                old = self.folder / name
                if old.is_dir() or (old.exists() and (name == METRICS or name not in new)):
                    old.replace(self.draft / f"old.{name}")
            for name in sorted(new, key=lambda name: name == METRICS):
                (self.draft / name).replace(self.folder / name)


@contextmanager
def workspace(out: str | Path | None, name: str) -> Iterator[Workspace]:
    """A failed simulation's folder is kept as `NAME.failed`, for a look at its log."""
    if out is None:
        with tempfile.TemporaryDirectory() as draft:
            yield Workspace(name, Path(draft), Path(draft), is_kept=False)
        return
    out = Path(out)
    kept = out / f"{name}.failed"
    try:
        out.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=f".{name}.", dir=out) as draft:
            try:
                yield Workspace(name, out / name, Path(draft), is_kept=True)
            except SimulationError as error:
                shutil.rmtree(kept, ignore_errors=True)
                which = " ".join(error.folder.parts[-2:]).replace("_", " ")
                message = f"the {which} simulation failed: {error}. Its files and log are in {kept}"
                raise SimulationError(message, error.folder.replace(kept)) from None
    except OSError as error:
        raise OutputError(f"cannot write results to {out}: {error.strerror or error}") from error


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def _same(first: Path, second: Path) -> bool:
    return second.is_file() and first.read_bytes() == second.read_bytes()
