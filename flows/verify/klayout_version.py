"""Whether the installed `klayout` program is new enough for a runset.

A runset's README may state an older version than its code needs, so the code is read too.
"""

import re
import subprocess
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from packaging.version import Version

from ecg2gds.flows.errors import MissingToolError
from ecg2gds.flows.runtime.klayout_program import klayout_program

_START_TIMEOUT_S = 120
# Words of KLayout's DRC language, with the release that brought each.
_FEATURES = (
    (r"\bwithout_touching_(edges|corners)\b", "0.28.16"),
    (r"\bevaluate_nets\b", "0.30.3"),
    (r"\bcopy\([^()]*limit ?=", "0.30.6"),
)


def require_klayout_for(sources: Iterable[Path], readme: Path | None = None) -> None:
    """Raise MissingToolError if the `klayout` program is too old for a runset's source files."""
    requirements = [*_versions_needed_by_code(sources), *_versions_stated_in(readme)]
    installed = installed_version()
    if not requirements:
        return
    needed, source = max(requirements)
    if installed < needed:
        raise MissingToolError(
            f"{source} needs KLayout {needed} or later, but {klayout_program()} is {installed}. "
            "Install a newer one from klayout.de, as Debian's and Ubuntu's may be too old, and put "
            "it first on PATH."
        )


def installed_version() -> Version:
    """The version of the `klayout` program, which may differ from the Python package's."""
    program = klayout_program()
    return _version_of(program, Path(program).stat().st_mtime_ns)


@cache
def _version_of(program: str, _modified_ns: int) -> Version:
    """Ask the program for its version. The file's time is only there to key the cache."""
    try:
        answer = subprocess.run(
            [program, "-b", "-v"],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_START_TIMEOUT_S,
            check=False,
        ).stdout
    except (OSError, subprocess.TimeoutExpired) as error:
        raise MissingToolError(f"{program} does not start: {error}") from None
    if match := re.search(r"KLayout (\d+(?:\.\d+)+)", answer):
        return Version(match[1])
    raise MissingToolError(f"{program} does not say its version. Install KLayout from klayout.de.")


def _versions_needed_by_code(sources: Iterable[Path]) -> Iterator[tuple[Version, Path]]:
    """The version that each recent feature needs, with the file that uses the feature."""
    for source in sources:
        text = source.read_text("utf-8", "replace")
        code = re.sub(r"^\s*#.*", "", text, flags=re.MULTILINE)
        for pattern, first_version in _FEATURES:
            if re.search(pattern, code):
                yield Version(first_version), source


def _versions_stated_in(readme: Path | None) -> Iterator[tuple[Version, Path]]:
    """Each version that a README asks for, as in "KLayout 0.28.4+", with that file."""
    if readme and readme.is_file():
        text = readme.read_text("utf-8", "replace")
        for version in re.findall(r"KLayout (\d+(?:\.\d+)+)\+", text):
            yield Version(version), readme
