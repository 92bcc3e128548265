"""Results of earlier work, each stored under a hash of all that it came from."""

import hashlib
import json
import os
import pickle
import sys
import uuid
import zlib
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, requires, version
from pathlib import Path
from typing import Any

import psutil
from packaging.requirements import Requirement

import ecg2gds.cells
import ecg2gds.flows
import ecg2gds.pdk
from ecg2gds.flows.files import replacing

FOLDER = ".cache"
MAX_BYTES = 2**30
_SOURCE_SUFFIXES = (".py", ".pyi", ".json", ".html", ".css", ".js")


class Cache:
    """Any number of runs may share one. A damaged entry is a missing one."""

    def __init__(self, out: str | Path | None) -> None:
        self._folder = None if out is None else Path(out) / FOLDER

    def get(self, key: str) -> Any:
        """None if there is no such entry."""
        if self._folder is None:
            return None
        try:
            stored_key, value = pickle.loads(zlib.decompress((self._folder / key).read_bytes()))
            os.utime(self._folder / key)
        except (OSError, zlib.error, pickle.UnpicklingError):
            return None
        return value if stored_key == key else None

    def put(self, key: str, value: object) -> None:
        if self._folder is not None:
            with replacing(self._folder / key) as scratch:
                scratch.write_bytes(zlib.compress(pickle.dumps((key, value)), 1))

    def prune(self) -> None:
        """Down to `MAX_BYTES`, the longest unused first."""
        entries, kept_bytes = [], 0
        for path in self._folder.glob("*") if self._folder else ():
            with suppress(OSError):
                entries.append((path.stat().st_mtime, path.stat().st_size, path))
        for _, size, path in sorted(entries, reverse=True):
            kept_bytes += size
            if kept_bytes > MAX_BYTES:
                path.unlink(missing_ok=True)


def digest(*parts: object) -> str:
    """Of JSON values; anything else counts by its `repr`."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=repr).encode()).hexdigest()


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def code_digest() -> str:
    """Of our own source, and the versions of what it runs on.

    A file that changed since this process began may not be the one that it imported. The digest is
    then one of a kind, so that no entry is filed under code that did not make it.
    """
    packages = (ecg2gds.pdk, ecg2gds.cells, ecg2gds.flows)
    sources = [
        path
        for package in packages
        for path in sorted(Path(package.__path__[0]).rglob("*"))
        if path.suffix in _SOURCE_SUFFIXES and path.is_file()
    ]
    if max(path.stat().st_mtime for path in sources) > psutil.Process().create_time():
        return uuid.uuid4().hex
    return digest([(path.name, file_digest(path)) for path in sources], _versions())


@cache
def _versions() -> dict[str, str]:
    found = {"python": sys.version}
    for name in ("kfactory", *(Requirement(line).name for line in requires("ecg2gds") or ())):
        with suppress(PackageNotFoundError):  # an extra
            found[name] = version(name)
    return found
