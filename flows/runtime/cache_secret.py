"""The secret that signs cache entries. It never lies in the output folder."""

import fcntl
import os
import secrets
import stat
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

from ecg2gds.flows.errors import InputError

VARIABLE = "ECG2GDS_CACHE_SECRET"
_FILE = "cache_secret"
_LENGTH = 32
_SECRET_OF_THIS_PROCESS = secrets.token_bytes(_LENGTH)


def cache_secret(out: Path) -> bytes:
    """The secret from the environment, or else the user's own, which is made on first use.

    Where no private folder can be written, the secret lasts only as long as this process.
    """
    if given := os.environ.get(VARIABLE):
        if len(given) < _LENGTH:
            raise InputError(
                f"{VARIABLE} is short enough to guess. Give it at least {_LENGTH} random "
                "characters, for example from `openssl rand -hex 32`."
            )
        return os.fsencode(given)
    for folder in _folders():
        # Whoever supplied the output folder could have supplied a secret inside it too.
        if not Path(os.path.realpath(folder)).is_relative_to(os.path.realpath(out)):
            with suppress(OSError):
                return _read_or_create(folder)
    return _SECRET_OF_THIS_PROCESS


def _folders() -> Iterator[Path]:
    """The places for the secret, the best one first."""
    state = Path(os.environ.get("XDG_STATE_HOME", ""))
    if state.is_absolute():
        yield state / "ecg2gds"
    else:
        with suppress(RuntimeError):  # The user has no home folder.
            yield Path.home() / ".local/state/ecg2gds"
    with suppress(OSError):  # There is no temporary folder.
        yield Path(tempfile.gettempdir()) / f"ecg2gds-{os.geteuid()}"


def _read_or_create(folder: Path) -> bytes:
    """A secret that is damaged, or that other users could read, is replaced by a new one."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with ExitStack() as opened:
        parent = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
        opened.callback(os.close, parent)
        if not _is_private(os.fstat(parent)):
            raise PermissionError(f"other users have access to {folder}")
        fcntl.flock(parent, fcntl.LOCK_EX)  # Two first runs must agree on one secret.

        def opener(name: str, flags: int) -> int:
            return os.open(name, flags, 0o600, dir_fd=parent)

        with suppress(FileNotFoundError):
            found = os.stat(_FILE, dir_fd=parent, follow_symlinks=False)
            if stat.S_ISREG(found.st_mode) and _is_private(found) and found.st_size == _LENGTH:
                with open(_FILE, "rb", opener=opener) as file:
                    return file.read()
            os.unlink(_FILE, dir_fd=parent)
        secret = secrets.token_bytes(_LENGTH)
        with open(_FILE, "xb", opener=opener) as new_file:
            new_file.write(secret)
        return secret


def _is_private(status: os.stat_result) -> bool:
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IRWXG | stat.S_IRWXO)
