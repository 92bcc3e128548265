"""Finding the `klayout` program, which runs the foundry's runsets."""

import os
import shlex
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from ecg2gds.flows.errors import MissingToolError

# On macOS, KLayout is an application that is not on PATH. Homebrew's cask installs the first of
# these, and dragging it from klayout.de's disk image gives the second. The Makefile has both too.
_MACOS_PROGRAMS = (
    "KLayout/klayout.app/Contents/MacOS/klayout",
    "klayout.app/Contents/MacOS/klayout",
)
_MACOS_APPLICATION_FOLDERS = ("/Applications", "~/Applications")


def klayout_program() -> str:
    """Return the path of `klayout`: the one on PATH, or else the macOS application's."""
    candidates = ["klayout"]
    advice = "`sudo apt-get install klayout`"
    if sys.platform == "darwin":
        candidates += _macos_programs()
        advice = "`brew install --cask klayout`"
    for candidate in candidates:
        if program := shutil.which(candidate):
            return program
    raise MissingToolError(
        "the klayout program is not installed, or not on PATH. Runsets need it: "
        f"{advice}, or see klayout.de."
    )


def klayout_command() -> str:
    """Return the word that starts `klayout` in a shell script: a full path if it is not on PATH."""
    return "klayout" if shutil.which("klayout") else klayout_program()


def _macos_programs() -> list[str]:
    folders = [*_homebrew_application_folders(), *_MACOS_APPLICATION_FOLDERS]
    return [
        os.path.expanduser(Path(folder, program))  # noqa: PTH111 (pathlib's raises without a home)
        for folder in folders
        for program in _MACOS_PROGRAMS
    ]


def _homebrew_application_folders() -> list[str]:
    """Return the folders that the user has told Homebrew to install applications in."""
    options: list[str] = []
    with suppress(ValueError):  # A quotation mark is not closed.
        options = shlex.split(os.environ.get("HOMEBREW_CASK_OPTS", ""))
    prefix = "--appdir="
    return [option.removeprefix(prefix) for option in options if option.startswith(prefix)]
