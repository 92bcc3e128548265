"""The arguments and options that several commands share."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ecg2gds.flows.errors import InputError
from ecg2gds.flows.runtime import workspace

Name = Annotated[
    str,
    Argument(help="A design from `ecg2gds list`, FILE.py or FILE.py:NAME.", show_default=False),
]
Layout = Annotated[Path, Argument(help="A GDS or OASIS file.", show_default=False)]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="KEY=VALUE", help="Set a parameter; repeatable. Takes SI prefixes: 20p."
    ),
]
Config = Annotated[Path | None, Option(metavar="FILE.toml", help="Read parameters from a file.")]
Out = Annotated[Path, Option(metavar="DIR", help="Files go to DIR/NAME/.")]
Top = Annotated[str | None, Option(metavar="CELL", help="The cell to check, if there are several.")]
Json = Annotated[
    Path | None, Option("--json", metavar="FILE", help="Also write the result as JSON.")
]
Junit = Annotated[Path | None, Option(metavar="FILE", help="Also write the result as JUnit XML.")]

Signoff = Annotated[
    bool, Option("--signoff", help="Also use the foundry's runsets and models from $PDK_ROOT.")
]
RunsetTimeout = Annotated[
    float, Option("--timeout", metavar="SECONDS", min=0.001, max=1e7, help="Limit for one runset.")
]

DEFAULT_OUT = Path(workspace.DEFAULT_OUT)


def design_file(name: str) -> Path | None:
    """Return the file in `FILE.py` or `FILE.py:NAME`, or None for the name of a library design."""
    from ecg2gds.flows.designs.loading import split_file_and_name

    path, _ = split_file_and_name(name)
    return path


def parameters(config: Path | None, settings: list[str] | None) -> dict[str, object]:
    """Return the parameters that `--config` and `--set` give."""
    from ecg2gds.flows.formats.config import read_parameters

    return read_parameters(config, key_values("--set", settings or ()))


def key_values(option: str, texts: Iterable[str]) -> dict[str, str]:
    """Parse the `KEY=VALUE` arguments of a repeatable option, which an error names."""
    pairs = {}
    for text in texts:
        key, equals, value = text.partition("=")
        if not (equals and key.strip()):
            raise InputError(f"{option} {text}: expected key=value")
        pairs[key.strip()] = value.strip()
    return pairs
