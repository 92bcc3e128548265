"""Reading a design's parameters from a TOML file and from `key=value` settings."""

import tomllib
from collections.abc import Mapping
from pathlib import Path

from ecg2gds.cells.params import flattened
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.text_file import read_text


def read_parameters(config: Path | None, settings: Mapping[str, str]) -> dict[str, object]:
    """Return the parameters by dotted name. A setting overrides the file."""
    return dict(flattened(read_toml(config))) | dict(settings)


def read_toml(path: Path | None) -> dict[str, object]:
    """Return the content of a TOML file, or nothing if there is no file."""
    if path is None:
        return {}
    try:
        return tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f'{path}: not valid TOML: {error}. Text needs quotes, as in "20p"'
        ) from None
