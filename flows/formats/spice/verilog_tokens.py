"""The words of a Verilog file, after its comments, attributes and compiler directives."""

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
    text: str  # an escaped name keeps its backslash
    origin: str  # file and line


def tokens_of(path: Path, text: str) -> list[Token]:
    """Power pins are what LVS is for, so `USE_POWER_PINS` counts as defined."""
    return list(_tokens(path, text, {"USE_POWER_PINS"}, 0))


def _tokens(path: Path, text: str, macros: set[str], depth: int) -> Iterator[Token]:
    # For each open `ifdef`: whether this branch counts, and whether any so far did.
    branches: list[tuple[bool, bool]] = []
    line = 1
    for match in _TOKEN.finditer(text):
        origin = f"{path}:{line}"
        line += match[0].count("\n")
        if match["condition"] in ("ifdef", "ifndef"):
            holds = (match["macro"] in macros) == (match["condition"] == "ifdef")
            branches.append((holds, holds))
        elif match["condition"] or match["branch"]:
            if not branches:
                raise InputError(f"{origin}: {match[0]} has no `ifdef before it")
            _, was_taken = branches.pop()
            holds = not was_taken and (match["branch"] == "else" or match["macro"] in macros)
            if match["branch"] != "endif":
                branches.append((holds, was_taken or holds))
        elif not all(counts for counts, _ in branches):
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
