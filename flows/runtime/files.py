"""Writing files so that a reader sees the old content or the new, never half of it."""

import json
import math
import shutil
import tempfile
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from ecg2gds.flows.errors import OutputError
from ecg2gds.flows.runtime.supervisor_messages import removed_if_interrupted


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path, with the same suffix, that becomes `path` if the block succeeds."""
    scratch = path.parent / f".{uuid.uuid4().hex[:12]}.{path.name}"
    with removed_if_interrupted(scratch):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            yield scratch
            scratch.replace(path)
        except OSError as error:
            raise OutputError(f"cannot write {path}: {error.strerror or error}") from error
        finally:
            with suppress(OSError):
                scratch.unlink()


@contextmanager
def scratch_folder(
    parent: Path | None = None, prefix: str = "ecg2gds.", suffix: str = ""
) -> Iterator[Path]:
    """Yield a new private folder that is removed afterwards, even if the command is interrupted."""
    folder = (parent or Path(tempfile.gettempdir())) / f"{prefix}{uuid.uuid4().hex[:12]}{suffix}"
    with removed_if_interrupted(folder):
        folder.mkdir(mode=0o700)
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def write_inside(folder: Path, contents: Mapping[str, bytes]) -> None:
    """Write files with untrusted names into `folder`. If a name leads out of it, write none."""
    inside = folder.resolve()
    if escaping := [name for name in contents if inside not in (inside / name).resolve().parents]:
        raise OutputError(f"refusing to write {escaping[0]!r}, which would lie outside {folder}")
    for name, data in contents.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)


def write_text(path: Path, text: str) -> None:
    """Write a UTF-8 file atomically, and create its folder if need be."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def write_json(path: Path, document: object) -> None:
    write_text(path, json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def finite(numbers: Mapping[str, float]) -> dict[str, float | None]:
    """Return the numbers with None for each NaN or infinity, which JSON cannot hold."""
    return {name: value if math.isfinite(value) else None for name, value in numbers.items()}
