"""Results of earlier work, each stored under a hash of all that it came from."""

import hashlib
import json
import os
import shutil
import stat
import sys
import uuid
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, requires, version
from pathlib import Path
from typing import Any, BinaryIO

import psutil
from packaging.requirements import Requirement

import ecg2gds.cells
import ecg2gds.flows
import ecg2gds.pdk
from ecg2gds.flows.runtime.cache_entry import decode, encode
from ecg2gds.flows.runtime.cache_secret import cache_secret
from ecg2gds.flows.runtime.files import replacing

FOLDER = ".cache"
MAX_BYTES = 2**30
# These keep the folder out of git, and out of backups that heed the cache directory tag.
_MARKERS = {
    ".gitignore": b"# This folder is the cache of ecg2gds.\n*\n",
    "CACHEDIR.TAG": b"Signature: 8a477f597d28d172789f06886806bc55\n# The cache of ecg2gds.\n",
}
_SOURCE_SUFFIXES = (".py", ".pyi", ".json", ".html", ".css", ".js")


class Cache:
    """Any number of runs may share one.

    The folder may come from a stranger, in a clone or a restored CI cache. So an entry counts only
    if it was signed with this user's secret, anything else in its place is a missing entry, and no
    symbolic link is followed.
    """

    def __init__(self, out: str | Path | None) -> None:
        self._folder = None if out is None else Path(out) / FOLDER
        self._secret = b"" if out is None else cache_secret(Path(out))

    def get(self, key: str) -> Any:
        """None if there is no such entry."""
        if (folder := self._usable_folder()) is None:
            return None
        try:
            with _open_regular_file(folder / key) as file:
                value = decode(self._secret, key, file, os.fstat(file.fileno()).st_size)
                if value is not None:
                    with suppress(OSError):  # A cache that is read-only still serves.
                        os.utime(file.fileno())
                return value
        except OSError:
            return None

    def put(self, key: str, value: object) -> None:
        if (folder := self._usable_folder()) is None:
            return
        for name, content in _MARKERS.items():
            if not _holds(folder / name, content):
                _write(folder / name, content)
        _write(folder / key, encode(self._secret, key, value))

    def prune(self) -> None:
        """Down to `MAX_BYTES`, the longest unused first."""
        if (folder := self._usable_folder()) is None:
            return
        entries, kept_bytes = [], 0
        for path in folder.glob("*"):
            with suppress(OSError):
                status = path.lstat()
                if path.name not in _MARKERS and not stat.S_ISDIR(status.st_mode):
                    entries.append((status.st_mtime, status.st_size, path))
        for _, size, path in sorted(entries, reverse=True):
            if kept_bytes + size <= MAX_BYTES:
                kept_bytes += size
            else:
                with suppress(OSError):
                    path.unlink()

    def _usable_folder(self) -> Path | None:
        """None if there is no cache, or if a link or a file stands in the folder's place."""
        if self._folder is None:
            return None
        try:
            return self._folder if stat.S_ISDIR(self._folder.lstat().st_mode) else None
        except OSError:  # It is yet to be made.
            return self._folder


def _open_regular_file(path: Path) -> BinaryIO:
    """Raises OSError for a link, a folder, a device, or a pipe, which would never be read out."""
    if not stat.S_ISREG(path.lstat().st_mode):
        raise OSError(f"{path} is not a regular file")
    return os.fdopen(os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK), "rb")


def _holds(path: Path, content: bytes) -> bool:
    try:
        with _open_regular_file(path) as file:
            return file.read(len(content) + 1) == content
    except OSError:
        return False


def _write(path: Path, content: bytes) -> None:
    """The rename replaces a link or a pipe without following it. A folder has to go first."""
    try:
        if stat.S_ISDIR(path.lstat().st_mode):
            shutil.rmtree(path)
    except (FileNotFoundError, NotADirectoryError):
        pass
    except (OSError, RecursionError):  # The folder cannot be removed, so the entry stays a miss.
        return
    with replacing(path) as scratch:
        scratch.write_bytes(content)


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
