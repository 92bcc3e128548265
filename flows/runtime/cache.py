"""The cache: results of earlier work, each stored under a hash of its inputs."""

import hashlib
import json
import os
import shutil
import stat
import sys
import uuid
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.metadata import PackageNotFoundError, requires, version
from pathlib import Path
from typing import Any, BinaryIO

import psutil
from packaging.requirements import Requirement

from ecg2gds.flows.runtime.cache_entry import decode, encode
from ecg2gds.flows.runtime.cache_secret import cache_secret
from ecg2gds.flows.runtime.files import replacing

FOLDER = ".cache"
MAX_BYTES = 2**30
# These keep the folder out of git, and out of backups that heed the cache directory tag.
_MARKER_FILES = {
    ".gitignore": b"# This folder is the cache of ecg2gds.\n*\n",
    "CACHEDIR.TAG": b"Signature: 8a477f597d28d172789f06886806bc55\n# The cache of ecg2gds.\n",
}
_SOURCE_PACKAGES = ("ecg2gds.pdk", "ecg2gds.cells", "ecg2gds.flows")
_SOURCE_SUFFIXES = (".py", ".pyi", ".json", ".html", ".css", ".js")


class Cache:
    """Stored values in `.cache` of an output folder, which any number of runs may share.

    With `out=None` nothing is stored. The folder may come from a stranger, in a clone or a restored
    CI cache. An entry therefore counts only if it was signed with this user's secret. Anything else
    in its place counts as missing, and no symbolic link is followed.
    """

    def __init__(self, out: str | Path | None) -> None:
        self._folder = None if out is None else Path(out) / FOLDER
        self._secret = b"" if out is None else cache_secret(Path(out))

    def get(self, key: str) -> Any:
        """Return the value stored under `key`, or None if there is none."""
        if (folder := self._usable_folder()) is None:
            return None
        try:
            with _open_regular_file(folder / key) as file:
                value = decode(self._secret, key, file, os.fstat(file.fileno()).st_size)
                if value is not None:
                    # Mark it as recently used, unless the cache is read-only.
                    with suppress(OSError):
                        os.utime(file.fileno())
                return value
        except OSError:
            return None

    def put(self, key: str, value: object) -> None:
        """Store a value, which must be plain data or one of this project's data classes."""
        if (folder := self._usable_folder()) is None:
            return
        for name, content in _MARKER_FILES.items():
            if not _has_content(folder / name, content):
                _write(folder / name, content)
        _write(folder / key, encode(self._secret, key, value))

    def prune(self) -> None:
        """Remove the least recently used entries until the rest fit in `MAX_BYTES`."""
        if (folder := self._usable_folder()) is None:
            return
        entries = []
        for path in folder.glob("*"):
            with suppress(OSError):
                status = path.lstat()
                if path.name not in _MARKER_FILES and not stat.S_ISDIR(status.st_mode):
                    entries.append((status.st_mtime, status.st_size, path))
        kept_bytes = 0
        for _last_used, size_bytes, path in sorted(entries, reverse=True):
            if kept_bytes + size_bytes <= MAX_BYTES:
                kept_bytes += size_bytes
            else:
                with suppress(OSError):
                    path.unlink()

    def _usable_folder(self) -> Path | None:
        """Return the folder, or None if caching is off or a link or file is in its place."""
        if self._folder is None:
            return None
        try:
            return self._folder if stat.S_ISDIR(self._folder.lstat().st_mode) else None
        except OSError:  # It does not exist yet.
            return self._folder


def _open_regular_file(path: Path) -> BinaryIO:
    """Open a file to read. Raises OSError for a link, folder, device or pipe, which could hang."""
    if not stat.S_ISREG(path.lstat().st_mode):
        raise OSError(f"{path} is not a regular file")
    return os.fdopen(os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK), "rb")


def _has_content(path: Path, content: bytes) -> bool:
    try:
        with _open_regular_file(path) as file:
            return file.read(len(content) + 1) == content
    except OSError:
        return False


def _write(path: Path, content: bytes) -> None:
    """Write a file in place of whatever has its name, without following a link."""
    try:
        if stat.S_ISDIR(path.lstat().st_mode):  # A rename replaces anything but a folder.
            shutil.rmtree(path)
    except (FileNotFoundError, NotADirectoryError):
        pass
    except (OSError, RecursionError):  # The folder cannot be removed, so the entry stays a miss.
        return
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def digest(*parts: object) -> str:
    """Return a hash of the parts. A part that is no JSON value is hashed by its `repr`."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=repr).encode()).hexdigest()


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def code_digest() -> str:
    """Return a hash of this project's source and of the versions of its dependencies.

    A file that changed since this process began may differ from the one that was imported. The
    result is then random, so that no entry is stored under code that did not make it.
    """
    sources = [path for package in _SOURCE_PACKAGES for path in _source_files(package)]
    if max(path.stat().st_mtime for path in sources) > psutil.Process().create_time():
        return uuid.uuid4().hex
    return digest([(path.name, file_digest(path)) for path in sources], _dependency_versions())


def _source_files(package: str) -> list[Path]:
    paths = Path(import_module(package).__path__[0]).rglob("*")
    return sorted(path for path in paths if path.suffix in _SOURCE_SUFFIXES and path.is_file())


@cache
def _dependency_versions() -> dict[str, str]:
    versions = {"python": sys.version}
    required = [Requirement(line).name for line in requires("ecg2gds") or ()]
    for name in ("kfactory", *required):  # gdsfactory draws through kfactory.
        with suppress(PackageNotFoundError):  # An optional package may be absent.
            versions[name] = version(name)
    return versions
