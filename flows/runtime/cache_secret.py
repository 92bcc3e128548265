"""The secret that signs cache entries. It is never kept in the output folder."""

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
_FILE_NAME = "cache_secret"
_SECRET_BYTES = 32
_SECRET_OF_THIS_PROCESS = secrets.token_bytes(_SECRET_BYTES)


def cache_secret(out: Path) -> bytes:
    """Return the secret from the environment, or else the user's own, made on first use.

    If no private folder can be written, the secret lasts only as long as this process.
    """
    if given := os.environ.get(VARIABLE):
        if len(given) < _SECRET_BYTES:
            raise InputError(
                f"{VARIABLE} is short enough to guess. Give it at least {_SECRET_BYTES} random "
                "characters, for example from `openssl rand -hex 32`."
            )
        return os.fsencode(given)
    for folder in _candidate_folders():
        # Whoever supplied the output folder could have supplied a secret inside it too.
        if not Path(os.path.realpath(folder)).is_relative_to(os.path.realpath(out)):
            with suppress(OSError):
                return _read_or_create(folder)
    return _SECRET_OF_THIS_PROCESS


def _candidate_folders() -> Iterator[Path]:
    """Yield the folders that could hold the secret, the best one first."""
    state = Path(os.environ.get("XDG_STATE_HOME", ""))
    if state.is_absolute():
        yield state / "ecg2gds"
    else:
        with suppress(RuntimeError):  # The user has no home folder.
            yield Path.home() / ".local/state/ecg2gds"
    with suppress(OSError):  # There is no temporary folder.
        yield Path(tempfile.gettempdir()) / f"ecg2gds-{os.geteuid()}"


def _read_or_create(folder: Path) -> bytes:
    """Return the secret in a folder. One that is damaged, or that others can read, is replaced."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with ExitStack() as opened:
        folder_fd = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
        opened.callback(os.close, folder_fd)
        if not _is_private(os.fstat(folder_fd)):
            raise PermissionError(f"other users have access to {folder}")
        fcntl.flock(folder_fd, fcntl.LOCK_EX)  # Two first runs must agree on one secret.

        def opener(name: str, flags: int) -> int:
            return os.open(name, flags, 0o600, dir_fd=folder_fd)

        with suppress(FileNotFoundError):
            found = os.stat(_FILE_NAME, dir_fd=folder_fd, follow_symlinks=False)
            if (
                stat.S_ISREG(found.st_mode)
                and _is_private(found)
                and found.st_size == _SECRET_BYTES
            ):
                with open(_FILE_NAME, "rb", opener=opener) as file:
                    return file.read()
            os.unlink(_FILE_NAME, dir_fd=folder_fd)
        secret = secrets.token_bytes(_SECRET_BYTES)
        with open(_FILE_NAME, "xb", opener=opener) as new_file:
            new_file.write(secret)
        return secret


def _is_private(status: os.stat_result) -> bool:
    """Whether a file belongs to this user and gives nobody else any access."""
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IRWXG | stat.S_IRWXO)
