"""A design's parameters from a TOML file and from `key=value` settings."""

import tomllib
from collections.abc import Mapping
from pathlib import Path

from ecg2gds.cells.params import flattened
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.text_file import read_text


def read_parameters(config: Path | None, settings: Mapping[str, str]) -> dict[str, object]:
    """By dotted name. A setting overrides the file."""
    parameters: dict[str, object] = {}
    if config is not None:
        try:
            parameters |= flattened(tomllib.loads(read_text(config)))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(
                f'{config}: not valid TOML: {error}. A value with a prefix needs quotes: "20p"'
            ) from None
    return parameters | dict(settings)
