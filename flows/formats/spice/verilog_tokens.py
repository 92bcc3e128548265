"""Splitting Verilog into tokens. Comments and attributes are dropped, and directives obeyed."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.text_file import read_text

_MAX_INCLUDE_DEPTH = 16
_TOKEN = re.compile(
    r"""(?P<space>\s+|//[^\n]*|/\*.*?\*/|\(\*(?!\s*\)).*?\*\))
    |`(?P<condition>ifdef|ifndef|elsif)\s+(?P<macro>\w+)
    |`(?P<branch>else|endif)\b
    |`(?P<setting>define|undef)\s+(?P<defined>\w+)(?:\\\n|[^\n])*
    |`include\s+"(?P<include>[^"\n]*)"
    |(?P<ignored>`(?:timescale|default_nettype)[^\n]*|`(?:celldefine|endcelldefine|resetall)\b)
    |(?P<word>\\\S+|[`$]?[A-Za-z_][\w$]*|[0-9_]*\s*'[sS]?[bodhBODH]\s*[\w?]+|[0-9][0-9_]*|"[^"\n]*"|.)
    """,
    re.VERBOSE | re.DOTALL,
)


class Token(NamedTuple):
    """A word, number or symbol of a Verilog file."""

    text: str  # an escaped name keeps its backslash
    origin: str  # file and line


class _Branch(NamedTuple):
    """The state of an open `ifdef`."""

    is_active: bool
    any_was_active: bool  # this branch or an earlier one


def tokens_of(path: Path, text: str) -> list[Token]:
    """Return a file's tokens. `USE_POWER_PINS` counts as defined, since LVS needs those pins."""
    return list(_tokens(path, text, {"USE_POWER_PINS"}, depth=0))


def _tokens(path: Path, text: str, macros: set[str], depth: int) -> Iterator[Token]:
    branches: list[_Branch] = []
    line = 1
    for match in _TOKEN.finditer(text):
        origin = f"{path}:{line}"
        line += match[0].count("\n")
        if match["condition"] or match["branch"]:
            _follow_conditional(match, macros, branches, origin)
        elif not all(branch.is_active for branch in branches):
            continue
        elif match["setting"] == "define":
            macros.add(match["defined"])
        elif match["setting"] == "undef":
            macros.discard(match["defined"])
        elif match["include"] is not None:
            if depth == _MAX_INCLUDE_DEPTH:
                raise InputError(f"{origin}: includes are past the limit of {depth} deep")
            included = path.parent / match["include"]
            yield from _tokens(included, read_text(included), macros, depth + 1)
        elif match["word"]:
            yield Token(match["word"], origin)
    if branches:
        raise InputError(f"{path}: an `ifdef has no `endif; is the file cut short?")


def _follow_conditional(
    match: re.Match[str], macros: set[str], branches: list[_Branch], origin: str
) -> None:
    """Update `branches` for an `ifdef`, `ifndef`, `elsif`, `else` or `endif`."""
    directive = match["condition"] or match["branch"]
    is_defined = match["macro"] in macros
    if directive in ("ifdef", "ifndef"):
        is_active = is_defined if directive == "ifdef" else not is_defined
        branches.append(_Branch(is_active, any_was_active=is_active))
        return
    if not branches:
        raise InputError(f"{origin}: {match[0]} has no `ifdef before it")
    earlier = branches.pop()
    if directive != "endif":
        is_active = not earlier.any_was_active and (directive == "else" or is_defined)
        branches.append(_Branch(is_active, earlier.any_was_active or is_active))
