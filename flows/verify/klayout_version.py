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
    needs = [*_needs_of_code(sources), *_stated_needs(readme)]
    installed = installed_version()
    if needs and installed < max(needs)[0]:
        needed, source = max(needs)
        raise MissingToolError(
            f"{source} needs KLayout {needed} or later, but {klayout_program()} is {installed}. "
            "Install a newer one from klayout.de, as Debian's and Ubuntu's may be too old, and put "
            "it first on PATH."
        )


def installed_version() -> Version:
    program = klayout_program()
    return _version_of(program, Path(program).stat().st_mtime_ns)


@cache
def _version_of(program: str, _changed_ns: int) -> Version:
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


def _needs_of_code(sources: Iterable[Path]) -> Iterator[tuple[Version, Path]]:
    for source in sources:
        text = source.read_text("utf-8", "replace")
        code = re.sub(r"^\s*#.*", "", text, flags=re.MULTILINE)
        yield from ((Version(since), source) for word, since in _FEATURES if re.search(word, code))


def _stated_needs(readme: Path | None) -> Iterator[tuple[Version, Path]]:
    if readme and readme.is_file():
        for version in re.findall(
            r"KLayout (\d+(?:\.\d+)+)\+", readme.read_text("utf-8", "replace")
        ):
            yield Version(version), readme
